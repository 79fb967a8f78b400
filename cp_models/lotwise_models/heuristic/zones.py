"""Lets several cores anneal one schedule at once, each in its own stretch of time.

Every step belongs to the zone in which it starts. A bench may move only the steps of its own zone, and only among each
other, so each machine's sequence is simply the zones' sequences one after the other.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lotwise_models.heuristic.bench import Bench, Kept
from lotwise_models.heuristic.kernel.shop import NONE
from lotwise_models.heuristic.tables import Tables

FOCUS_WIDTH = 40  # orders


class Zones:
    def __init__(self, bench: Bench, kept: Kept, count: int, random: np.random.Generator) -> None:
        """Cuts a schedule into zones of about as many steps each. The cuts vary, so that no step is always at one."""
        tables, steps = bench.tables, bench.shop.step_slots
        self._step_order: NDArray[np.int64] = tables["step_order"]
        self._batch_order = self._step_order[tables["first_step"]]
        self._random = random
        used = np.flatnonzero(kept["kept_mode"][:steps] != NONE)
        starts, orders = kept["kept_start"][used], self._step_order[used]
        open_starts = starts[tables["fact"][used] == 0] if not tables["fact"][used].all() else starts
        cuts = np.quantile(open_starts, (np.arange(1, count) + random.uniform(-0.25, 0.25, count - 1)) / count)
        first_used = np.flatnonzero(np.diff(orders, prepend=-1))
        self.order_starts = np.minimum.reduceat(starts, first_used)
        self._order_middles = self.order_starts // 2 + np.maximum.reduceat(starts, first_used) // 2
        zones = np.searchsorted(cuts, starts)
        self._first, self._last = np.minimum.reduceat(zones, first_used), np.maximum.reduceat(zones, first_used)
        self.of_step = self._first[self._step_order]
        self.of_step[used] = zones
        self._out_of_turn = np.zeros(steps, np.int64)
        self._out_of_turn[used] = _out_of_turn(tables, kept, used, zones)

    def assign(self, bench: Bench, zone: int) -> bool:
        """Confines a bench to a zone. False if nothing lies in it."""
        orders = np.flatnonzero((self._first <= zone) & (zone <= self._last))
        if not bench.tables["finished"][orders].all():
            orders = orders[bench.tables["finished"][orders] == 0]
        bench.write("zone", self.of_step)
        bench.write("keeps_machine", self._out_of_turn)
        bench.write("order_zone", np.where(self._first == self._last, self._first, NONE))
        bench.write("focus", orders[np.argsort(self._order_middles[orders])])
        shop = bench.shop
        shop.own_zone, shop.focus_length, shop.focus_width = zone, len(orders), min(len(orders), FOCUS_WIDTH)
        shop.focus_at = self._random.uniform(0, len(orders))
        return len(orders) > 0

    def merge(self, parts: Sequence[Kept]) -> Kept:
        """One schedule from what each zone's bench has made of it."""
        owners = {"kept_count": self._first, "kept_listed": self._first[self._batch_order]}
        owners["kept_size"] = owners["kept_listed"]
        merged = {}
        for name, column in parts[0].items():
            owner = owners.get(name, self.of_step)
            merged[name] = column[: len(owner)].copy()
            for zone, part in enumerate(parts[1:], start=1):
                np.copyto(merged[name], part[name][: len(owner)], where=owner == zone)
        return merged


def _out_of_turn(tables: Tables, kept: Kept, used: NDArray[np.int64], zones: NDArray[np.int64]) -> NDArray[np.bool_]:
    """The steps of each operation of which a batch lies in an earlier zone than one that is listed before it.

    Two zones could give such batches the same machine, and neither would see the overtaking.
    """
    lanes = tables["step_order"][used] * (max(tables["route_length"]) + 1) + tables["step_place"][used]
    listed = np.lexsort((np.argsort(kept["kept_listed"])[tables["step_batch"][used]], lanes))
    falls = (np.diff(lanes[listed]) == 0) & (np.diff(zones[listed]) < 0)
    return np.isin(lanes, lanes[listed][1:][falls])
