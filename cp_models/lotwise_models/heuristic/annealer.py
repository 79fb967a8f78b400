"""Drives the kernel's annealing: which passes, which moves, how hot, and when to hand a schedule over."""

import math
import time
from collections.abc import Sequence

import numpy as np

from lotwise_models.heuristic.bench import Bench
from lotwise_models.heuristic.construction import horizons
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel_cache import loaded_kernel
from lotwise_models.heuristic.passes import BOTH, EARLY, LATE, Passes, is_anchored, waiting_pays
from lotwise_models.heuristic.tables import build_tables
from lotwise_models.heuristic.tuning import Thermostat, move_shares, set_prices
from lotwise_models.instance import Instance
from lotwise_models.race import Entry, Race
from lotwise_models.schedule import Schedule
from lotwise_models.splits import count_range

SOURCE = "annealing"
SPARE_SLOTS = 250_000  # steps of batches that the search may add, over all orders
MOST_SPARE_BATCHES = 60
SMALL = 3_000  # steps: up to here, every best schedule is copied as it is met
FOCUS_WIDTH = 40
BURST = 0.01  # seconds in the kernel between looks at the clock


class Annealer:
    def __init__(self, race: Race, seed: int) -> None:
        self.race, self.seed = race, seed
        self.bench: Bench | None = None
        self.rounds = 0

    def cool(self, seconds: float, heat: float = 1.0) -> None:
        """One round from the best schedule so far, from `heat` (1 is the hottest) down to cold."""
        began, start = time.monotonic(), self.race.best
        bench = self.take_up(start) if start else None
        if bench is None:
            return
        shop, thermostat = bench.shop, Thermostat(self.race.instance, bench, heat)
        work, offered, next_offer = 200, kept_rank(bench), began + 0.5
        while (now := time.monotonic()) < began + seconds and not self.race.over:
            bench.run(commands.ANNEAL, work, 0, thermostat.temperature((now - began) / seconds))
            spent = time.monotonic() - now
            work = max(50, int(work * min(2.0, min(BURST, seconds / 100) / max(spent, 1e-6))))
            if now >= next_offer:
                offered = self.offer(bench, offered)
                next_offer = time.monotonic() + max(0.5, 10 * (time.monotonic() - now))
        self.offer(bench, offered)
        self.rounds += 1
        del shop

    def offer(self, bench: Bench, offered: tuple[float, float, float]) -> tuple[float, float, float]:
        bench.run(commands.KEEP_IF_BETTER)
        rank, best = kept_rank(bench), self.race.best
        if rank != offered and rank[0] < 0.5 and best and (round(rank[1], 3), rank[2]) <= (round(best.rank[0], 3), best.rank[1]):
            self.race.offer(bench.schedule(), SOURCE)
        return rank

    def take_up(self, start: Entry) -> Bench | None:
        """A bench that holds the schedule's sequences, or None if the kernel cannot time them."""
        instance, schedule = self.race.instance, start.schedule
        if self.bench is None or self.bench.kernel is not loaded_kernel() or not self.bench.holds(schedule):
            self.bench = roomy_bench(instance, schedule, self.seed + self.rounds)
        bench = self.bench
        bench.set_schedule(schedule)
        set_prices(instance, bench, start.rank)
        on_time = not any(start.verdict.figures.lateness)
        if not any(bench.restore(*passes) for passes in choices(instance, on_time, self.rounds)):
            return None
        bench.run(commands.KEEP)
        bench.shop.keep_every_best = bench.shop.kept_steps <= SMALL
        bench.write("move_share", move_shares(instance, bench))
        set_focus(bench, np.argsort([batches[0].start + batches[-1].end for batches in schedule]).tolist())
        return bench


def kept_rank(bench: Bench) -> tuple[float, float, float]:
    return bench.shop.kept_overrun, bench.shop.kept_lateness, bench.shop.kept_objective


def choices(instance: Instance, on_time: bool, rounds: int) -> list[Passes]:
    """The passes to try. One alone is twice as quick as both, but the backward one never lets an order be late."""
    if not waiting_pays(instance):
        return [EARLY]
    lateness_may_pay = rounds % 2 and any(order.late_cost_rate is not None for order in instance.orders)
    return [LATE, BOTH, EARLY] if on_time and is_anchored(instance) and not lateness_may_pay else [BOTH, EARLY]


def roomy_bench(instance: Instance, schedule: Schedule, seed: int) -> Bench:
    """A bench for a schedule, with room for more batches."""
    spare = SPARE_SLOTS // sum(len(order.product.operations) + 1 for order in instance.orders)
    if loaded_kernel() is None:
        spare //= 20
    slots = []
    for order, batches in zip(instance.orders, schedule, strict=True):
        most = (count_range(order) or (0, math.inf))[1]
        slots.append(int(min(most, len(batches) + max(2, min(spare, MOST_SPARE_BATCHES, 8 + len(batches))))))
    end = max(batch.end for batches in schedule for batch in batches)
    horizon = max(next(horizons(instance)), min(2 * end, instance.horizon), end)
    sizes = [{batch.size for batch in batches} for batches in schedule]
    return Bench(build_tables(instance, slots, sizes, horizon), loaded_kernel(), seed)


def set_focus(bench: Bench, orders: Sequence[int]) -> None:
    bench.write("focus", orders)
    bench.shop.focus_length, bench.shop.focus_width = len(orders), min(len(orders), FOCUS_WIDTH)
    bench.shop.focus_at = 0.0
