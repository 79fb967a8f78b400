"""Works out when the parts of a link arrive, which batches take them, and so when each delivery is ready.

An order's good parts come as its batches end. The links of one item to one order form a pool: its batches take the
stock first, in their listed order, and then the parts that arrive first.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from lotwise_models.instance import Instance, Link, Order
from lotwise_models.schedule import Batch, Schedule, Step


class Output(NamedTuple):
    """The ends of an order's batches in order of time, and the good parts that it has made by each."""

    ends: list[int]
    made: list[int]

    def time_of(self, part: int) -> int:
        """Returns when a part is there, counting from 1. In a plan that makes too few, that is the last end."""
        return self.ends[min(bisect_left(self.made, part), len(self.ends) - 1)] if self.ends else 0


def output_of(order: Order, ends: Sequence[int], sizes: Sequence[int]) -> Output:
    """Returns the output of an order whose batches, as listed, have these ends and sizes."""
    numbers = sorted(range(len(ends)), key=ends.__getitem__)
    expected = accumulate(sizes[number] * order.product_of(number).yield_ for number in numbers)
    return Output([ends[number] for number in numbers], list(map(math.floor, expected)))


class Handover(NamedTuple):
    """Some parts of a component that arrive together, and that one batch takes."""

    component: int
    assembly: int
    batch: int
    parts: int
    arrival: int


class Outputs(dict[int, Output]):
    """The output of each order, worked out when it is first asked for."""

    def __init__(self, instance: Instance, schedule: Sequence[Sequence[Batch]]) -> None:
        self._instance, self._schedule = instance, schedule

    def __missing__(self, position: int) -> Output:
        batches = self._schedule[position]
        ends, sizes = [batch.end for batch in batches], [batch.size for batch in batches]
        self[position] = output_of(self._instance.orders[position], ends, sizes)
        return self[position]


def with_deliveries(instance: Instance, schedule: Schedule, outputs: Outputs) -> Schedule:
    """Returns the schedule with each delivery at the time when its last part is there, whatever it had before."""
    if not any(order.is_delivery for order in instance.orders):
        return schedule
    pairs = zip(instance.orders, schedule, strict=True)
    return tuple(_delivery(instance, order, outputs) if order.is_delivery else own for order, own in pairs)


def _delivery(instance: Instance, order: Order, outputs: Outputs) -> tuple[Batch]:
    times = (outputs[link.component].time_of(link.skipped + link.parts) for link in order.inputs)
    ready = max(instance.now, order.release, *times)
    return (Batch(order.quantity, ready, ready, (Step(0, ready, ready, ready, ready),)),)


def handovers(instance: Instance, schedule: Schedule, outputs: Outputs) -> Iterator[Handover]:
    """Yields what the batches that have not begun take through the links that are not whole."""
    for position, order in enumerate(instance.orders):
        if order.inputs:
            yield from handovers_to(order, schedule[position], outputs)


def handovers_to(order: Order, batches: Sequence[Batch], outputs: Outputs) -> Iterator[Handover]:
    pools: defaultdict[int, list[Link]] = defaultdict(list)
    for link in order.inputs:
        if not link.whole:
            pools[link.item].append(link)
    sizes = [(n, batch.size) for n, batch in enumerate(batches) if not order.pin(n).begun]
    for links in pools.values():
        yield from _share_out(links, sizes, outputs)


def _share_out(links: Sequence[Link], sizes: list[tuple[int, int]], outputs: Outputs) -> Iterator[Handover]:
    arrivals = sorted((each for link in links for each in _arrivals(link, outputs[link.component])), reverse=True)
    first, started, taken = links[0], 0, min(link.covered for link in links)
    numerator, denominator = first.per_part.numerator, first.per_part.denominator
    for number, size in sizes:
        started += size
        while arrivals and (wanted := -(-started * numerator // denominator) - taken) > 0:
            time, component, parts = arrivals.pop()
            if parts > wanted:
                arrivals.append((time, component, parts - wanted))
            taken += min(parts, wanted)
            yield Handover(component, first.assembly, number, min(parts, wanted), time)


def _arrivals(link: Link, output: Output) -> Iterator[tuple[int, int, int]]:
    given, last = link.skipped, link.skipped + link.parts
    for index in range(bisect_left(output.made, given + 1), len(output.made)):
        if (made := min(last, output.made[index])) > given:
            yield output.ends[index], link.component, made - given
        if (given := made) == last:
            return
