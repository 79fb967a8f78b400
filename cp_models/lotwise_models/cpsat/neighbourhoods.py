"""Large-neighbourhood search: re-solves a part of the best schedule at a time, on one thread."""

import random
import time
from dataclasses import dataclass

from lotwise_models.cpsat.model import Interrupted, NoSchedule
from lotwise_models.cpsat.selection import Selector
from lotwise_models.cpsat.size import frame_size
from lotwise_models.cpsat.solver import Budget
from lotwise_models.cpsat.subproblem import Subproblem
from lotwise_models.cpsat.timetable import Timetable
from lotwise_models.instance import Objective
from lotwise_models.race import Entry, Race
from lotwise_models.schedule import Schedule

_SECONDS_EACH = 0.3
_FIRST_SIZE, _LARGEST_SIZE = 12, 600  # steps set free
_LARGEST_MODEL = 100_000


@dataclass(slots=True)
class _Record:
    """How one kind of neighbourhood has done lately."""

    size: float = _FIRST_SIZE
    gains: float = 1.0
    seconds: float = _SECONDS_EACH

    @property
    def promise(self) -> float:
        return (self.gains + 0.1) / self.seconds

    def note(self, seconds: float, *, improved: bool, finished: bool) -> None:
        """Sizes settle where about two solves in three finish."""
        self.size = min(max(self.size * (1.1 if finished else 0.82), 2), _LARGEST_SIZE)
        self.gains = 0.9 * self.gains + improved
        self.seconds = 0.9 * self.seconds + max(seconds, _SECONDS_EACH / 10)


def search_neighbourhoods(race: Race, seconds: float, seed: int) -> None:
    Neighbourhoods(race, seed).search(seconds)


class Neighbourhoods:
    """Keeps what it learns of sizes and kinds from one call of `search` to the next."""

    def __init__(self, race: Race, seed: int) -> None:
        self._race = race
        self._random = random.Random(seed)
        self._timetable = Timetable(race.instance)
        self._selector = Selector(self._timetable, self._random)
        self._records = {kind: _Record() for kind in self._selector.kinds}
        self._followed: Entry | None = None

    def search(self, seconds: float) -> None:
        """Returns at once if the race has no schedule yet."""
        budget = Budget(seconds, lambda: self._race.over)
        while self._race.best and not budget.spent():
            self._follow_race()
            kind = self._random.choices(list(self._records), [record.promise for record in self._records.values()])[0]
            self.try_one(kind, budget.part(_SECONDS_EACH))

    def try_one(self, kind: str, budget: Budget) -> None:
        record, began = self._records[kind], time.monotonic()
        improved = finished = False
        selection = self._selector.draw(kind, round(record.size))
        try:
            if selection.orders:
                subproblem = Subproblem(self._timetable, selection)
                if frame_size(subproblem.frame) <= _LARGEST_MODEL:
                    schedule, improved, finished = subproblem.solve(budget, self._random)
                    improved = self._take(subproblem, schedule, improved)
        except (Interrupted, NoSchedule):
            pass
        record.note(time.monotonic() - began, improved=improved, finished=finished or not selection.orders)

    def _follow_race(self) -> bool:
        best = self._race.best
        if best is None or best is self._followed:
            return False
        self._followed = best
        self._timetable.update(best.schedule)
        return True

    def _take(self, subproblem: Subproblem, part: Schedule, improved: bool) -> bool:
        """Offers an improvement, unless another search has meanwhile changed the same part of the plant."""
        if not improved and self._race.instance.objective is not Objective.MAKESPAN:
            return False
        base = self._timetable.schedule
        if self._follow_race():
            if subproblem.cut_out()[1:] != subproblem.excerpt[1:]:
                return improved and self._race.offer(_graft(base, subproblem.orders, part), "neighbourhoods")
            base = self._timetable.schedule
        schedule = _graft(base, subproblem.orders, part)
        if self._race.instance.objective is Objective.MAKESPAN:
            self._timetable.update(schedule)  # most moves leave the makespan level, and the way down leads through them
        return improved and self._race.offer(schedule, "neighbourhoods")


def _graft(schedule: Schedule, orders: list[int], part: Schedule) -> Schedule:
    grafted = list(schedule)
    for order, batches in zip(orders, part, strict=True):
        grafted[order] = batches
    return tuple(grafted)
