"""Decides which search runs when, and on which core. Nobody picks an algorithm.

After the first schedule, one thread anneals. A second tries for a proof, and then lends the other cores
to the annealing or has them search alone. With one core, the proof comes first.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain

from lotwise_models.context import SearchContext
from lotwise_models.cpsat.neighbourhoods import Neighbourhoods
from lotwise_models.cpsat.search import WHOLE_SIZE, bound_slip, model_size, polish, search_whole
from lotwise_models.exact import prove_bounds, solve_special_cases
from lotwise_models.heuristic import first_schedules
from lotwise_models.heuristic.annealer import Annealer, Round, most_periods
from lotwise_models.heuristic.construction import constructions
from lotwise_models.heuristic.continuation import continuations
from lotwise_models.heuristic.kernel_cache import load_kernel
from lotwise_models.heuristic.retiming import tidy
from lotwise_models.heuristic.rounds import rounds
from lotwise_models.infeasibility.refutation import refute, refute_early
from lotwise_models.infeasibility.trial import quick_proofs
from lotwise_models.schedule import step_count

FIRST_SCHEDULE_GRACE = 0.5  # seconds past the limit: a plan a little late is worth more than none
POLISH_SECONDS = 0.2
FINISH_SHARE = 0.03  # of the time limit, for neighbourhoods at its end
NOT_REPAIRED = "Shifting runs did not give a valid plan, so any first plan is taken, however much it changes."


def run(context: SearchContext) -> None:
    """Runs the searches until the solve is over, or none has anything left to try."""
    if obstacles := quick_proofs(context.instance):
        for obstacle in obstacles:
            context.warn(obstacle.code, obstacle.message, obstacle.field)
        context.prove_infeasible()
        return
    Portfolio(context).run()
    if context.repair_only:
        return
    if context.best and context.proved:
        polish(context, POLISH_SECONDS)
    tidy(context)


class Portfolio:
    def __init__(self, context: SearchContext) -> None:
        self.context = context
        self.starts = first_schedules(context.instance, self.stop_constructing)
        self.annealer = Annealer(context, context.seed)
        self.periods = min(context.workers, most_periods(context.instance))
        self.large = most_periods(context.instance) > 1
        self.annealing_cores = 1
        self.warmed_up = threading.Event()  # the best schedule is now good enough to narrow a proof

    def run(self) -> None:
        context = self.context
        if context.instance.has_baseline:
            self.repair_baseline()
        if not self.find_any_schedule() or context.over:
            return
        if context.workers > 1:
            self.side_by_side([self.lead, self.assist])
            return
        solve_special_cases(context)
        self.warm_up()
        self.prove(threads=1)
        self.improve()

    def side_by_side(self, tasks: Sequence[Callable[[], None]]) -> None:
        def guarded(task: Callable[[], None]) -> None:
            try:
                task()
            except BaseException:
                self.context.abandon()
                self.warmed_up.set()
                raise

        with ThreadPoolExecutor(len(tasks) or 1, "search") as pool:
            list(pool.map(guarded, tasks))

    def stop_constructing(self) -> bool:
        context = self.context
        return (
            context.over
            if context.best
            else context.cancelled() or context.elapsed > context.time_limit + FIRST_SCHEDULE_GRACE
        )

    def repair_baseline(self) -> None:
        """Offers a replan's first schedule. Under a change penalty, no construction follows it."""
        context = self.context
        repairs = continuations(context.instance, self.stop_constructing, thorough=False)
        if first := next(repairs, None):
            context.offer(first, "repair")
            fresh = () if context.instance.change_penalty else constructions(context.instance, self.stop_constructing)
            self.starts = chain(repairs, fresh)
        elif context.repair_only and context.best is None:
            context.warn("not_repaired", NOT_REPAIRED, "options.repair_only")

    def find_any_schedule(self) -> bool:
        context = self.context
        if context.best is None:
            refute_early(context)
        if context.best is None and not context.infeasible and (first := next(self.starts, None)):
            context.offer(first, "construction")
        if context.best is None and not context.infeasible:
            solve_special_cases(context)
        if context.best is None and not context.over:
            refute(context)
        for share in (0.4, 1.0):
            if context.best is None and not context.over:
                search_whole(context, share * context.remaining, context.workers)
        return context.best is not None

    def lead(self) -> None:
        self.warm_up()
        self.improve()

    def assist(self) -> None:
        solve_special_cases(self.context)
        self.prove(threads=self.context.workers - 1)
        self.annealing_cores = self.periods
        self.side_by_side([partial(self.search_alone, core) for core in range(self.periods, self.context.workers)])

    def warm_up(self) -> None:
        """The other constructions, and a first short round."""
        context = self.context
        for schedule in self.starts:
            context.offer(schedule, "construction")
            if context.elapsed > 0.2 * context.time_limit:
                break
        if context.best and not context.over:
            steps = step_count(context.best.schedule)
            self.annealer.cool(Round(min(0.02 * context.time_limit, 0.002 + 2e-5 * steps**2), heat=0.6))
        self.warmed_up.set()

    def prove(self, threads: int) -> None:
        context = self.context
        if not context.over:
            prove_bounds(context)
        self.warmed_up.wait()
        if not context.over:
            bound_slip(context, 0.05 * context.remaining)
        if not context.over and (size := model_size(context.instance, context.best)) <= WHOLE_SIZE:
            promising = context.instance.span_matters or (size <= WHOLE_SIZE // 4 and not self.large)
            share = 0.6 if size <= WHOLE_SIZE // 20 else 0.35 if promising else 0.05
            search_whole(context, share * context.remaining, threads)

    def improve(self) -> None:
        """Rounds of annealing, and neighbourhoods of the result to finish."""
        context, annealer = self.context, self.annealer
        for round_ in rounds(context, self.seconds_for_annealing):
            if not annealer.cool(round_, lambda: self.annealing_cores):
                Neighbourhoods(context, context.seed).search(round_.seconds)
        if not context.over and context.remaining > 3 * annealer.handover:
            self.side_by_side([partial(self.finish, core) for core in range(self.annealing_cores)])

    def seconds_for_annealing(self) -> float:
        context = self.context
        return 0.0 if context.over else context.remaining - FINISH_SHARE * context.time_limit - self.annealer.handover

    def finish(self, core: int) -> None:
        Neighbourhoods(self.context, self.context.seed + core).search(self.context.remaining - self.annealer.handover)

    def search_alone(self, core: int) -> None:
        """Takes turns at CP-SAT and at annealing. Beside a large plant's slow round, only the former is of use."""
        context = self.context
        if context.over:
            return
        annealer, neighbourhoods = Annealer(context, context.seed + core), Neighbourhoods(context, context.seed + core)
        share = 1.0 if self.large else 0.35 if context.instance.span_matters else 0.15
        while not context.over:
            turn, began = min(max(context.time_limit / 7, 0.05), context.remaining), context.elapsed
            neighbourhoods.search(share * turn)
            if share < 1 and not context.over and load_kernel():
                annealer.cool(Round(min((1 - share) * turn, context.remaining)))
            if context.elapsed - began < 0.01 * turn:  # neither can work on this schedule
                return
