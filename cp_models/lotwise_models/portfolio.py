"""Decides which search runs when, and on which core. Nobody picks an algorithm.

After the first schedule, one thread anneals. A second tries for a proof, and then lends the other cores
to the annealing or has them search alone. With one core, the proof comes first.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from lotwise_models.cpsat.neighbourhoods import Neighbourhoods
from lotwise_models.cpsat.search import WHOLE_SIZE, bound_slip, model_size, polish, search_whole
from lotwise_models.exact import prove_bounds, solve_special_cases
from lotwise_models.heuristic import first_schedules
from lotwise_models.heuristic.annealer import Annealer, most_zones
from lotwise_models.heuristic.benches import tidy
from lotwise_models.heuristic.kernel_cache import load_kernel
from lotwise_models.infeasibility.refutation import refute, refute_early
from lotwise_models.infeasibility.trial import quick_proofs
from lotwise_models.race import Race

FIRST_SCHEDULE_GRACE = 0.5  # seconds past the limit: a plan a little late is worth more than none
POLISH_SECONDS = 0.2
COLD_ROUND_SECONDS = 1.0  # so that the compiled search takes over soon after it is ready
FEW_RUNS = 50  # so few find their way back to a baseline by chance
FINISH_SHARE = 0.03  # of the time limit, for neighbourhoods at its end

# Rounds of annealing: each one's share of the time that is left, and its heat. Short ones let the stream improve early.
# A large plant averages out its own luck and is best cooled once, slowly. A small one needs several tries.
SHARED_ROUNDS = ((0.04, 0.6), (1.0, 1.0))
LONE_ROUNDS = ((0.03, 1.0), (0.15, 1.0), (0.3, 1.0), (0.45, 1.0), (0.7, 0.8), (1.0, 0.55))

COMPILING = (
    "The local search is being compiled, which happens once after installing and takes about half a minute. "
    "This schedule is valid, but the same time will give a better one next time."
)


def run(race: Race) -> None:
    """Runs the searches until the race is over, or none has anything left to try."""
    if obstacles := quick_proofs(race.instance):
        for obstacle in obstacles:
            race.warn(obstacle.code, obstacle.message, obstacle.field)
        race.prove_infeasible()
        return
    Portfolio(race).run()
    if race.best and race.proved:
        polish(race, POLISH_SECONDS)
    tidy(race)


class Portfolio:
    def __init__(self, race: Race) -> None:
        self.race = race
        self.starts = first_schedules(race.instance, self.stop_constructing)
        self.annealer = Annealer(race, race.seed)
        self.zones = min(race.workers, most_zones(race.instance))
        self.large = most_zones(race.instance) > 1
        self.annealing_cores = 1
        self.warmed_up = threading.Event()  # the best schedule is now good enough to narrow a proof

    def run(self) -> None:
        race = self.race
        if not self.find_any_schedule():
            return
        if race.workers > 1:
            self.side_by_side([self.lead, self.assist])
            return
        solve_special_cases(race)
        self.warm_up()
        self.prove(threads=1)
        self.improve()

    def side_by_side(self, tasks: Sequence[Callable[[], None]]) -> None:
        def guarded(task: Callable[[], None]) -> None:
            try:
                task()
            except BaseException:
                self.race.abandon()
                self.warmed_up.set()
                raise

        with ThreadPoolExecutor(len(tasks) or 1, "search") as pool:
            list(pool.map(guarded, tasks))

    def stop_constructing(self) -> bool:
        race = self.race
        return race.over if race.best else race.cancelled() or race.elapsed > race.time_limit + FIRST_SCHEDULE_GRACE

    def find_any_schedule(self) -> bool:
        race = self.race
        if race.best is None:
            refute_early(race)
        if race.best is None and not race.infeasible and (first := next(self.starts, None)):
            race.offer(first, "construction")
        if race.best is None and not race.infeasible:
            solve_special_cases(race)
        if race.best is None and not race.over:
            refute(race)
        for share in (0.4, 1.0):
            if race.best is None and not race.over:
                search_whole(race, share * race.remaining, race.workers)
        return race.best is not None

    def lead(self) -> None:
        self.warm_up()
        self.improve()

    def assist(self) -> None:
        solve_special_cases(self.race)
        self.prove(threads=self.race.workers - 1)
        self.annealing_cores = self.zones
        self.side_by_side([partial(self.search_alone, core) for core in range(self.zones, self.race.workers)])

    def warm_up(self) -> None:
        """The other constructions, and a first short round."""
        race = self.race
        for schedule in self.starts:
            race.offer(schedule, "construction")
            if race.elapsed > 0.2 * race.time_limit:
                break
        if race.best and not race.over:
            steps = sum(len(batch.steps) for batches in race.best.schedule for batch in batches)
            self.annealer.cool(min(0.02 * race.time_limit, 0.002 + 2e-5 * steps**2), heat=0.6)
        self.warmed_up.set()

    def prove(self, threads: int) -> None:
        race = self.race
        if not race.over:
            prove_bounds(race)
        self.warmed_up.wait()
        if not race.over:
            bound_slip(race, 0.05 * race.remaining)
        if not race.over and (size := model_size(race.instance, race.best)) <= WHOLE_SIZE:
            promising = race.instance.span_matters or (size <= WHOLE_SIZE // 4 and not self.large)
            share = 0.6 if size <= WHOLE_SIZE // 20 else 0.35 if promising else 0.05
            search_whole(race, share * race.remaining, threads)

    def improve(self) -> None:
        """Rounds of annealing, and neighbourhoods of the result to finish."""
        race, annealer = self.race, self.annealer
        for number, (seconds, heat) in enumerate(self.rounds()):
            if not annealer.cool(
                seconds, heat, lambda: self.annealing_cores, gentle=number % 2 == 0 or self.changes_are_dear()
            ):
                Neighbourhoods(race, race.seed).search(seconds)
        if not race.over and race.remaining > 3 * annealer.handover:
            self.side_by_side([partial(self.finish, core) for core in range(self.annealing_cores)])

    def changes_are_dear(self) -> bool:
        """Whether a plan made afresh could hardly gain what its changes would cost."""
        instance, best = self.race.instance, self.race.best
        runs = sum(len(batch.steps) for order in instance.orders for batch in order.baseline)
        return best is not None and runs > FEW_RUNS and instance.change_penalty * runs > best.rank.objective / 4

    def finish(self, core: int) -> None:
        Neighbourhoods(self.race, self.race.seed + core).search(self.race.remaining - self.annealer.handover)

    def rounds(self) -> Iterator[tuple[float, float]]:
        """The seconds and heat of each round."""
        race = self.race

        def left() -> float:
            return 0.0 if race.over else race.remaining - FINISH_SHARE * race.time_limit - self.annealer.handover

        while left() > 0 and load_kernel() is None:
            race.warn("compiling", COMPILING)
            yield min(COLD_ROUND_SECONDS, left()), 0.2
        for share, heat in SHARED_ROUNDS if self.large else LONE_ROUNDS:
            if left() > 0:
                yield share * left(), heat

    def search_alone(self, core: int) -> None:
        """Takes turns at CP-SAT and at annealing. Beside a large plant's slow round, only the former is of use."""
        race = self.race
        if race.over:
            return
        annealer, neighbourhoods = Annealer(race, race.seed + core), Neighbourhoods(race, race.seed + core)
        share = 1.0 if self.large else 0.35 if race.instance.span_matters else 0.15
        while not race.over:
            turn, began = min(max(race.time_limit / 7, 0.05), race.remaining), race.elapsed
            neighbourhoods.search(share * turn)
            if share < 1 and not race.over and load_kernel():
                annealer.cool(min((1 - share) * turn, race.remaining))
            if race.elapsed - began < 0.01 * turn:  # neither can work on this schedule
                return
