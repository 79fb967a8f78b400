"""Drives the local search's kernel for one insertion task: it sweeps, re-times and anneals schedules.

Its effort is counted in the kernel's work, never by the clock. To give the kernel another aim, such as an early line or
few moved runs, it overwrites some columns of the state for a while.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lotwise_models.analysis.promise.reference import InsertionTask
from lotwise_models.budget import Stop
from lotwise_models.heuristic.annealing.decomposition import assign_whole
from lotwise_models.heuristic.annealing.tuning import prepare
from lotwise_models.heuristic.compiler.kernel_cache import loaded_kernel
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.state import FAR, NONE
from lotwise_models.heuristic.passes import AS_SAVED, BOTH, EARLY
from lotwise_models.heuristic.tables.build import build_tables
from lotwise_models.heuristic.tables.slots import dispatch_steps
from lotwise_models.heuristic.worker import SavedSchedule, SearchWorker
from lotwise_models.schedule import Rank, Schedule

Column: TypeAlias = NDArray[np.int64]
Split: TypeAlias = Sequence[Sequence[int]]  # each order's batch sizes

_SMALL_STEPS = 300  # runs to come. With more, the annealing that there is time for was measured to gain nothing
_WORK_PER_STEP, _MOST_WORK = 3_000, 200_000  # of one annealing
_COOLING_STEPS = 20
_HOT, _COLD = 0.3, 0.01  # times the price of what the annealing is after: a typical run's time, or one moved run
_CUTOFF_MARGIN = 3.0  # in temperatures


class Candidate(NamedTuple):
    """A candidate is a schedule in the kernel's columns, with the figures by which it is ranked."""

    violation: int  # by how much it misses deadlines and pinned starts, and slips more than the reference
    delay: int  # by how much the others are beyond their limits, in all
    ready: int  # when the line is
    moved: int  # the runs that differ from the reference
    ends: Column  # when each order is ready
    saved: SavedSchedule

    @property
    def rank(self) -> tuple[int, int, int, int]:
        return self.violation, self.delay, self.ready, self.moved

    @property
    def keeps_limits(self) -> bool:
        return not (self.violation or self.delay)


class InsertionWorker:
    """The worker has batch slots for each of the `splits`, and calendars up to the `horizon`."""

    def __init__(self, task: InsertionTask, splits: Sequence[Split], horizon: int, seed: int) -> None:
        instance = self._instance = task.instance
        self._line, self._slip, self.horizon = task.line, task.slip, horizon
        by_order = list(zip(*splits, strict=True))
        self.slots = [max(map(len, own)) for own in by_order]
        sizes = [{size for split in own for size in split} for own in by_order]
        self._tables = tables = build_tables(instance, self.slots, sizes, horizon, whole_baseline=True)
        self._worker = SearchWorker(tables, loaded_kernel(), seed)
        self._state, self._steps = self._worker.state, tables["step_slots"]
        self._state.resource_retries += self._steps  # any step may be in the way of one that looks for its resources
        self._limits = np.array(tables["due"])
        self._is_fact = tables["fact"][: self._steps] == 1
        self._is_fixed = (tables["frozen"] == 1) | (tables["pin_start"] != NONE)
        self._is_dispatch = dispatch_steps(tables)
        coming = int((~self._is_fact & ~self._is_dispatch).sum())
        self.is_small = coming <= _SMALL_STEPS
        self._work = min(_WORK_PER_STEP * coming, _MOST_WORK) if self.is_small else 0
        self.has_tied_steps = bool(tables["has_blocking"] or tables["has_max_wait"] or any(tables["keep_together"]))

    def columns(self, schedule: Schedule) -> SavedSchedule:
        self._worker.set_schedule(schedule)
        return self._worker.saved()

    def schedule(self, saved: SavedSchedule) -> Schedule:
        self._worker.set_saved(saved)
        return self._worker.schedule()

    def late_orders(self, candidate: Candidate) -> list[int]:
        return np.flatnonzero(candidate.ends > np.minimum(self._limits, self._tables["deadline"])).tolist()

    def sweep(self, saved: SavedSchedule, loose: Mapping[int, int], *, pulls: bool) -> Candidate | None:
        """Inserts the first batches of some orders. `loose` gives their number by order, components first.

        If the sweep `pulls`, every other run ends up as early as it can be. Otherwise the others keep their times.
        """
        worker, tables, steps = self._worker, self._tables, self._steps
        starts = saved["saved_start"].copy()
        keys = np.where(self._is_dispatch, np.roll(starts[:steps], 1), starts[:steps])
        for position, (order, count) in enumerate(loose.items()):
            first = tables["first_step"][tables["batch_first"][order]]
            own = np.arange(first, first + count * (tables["route_length"][order] + 1))
            own = own[~(self._is_fact[own] | self._is_fixed[own])]
            starts[own], keys[own] = NONE, position - len(loose)  # they are listed first
        listed = np.flatnonzero((saved["saved_mode"][:steps] != NONE) & ~self._is_fact)
        listed = listed[np.argsort(keys[listed], kind="stable")]
        worker.set_saved(saved | {"saved_start": starts, "saved_by_start": listed})
        self._state.saved_steps, self._state.repairing = len(listed), 1
        is_placed = worker.run(commands.SWEEP, pulls) and worker.run(commands.SAVE)
        with self._overwritten(self._without_baseline() if pulls else {}):
            self._state.repairing = not pulls
            is_timed = is_placed and worker.restore(EARLY)
        self._state.repairing = 0
        return self._candidate() if is_timed else None

    def candidate(self, saved: SavedSchedule) -> Candidate | None:
        """Returns a schedule with its figures, at the times that it has."""
        self._worker.set_saved(saved)
        return self._candidate() if self._worker.restore(AS_SAVED) else None

    def _earliest(self, saved: SavedSchedule) -> Candidate | None:
        """Starts every run as early as its sequence allows."""
        self._worker.set_saved(saved)
        with self._overwritten(self._without_baseline()):
            return self._candidate() if self._worker.restore(EARLY) else None

    def latest(self, saved: SavedSchedule, allowance: int = 0) -> SavedSchedule | None:
        """Starts every run as late as the limits allow, if they may be missed by the `allowance`."""
        limits = np.minimum(self._limits + allowance, self.horizon)
        self._worker.set_saved(saved)
        with self._overwritten(self._without_baseline() | {"due": limits, "target": limits}):
            return self._worker.saved() if self._worker.restore(BOTH) and self._worker.run(commands.SAVE) else None

    def annealed_for_date(self, candidate: Candidate, stop: Stop) -> Candidate:
        """Anneals a small schedule for no delay, and then an earlier line."""
        start = self._earliest(candidate.saved) if self._work else None
        return _better(candidate, start and self._anneal(start, stop))

    def annealed_for_delay(self, candidate: Candidate, by: int, stop: Stop) -> Candidate:
        """Anneals a small schedule for less delay, with the line ready by a time."""
        other = self._anneal(candidate, stop, by=by) if self._work else None
        return _better(candidate, other if other and other.ready <= by else None)

    def with_fewer_moved(self, candidate: Candidate, stop: Stop) -> Candidate:
        """Moves runs back to the reference, or towards it, with the line no later and nobody delayed.

        With people, many runs do not get all the way.
        """
        if not candidate.moved:
            return candidate
        best = _better(candidate, self._nearest(candidate))
        return _better(best, self._anneal(best, stop, moves_matter=True) if self._work and best.moved else None)

    def _nearest(self, candidate: Candidate) -> Candidate | None:
        """Times backward, with the reference's starts as upper bounds. The column of a `max_wait` holds them."""
        worker, tables = self._worker, self._tables
        limits, planned = np.minimum(self._limits, self.horizon), tables["baseline_start"]
        is_new = np.array([not order.baseline and not order.outputs for order in self._instance.orders])
        limits = np.where(is_new & (self._limits == FAR), candidate.ends, limits)
        latest = np.minimum(np.where(planned == NONE, FAR, planned), tables["wait_until"])
        worker.set_saved(candidate.saved)
        with self._overwritten(self._without_baseline() | {"due": limits, "target": limits, "wait_until": latest}):
            is_timed = worker.restore(BOTH) and worker.run(commands.SAVE)
        return self.candidate(worker.saved()) if is_timed else None

    def _anneal(
        self, candidate: Candidate, stop: Stop, *, by: int | None = None, moves_matter: bool = False
    ) -> Candidate | None:
        """Anneals with the limits as deadlines, for an early line or, if `moves_matter`, for few moved runs.

        With `by`, that is the line's deadline instead, and the limits stay due dates.
        """
        worker, state, tables = self._worker, self._state, self._tables
        is_line = np.arange(tables["orders"]) == self._line
        if by is None:
            due = np.where(is_line, candidate.ready if moves_matter else self._instance.now, self._limits)
            deadlines = np.minimum(tables["deadline"], self._limits)
            dates = {"due": due, "target": due, "deadline": deadlines, "firm_weight": is_line * 1.0}
        else:
            dates = {"deadline": np.where(is_line, by, tables["deadline"])}
        penalty = state.change_penalty
        worker.set_saved(candidate.saved)
        with self._overwritten(dates if moves_matter else dates | self._without_baseline()):
            if not worker.restore(AS_SAVED):
                return None
            prepare(self._instance, worker, Rank(1.0, state.change_penalty * state.orders))
            if not moves_matter:
                state.change_penalty = 0.0
            worker.run(commands.SAVE)
            assign_whole(worker, np.random.default_rng(0))
            state.save_every_best, state.cutoff_margin = 1, _CUTOFF_MARGIN
            scale = penalty if moves_matter else state.lateness_price * state.typical_run
            for temperature in np.geomspace(_HOT * scale, _COLD * scale, _COOLING_STEPS).tolist():
                if not stop():
                    worker.run(commands.ANNEAL, self._work // _COOLING_STEPS, 0, temperature)
        state.change_penalty = penalty
        return self.candidate(self.columns(worker.schedule()))  # its batches may be listed in other slots

    def _candidate(self) -> Candidate:
        """Returns the schedule that the kernel holds, with its figures."""
        worker, state = self._worker, self._state
        worker.run(commands.SAVE)
        saved, ends = worker.saved(), worker.ready_times()
        violation = round(state.overrun) + max(0, round(state.slip) - self._slip)
        delay = int(np.maximum(0, ends - self._limits).sum())
        ready = 0 if self._line is None else int(ends[self._line])
        starts, modes = saved["saved_start"][: self._steps], saved["saved_mode"][: self._steps]
        planned = self._tables["baseline_start"]
        differs = (starts != planned) | (modes != self._tables["baseline_mode"])
        moved = int((differs & (planned != NONE) & ~self._is_dispatch).sum())
        return Candidate(violation, delay, ready, moved, ends, saved)

    def _without_baseline(self) -> dict[str, Column]:
        """Returns the column with which no run keeps its start, but for the frozen ones and the facts."""
        stays = self._is_fact | (self._tables["frozen"] == 1)
        return {"baseline_start": np.where(stays, self._tables["baseline_start"], NONE)}

    @contextmanager
    def _overwritten(self, columns: Mapping[str, NDArray[np.generic]]) -> Iterator[None]:
        """Gives some of the kernel's columns other values for a while."""
        before = {name: self._worker.read(name) for name in columns}
        for name, column in columns.items():
            self._worker.write(name, column)
        yield
        for name, column in before.items():
            self._worker.write(name, column)


def _better(one: Candidate, other: Candidate | None) -> Candidate:
    return other if other and other.rank < one.rank else one
