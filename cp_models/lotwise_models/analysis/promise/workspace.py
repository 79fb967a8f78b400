"""Wraps the kernel for one task: it sweeps, re-times and anneals schedules, by counted work and never by the clock."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lotwise_models.analysis.promise.reference import FittingTask
from lotwise_models.budget import Stop
from lotwise_models.heuristic.annealing.decomposition import TimeDecomposition
from lotwise_models.heuristic.annealing.tuning import prepare
from lotwise_models.heuristic.compiler.kernel_cache import loaded_kernel
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.state import FAR, NONE
from lotwise_models.heuristic.passes import AS_SAVED, BOTH, EARLY
from lotwise_models.heuristic.tables.build import build_tables
from lotwise_models.heuristic.worker import SavedSchedule, SearchWorker
from lotwise_models.schedule import Rank, Schedule

Column: TypeAlias = NDArray[np.int64]
Split: TypeAlias = Sequence[Sequence[int]]  # each order's batch sizes

_SMALL_STEPS = 300  # runs to come. With more, the annealing that there is time for was measured to gain nothing
_WORK_PER_STEP, _MOST_WORK = 3_000, 200_000  # of one annealing
_COOLING_STEPS = 20
_HOT, _COLD = 0.3, 0.01  # times the price of what the annealing is after: a typical run's time, or one moved run
_CUTOFF_MARGIN = 3.0  # in temperatures


class Timed(NamedTuple):
    """A schedule in the kernel's columns, with what it is judged by."""

    broken: int  # by how much it misses deadlines and pinned starts, and slips more than the reference
    delay: int  # by how much the others are beyond their limits, in all
    ready: int  # the line
    moved: int  # the runs that differ from the reference
    ends: Column  # when each order is ready
    saved: SavedSchedule

    @property
    def rank(self) -> tuple[int, int, int, int]:
        return self.broken, self.delay, self.ready, self.moved

    @property
    def is_fair(self) -> bool:
        return not (self.broken or self.delay)


class Workspace:
    """A workspace has batch slots for each of the `splits`, and calendars up to the `horizon`."""

    def __init__(self, task: FittingTask, splits: Sequence[Split], horizon: int, seed: int) -> None:
        instance = self._instance = task.instance
        self._line, self._slip, self.horizon = task.line, task.slip, horizon
        by_order = list(zip(*splits, strict=True))
        self.slots = [max(map(len, own)) for own in by_order]
        sizes = [{size for split in own for size in split} for own in by_order]
        self._tables = tables = build_tables(instance, self.slots, sizes, horizon, whole_baseline=True)
        self._worker = SearchWorker(tables, loaded_kernel(), seed)
        self._state, self._steps = self._worker.state, tables["step_slots"]
        self._state.resource_retries = 100 + self._steps
        self._limits = np.array(tables["due"])
        self._is_fact = tables["fact"][: self._steps] == 1
        self._is_fixed = (tables["frozen"] == 1) | (tables["pin_start"] != NONE)
        self._is_dispatch = tables["step_place"] == np.array(tables["route_length"])[tables["step_order"]]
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

    def late_orders(self, timed: Timed) -> list[int]:
        return np.flatnonzero(timed.ends > np.minimum(self._limits, self._tables["deadline"])).tolist()

    def sweep(self, saved: SavedSchedule, loose: Mapping[int, int], *, pulls: bool) -> Timed | None:
        """Fits in so many first batches of each `loose` order. If it `pulls`, every run ends up as early as it can."""
        worker, tables, steps = self._worker, self._tables, self._steps
        starts = saved["saved_start"].copy()
        keys = np.where(self._is_dispatch, np.roll(starts[:steps], 1), starts[:steps])
        for turn, (order, count) in enumerate(loose.items()):
            first = tables["first_step"][tables["batch_first"][order]]
            own = np.arange(first, first + count * (tables["route_length"][order] + 1))
            own = own[~(self._is_fact[own] | self._is_fixed[own])]
            starts[own], keys[own] = NONE, turn - len(loose)
        listed = np.flatnonzero((saved["saved_mode"][:steps] != NONE) & ~self._is_fact)
        listed = listed[np.argsort(keys[listed], kind="stable")]
        worker.set_saved(saved | {"saved_start": starts, "saved_by_start": listed})
        self._state.saved_steps, self._state.repairing = len(listed), 1
        is_placed = worker.run(commands.SWEEP, pulls) and worker.run(commands.SAVE)
        with self._columns(self._without_baseline() if pulls else {}):
            self._state.repairing = not pulls
            is_timed = is_placed and worker.restore(EARLY)
        self._state.repairing = 0
        return self._timed() if is_timed else None

    def timed(self, saved: SavedSchedule) -> Timed | None:
        self._worker.set_saved(saved)
        return self._timed() if self._worker.restore(AS_SAVED) else None

    def _earliest(self, saved: SavedSchedule) -> Timed | None:
        """Starts every run as early as its sequence allows."""
        self._worker.set_saved(saved)
        with self._columns(self._without_baseline()):
            return self._timed() if self._worker.restore(EARLY) else None

    def latest(self, saved: SavedSchedule, allowance: int = 0) -> SavedSchedule | None:
        """Starts every run as late as the limits allow, if they may be missed by the `allowance`."""
        limits = np.minimum(self._limits + allowance, self.horizon)
        self._worker.set_saved(saved)
        with self._columns(self._without_baseline() | {"due": limits, "target": limits}):
            return self._worker.saved() if self._worker.restore(BOTH) and self._worker.run(commands.SAVE) else None

    def annealed_for_date(self, timed: Timed, stop: Stop) -> Timed:
        """Anneals a small schedule for no delay, and then an earlier line."""
        start = self._earliest(timed.saved) if self._work else None
        return _better(timed, start and self._anneal(start, stop))

    def annealed_for_delay(self, timed: Timed, by: int, stop: Stop) -> Timed:
        """Anneals a small schedule for less delay, with the line ready by a time."""
        other = self._anneal(timed, stop, by=by) if self._work else None
        return _better(timed, other if other and other.ready <= by else None)

    def with_fewer_moved(self, timed: Timed, stop: Stop) -> Timed:
        """Moves runs back to the reference, or towards it, with the line no later and nobody delayed."""
        if not timed.moved:
            return timed
        best = _better(timed, self._nearest(timed))
        return _better(best, self._anneal(best, stop, moves_matter=True) if self._work and best.moved else None)

    def _nearest(self, timed: Timed) -> Timed | None:
        """Times backward, with the reference's starts as upper bounds. The column of a `max_wait` holds them."""
        worker, tables = self._worker, self._tables
        limits, planned = np.minimum(self._limits, self.horizon), tables["baseline_start"]
        is_new = np.array([not order.baseline and not order.outputs for order in self._instance.orders])
        limits = np.where(is_new & (self._limits == FAR), timed.ends, limits)
        latest = np.minimum(np.where(planned == NONE, FAR, planned), tables["wait_until"])
        worker.set_saved(timed.saved)
        with self._columns(self._without_baseline() | {"due": limits, "target": limits, "wait_until": latest}):
            is_timed = worker.restore(BOTH) and worker.run(commands.SAVE)
        return self.timed(worker.saved()) if is_timed else None

    def _anneal(self, timed: Timed, stop: Stop, *, by: int | None = None, moves_matter: bool = False) -> Timed | None:
        """The limits become deadlines, and the line's the only firm date, unless it has the deadline `by`."""
        worker, state, tables = self._worker, self._state, self._tables
        is_line = np.arange(tables["orders"]) == self._line
        if by is None:
            due = np.where(is_line, timed.ready if moves_matter else self._instance.now, self._limits)
            deadlines = np.minimum(tables["deadline"], self._limits)
            roles = {"due": due, "target": due, "deadline": deadlines, "firm_weight": is_line * 1.0}
        else:
            roles = {"deadline": np.where(is_line, by, tables["deadline"])}
        penalty = state.change_penalty
        worker.set_saved(timed.saved)
        with self._columns(roles if moves_matter else roles | self._without_baseline()):
            if not worker.restore(AS_SAVED):
                return None
            prepare(self._instance, worker, Rank(1.0, state.change_penalty * state.orders))
            if not moves_matter:
                state.change_penalty = 0.0
            worker.run(commands.SAVE)
            TimeDecomposition(worker, worker.saved(), 1, np.random.default_rng(0)).assign(worker, 0)
            state.save_every_best, state.cutoff_margin = 1, _CUTOFF_MARGIN
            scale = penalty if moves_matter else state.lateness_price * state.typical_run
            for temperature in np.geomspace(_HOT * scale, _COLD * scale, _COOLING_STEPS).tolist():
                if not stop():
                    worker.run(commands.ANNEAL, self._work // _COOLING_STEPS, 0, temperature)
        state.change_penalty = penalty
        return self.timed(self.columns(worker.schedule()))  # its batches may be listed in other slots

    def _timed(self) -> Timed:
        worker, state = self._worker, self._state
        worker.run(commands.SAVE)
        saved, ends = worker.saved(), worker.read("shipment_end")[self._tables["shipment"]]
        broken = round(state.overrun) + max(0, round(state.slip) - self._slip)
        delay = int(np.maximum(0, ends - self._limits).sum())
        ready = 0 if self._line is None else int(ends[self._line])
        planned = self._tables["baseline_start"]
        differs = (saved["saved_start"][: self._steps] != planned) | (
            saved["saved_mode"][: self._steps] != self._tables["baseline_mode"]
        )
        return Timed(broken, delay, ready, int((differs & (planned != NONE) & ~self._is_dispatch).sum()), ends, saved)

    def _without_baseline(self) -> dict[str, Column]:
        """Returns the column with which no run keeps its start, but for the frozen ones and the facts."""
        stays = self._is_fact | (self._tables["frozen"] == 1)
        return {"baseline_start": np.where(stays, self._tables["baseline_start"], NONE)}

    @contextmanager
    def _columns(self, columns: Mapping[str, NDArray[np.generic]]) -> Iterator[None]:
        """Gives some of the kernel's columns other values for a while."""
        before = {name: self._worker.read(name) for name in columns}
        for name, column in columns.items():
            self._worker.write(name, column)
        yield
        for name, column in before.items():
            self._worker.write(name, column)


def _better(one: Timed, other: Timed | None) -> Timed:
    return other if other and other.rank < one.rank else one
