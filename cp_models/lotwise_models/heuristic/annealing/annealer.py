"""Runs rounds of simulated annealing on the incumbent, and offers the results.

A *round* cools once, from hot to cold. It is cut into *epochs*: in each, the cores work on separate periods of time,
which are then merged and timed afresh. `rounds.py` plans the rounds, and `tuning.py` sets their temperatures.
"""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotwise_models.budget import Budget
from lotwise_models.context import Incumbent, SearchContext, no_worse, relative_gain
from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.annealing.decomposition import TimeDecomposition, assign_whole
from lotwise_models.heuristic.annealing.idle_start import best_earliest_starts
from lotwise_models.heuristic.annealing.tuning import Cooling, adapt_moves, prepare
from lotwise_models.heuristic.compiler.kernel_cache import loaded_kernel
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.state import FAR
from lotwise_models.heuristic.passes import BOTH, TimingPasses, passes_to_try
from lotwise_models.heuristic.prices import firm_price, orders_behind, traded
from lotwise_models.heuristic.rates import with_takers
from lotwise_models.heuristic.statistics import collect_statistics
from lotwise_models.heuristic.tables.extent import tables_for
from lotwise_models.heuristic.worker import SearchWorker
from lotwise_models.instance import Instance
from lotwise_models.schedule import Rank

SOURCE = "annealing"
FIRST_WORK, LEAST_WORK = 200, 50  # of one call of the kernel. It is then scaled to take `CALL_SECONDS`
MOST_WORK_GROWTH = 4.0  # from one call to the next


def most_periods(instance: Instance) -> int:
    """Returns how many cores can share a round: only one if the objective has a span or a change penalty.

    Each core anneals one period of time, which must hold enough orders or enough operations.
    """
    if instance.span_matters or instance.change_penalty:
        return 1
    made = [order for order in instance.orders if not order.is_delivery]
    operations = sum(len(order.product.operations) for order in made)
    return max(1, len(made) // parameters.ORDERS_PER_PERIOD, operations // parameters.OPERATIONS_PER_PERIOD)


class Round(NamedTuple):
    seconds: float
    level: float  # the starting temperature on a log scale, from the final one at 0 to the highest at 1
    near_baseline: bool = True  # under a change penalty: whether it stays close to the baseline


class Annealer:
    """An `Annealer` keeps a worker for each period from round to round. The first, the *lead*, holds the results."""

    def __init__(self, context: SearchContext, seed: int) -> None:
        self.context = context
        self._price = firm_price(context.instance)
        self._suggested: Incumbent | None = None
        self._random = np.random.default_rng(seed % 2**64)
        self._workers: list[SearchWorker] = []
        self._passes = BOTH
        self._earliest: NDArray[np.int64] = np.zeros(0, np.int64)  # the orders' earliest starts in this round
        self._rank = Rank(0, 0)  # of the schedule that the round began with
        self._rounds, self._most_periods = 0, most_periods(context.instance)
        self._offer_pause = context.budget(0)

    def suggest(self, start: Incumbent) -> None:
        """Gives the next round a start that misses more firm dates than the incumbent, but is far cheaper."""
        if self._suggested is None or traded(start.rank, self._price) < traded(self._suggested.rank, self._price):
            self._suggested = start

    def cool(self, round_: Round, cores: Callable[[], int] = lambda: 1) -> float | None:
        """Runs one round and returns its gain, or None if the kernel cannot time the starting schedule."""
        seconds, level, near_baseline = round_
        budget, best, start, self._suggested = self.context.budget(seconds), self.context.best, self._suggested, None
        if best and (start is None or traded(best.rank, self._price) <= traded(start.rank, self._price)):
            start = best
        if best is None or start is None or not self._load(start):
            return None
        shared, late = min(cores(), self._most_periods), start.rank.firm_lateness > 0
        cooling = Cooling(self._workers[0], level, budget, shared, near_baseline=near_baseline, late=late)
        self._run_epochs(cooling, start, cores)
        self._rounds += 1
        for worker in self._workers:
            collect_statistics(self.context, SOURCE, list(parameters.ANNEALING_MOVES), worker)
        return self._gain(start, best)

    def _run_epochs(self, cooling: Cooling, start: Incumbent, cores: Callable[[], int]) -> None:
        budget, epoch = cooling.budget, parameters.EPOCH
        with ThreadPoolExecutor(self.context.workers, "annealing") as pool:
            while not budget.spent():
                began = time.monotonic()
                # The last epoch runs on one core, to remove what the merges have left at the cuts.
                last = budget.left - epoch < parameters.LAST_EPOCH_SHARE * cooling.seconds
                periods = min(cores(), self._most_periods) if self._workers[0].kernel and not last else 1
                busy = self._run_epoch(pool, periods, cooling, budget.part(epoch))
                if busy is None or self._offer_pause.spent():
                    self._offer()
                if busy is not None:
                    epoch = max(parameters.EPOCH, parameters.OVERHEAD_RATIO * (time.monotonic() - began - busy))
                elif not self._load(self.context.best or start):
                    break
        self._offer()

    def _gain(self, start: Incumbent, best: Incumbent) -> float:
        """Returns a round's gain.

        If it improved a suggested start but not the incumbent, the next round goes on from there.
        """
        if (rank := self._workers[0].saved_rank()) is None:
            return 0.0
        before, after = traded(start.rank, self._price), traded(rank, self._price)
        if start is best or after >= before or not no_worse(best.rank, rank):
            return relative_gain(best.rank, rank)
        schedule = self._workers[0].schedule()
        self.suggest(Incumbent(schedule, self.context.check(schedule), SOURCE, self.context.elapsed))
        return relative_gain(Rank(0, before), Rank(0, after))

    def _load(self, start: Incumbent) -> bool:
        """Times a schedule on the lead, with the best passes that work. Returns False if none do."""
        instance, schedule, lead = self.context.instance, start.schedule, next(iter(self._workers), None)
        if lead is None or lead.kernel is not loaded_kernel() or not lead.has_slots_for(schedule):
            self._workers = [SearchWorker(tables_for(instance, schedule, roomy=True), loaded_kernel(), self._seed())]
        self._rank = start.rank
        for worker in self._workers:
            prepare(instance, worker, start.rank)
        lead = self._workers[0]
        lead.set_schedule(schedule)
        self._earliest = best_earliest_starts(lead, start.verdict.figures.first_start)
        lead.write("earliest_start", self._earliest)
        on_time = not start.rank.slip and not orders_behind(start.verdict)
        on_time &= np.array_equal(self._earliest, lead.tables["release"])
        for passes in passes_to_try(instance, on_time, allow_lateness=self._rounds % 2 == 1):
            if lead.restore(passes):
                self._passes = passes
                lead.state.save_every_best = (
                    lead.state.saved_steps <= parameters.SMALL_STEPS and self._most_periods == 1
                )
                lead.run(commands.SAVE)
                assign_whole(lead, self._random)
                return True
        return False

    def _seed(self) -> int:
        return int(self._random.integers(2**62))

    def _run_epoch(self, pool: ThreadPoolExecutor, count: int, cooling: Cooling, budget: Budget) -> float | None:
        """Anneals `count` periods in parallel, and saves the merged schedule on the first worker.

        Returns the seconds spent annealing, or None if the sequences could not be timed afresh.
        """
        lead = self._workers[0]
        if lead.state.save_every_best:
            return self._anneal(lead, cooling, budget)
        while len(self._workers) < count:
            self._workers.append(SearchWorker(lead.tables, lead.kernel, self._seed()))
            prepare(self.context.instance, self._workers[-1], self._rank)
        saved = lead.saved()
        periods = TimeDecomposition(lead, saved, count, self._random)
        earliest_starts = np.maximum(
            self._earliest, earliest_starts_for(self.context.instance, lead, self._passes, periods.order_starts)
        )

        def work_in(period: int) -> float | None:
            worker = self._workers[period]
            worker.set_saved(saved)
            worker.write("earliest_start", earliest_starts)
            if not worker.restore(self._passes):
                return None
            busy = self._anneal(worker, cooling, budget) if periods.assign(worker, period) else 0.0
            worker.run(commands.SAVE)
            return busy

        busy = list(pool.map(work_in, range(count)))
        return busy[0] if self._merge(periods, self._workers[:count]) and None not in busy else None

    def _merge(self, periods: TimeDecomposition, workers: Sequence[SearchWorker]) -> bool:
        """Saves the merged periods on the lead or, if they clash, its own part. Returns False if neither is timed."""
        lead, state, parts = workers[0], workers[0].state, [worker.saved() for worker in workers]
        lead.write("earliest_start", self._earliest)
        slip, overrun = state.slip, state.overrun
        lateness = max(worker.state.firm_lateness for worker in workers) + 1
        lead.set_saved(periods.merge(parts))
        if lead.restore(self._passes, periods.of_step):
            pushes_fixed_runs = state.replanning and (state.slip > slip or state.overrun > overrun)
            competes_for_resources = state.has_resources and state.firm_lateness > lateness
            if not (pushes_fixed_runs or competes_for_resources):
                return lead.run(commands.SAVE)
        lead.set_saved(parts[0])
        return lead.restore(self._passes) and lead.run(commands.SAVE)

    def _anneal(self, worker: SearchWorker, cooling: Cooling, budget: Budget) -> float:
        """Anneals on one worker until the budget is spent, and returns the seconds that it took."""
        began, work = time.monotonic(), FIRST_WORK
        while not budget.spent():
            now = time.monotonic()
            worker.state.lateness_price = cooling.lateness_price()
            worker.run(commands.ANNEAL, work, 0, cooling.temperature())
            wanted = min(parameters.CALL_SECONDS, cooling.seconds / parameters.CALLS_PER_ROUND)
            work = max(LEAST_WORK, int(work * min(MOST_WORK_GROWTH, wanted / max(time.monotonic() - now, 1e-6))))
        adapt_moves(worker)
        return time.monotonic() - began

    def _offer(self) -> None:
        """Offers the lead's saved schedule if it is better than the incumbent, or as good with fewer batches."""
        worker, best = self._workers[0], self.context.best
        rank = worker.saved_rank()
        if best is None or rank is None or not no_worse(rank, best.rank):
            return
        fewer_batches = worker.read("saved_count").sum() < sum(map(len, best.schedule))
        if fewer_batches or not no_worse(best.rank, rank):
            self.context.offer(worker.schedule(), SOURCE, on_tie=fewer_batches)
            self._offer_pause = self.context.budget(
                max(parameters.OFFER_INTERVAL, parameters.OVERHEAD_RATIO * self.context.handover)
            )


def earliest_starts_for(
    instance: Instance, worker: SearchWorker, passes: TimingPasses, order_starts: NDArray[np.int64]
) -> NDArray[np.int64]:
    """Returns starts that keep the forward pass from packing all work at time 0, where no slack absorbs a delay."""
    releases = np.array(worker.tables["release"])
    if passes != BOTH:
        return releases
    ready = worker.ready_times()
    made, due = worker.tables["is_delivery"] == 0, np.array(worker.tables["due"])
    lead_time = int(np.median((ready - order_starts)[made]))
    wants_earliest = (due == FAR) & (np.diff(worker.tables["output_first"]) == 0)
    pressing = (ready > np.array(worker.tables["target"])) | wants_earliest
    dated = made & ~np.array(with_takers(instance, pressing.tolist()))
    held_back = order_starts - lead_time // worker.state.grid * worker.state.grid
    return np.where(dated, np.maximum(releases, held_back), releases)
