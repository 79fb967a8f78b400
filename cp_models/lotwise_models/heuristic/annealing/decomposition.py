"""Decomposes a schedule by time, so that several cores can anneal it at once.

Every step belongs to the period in which it starts. A worker may move only the steps of its own period, and only among
each other, so each machine's merged sequence is the periods' sequences one after the other.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.state import NONE
from lotwise_models.heuristic.tables.columns import Tables
from lotwise_models.heuristic.worker import SavedSchedule, SearchWorker


class TimeDecomposition:
    """A `TimeDecomposition` is one cut of a saved schedule into periods."""

    def __init__(self, worker: SearchWorker, saved: SavedSchedule, count: int, random: np.random.Generator) -> None:
        """Cuts a schedule into periods of about as many steps each. The cuts vary, so that no step is always at one."""
        tables, steps = worker.tables, worker.state.step_slots
        self._step_order: NDArray[np.int64] = tables["step_order"]
        self._batch_order = self._step_order[tables["first_step"]]
        self._random = random
        used = np.flatnonzero(saved["saved_mode"][:steps] != NONE)
        starts, orders = saved["saved_start"][used], self._step_order[used]
        open_starts = starts[tables["fact"][used] == 0] if not tables["fact"][used].all() else starts
        scatter = random.uniform(-parameters.CUT_SCATTER, parameters.CUT_SCATTER, count - 1)
        cuts = np.quantile(open_starts, (np.arange(1, count) + scatter) / count)
        first_used = np.flatnonzero(np.diff(orders, prepend=-1))
        self.order_starts = np.minimum.reduceat(starts, first_used)
        self._order_middles = self.order_starts // 2 + np.maximum.reduceat(starts, first_used) // 2
        periods = np.searchsorted(cuts, starts)
        self._first, self._last = np.minimum.reduceat(periods, first_used), np.maximum.reduceat(periods, first_used)
        self.of_step = self._first[self._step_order]
        self.of_step[used] = periods
        self._out_of_order = np.zeros(steps, np.int64)
        self._out_of_order[used] = _out_of_order(tables, saved, used, periods)

    def assign(self, worker: SearchWorker, period: int) -> bool:
        """Confines a worker to a period. Returns False if no order lies in it."""
        orders = np.flatnonzero((self._first <= period) & (period <= self._last))
        if not worker.tables["finished"][orders].all():
            orders = orders[worker.tables["finished"][orders] == 0]
        worker.write("period", self.of_step)
        worker.write("keeps_machine", self._out_of_order)
        worker.write("order_period", np.where(self._first == self._last, self._first, NONE))
        worker.write("window", orders[np.argsort(self._order_middles[orders])])
        state = worker.state
        state.own_period, state.window_length = period, len(orders)
        state.window_width = min(len(orders), parameters.WINDOW_WIDTH)
        state.window_at = self._random.uniform(0, len(orders))
        return len(orders) > 0

    def merge(self, parts: Sequence[SavedSchedule]) -> SavedSchedule:
        """Returns one schedule from what each period's worker has made of it."""
        owners = {"saved_count": self._first, "saved_listed": self._first[self._batch_order]}
        owners["saved_size"] = owners["saved_listed"]
        merged = {}
        for name, column in parts[0].items():
            owner = owners.get(name, self.of_step)
            merged[name] = column[: len(owner)].copy()
            for period, part in enumerate(parts[1:], start=1):
                np.copyto(merged[name], part[name][: len(owner)], where=owner == period)
        return merged


def assign_whole(worker: SearchWorker, random: np.random.Generator) -> None:
    """Lets a worker move every step of its saved schedule."""
    TimeDecomposition(worker, worker.saved(), 1, random).assign(worker, 0)


def _out_of_order(
    tables: Tables, saved: SavedSchedule, used: NDArray[np.int64], periods: NDArray[np.int64]
) -> NDArray[np.bool_]:
    """Returns the steps of each operation of which a batch lies in an earlier period than one that is listed before it.

    Two periods could give such batches the same machine, and neither would see the overtaking.
    """
    siblings = tables["step_order"][used] * (max(tables["route_length"]) + 1) + tables["step_stage"][used]
    listed = np.lexsort((np.argsort(saved["saved_listed"])[tables["step_batch"][used]], siblings))
    falls = (np.diff(siblings[listed]) == 0) & (np.diff(periods[listed]) < 0)
    return np.isin(siblings, siblings[listed][1:][falls])
