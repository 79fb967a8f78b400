"""Looks for the earliest due date at which the line can be entered and met.

Netting serves needs by date, so the line's own due date decides which stock and lots it takes, and what is left for the
others. A promise must hold under the netting for the promised date. So the search nets, fits the line in, nets again
for the time at which it is ready, and so on until the two agree. Where that gives no next date to try, it bisects the
dates of the other needs.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from lotwise_models.analysis.promise.insertion import Batches, Insertion, splits_of
from lotwise_models.analysis.promise.question import Question
from lotwise_models.analysis.promise.reference import Customer, FittingTask, Reference
from lotwise_models.analysis.promise.workspace import Timed
from lotwise_models.budget import Stop
from lotwise_models.compile import Compiled
from lotwise_models.compile.clock import MINUTE
from lotwise_models.compile.materials.records import Item, Quantity, SalesLine
from lotwise_models.heuristic.kernel.state import FAR
from lotwise_models.heuristic.tables.extent import horizons
from lotwise_models.schedule import Schedule

_TRIALS, _SMALL_TRIALS = 3, 10  # with a due date, after which it bisects no more
_SURE_TRIALS = 2  # beyond those, for a time at which a trial has had the line ready
_ALLOWANCE_TURNS = 5


class Trial(NamedTuple):
    """A trial is the best schedule that was found for one netting."""

    compiled: Compiled
    ready: int | None  # None if nothing was found that delays nobody
    insertion: Insertion | None = None  # these two are None if there is nothing to make
    timed: Timed | None = None

    def schedule(self, stop: Stop) -> Schedule:
        """Returns the schedule, with as many runs as in the reference as are found."""
        if self.insertion is None or self.timed is None:
            return ()
        return self.insertion.workspace.schedule(self.insertion.workspace.with_fewer_moved(self.timed, stop).saved)


class Offer(NamedTuple):
    """An offer is a due date with the netting of a trial that meets it."""

    due: int
    trial: Trial


class DateSearch:
    def __init__(self, question: Question, reference: Reference, seed: int, stop: Stop) -> None:
        self._question, self._reference, self._seed, self._stop = question, reference, seed, stop
        self._line, self._now = Customer(question.id, question.is_demand), question.plain.instance.now
        self.compiled = cache(question.compiled)
        self._undated: Insertion | None = None
        self._late: Batches = {}

    def offers(self, quantity: Quantity) -> Iterator[Offer]:
        """Yields ever earlier offers."""
        fair = self._trial(quantity, None, None)  # from then on, the last one that delayed nobody
        dates, tried = self._dates_of_others(fair.compiled), set[int]()
        last = max([*dates, self._now, fair.ready or 0])  # from here on the line takes only what is free
        trials = _SMALL_TRIALS if fair.insertion is None or fair.insertion.workspace.is_small else _TRIALS
        offered, unfair, earliest_fair = FAR, -1, FAR  # due dates
        due = _middle(date for date in dates if self._now < date < (fair.ready or 0))
        due = max(self._now, fair.ready or 0) if due is None else due
        while due not in tried:
            tried.add(due)
            trial = fair
            if not has_same_netting(self.compiled(quantity, due), fair.compiled):
                if offered < FAR and (trials <= -_SURE_TRIALS or self._stop()):
                    return
                trial, trials = self._trial(quantity, due, fair), trials - 1
            if trial.ready is None:
                unfair = max(unfair, due)
            else:
                fair, earliest_fair = trial, min(earliest_fair, due)
                if trial.ready <= due < offered:
                    yield Offer(offered := due, trial)
            untried = [date for date in dates if unfair < date < offered and date not in tried]
            untried = [date for date in untried if date < earliest_fair] or (untried if unfair > earliest_fair else [])
            if fair.ready is not None and unfair < fair.ready < offered and fair.ready not in tried:
                is_pressed = offered == FAR and (trials <= -_SURE_TRIALS or self._stop())
                due = max(last, fair.ready) if is_pressed else fair.ready
            elif trials > 0 and not self._stop() and (middle := _middle(untried)) is not None:
                due = middle
            elif offered == FAR:
                due = last

    def rushed(self, quantity: Quantity, by: int, fair_ready: int | None) -> tuple[Compiled, Schedule] | None:
        """Returns a schedule with the line ready by a time, or as near it as is found, and little delay to others.

        It bisects the allowance by which every limit may be missed.
        """
        compiled, undated = self.compiled(quantity, by), self._undated
        if not compiled.instance.orders:
            return compiled, ()
        insertion = next(self._insertions(self._reference.task(compiled, self._line)), None)
        if insertion is None:
            return None

        def rush(allowance: int) -> list[Timed]:
            late = undated.latest(allowance // compiled.instance.grid * compiled.instance.grid) if undated else {}
            return [timed for timed in insertion.rushed(late) if not timed.broken]

        if not (found := rush(insertion.workspace.horizon)):
            return None
        by = max(by, min(timed.ready for timed in found))
        low, high = 0, insertion.workspace.horizon if fair_ready is None else 2 * (fair_ready - self._now)
        for _ in range(_ALLOWANCE_TURNS):
            found += (own := rush(middle := (low + high) // 2))
            low, high = (low, middle) if any(timed.ready <= by for timed in own) else (middle, high)
        best = min((timed for timed in found if timed.ready <= by), key=lambda timed: timed.delay)
        return compiled, insertion.workspace.schedule(
            insertion.workspace.annealed_for_delay(best, by, self._stop).saved
        )

    def _trial(self, quantity: Quantity, due: int | None, earlier: Trial | None) -> Trial:
        compiled = self.compiled(quantity, due)
        task = self._reference.task(compiled, self._line)
        if not (task.is_fair and task.instance.orders):
            return Trial(compiled, max(self._now, task.settled) if task.is_fair else None)
        base = (
            earlier.insertion.batches(earlier.timed.saved) if earlier and earlier.insertion and earlier.timed else None
        )
        for insertion in self._insertions(task):
            if self._undated is None and due is None:
                self._undated, self._late = insertion, insertion.latest()
            if timed := insertion.best(self._late, base):
                ready = max(self._now, task.settled, timed.ready)
                return Trial(compiled, ready if timed.is_fair else None, insertion, timed)
        return Trial(compiled, None)

    def _insertions(self, task: FittingTask) -> Iterator[Insertion]:
        """Yields one for each horizon, since the first may be too near."""
        splits = splits_of(task.instance)
        for horizon in horizons(task.instance) if splits else ():
            yield Insertion(task, splits, horizon, self._seed, self._stop)
            if self._stop():
                return

    def _dates_of_others(self, compiled: Compiled) -> list[int]:
        """Returns the due dates from which the line would come after some other need of its item, or of an input."""
        items, stack = set[Item](), [self._question.item]
        while stack:
            if (item := stack.pop()) not in items:
                items.add(item)
                stack += (part for part, _ in item.inputs)
        tick = min(
            MINUTE, compiled.instance.time_unit
        )  # on a tie, only demands are sure to go before the line's orders
        needs = compiled.materials.requirements if compiled.materials else []
        dated = ((need.date, need) for need in needs if need.item in items and need.date is not None)
        dates = {date + tick * (not isinstance(need.taker, SalesLine)) for date, need in dated}
        return sorted({self._now, *dates}) if dates else []


def _middle(dates: Iterable[int]) -> int | None:
    listed = list(dates)
    return listed[len(listed) // 2] if listed else None


def has_same_netting(one: Compiled, other: Compiled) -> bool:
    return _netting(one) == _netting(other)


def _netting(compiled: Compiled) -> object:
    """Returns all of a netting that bears on a schedule."""
    settled = compiled.materials.settled.items() if compiled.materials else ()
    orders = [(order.id, order.quantity, order.inputs, order.arrivals) for order in compiled.instance.orders]
    return orders, [(need.taker.place.id, time) for need, time in settled]
