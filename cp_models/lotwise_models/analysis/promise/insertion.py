"""Fits the line into the reference, for one netting.

The new orders first go into the gaps of the reference, which moves nothing. Then all other runs go as late as their
limits allow, and a sweep (`kernel/construction/sweep.py`) gathers that slack where the line needs it. That is done for
a few splits of the new orders. A small problem is annealed too.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from lotwise_models.analysis.promise.reference import InsertionTask
from lotwise_models.analysis.promise.worker import Candidate, InsertionWorker, Split
from lotwise_models.budget import Stop
from lotwise_models.check.supply import output_of
from lotwise_models.heuristic.kernel.state import FAR
from lotwise_models.heuristic.replan.repair import as_planned, repairs
from lotwise_models.heuristic.worker import SavedSchedule
from lotwise_models.instance import Instance, Order
from lotwise_models.presolve.links import assemblies_first
from lotwise_models.presolve.splits import count_range, even_split
from lotwise_models.schedule import Batch, Schedule, Step

Batches: TypeAlias = Mapping[str, tuple[Batch, ...]]  # by order id

_BATCH_COUNTS = (1, 3, 8)  # that are tried for a new order, as far as its batching allows


class Insertion:
    """An insertion tries several ways of doing one task, on a worker whose calendars reach to the `horizon`."""

    def __init__(self, task: InsertionTask, splits: Sequence[Split], horizon: int, seed: int, stop: Stop) -> None:
        self._instance, self._line, self._splits, self._stop = task.instance, task.line, splits, stop
        self.worker = InsertionWorker(task, splits, horizon, seed)
        orders = task.instance.orders
        self._assemblies_first = list(assemblies_first(orders))
        self._new = [n for n, order in enumerate(orders) if n == task.line or not (order.baseline or order.is_delivery)]
        self._reference: Batches = {order.id: order.baseline for order in orders if order.baseline}

    def latest(self, allowance: int = 0) -> Batches:
        """Returns the reference with every run as late as it may be. The line must have left the others their pegs."""
        schedule = self._schedule(self._reference, self._splits[0])
        others = tuple(() if number in self._new else batches for number, batches in enumerate(schedule))
        late = self.worker.latest(self.worker.columns(others), allowance)
        return self._reference if late is None else self.batches(late)

    def batches(self, saved: SavedSchedule) -> Batches:
        orders = zip(self._instance.orders, self.worker.schedule(saved), strict=True)
        return {order.id: batches for order, batches in orders if batches and not order.is_delivery}

    def best(self, late: Batches, earlier: Batches | None = None) -> Candidate | None:
        """Returns the best schedule that is found. `earlier` may be the one that was found for another netting."""
        found = [self._into_gaps(self._reference, self._splits[0])]
        if not (found[0] and found[0].keeps_limits and self._line is None):
            found += [self._into_gaps(earlier, self._splits[0])] if earlier else []
            found += [candidate for split in self._splits for candidate in self._sweeps(late, split)]
        if not any(candidate and candidate.keeps_limits for candidate in found):
            found.append(self._repaired())
        best = min(filter(None, found), key=lambda candidate: candidate.rank, default=None)
        if best is None or (best.keeps_limits and self._line is None):
            return best
        return self.worker.annealed_for_date(best, self._stop)

    def rushed(self, late: Batches) -> Iterator[Candidate]:
        """Yields the schedules in which the line and all that it waits for go first, whomever that delays."""
        for split in self._splits:
            if candidate := next(self._sweeps(late, split), None):
                yield candidate

    def _into_gaps(self, base: Batches, split: Split) -> Candidate | None:
        """Puts the new orders that the base lacks into its gaps, and moves nothing else."""
        schedule, orders = self._schedule(base, split), self._instance.orders
        missing = {n for n in self._new if orders[n].is_delivery or schedule[n] is not base.get(orders[n].id)}
        loose = {order: len(schedule[order]) for order in reversed(self._assemblies_first) if order in missing}
        return self.worker.sweep(self.worker.columns(schedule), loose, pulls=False)

    def _sweeps(self, late: Batches, split: Split) -> Iterator[Candidate]:
        """Yields sweeps until one delays nobody.

        The first loosens the new orders and all that they wait for. Since an order that is loose gives up its places,
        the second loosens only the new ones. The third adds whoever that has delayed, with all that they wait for.
        """
        schedule = self._schedule(late, split)
        saved, needed = self.worker.columns(schedule), self._needed(schedule, self._new)
        new = {order: count for order, count in needed.items() if order in self._new}
        pending = [needed] if needed == new else [needed, new]
        while pending:
            loose = pending.pop(0)
            if self._stop() or (candidate := self.worker.sweep(saved, loose, pulls=True)) is None:
                return
            yield candidate
            if candidate.keeps_limits:
                return
            if loose == new and (more := self._needed(schedule, self.worker.late_orders(candidate)) | new) != new:
                pending.append(more)

    def _repaired(self) -> Candidate | None:
        """Repairs as a replan does, with the limits as deadlines. Unlike a sweep, that can hold to every shop rule."""
        if not self.worker.has_tied_steps:
            return None
        orders = tuple(map(_with_limit_as_deadline, self._instance.orders))
        sizes = self._splits[0]
        planned = tuple(map(as_planned, orders, sizes))
        with_deadlines = replace(self._instance, orders=orders)
        schedule = next(repairs(with_deadlines, sizes, planned, self._stop, thorough=False), None)
        return self.worker.candidate(self.worker.columns(schedule)) if schedule else None

    def _schedule(self, base: Batches, split: Split) -> Schedule:
        """Returns the orders' batches in the base. A delivery, or an order that it lacks, is put at its limit."""
        schedule = []
        for number, (order, sizes) in enumerate(zip(self._instance.orders, split, strict=True)):
            batches = () if order.is_delivery else base.get(order.id, ())
            is_same = order.baseline or sum(batch.size for batch in batches) == order.quantity
            if not (batches and is_same and len(batches) <= self.worker.slots[number]):
                time = min(self.worker.horizon, FAR if order.demand.due is None else order.demand.due)
                steps = (Step(0, time, time, time, time),) * len(order.product.operations)
                batches = order.baseline or tuple(Batch(size, time, time, steps) for size in sizes)
            schedule.append(batches)
        return tuple(schedule)

    def _needed(self, schedule: Schedule, orders: Iterable[int]) -> dict[int, int]:
        """Returns the orders and all that they wait for, components first, each with how many batches are needed."""
        counts = {order: len(schedule[order]) for order in orders}
        for number in self._assemblies_first:
            order, batches = self._instance.orders[number], schedule[number][: counts.get(number, 0)]
            started = sum(batch.size for place, batch in enumerate(batches) if not order.pin(place).begun)
            for link in order.inputs if started else ():
                sizes = [batch.size for batch in schedule[link.component]]
                # With the n-th batch ending at time n, the time of a part is the number of batches up to it.
                output = output_of(self._instance.orders[link.component], range(1, len(sizes) + 1), sizes)
                count = len(sizes) if link.whole else output.time_of(part) if (part := link.needed(started)) else 0
                counts[link.component] = max(count, counts.get(link.component, 0))
        return {order: counts[order] for order in reversed(self._assemblies_first) if counts.get(order)}


def splits_of(instance: Instance) -> list[Split]:
    """Returns some ways to split the orders, in which only the new ones differ, or none if one has no valid split."""
    splits: list[Split] = []
    for count in _BATCH_COUNTS:
        split = [[batch.size for batch in order.baseline] or _split(order, count) for order in instance.orders]
        if all(split) and split not in splits:
            splits.append(split)
    return splits


def _split(order: Order, wanted: int) -> list[int]:
    if (counts := count_range(order)) is None:
        return []
    return list(even_split(order, min(max(wanted, counts[0]), counts[1])) or even_split(order, counts[0]) or ())


def _with_limit_as_deadline(order: Order) -> Order:
    dates = (date for date in (order.demand.due, order.demand.deadline) if date is not None)
    return order.with_deadline(min(dates, default=None))
