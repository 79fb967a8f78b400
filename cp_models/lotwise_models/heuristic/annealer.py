"""Drives the kernel's annealing: which passes, how hot, on how many cores, and when to hand a schedule over."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotwise_models.context import Incumbent, SearchContext, no_worse
from lotwise_models.heuristic.bench import Bench
from lotwise_models.heuristic.benches import tables_for
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.shop import FAR
from lotwise_models.heuristic.kernel_cache import loaded_kernel
from lotwise_models.heuristic.passes import BOTH, Passes, passes_to_try
from lotwise_models.heuristic.tuning import Cooling, prepare
from lotwise_models.heuristic.zones import Zones
from lotwise_models.instance import Instance
from lotwise_models.presolve.past import is_finished
from lotwise_models.schedule import Rank

SOURCE = "annealing"
ORDERS_PER_ZONE = 30  # at least
SMALL = 3_000  # steps: up to here, every best schedule is copied as it is met
BURST = 0.005  # seconds in the kernel between looks at the clock
LEG = 0.25  # seconds between merges, at least
OFFER_INTERVAL = 0.5


def most_zones(instance: Instance) -> int:
    """How many cores can share one round. Only one if the objective hangs on the whole schedule, or on staying put."""
    whole = instance.span_matters or instance.change_penalty
    return 1 if whole else max(1, len(instance.orders) // ORDERS_PER_ZONE)


class Round(NamedTuple):
    seconds: float
    heat: float = 1.0  # 1 is the hottest
    gentle: bool = True  # under a change penalty: whether it stays close to the baseline
    rough_start: Incumbent | None = None  # in place of the best schedule so far


class Annealer:
    def __init__(self, context: SearchContext, seed: int) -> None:
        self.context = context
        self.handover = 0.0  # the seconds that it takes to export and check a schedule
        self._random = np.random.default_rng(seed % 2**64)
        self._benches: list[Bench] = []
        self._passes = BOTH
        self._rank = Rank(0, 0)  # of the schedule that the round began with
        self._rounds = 0
        self._next_offer = 0.0

    def cool(self, round_: Round, cores: Callable[[], int] = lambda: 1) -> bool:
        """Anneals from the round's heat to cold. Returns False if the kernel cannot time the start's sequences."""
        seconds, heat, gentle, rough_start = round_
        ends, start = time.monotonic() + seconds, rough_start or self.context.best
        if start is None or not self._take_up(start):
            return False
        cooling, leg = Cooling(self._benches[0], heat, ends, gentle=gentle, rough=start is rough_start), LEG
        with ThreadPoolExecutor(self.context.workers, "annealing") as pool:
            while (now := time.monotonic()) < ends and not self.context.over:
                zones = min(cores(), most_zones(self.context.instance)) if self._benches[0].kernel else 1
                if now + leg > ends - 0.03 * seconds:  # a merge leaves seams, which the last leg mends
                    zones = 1
                busy = self._run_leg(pool, zones, cooling, min(ends, now + leg))
                if busy is None or time.monotonic() >= self._next_offer:
                    self._offer()
                if busy is not None:
                    leg = max(LEG, 15 * (time.monotonic() - now - busy))
                elif not self._take_up(self.context.best or start):
                    break
        self._offer()
        self._rounds += 1
        return True

    def _take_up(self, start: Incumbent) -> bool:
        instance, schedule = self.context.instance, start.schedule
        if not self._benches or self._benches[0].kernel is not loaded_kernel() or not self._benches[0].holds(schedule):
            self._benches = [Bench(tables_for(instance, schedule, roomy=True), loaded_kernel(), self._seed())]
        self._rank = start.rank
        for bench in self._benches:
            prepare(instance, bench, start.rank)
        lead = self._benches[0]
        lead.set_schedule(schedule)
        lead.write("gate", lead.tables["release"])
        late = zip(instance.orders, start.verdict.figures.lateness, strict=True)
        on_time = not start.rank.slip and not any(lateness and not is_finished(order) for order, lateness in late)
        for passes in passes_to_try(instance, on_time, allow_lateness=self._rounds % 2 == 1):
            if lead.restore(passes):
                self._passes = passes
                lead.shop.keep_every_best = lead.shop.kept_steps <= SMALL and most_zones(instance) == 1
                lead.run(commands.KEEP)
                Zones(lead, lead.kept(), 1, self._random).assign(lead, 0)
                return True
        return False

    def _seed(self) -> int:
        return int(self._random.integers(2**62))

    def _run_leg(self, pool: ThreadPoolExecutor, count: int, cooling: Cooling, until: float) -> float | None:
        """Anneals for a while, and leaves the result kept on the first bench.

        Returns the seconds spent annealing, or None if the sequences could not be timed afresh.
        """
        lead = self._benches[0]
        if lead.shop.keep_every_best:
            return self._anneal(lead, cooling, until)
        while len(self._benches) < count:
            self._benches.append(Bench(lead.tables, lead.kernel, self._seed()))
            prepare(self.context.instance, self._benches[-1], self._rank)
        kept = lead.kept()
        zones = Zones(lead, kept, count, self._random)
        gates = gates_for(lead, self._passes, zones.order_starts)

        def work_in(zone: int) -> float | None:
            bench = self._benches[zone]
            bench.set_kept(kept)
            bench.write("gate", gates)
            if not bench.restore(self._passes):
                return None
            busy = self._anneal(bench, cooling, until) if zones.assign(bench, zone) else 0.0
            bench.run(commands.KEEP)
            return busy

        busy = list(pool.map(work_in, range(count)))
        parts = [bench.kept() for bench in self._benches[:count]]
        lead.write("gate", lead.tables["release"])
        slip, overrun = lead.shop.slip, lead.shop.overrun
        for merged, order in ((zones.merge(parts), zones.of_step), (parts[0], None)):
            lead.set_kept(merged)
            restored = lead.restore(self._passes, order)
            pushed = lead.shop.replanning and (lead.shop.slip > slip or lead.shop.overrun > overrun)
            if restored and (order is None or not pushed):
                lead.run(commands.KEEP)
                return None if None in busy else busy[0]
        lead.set_kept(parts[0])
        return None

    def _anneal(self, bench: Bench, cooling: Cooling, until: float) -> float:
        began, work = time.monotonic(), 200
        while (now := time.monotonic()) < until and not self.context.over:
            bench.shop.lateness_price = cooling.lateness_price()
            bench.run(commands.ANNEAL, work, 0, cooling.temperature())
            wanted = min(BURST, cooling.seconds / 50)
            work = max(50, int(work * min(4.0, wanted / max(time.monotonic() - now, 1e-6))))
        return time.monotonic() - began

    def _offer(self) -> None:
        bench, best, began = self._benches[0], self.context.best, time.monotonic()
        rank = bench.kept_rank()
        if best is None or rank is None or not no_worse(rank, best.rank):
            return
        fewer_batches = bench.read("kept_count").sum() < sum(map(len, best.schedule))
        if fewer_batches or not no_worse(best.rank, rank):
            self.context.offer(bench.schedule(), SOURCE, on_tie=fewer_batches)
            self.handover = time.monotonic() - began
            self._next_offer = time.monotonic() + max(OFFER_INTERVAL, 15 * self.handover)


def gates_for(bench: Bench, passes: Passes, order_starts: NDArray[np.int64]) -> NDArray[np.int64]:
    """Keeps the forward pass from packing all work at time 0, where a delay would find no slack to absorb it."""
    releases = np.array(bench.tables["release"])
    if passes != BOTH:
        return releases
    ready = bench.read("shipment_end")[bench.tables["shipment"]]
    lead_time = int(np.median(ready - order_starts))
    on_time = ready <= np.array(bench.tables["due"])
    anchored = on_time & (np.array(bench.tables["due"]) < FAR)
    return np.where(
        anchored, np.maximum(releases, order_starts - lead_time // bench.shop.grid * bench.shop.grid), releases
    )
