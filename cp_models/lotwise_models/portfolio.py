"""The algorithm portfolio: decides which search runs when, and on which core.

After the first schedule, one thread improves it, sharing its time between the searches by `time_sharing.py`. A second
thread runs the exact methods, the bounds and CP-SAT on the whole model. It then gives the other cores to the annealing,
as many as it has periods for, and has each further one search by itself. Dispatching is never shared between cores.
With one core, the attempt at a proof comes first.
"""

import threading
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from enum import StrEnum
from functools import partial
from itertools import pairwise

from lotwise_models.context import SearchContext, relative_gain
from lotwise_models.cpsat.lns.neighbourhoods import Neighbourhoods
from lotwise_models.cpsat.lns.timing import retime
from lotwise_models.cpsat.whole.polish import polish
from lotwise_models.cpsat.whole.search import WHOLE_SIZE, model_size, search_whole
from lotwise_models.cpsat.whole.slip_bound import bound_slip
from lotwise_models.exact import prove_bounds, solve_special_cases
from lotwise_models.first_plan import find_first_plan
from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.annealing.annealer import Annealer, most_periods
from lotwise_models.heuristic.annealing.rounds import Rounds
from lotwise_models.heuristic.dispatching.dispatch_search import DispatchSearch
from lotwise_models.heuristic.first_schedules import first_schedules
from lotwise_models.heuristic.replan.moved_runs import moved_runs
from lotwise_models.heuristic.replan.repair import offer_repair
from lotwise_models.heuristic.retiming import postpone_to_due_dates
from lotwise_models.infeasibility.feasibility import quick_proofs
from lotwise_models.time_sharing import TimedSearch, share_time

FIRST_SCHEDULE_GRACE = 0.5  # seconds past the limit: a plan a little late is worth more than none
GRACE_PER_OPERATION = 1e-4
POLISH_SECONDS = 0.2
TINY_MODEL, SMALL_MODEL = WHOLE_SIZE // 20, WHOLE_SIZE // 4
IDLE_SLICE = 0.01  # CP-SAT that returns within this share of its slice has found no order small enough to move
NOT_REPAIRED = "Shifting runs did not give a valid plan, so any first plan is taken, however much it changes."


class Search(StrEnum):
    """The searches that improve a schedule. A benchmark can leave each out."""

    DISPATCHING = "dispatching"
    ANNEALING = "annealing"
    CP_SAT = "cp-sat"


def run(context: SearchContext, searches: Collection[Search] = tuple(Search)) -> None:
    """Runs the searches until the solve is over, or none has anything left to try."""
    portfolio = Portfolio(context, searches)
    if context.instance.has_baseline:
        portfolio.repair_baseline()
    if context.best is None and (obstacles := quick_proofs(context.instance)):
        for obstacle in obstacles:
            context.warn(obstacle.code, obstacle.message, obstacle.field)
        context.prove_infeasible()
        return
    if context.best is None and context.repair_only and moved_runs(context.instance):
        return  # a planner who moves one run does not want a wholly new plan
    portfolio.run()
    if context.repair_only:
        return
    if context.best and context.proved:
        polish(context, POLISH_SECONDS)
    postpone_to_due_dates(context)


class Portfolio:
    """The searches of one solve, and their assignment to threads."""

    def __init__(self, context: SearchContext, searches: Collection[Search]) -> None:
        self.context, self.searches = context, searches
        operations = sum(len(order.product.operations) for order in context.instance.orders)
        self.grace = FIRST_SCHEDULE_GRACE + GRACE_PER_OPERATION * operations
        self.starts = first_schedules(
            context.instance, self.stop_constructing, lambda: context.elapsed / max(context.time_limit, 1e-9)
        )
        self.annealer = Annealer(context, context.seed)
        self.periods = min(context.workers, most_periods(context.instance))
        self.large = most_periods(context.instance) > 1
        self.annealing_cores = 1
        self.warmed_up = threading.Event()  # the best schedule is now good enough to narrow a proof

    def run(self) -> None:
        context = self.context
        if not find_first_plan(context, self.starts) or context.over or context.too_late_to_search:
            return
        if context.workers > 1:
            self.side_by_side([self.lead, self.assist])
            return
        solve_special_cases(context)
        self.warm_up()
        self.prove(threads=1)
        self.improve(0)

    def side_by_side(self, tasks: Sequence[Callable[[], None]]) -> None:
        """Runs each task in a thread of its own. If one fails, the others are stopped."""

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
        if context.best:
            return context.over
        return context.cancelled() or context.elapsed > context.time_limit + self.grace

    def repair_baseline(self) -> None:
        """Offers a replan's first schedule. No construction follows it."""
        context = self.context
        if others := offer_repair(context, self.stop_constructing):
            self.starts = others
        elif context.repair_only and context.best is None and not moved_runs(context.instance):
            context.warn("not_repaired", NOT_REPAIRED, "options.repair_only")

    def lead(self) -> None:
        """Runs the first thread, which only improves the schedule."""
        self.warm_up()
        self.improve(0)

    def assist(self) -> None:
        """Runs the second thread, which tries for a proof and then puts the other cores to work on improving."""
        solve_special_cases(self.context)
        self.prove(threads=self.context.workers - 1)
        self.annealing_cores = self.periods
        self.side_by_side([partial(self.improve, core) for core in range(self.periods, self.context.workers)])

    def warm_up(self) -> None:
        """Offers the other constructions and, on a small problem, the result of a first short round."""
        context = self.context
        for schedule in self.starts:
            context.offer(schedule, "construction")
            if context.elapsed > parameters.CONSTRUCTION_SHARE * context.time_limit:
                break
        if Search.ANNEALING in self.searches and not context.over:
            Rounds(self.annealer).warm_up()
        self.warmed_up.set()

    def prove(self, threads: int) -> None:
        """Proves the lower bounds and then, if the model is small enough, gives the whole problem to CP-SAT."""
        context = self.context
        if not context.over:
            prove_bounds(context)
        self.warmed_up.wait()
        if context.over or Search.CP_SAT not in self.searches:
            return
        bound_slip(context, parameters.SLIP_BOUND_SHARE * context.remaining)
        if not context.over and (size := model_size(context.instance, context.best)) <= WHOLE_SIZE:
            search_whole(context, self.whole_share(size) * context.remaining, threads)

    def whole_share(self, size: int) -> float:
        """Returns the share of the time left that CP-SAT gets for a whole model of this size."""
        if size <= TINY_MODEL:
            return parameters.WHOLE_SHARE_IF_TINY
        promising = self.context.instance.span_matters or (size <= SMALL_MODEL and not self.large)
        return parameters.WHOLE_SHARE_IF_PROMISING if promising else parameters.WHOLE_SHARE

    def improve(self, core: int) -> None:
        """Shares a core between the searches. The first core's annealing takes others too, on a large plant."""
        context = self.context
        if context.over:
            return
        finishes = core == 0 and Search.CP_SAT in self.searches
        reserve = parameters.FINISH_SHARE * context.time_limit * finishes

        def left() -> float:
            return 0.0 if context.over or context.too_late_to_search else context.remaining - reserve - context.handover

        share_time(self.timed_searches(core), left, lambda: context.elapsed)
        if finishes and not context.over and not context.too_late_to_search:
            self.side_by_side([partial(self.finish, core) for core in range(self.annealing_cores)])

    def timed_searches(self, core: int) -> list[TimedSearch]:
        """Returns the searches in the order in which they first run.

        In a replan annealing leads, since it changes less.
        """
        context, seed = self.context, self.context.seed + core
        annealer = Annealer(context, seed) if core else self.annealer
        rounds = Rounds(annealer, lambda: 1 if core else self.annealing_cores, alone=core > 0)
        cp_sat_share = parameters.CP_SAT_SPAN_SHARE if context.instance.span_matters else parameters.CP_SAT_SHARE
        cp_sat_slice = partial(self.cp_sat_slice, Neighbourhoods(context, seed))
        timed_searches = {
            Search.DISPATCHING: TimedSearch(DispatchSearch(context, seed, annealer.suggest).run_slice),
            Search.ANNEALING: TimedSearch(rounds.run_slice),
            Search.CP_SAT: TimedSearch(cp_sat_slice, cp_sat_share if core else 0.0, rate=0.0),
        }
        first = Search.ANNEALING if context.instance.has_baseline else Search.DISPATCHING
        searches = [each for each in self.searches if not (each is Search.DISPATCHING and context.instance.stays_close)]
        return [timed_searches[search] for search in sorted(searches, key=lambda search: search != first)]

    def cp_sat_slice(self, neighbourhoods: Neighbourhoods, left: float) -> float | None:
        """Runs large neighbourhood search for one time slice. Returns its relative gain, or None if it cannot run."""
        context, began, known = self.context, self.context.elapsed, len(self.context.history)
        seconds = min(left, max(parameters.LEAST_CP_SAT_SLICE, parameters.SLICE_SHARE * context.time_limit))
        neighbourhoods.search(seconds)
        if context.elapsed - began < IDLE_SLICE * seconds:
            return None
        steps = pairwise(context.history[known - 1 :])
        return sum(relative_gain(old, new) for (_, _, old), (_, source, new) in steps if source == "neighbourhoods")

    def finish(self, core: int) -> None:
        """Spends the last of the time on CP-SAT: retiming the incumbent, then large neighbourhood search."""
        context = self.context
        if core == 0:
            retime(context, (context.remaining - context.handover) / 2)
        Neighbourhoods(context, context.seed + core).search(context.remaining - context.handover)
