"""Turns a line's batch sizes into schedules.

Which timing is cheapest depends on the holding rates, so several are made: as early as possible, as late as possible,
mixtures of the two, and without waits between machines.
"""

from collections.abc import Iterator

import numpy as np

from lotwise_models.exact.arrays import Floats
from lotwise_models.exact.line.model import FlowLine, deadline, route, tail
from lotwise_models.exact.line.transitions import SizePlan, one_after_another, work_of
from lotwise_models.instance import OUTSIDE, Objective
from lotwise_models.schedule import Batch, Schedule, Step


class LineTiming:
    """The candidate timings of one plan. Its arrays have a row for each machine and a column for each batch."""

    def __init__(self, line: FlowLine, plan: SizePlan) -> None:
        self._line, self._plan = line, plan
        works = [
            work_of(line, number, np.array(sizes, dtype=np.float64), np.arange(len(sizes)) == 0)
            for number, sizes in zip(line.sequence, plan.sizes, strict=True)
        ]
        self._run, self._setup, self._lag, _ = (np.concatenate(part, axis=-1) for part in zip(*works, strict=True))
        self._gap = self._setup + np.roll(self._run, 1, axis=1)  # the least time from the start of the run before
        self._tail = tail(line.instance, line.instance.orders[0])

    def schedules(self) -> Iterator[Schedule]:
        """Yields valid schedules that are no later than they must be.

        Of equally cheap ones, the preferred comes first.
        """
        instance, ready = self._line.instance, self._plan.ready
        due = instance.orders[0].demand.due if instance.objective is not Objective.MAKESPAN else None
        end = ready if due is None else max(ready, min(due, deadline(instance)))
        early, late = self._earliest(), self._latest(end)
        timings = [early, self._latest(ready, early[-1]), late, self._earliest(late[0])]
        if instance.orders[0].demand.due is not None:
            timings = timings[2:] + timings[:2]
        unbroken = self._without_waits()
        spare = end - (unbroken[-1, -1] + self._run[-1, -1] + self._tail)
        if spare >= 0:
            timings += [unbroken + spare, unbroken]
        elif end - spare <= self._line.terminal_cost.cap:
            timings.append(unbroken)
        dear_in_store = any(order.product.holding.raw > order.product.holding.wip for order in instance.orders)
        for starts in timings:
            yield self._schedule(starts, None)
            if dear_in_store and self._line.counts_money:
                yield self._schedule(starts, self._line.release)
                first_start = min((starts - self._setup).min(), starts[0, 0] - self._lag[0, 0])
                yield self._schedule(starts, max(self._line.release, int(first_start)))

    def _earliest(self, first_starts: Floats | None = None) -> Floats:
        starts = np.zeros_like(self._run)
        arrival = self._line.release + self._lag[0] if first_starts is None else first_starts
        for stage in range(len(starts)):
            if stage:
                arrival = starts[stage - 1] + self._run[stage - 1] + self._lag[stage]
            starts[stage] = one_after_another(np.maximum(arrival, self._setup[stage]), self._gap[stage])
        return starts

    def _latest(self, ready: float, last_starts: Floats | None = None) -> Floats:
        starts = np.zeros_like(self._run)
        limit = ready - self._tail - self._run[-1] if last_starts is None else last_starts
        for stage in reversed(range(len(starts))):
            if stage < len(starts) - 1:
                limit = starts[stage + 1] - self._lag[stage + 1] - self._run[stage]
            starts[stage] = -one_after_another(-limit[::-1], np.roll(self._gap[stage], -1)[::-1])[::-1]
        return starts

    def _without_waits(self) -> Floats:
        offset = (self._lag + self._run).cumsum(axis=0) - self._run  # from the batch's start
        gaps = (np.roll(offset, 1, axis=1) + self._gap - offset).max(axis=0)
        earliest = np.maximum(self._line.release, (self._setup - offset).max(axis=0))
        starts: Floats = offset + one_after_another(earliest, gaps)
        return starts

    def _schedule(self, starts: Floats, cheap_start: int | None) -> Schedule:
        """Builds a schedule from the runs' starts.

        With `cheap_start`, the batches that cost less in process than in the store all leave the store at that time.
        """
        instance = self._line.instance
        to_dispatch = instance.move(route(instance.orders[0])[-1], OUTSIDE).time
        ends = starts + self._run
        leaves = ends.copy()
        leaves[-1] += self._tail - to_dispatch
        times = iter(np.array([starts - self._setup, starts, ends, leaves]).T.astype(np.int64).tolist())
        departures = iter((starts[0] - self._lag[0]).astype(np.int64).tolist())
        schedule: list[tuple[Batch, ...]] = [()] * len(instance.orders)
        for number, sizes in zip(self._line.sequence, self._plan.sizes, strict=True):
            holding, batches = instance.orders[number].product.holding, []
            for size in sizes:
                steps, start = tuple(Step(0, *step) for step in next(times)), next(departures)
                if cheap_start is not None and holding.raw > holding.wip:
                    start = cheap_start
                batches.append(Batch(size, start, steps[-1].leave + to_dispatch, steps))
            schedule[number] = tuple(batches)
        return tuple(schedule)
