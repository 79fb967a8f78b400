"""Passes dates down the links from batch to batch, so that a lot's later batches are due only when their parts are."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from lotwise_models.check.supply import output_of
from lotwise_models.heuristic.dispatching.estimates import Estimates, Floats
from lotwise_models.heuristic.worker import Sizes
from lotwise_models.instance import Link, Order
from lotwise_models.presolve.links import assemblies_first


class BatchNetwork:
    """A `BatchNetwork` says which batches supply which, for given sizes and in their listed order.

    Its arrays are by batch slot. Without links by quantity, each batch stands for its whole order.
    """

    def __init__(self, estimates: Estimates, sizes: Sizes) -> None:
        tables, orders, firsts = estimates.tables, estimates.instance.orders, estimates.tables["batch_first"]
        self.order = np.repeat(np.arange(len(orders)), np.diff(firsts))
        self.share = np.ones(len(self.order))  # of its order's work
        self._estimates, self._by_batch = estimates, len(tables["output"]) > 0
        self._arcs: list[tuple[int, int, bool]] = []  # a batch, one that waits for it, and whether they share an order
        if not self._by_batch:
            return
        made = [
            output_of(order, range(len(own)), own).made if order.outputs else []
            for order, own in zip(orders, sizes, strict=True)
        ]
        last_parts = [max((link.skipped + link.parts for link in order.outputs), default=0) for order in orders]
        for number in assemblies_first(orders):
            order, own, first = orders[number], sizes[number], firsts[number]
            if len(own) > 1:
                self.share[first : first + len(own)] = [size / order.quantity for size in own]
                self._arcs += [(slot - 1, slot, True) for slot in range(first + len(own) - 1, first, -1)]
            for link in order.inputs:
                pairs = _handovers(order, own, link, made[link.component], last_parts[link.component])
                self._arcs += [(firsts[link.component] + giver, first + taker, False) for giver, taker in pairs]
        longest = np.maximum.reduceat(estimates.time, estimates.task_first) / estimates.length
        self._pace = longest[self.order].tolist()  # the part of a batch's lead by which the one before it is ahead

    def inherited(self, dates: Floats, leads: Floats) -> Floats:
        """Gives each batch the least of its order's date and those of the batches that wait for it, less their leads.

        Both arguments are by order.
        """
        if not self._by_batch:
            return self._estimates.inherited(dates, leads)[self.order]
        own, lead = dates[self.order].tolist(), (leads[self.order] * self.share).tolist()
        for giver, taker, is_sibling in self._arcs:
            own[giver] = min(own[giver], own[taker] - lead[taker] * (self._pace[taker] if is_sibling else 1))
        return np.array(own)


def _handovers(
    order: Order, sizes: Sequence[int], link: Link, made: list[int], last_part: int
) -> Iterator[tuple[int, int]]:
    """Yields the places of a component's batch and of the assembly's first batch that needs it through a link.

    Batches that are all left over go with the `last_part` that anything needs.
    """
    giver = bisect_left(made, link.skipped + 1)
    for taker, started in enumerate(accumulate(size * (not order.pin(n).begun) for n, size in enumerate(sizes))):
        if needed := link.needed(started):
            last = min(bisect_left(made, needed) if needed < last_part else len(made), len(made) - 1)
            yield from ((each, taker) for each in range(giver, last + 1))
            giver = last + 1
