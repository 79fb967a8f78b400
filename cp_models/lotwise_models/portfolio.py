"""Decides which search runs when, and on which core. Nobody picks an algorithm.

After the first schedule, one thread anneals. A second tries for a proof, and then lends the other cores
to the annealing or has them search alone. With one core, the proof comes first.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from lotwise_models.cpsat.neighbourhoods import Neighbourhoods
from lotwise_models.cpsat.search import WHOLE_SIZE, bound_slip, model_size, polish, search_whole
from lotwise_models.exact import prove_bounds, solve_special_cases
from lotwise_models.heuristic import first_schedules
from lotwise_models.heuristic.annealer import Annealer, Round, most_zones
from lotwise_models.heuristic.benches import tidy
from lotwise_models.heuristic.kernel_cache import load_kernel
from lotwise_models.heuristic.rounds import rounds
from lotwise_models.infeasibility.refutation import refute, refute_early
from lotwise_models.infeasibility.trial import quick_proofs
from lotwise_models.race import Race
from lotwise_models.schedule import step_count

FIRST_SCHEDULE_GRACE = 0.5  # seconds past the limit: a plan a little late is worth more than none
POLISH_SECONDS = 0.2
FINISH_SHARE = 0.03  # of the time limit, for neighbourhoods at its end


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
            steps = step_count(race.best.schedule)
            self.annealer.cool(Round(min(0.02 * race.time_limit, 0.002 + 2e-5 * steps**2), heat=0.6))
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
        for round_ in rounds(race, self.seconds_for_annealing):
            if not annealer.cool(round_, lambda: self.annealing_cores):
                Neighbourhoods(race, race.seed).search(round_.seconds)
        if not race.over and race.remaining > 3 * annealer.handover:
            self.side_by_side([partial(self.finish, core) for core in range(self.annealing_cores)])

    def seconds_for_annealing(self) -> float:
        race = self.race
        return 0.0 if race.over else race.remaining - FINISH_SHARE * race.time_limit - self.annealer.handover

    def finish(self, core: int) -> None:
        Neighbourhoods(self.race, self.race.seed + core).search(self.race.remaining - self.annealer.handover)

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
                annealer.cool(Round(min((1 - share) * turn, race.remaining)))
            if race.elapsed - began < 0.01 * turn:  # neither can work on this schedule
                return
