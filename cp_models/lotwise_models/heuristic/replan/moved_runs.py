"""Repairs a baseline round the runs that pins move to another machine or start.

The moved runs first take their turn like any other. If they then miss their starts, they go before the runs in their
way, and what they wait for is pulled forward: just in time, then with ever more margin, and at last as far as it goes.
A run that is displaced either pushes the next ones, or is *deferred*: listed last, so that it takes a gap.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lotwise_models.budget import Stop
from lotwise_models.check.supply import Outputs, with_deliveries
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.state import NONE
from lotwise_models.heuristic.replan.predecessors import Predecessors
from lotwise_models.heuristic.replan.repair_list import Overrides, place_list, write_list
from lotwise_models.heuristic.tables.slots import dispatch_steps, step_slot
from lotwise_models.heuristic.worker import SavedSchedule, SearchWorker, Sizes
from lotwise_models.instance import Instance
from lotwise_models.schedule import Schedule

MARGINS = 5  # tries, of which the first has no margin
MARGIN_GROWTH, MISS_PER_MARGIN = 3, 9  # each next has three times more, and at least a ninth of the last one's miss
DEFERRALS = 10  # displaced runs for which both ways are tried
LATENESS_FACTOR = 2  # a repair that moves fewer runs may add so many times the lateness of another

_Mask: TypeAlias = NDArray[np.bool_]  # by step


def moved_runs(instance: Instance) -> list[tuple[int, int, int]]:
    """Returns the order, batch and stage of each run that is pinned otherwise than the baseline has it."""
    return [
        (number, batch, stage)
        for number, order in enumerate(instance.orders)
        for batch, (pin, planned) in enumerate(zip(order.pins, order.baseline, strict=False))
        for stage, (own, step) in enumerate(zip(pin.steps, planned.steps, strict=False))
        if own.mode not in (None, step.mode) or own.start not in (None, step.start)
    ]


class _List(NamedTuple):
    steps: NDArray[np.int64]
    urgent: int  # how many go first
    wanted: SavedSchedule

    def deferring(self, deferred: _Mask) -> "_List":
        return self._replace(steps=self.steps[np.argsort(deferred[self.steps], kind="stable")])


class _Repair(NamedTuple):
    overrun: float  # of pins and deadlines; infinite if the list could not be placed
    slip: float
    added_lateness: tuple[float, ...]  # firm, and priced
    moved: int
    saved: SavedSchedule

    @property
    def violations(self) -> tuple[float, float, tuple[float, ...]]:
        return self.overrun, self.slip, self.added_lateness

    def is_about_as_late(self, other: "_Repair") -> bool:
        allowed = tuple(LATENESS_FACTOR * each for each in other.added_lateness)
        return self.violations <= (other.overrun, other.slip, allowed)


class MovedRuns:
    """The tries at one repair, in a worker whose tables hold the whole baseline."""

    def __init__(self, instance: Instance, worker: SearchWorker, sizes: Sizes) -> None:
        self._instance, self._worker, self._sizes = instance, worker, sizes
        tables = self._tables = worker.tables
        self._graph = Predecessors(instance, tables, sizes)
        self._moved = [step_slot(tables, *run) for run in moved_runs(instance)]
        self._pinned = {step for step in self._moved if tables["pin_start"][step] != NONE}
        self._is_run = ~dispatch_steps(tables)
        self._lateness = _planned_lateness(instance)
        self._missed_by = 0  # in the last try
        self.fits_horizon = False  # some try has placed every step
        self.is_out_of_reach = False  # a pinned start is missed though all else gives way

    def repairs(self, stop: Stop) -> Iterator[Schedule]:
        """Yields schedules that meet the pins and deadlines, the best first."""
        for overrides in self._tries():
            if stop():
                return
            listed = self._write(overrides)
            repairs = [self._place(listed, overtaking=overtaking) for overtaking in (True, False)]
            if not repairs[0].overrun:
                repairs += self._with_deferrals(listed, repairs[0], stop)
            least = min(repairs, key=lambda each: each.violations)
            repairs.sort(key=lambda each: (not each.is_about_as_late(least), each.moved, each.violations))
            for repair in repairs:
                if not repair.overrun:
                    self._worker.set_saved(repair.saved)
                    yield self._worker.schedule()

    def nearest(self) -> Schedule | None:
        """Returns a schedule in which all else gives way, and the pinned runs start as nearly on time as they can."""
        return self._worker.schedule() if self._place_at_once().overrun < math.inf else None

    def _tries(self) -> Iterator[Overrides]:
        yield Overrides(self._graph.pulled(self._pinned, 0), self._moved)
        margin = 0
        for number in range(MARGINS if self._pinned else 0):
            starts = self._graph.pulled(self._pinned, margin)
            pinned = {step: int(self._tables["pin_start"][step]) for step in self._pinned}
            undisturbed = min(self._graph.first_in_the_way(*each) for each in (starts | pinned).items())
            yield Overrides(starts, self._moved, self._graph.closure(starts | pinned, with_loads=True), undisturbed)
            margin = max(MARGIN_GROWTH * margin, -(-self._missed_by // MISS_PER_MARGIN))
            if number == 0 and self._place_at_once().overrun and self._missed_by:
                self.is_out_of_reach = True
                return
            if not margin:
                break
        if self._pinned:
            yield self._at_once()

    def _place_at_once(self) -> _Repair:
        """Places the pinned runs before all other work, and with them any others that this shows to be in the way."""
        while True:
            known, repair = len(self._pinned), self._place(self._write(self._at_once()), overtaking=True)
            if len(self._pinned) == known:
                return repair

    def _at_once(self) -> Overrides:
        first = self._graph.closure(self._pinned, with_loads=False)
        free = (step for step in first if self._tables["pin_start"][step] == NONE)
        return Overrides(dict.fromkeys(free, self._instance.now), self._moved, first)

    def _with_deferrals(self, listed: _List, pushing: _Repair, stop: Stop) -> list[_Repair]:
        """Returns two more repairs: one that defers each displaced run, and one that does so only where that pays."""
        wanted = listed.wanted["saved_start"][: len(self._is_run)]
        stays = ~self._is_run
        stays[list(self._graph.closure(self._pinned, with_loads=False))] = True
        if self._first_displaced(listed, pushing, stays) is None:
            return []
        edges, found = self._graph.edges(wanted.tolist()), []
        for always in (True, False):
            best, deferred, tried = pushing, np.zeros_like(stays), stays.copy()
            for _ in range(DEFERRALS):
                if stop() or (step := self._first_displaced(listed, best, tried | deferred)) is None:
                    break
                more = deferred.copy()
                more[step] = tried[step] = True
                self._defer_waiting(listed, more, edges)
                repair = self._place(listed.deferring(more), overtaking=True)
                pays = repair.moved <= best.moved and repair.is_about_as_late(pushing)
                if pays or (always and not repair.overrun):
                    best, deferred = repair, more
            found.append(best)
            if best.is_about_as_late(pushing):
                break
        return found

    def _first_displaced(self, listed: _List, repair: _Repair, ignored: _Mask) -> int | None:
        steps = listed.steps[~ignored[listed.steps]]
        wanted = listed.wanted["saved_start"][steps]
        return next(map(int, steps[(repair.saved["saved_start"][steps] > wanted) & (wanted != NONE)]), None)

    def _defer_waiting(self, listed: _List, deferred: _Mask, edges: NDArray[np.int64]) -> None:
        """Defers the steps for which a deferred one ends too late, as well. The kernel cannot place them before it."""
        worker, (before, after, latest_end) = self._worker, edges
        while True:
            self._load(listed.deferring(deferred))
            if not worker.run(commands.REPAIR, listed.urgent, True):
                return
            waiting = after[deferred[before] & ~deferred[after] & (worker.read("early_end")[before] > latest_end)]
            if not len(waiting):
                return
            deferred[waiting] = True

    def _write(self, overrides: Overrides) -> _List:
        worker = self._worker
        urgent = write_list(self._instance, worker, self._sizes, {}, (), (), overrides)
        return _List(worker.read("saved_by_start")[: worker.state.saved_steps], urgent, worker.saved())

    def _load(self, listed: _List) -> None:
        self._worker.set_saved(listed.wanted | {"saved_by_start": listed.steps})
        self._worker.state.saved_steps = len(listed.steps)

    def _place(self, listed: _List, *, overtaking: bool) -> _Repair:
        """Places a list, and notes the pins that it misses."""
        worker, tables = self._worker, self._tables
        self._load(listed)
        overrun, *violations = place_list(worker, listed.urgent, overtaking=overtaking)
        self._missed_by = 0
        if overrun == math.inf:
            return _Repair(overrun, 0, (), 0, {})
        self.fits_horizon = True
        worker.run(commands.SAVE)
        saved = worker.saved()
        starts, modes = (saved[name][: len(self._is_run)] for name in ("saved_start", "saved_mode"))
        misses = np.where(tables["pin_start"] != NONE, starts - tables["pin_start"], 0)
        self._pinned.update(np.flatnonzero(misses).tolist())
        self._missed_by = int(misses.max())
        has_moved = (starts != tables["baseline_start"]) | (modes != tables["baseline_mode"])
        added = tuple(max(0, round(now - was, 3)) for now, was in zip(violations[1:], self._lateness, strict=True))
        return _Repair(overrun, violations[0], added, int(np.count_nonzero(has_moved & self._is_run)), saved)


def _planned_lateness(instance: Instance) -> tuple[float, float]:
    """Returns the baseline's firm lateness, and what its priced lateness costs."""
    planned = tuple(order.baseline for order in instance.orders)
    schedule = with_deliveries(instance, planned, Outputs(instance, planned))
    ends = [max((batch.end for each in orders for batch in schedule[each]), default=0) for orders in instance.shipments]
    ready = [ends[order.shipment] for order in instance.orders]
    dated = zip((order.demand for order in instance.orders), ready, strict=True)
    return round(instance.firm_lateness(ready)), sum(each.late_rate(0) * each.lateness(time) for each, time in dated)
