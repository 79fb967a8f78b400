"""Looks for the earliest due date at which the line can be entered and met.

Netting serves needs by date, so the line's own due date decides which stock and lots it takes, and what is left for the
others. A promise must hold under the netting for the promised date. So the search nets, fits the line in, nets again
for the time at which it is ready, and so on until the two agree. Where that gives no next date to try, it bisects the
dates of the other needs.

The number of trials is small and fixed. With fewer nettings, or fewer splits in `insertion.py`, a promise was measured
to take up to a third less time, but some dates were ten days later.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from lotwise_models.analysis.promise.insertion import Batches, Insertion, splits_of
from lotwise_models.analysis.promise.question import Question
from lotwise_models.analysis.promise.reference import InsertionTask, Reference
from lotwise_models.analysis.promise.worker import Candidate
from lotwise_models.budget import Stop
from lotwise_models.compile import Compiled
from lotwise_models.compile.materials.records import Item, Quantity, SalesLine
from lotwise_models.heuristic.kernel.state import FAR
from lotwise_models.heuristic.tables.extent import horizons
from lotwise_models.primitives.week import MINUTE
from lotwise_models.schedule import Schedule

_TRIALS, _SMALL_TRIALS = 3, 10  # nettings with a due date, after which it bisects no more. A small problem gets more
_EXTRA_TRIALS = 2  # beyond those, but only for a time at which a trial has had the line ready
_ALLOWANCE_BISECTIONS = 5


class Trial(NamedTuple):
    """A trial is the best schedule that was found for one netting."""

    compiled: Compiled
    ready: int | None  # None if nothing was found that delays nobody
    insertion: Insertion | None = None  # these two are None if there is nothing to make
    candidate: Candidate | None = None

    def schedule(self, stop: Stop) -> Schedule:
        """Returns the schedule, after moving as many runs as it can back to where the reference has them."""
        if self.insertion is None or self.candidate is None:
            return ()
        worker = self.insertion.worker
        return worker.schedule(worker.with_fewer_moved(self.candidate, stop).saved)

    def batches(self) -> Batches | None:
        return self.insertion.batches(self.candidate.saved) if self.insertion and self.candidate else None


class Offer(NamedTuple):
    """An offer is a due date, and a trial that meets it under the netting for that date."""

    due: int
    trial: Trial


@dataclass
class _DueDates:
    """The due dates that the search has tried for one quantity, and the range in which a better one may lie."""

    breakpoints: list[int]  # at which the netting may change, in order
    tried: set[int] = field(default_factory=set)
    offered: int = FAR  # the earliest that a trial has met
    last_failed: int = -1  # the latest for whose netting no schedule was found that keeps the limits
    first_feasible: int = FAR  # the earliest for whose netting one was found, be the line on time or not

    def is_open(self, date: int) -> bool:
        return self.last_failed < date < self.offered and date not in self.tried

    def bisected(self) -> int | None:
        """Returns the middle open breakpoint before `first_feasible` or, if a later date has failed, of them all."""
        open_dates = list(filter(self.is_open, self.breakpoints))
        earlier = [date for date in open_dates if date < self.first_feasible]
        return _middle(earlier or (open_dates if self.last_failed > self.first_feasible else []))


class DateSearch:
    """The search for the line's due date. `compiled` caches the problem with the line, by quantity and due date."""

    def __init__(self, question: Question, reference: Reference, seed: int, stop: Stop) -> None:
        self._question, self._reference, self._seed, self._stop = question, reference, seed, stop
        self._now = question.without_line.instance.now
        self.compiled = cache(question.compiled)
        self._undated: Insertion | None = None  # of the line with no due date, which leaves the others their pegs
        self._late: Batches = {}  # the reference, with every run as late as its limits allow

    def offers(self, quantity: Quantity) -> Iterator[Offer]:
        """Yields ever earlier offers."""
        feasible = self._trial(quantity, None, None)  # later, the last trial that has kept the limits
        dates, undated_ready = _DueDates(self._breakpoints(feasible.compiled)), feasible.ready or 0
        fallback = max([*dates.breakpoints, self._now, undated_ready])  # from here on the line takes only what is free
        trials_left = _SMALL_TRIALS if feasible.insertion is None or feasible.insertion.worker.is_small else _TRIALS
        due = _middle([date for date in dates.breakpoints if self._now < date < undated_ready])
        due = max(self._now, undated_ready) if due is None else due

        def must_end() -> bool:
            return trials_left <= -_EXTRA_TRIALS or self._stop()

        while due not in dates.tried:
            dates.tried.add(due)
            trial = feasible
            if not has_same_netting(self.compiled(quantity, due), feasible.compiled):
                if dates.offered < FAR and must_end():
                    return
                trial, trials_left = self._trial(quantity, due, feasible), trials_left - 1
            if trial.ready is None:
                dates.last_failed = max(dates.last_failed, due)
            else:
                feasible, dates.first_feasible = trial, min(dates.first_feasible, due)
                if trial.ready <= due < dates.offered:
                    dates.offered = due
                    yield Offer(due, trial)
            if feasible.ready is not None and dates.is_open(feasible.ready):
                due = max(fallback, feasible.ready) if dates.offered == FAR and must_end() else feasible.ready
            elif trials_left > 0 and not self._stop() and (middle := dates.bisected()) is not None:
                due = middle
            elif dates.offered == FAR:
                due = fallback

    def rushed(self, quantity: Quantity, by: int, promised: int | None) -> tuple[Compiled, Schedule] | None:
        """Returns a schedule with the line ready by a time, or as near it as is found, and little delay to others.

        It bisects the allowance by which every limit may be missed. `promised` is the date with no delay, if any.
        """
        compiled, undated = self.compiled(quantity, by), self._undated
        if not compiled.instance.orders:
            return compiled, ()
        insertion = next(self._insertions(self._reference.task(compiled, self._question.line)), None)
        if insertion is None:
            return None

        def rush(allowance: int) -> list[Candidate]:
            late = undated.latest(allowance // compiled.instance.grid * compiled.instance.grid) if undated else {}
            return [candidate for candidate in insertion.rushed(late) if not candidate.violation]

        if not (found := rush(insertion.worker.horizon)):
            return None
        by = max(by, min(candidate.ready for candidate in found))
        low, high = 0, insertion.worker.horizon if promised is None else 2 * (promised - self._now)
        for _ in range(_ALLOWANCE_BISECTIONS):
            middle = (low + high) // 2
            own = rush(middle)
            found += own
            low, high = (low, middle) if any(candidate.ready <= by for candidate in own) else (middle, high)
        best = min((candidate for candidate in found if candidate.ready <= by), key=lambda candidate: candidate.delay)
        best = insertion.worker.annealed_for_delay(best, by, self._stop)
        return compiled, insertion.worker.schedule(best.saved)

    def _trial(self, quantity: Quantity, due: int | None, earlier: Trial | None) -> Trial:
        """Nets for a due date and inserts the line. The schedule of an `earlier` trial is one more start."""
        compiled = self.compiled(quantity, due)
        task = self._reference.task(compiled, self._question.line)
        if not (task.keeps_limits and task.instance.orders):
            return Trial(compiled, max(self._now, task.settled) if task.keeps_limits else None)
        base = earlier.batches() if earlier else None
        for insertion in self._insertions(task):
            if self._undated is None and due is None:
                self._undated, self._late = insertion, insertion.latest()
            if candidate := insertion.best(self._late, base):
                ready = max(self._now, task.settled, candidate.ready)
                return Trial(compiled, ready if candidate.keeps_limits else None, insertion, candidate)
        return Trial(compiled, None)

    def _insertions(self, task: InsertionTask) -> Iterator[Insertion]:
        """Yields an insertion for each horizon, since the first may be too near."""
        splits = splits_of(task.instance)
        for horizon in horizons(task.instance) if splits else ():
            yield Insertion(task, splits, horizon, self._seed, self._stop)
            if self._stop():
                return

    def _breakpoints(self, compiled: Compiled) -> list[int]:
        """Returns the due dates from which the line would come after some other need of its item, or of an input."""
        items, stack = set[Item](), [self._question.item]
        while stack:
            if (item := stack.pop()) not in items:
                items.add(item)
                stack += (part for part, _ in item.inputs)
        # On a tie, only demands are sure to go before the line's orders.
        tick = min(MINUTE, compiled.instance.time_unit)
        needs = compiled.materials.requirements if compiled.materials else []
        dated = ((need.date, need) for need in needs if need.item in items and need.date is not None)
        dates = {date + tick * (not isinstance(need.taker, SalesLine)) for date, need in dated}
        return sorted({self._now, *dates}) if dates else []


def _middle(dates: Sequence[int]) -> int | None:
    return dates[len(dates) // 2] if dates else None


def has_same_netting(one: Compiled, other: Compiled) -> bool:
    return _netting(one) == _netting(other)


def _netting(compiled: Compiled) -> object:
    """Returns all of a netting that bears on a schedule."""
    settled = compiled.materials.settled.items() if compiled.materials else ()
    orders = [(order.id, order.quantity, order.inputs, order.arrivals) for order in compiled.instance.orders]
    return orders, [(need.taker.place.id, time) for need, time in settled]
