"""The main loop of an adaptive large-neighbourhood search, on one thread.

Each iteration draws a kind of neighbourhood by roulette wheel, weighted by its recent gains per second. It re-optimises
one such neighbourhood of the incumbent with CP-SAT, and offers any improvement. Each kind's size adapts so that most
solves finish in time.

The limits on people take time for each skill and each piece of fixed work, and the size estimate counts that. With
hundreds of people, most neighbourhoods are therefore declined as too large.
"""

import random
import time
from dataclasses import dataclass

from lotwise_models.budget import Budget, OutOfTime
from lotwise_models.context import Incumbent, SearchContext, at_most
from lotwise_models.cpsat.lns.selection import Selector
from lotwise_models.cpsat.lns.subproblem import Subproblem, accepts_plateau_moves
from lotwise_models.cpsat.lns.timetable import Timetable
from lotwise_models.cpsat.restriction.records import NoSchedule
from lotwise_models.cpsat.size_estimate import estimated_size
from lotwise_models.schedule import Rank, Schedule
from lotwise_models.sub_instance import merge_schedule

_SHORTEST_SOLVE, _LONGEST_SOLVE = 0.25, 2.0  # seconds
_SHORTER, _LONGER = 0.8, 1.02  # factors on that time, after a solve that has improved and one that has not
_SMALLEST_SIZE, _FIRST_SIZE, _LARGEST_SIZE = 2, 12, 600  # steps set free
_MOST_GROWTH, _SHRINKAGE = 0.4, 0.7  # of the size: the share added after an instant solve, the factor after a cut one
_DECAY = 0.9  # of a kind's gains and seconds, at each of its solves
_LEAST_GAINS = 0.1  # added to a kind's gains, so that it is never dropped
_LARGEST_MODEL = 100_000
_LATE = "late"  # the kind that frees a firm order that is past its target, and the runs that delay it
_LATE_INITIAL_GAINS = 5.0  # so that this kind is drawn most at first
_LESSER_GAIN = 0.2  # what a better objective counts for while firm lateness or shortfall may still fall


@dataclass(slots=True)
class _KindStatistics:
    """`_KindStatistics` holds the size of one kind of neighbourhood, and its gains and time with exponential decay."""

    size: float = _FIRST_SIZE
    gains: float = 1.0
    seconds: float = _SHORTEST_SOLVE

    @property
    def gain_rate(self) -> float:
        return (self.gains + _LEAST_GAINS) / self.seconds

    def note(self, seconds: float, allowed: float, *, gain: float, finished: bool) -> None:
        """Records a solve. The size grows with the share of time that was left, and shrinks if none was."""
        growth = 1 + _MOST_GROWTH * max(0.0, 1 - seconds / allowed) if finished else _SHRINKAGE
        self.size = min(max(self.size * growth, _SMALLEST_SIZE), _LARGEST_SIZE)
        self.gains = _DECAY * self.gains + gain
        self.seconds = _DECAY * self.seconds + max(seconds, _SHORTEST_SOLVE / 10)


class Neighbourhoods:
    """`Neighbourhoods` is one thread's search. It keeps its statistics from one call of `search` to the next."""

    def __init__(self, context: SearchContext, seed: int) -> None:
        self._context = context
        self._random = random.Random(seed)
        self._timetable = Timetable(context.instance)
        self._selector = Selector(self._timetable, self._random)
        self._statistics = {kind: _KindStatistics() for kind in self._selector.kinds} | {
            _LATE: _KindStatistics(gains=_LATE_INITIAL_GAINS)
        }
        self._late: dict[int, float] = {}  # by order: its firm lateness and shortfall, as far as they may still fall
        self._synced: Incumbent | None = None
        self._seconds_each = _SHORTEST_SOLVE

    def search(self, seconds: float) -> None:
        """Improves the incumbent for so many seconds. Returns at once if there is none, or no order is movable."""
        budget = self._context.budget(seconds)
        while self._context.best and not budget.spent():
            self._sync_with_incumbent()
            if not self._selector.has_movable_orders():
                return
            kinds = [kind for kind in self._statistics if kind != _LATE or self._late]
            (kind,) = self._random.choices(kinds, [self._statistics[kind].gain_rate for kind in kinds])
            began, before = time.monotonic(), self._context.best.rank
            improved, finished = self._try(kind, budget)
            if finished or improved or not budget.spent():  # a solve cut short by the budget says nothing of the size
                gain = self._gain(before, self._context.best.rank) if improved else 0.0
                self._statistics[kind].note(time.monotonic() - began, self._seconds_each, gain=gain, finished=finished)
            # Where quick solves have stopped paying, longer ones let the neighbourhoods grow.
            longer = self._seconds_each * (_SHORTER if improved else _LONGER)
            self._seconds_each = min(max(longer, _SHORTEST_SOLVE), _LONGEST_SOLVE)

    def _gain(self, before: Rank, after: Rank) -> float:
        """Returns what an improvement counts for in the roulette wheel."""
        is_less_late = (after.firm_lateness, after.shortfall) < (before.firm_lateness, before.shortfall)
        return _LESSER_GAIN if self._late and not is_less_late else 1.0

    def _try(self, kind: str, budget: Budget) -> tuple[bool, bool]:
        """Solves one neighbourhood. Returns whether the incumbent improved, and whether the solve finished."""
        size = round(self._statistics[kind].size)
        selection = self._selector.draw_late(self._late, size) if kind == _LATE else self._selector.draw(kind, size)
        if not selection.orders:
            return False, True
        subproblem = Subproblem(self._timetable, selection)
        if estimated_size(subproblem.restriction) > _LARGEST_MODEL:
            return False, False
        try:
            schedule, improved, finished = subproblem.solve(budget, self._seconds_each, self._random)
        except (OutOfTime, NoSchedule):
            return False, False
        return self._accept(subproblem, schedule, improved), finished

    def _sync_with_incumbent(self) -> bool:
        """Loads the incumbent into the timetable if it has changed, and returns whether it had."""
        best = self._context.best
        if best is None or best is self._synced:
            return False
        self._synced = best
        self._timetable.update(best.schedule)
        context, self._late = self._context, {}
        lateness_counts = not at_most(best.rank.firm_lateness, context.least_firm_lateness)
        shortfall_counts = not at_most(best.rank.shortfall, context.least_shortfall_for(best.rank))
        for number, (order, ready) in enumerate(zip(context.instance.orders, best.verdict.layout.ready, strict=True)):
            demand = order.demand
            past = lateness_counts * demand.lateness(ready or 0) + shortfall_counts * demand.shortfall(ready or 0)
            if past and demand.firm:
                self._late[number] = demand.weight * past
        return True

    def _accept(self, subproblem: Subproblem, part: Schedule, improved: bool) -> bool:
        """Merges a neighbourhood's solution into the schedule, and returns whether the incumbent improved.

        If another search has meanwhile changed the same part of the plant, it is merged into the schedule that it came
        from. Otherwise it is merged into the new incumbent.
        """
        if not improved and not accepts_plateau_moves(self._context.instance):
            return False
        base = self._timetable.schedule
        if self._sync_with_incumbent():
            if subproblem.cut_out()[1:] != subproblem.sub[1:]:
                return improved and self._context.offer(merge_schedule(base, subproblem.orders, part), "neighbourhoods")
            base = self._timetable.schedule
        schedule = merge_schedule(base, subproblem.orders, part)
        if accepts_plateau_moves(self._context.instance):
            self._timetable.update(schedule)  # most moves leave the makespan unchanged, yet lead to ones that cut it
        return improved and self._context.offer(schedule, "neighbourhoods")
