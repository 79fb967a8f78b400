"""Wraps one `SearchState` and its kernel, and converts between its columns and a `Schedule`.

Schedules enter and leave the kernel through its *saved schedule*, a copy that moves do not change.
"""

import ctypes
from collections.abc import Sequence
from itertools import chain, islice, pairwise
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from lotwise_models.heuristic.compiler.kernel_cache import Kernel
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.state import NONE, Ints, SearchState
from lotwise_models.heuristic.passes import TimingPasses
from lotwise_models.heuristic.tables.columns import ColumnError, Tables, allocate
from lotwise_models.heuristic.tables.slots import first_modes, ranges
from lotwise_models.heuristic.tables.workspace import workspace
from lotwise_models.schedule import Batch, Rank, Schedule, Step

C_TYPES: dict[type, Any] = {int: ctypes.c_int64, float: ctypes.c_double}
SAVED_BATCHES = ("saved_count", "saved_listed", "saved_size")
SAVED_STEPS = ("saved_mode", "saved_depart", "saved_setup", "saved_start", "saved_end")

SavedSchedule: TypeAlias = dict[str, NDArray[np.int64]]
Sizes: TypeAlias = Sequence[Sequence[int]]  # of each order's batches


class CompiledState(ctypes.Structure):
    _fields_ = tuple((name, C_TYPES.get(kind, ctypes.c_void_p)) for name, kind in SearchState.__annotations__.items())


class SearchWorker:
    """A `SearchWorker` runs the kernel on one core. Its numbers are in `state`; columns use `read` and `write`."""

    def __init__(self, tables: Tables, kernel: Kernel | None, seed: int = 0) -> None:
        self.tables, self.kernel = tables, kernel
        self.state = cast(SearchState, CompiledState()) if kernel else SearchState()
        self._columns: dict[str, Any] = {}
        for name, value in allocate(tables | workspace(tables)).items():
            if isinstance(value, np.ndarray):
                self._columns[name] = value if kernel else value.tolist()
                setattr(self.state, name, value.ctypes.data if kernel else self._columns[name])
            else:
                setattr(self.state, name, SearchState.__annotations__[name](value))
        self.state.random_state = int(np.random.default_rng(seed % 2**64).integers(1, 2**60))

    def run(self, command: int, first: int = 0, second: int = 0, temperature: float = 0.0) -> bool:
        """Runs one of `commands`, and returns whether it succeeded."""
        if command in commands.DISPATCHER_COMMANDS and not self.state.can_dispatch:
            raise ColumnError("The tables lack the dispatcher's columns")
        if self.kernel is None:
            return commands.run(self.state, command, first, second, temperature)
        return self.kernel(ctypes.addressof(cast(CompiledState, self.state)), command, first, second, temperature)

    def read(self, name: str) -> NDArray[Any]:
        return np.array(self._columns[name])

    def write(self, name: str, values: Sequence[float] | NDArray[Any]) -> None:
        if len(values) > len(self._columns[name]):
            raise ColumnError(f"{name} has {len(self._columns[name])} rows, too few for {len(values)} values")
        self._columns[name][: len(values)] = values if self.kernel else np.asarray(values).tolist()

    def restore(self, passes: TimingPasses, periods: NDArray[np.int64] | None = None) -> bool:
        """Loads the saved schedule's sequences and times them. Steps are sorted by `periods`, then by their starts."""
        used = np.flatnonzero(((self.read("saved_mode") != NONE) & (self.tables["fact"] == 0))[: self.state.step_slots])
        starts = self.read("saved_start")[used]
        self.write("saved_by_start", used[np.lexsort((starts,) if periods is None else (starts, periods[used]))])
        self.state.saved_steps = len(used)
        return self.run(commands.RESTORE, *passes)

    def ready_times(self) -> NDArray[np.int64]:
        """Returns when each order's shipment is ready, in the schedule that was last priced."""
        ready: NDArray[np.int64] = self.read("shipment_end")[self.tables["shipment"]]
        return ready

    def saved(self) -> SavedSchedule:
        return {name: self.read(name) for name in (*SAVED_BATCHES, *SAVED_STEPS)}

    def set_saved(self, saved: SavedSchedule) -> None:
        for name, column in saved.items():
            self.write(name, column)

    def saved_rank(self) -> Rank | None:
        """Returns the saved schedule's rank, or None if it misses a deadline or a pinned start."""
        state = self.state
        lateness, shortfall = (max(0.0, round(each, 3)) for each in (state.saved_lateness, state.saved_shortfall))
        rank = Rank(lateness, state.saved_objective, round(state.saved_slip), shortfall)
        return rank if state.saved_overrun < 0.5 else None

    def set_sizes(self, sizes: Sizes) -> None:
        """Gives the saved schedule these batches, in each order's first slots."""
        for name, column in size_columns(self.tables, sizes).items():
            self.write(f"saved_{name}", column)

    def has_slots_for(self, schedule: Schedule) -> bool:
        """Returns whether there are slots enough for a schedule's batches."""
        slots = np.diff(self.tables["batch_first"]).tolist()
        return all(len(batches) <= room for batches, room in zip(schedule, slots, strict=True))

    def set_schedule(self, schedule: Schedule) -> None:
        """Makes a schedule the saved one. An order with no batches is left to be added."""
        self.set_sizes([[batch.size for batch in batches] for batches in schedule])
        slots: Ints = []
        rows: list[tuple[int, ...]] = []
        for first_batch, batches in zip(self.tables["batch_first"], schedule, strict=False):
            first = int(self.tables["first_step"][first_batch])
            slots += range(first, first + sum(len(batch.steps) + 1 for batch in batches))
            for batch in batches:
                depart = batch.start
                for step in batch.steps:
                    rows.append((step.mode, depart, step.setup_start, step.start, step.end))
                    depart = step.leave
                rows.append((0, depart, batch.end, batch.end, batch.end))
        table = np.full((self.state.step_slots, len(SAVED_STEPS)), NONE)
        table[slots] = np.reshape(rows, (-1, len(SAVED_STEPS)))
        table[slots, 0] += first_modes(self.tables)[slots]
        for name, column in zip(SAVED_STEPS, table.T, strict=True):
            self.write(name, column)

    def schedule(self) -> Schedule:
        """Returns the saved schedule."""
        counts, listed, sizes = (self.read(name) for name in SAVED_BATCHES)
        firsts, lengths = np.array(self.tables["batch_first"][:-1]), np.array(self.tables["route_length"]) + 1
        batches = listed[ranges(firsts, counts)]
        slots = ranges(self.tables["first_step"][batches], np.repeat(lengths, counts))
        modes, departs, setups, starts, ends = (self.read(name)[slots] for name in SAVED_STEPS)
        modes -= first_modes(self.tables)[slots]
        steps = list(map(Step, *(column.tolist() for column in (modes, setups, starts, ends, np.roll(departs, -1)))))
        bounds = pairwise([0, *np.cumsum(np.repeat(lengths, counts)).tolist()])
        depart_times = departs.tolist()
        built = (
            Batch(size, depart_times[first], steps[end - 1].start, tuple(steps[first : end - 1]))
            for size, (first, end) in zip(sizes[batches].tolist(), bounds, strict=True)
        )
        return tuple(tuple(islice(built, count)) for count in counts.tolist())


def size_columns(tables: Tables, sizes: Sizes) -> SavedSchedule:
    """Returns the columns that give each order these batches, in its first slots."""
    counts, size = np.array([len(split) for split in sizes]), np.zeros(tables["batch_slots"], np.int64)
    size[ranges(np.array(tables["batch_first"][:-1]), counts)] = list(chain.from_iterable(sizes))
    return {"count": counts, "size": size, "listed": np.arange(len(size))}
