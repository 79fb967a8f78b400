"""Runs one solve: compiles the Problem, starts the portfolio in a thread, and reports Solutions as they improve."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from copy import deepcopy

from lotwise.v1 import scheduler_service_pb2 as service
from lotwise.v1 import solution_pb2 as pb
from lotwise.v1.fault_pb2 import SEVERITY_WARNING
from lotwise.v1.problem_pb2 import Problem
from lotwise_models.budget import Budget
from lotwise_models.compile import Compiled, compile_problem
from lotwise_models.conflict import find_conflict
from lotwise_models.context import Incumbent, SearchContext, at_most
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel
from lotwise_models.heuristic.replan.moved_runs import moved_runs
from lotwise_models.limits import DEFAULT_TIME_LIMIT, Limits
from lotwise_models.portfolio import run
from lotwise_models.schedule import Rank, Schedule
from lotwise_models.solution import add_shortages, build_solution, empty_solution, objective_in_units, read_plan
from lotwise_models.solution.begun_setups import keep_begun_setups
from lotwise_models.solution.refused_pins import PIN_OUT_OF_REACH, refused_pins

REPORT_INTERVAL, POLL_INTERVAL = 1.0, 0.05  # seconds
REPORT_SPACING = 10  # the least time between reports, in times what the last one took
HANDOVER_SHARE = 0.5  # of the time limit: no search keeps more in reserve
NOTHING_TO_REPAIR = (
    "repair_only has no effect, since no order has a baseline to repair. The problem was solved as usual."
)


def warm_up() -> None:
    """Loads what the first solve would otherwise wait for."""
    load_kernel()


def time_limit_of(options: service.SolveOptions) -> float:
    return options.time_limit.ToNanoseconds() / 1e9 or DEFAULT_TIME_LIMIT


def solve(
    problem: Problem,
    options: service.SolveOptions,
    *,
    limits: Limits,
    workers: int,
    report: Callable[[pb.Solution], None],
    cancelled: Callable[[], bool],
    start_from: pb.Solution | None = None,
) -> tuple[pb.Solution, service.StopReason.ValueType]:
    """Returns the final solution, and why the search stopped.

    It reports the first schedule at once, then a better one or a better bound at most once a second.
    """
    budget = Budget(time_limit_of(options), cancelled)
    compiled = compile_problem(problem, limits)
    load_kernel()  # it may have been compiled since this process started
    context = SearchContext(
        compiled.instance,
        budget.left,
        relative_gap=options.relative_gap,
        seed=options.seed,
        workers=workers,
        cancelled=cancelled,
        repair_only=options.repair_only and compiled.instance.has_baseline,
    )
    solutions = Solutions(compiled)
    if compiled.instance.orders:
        if start_from is not None and start_from.orders:
            context.offer(read_plan(compiled, start_from), "given")
        _report_until_done(solutions, context, _in_background(context), report)
    else:  # the stock and the purchases meet every demand
        context.offer((), "netting")
        context.prove_bound(0.0)
    solution = solutions.latest(context)
    add_shortages(compiled, solution)
    if options.repair_only and not context.repair_only:
        field = "options.repair_only"
        solution.warnings.add(code="no_effect", severity=SEVERITY_WARNING, field=field, message=NOTHING_TO_REPAIR)
    if context.repair_only and context.best is None and not cancelled() and moved_runs(compiled.instance):
        _explain_refused_pins(compiled, solution)
        return solution, service.STOP_REASON_PROVED if context.infeasible else service.STOP_REASON_EXHAUSTED
    if solution.status == pb.STATUS_INFEASIBLE:
        conflict = find_conflict(compiled, context.remaining, cancelled=cancelled, suspects=context.culprits)
        solution.MergeFrom(pb.Solution(conflict=conflict))
    return solution, _stop_reason(context)


def _explain_refused_pins(compiled: Compiled, solution: pb.Solution) -> None:
    """Puts the warnings that say why pins cannot be met first, in place of the search's own about them."""
    others = [each for each in solution.warnings if each.code != PIN_OUT_OF_REACH]
    solution.ClearField("warnings")
    solution.warnings.extend([*refused_pins(compiled), *others])


class Solutions:
    """Builds the Solutions of one problem. It writes each schedule only once, since a large one takes a second."""

    def __init__(self, compiled: Compiled) -> None:
        self._compiled = compiled
        self._schedule: Schedule | None = None
        self._written = pb.Solution()

    def latest(self, context: SearchContext) -> pb.Solution:
        """Returns what the searches have found and proved so far."""
        best = context.best
        if best is None:
            status = pb.STATUS_INFEASIBLE if context.infeasible else pb.STATUS_UNKNOWN
            return _with_findings(empty_solution(self._compiled, status), context, None, self._compiled.settled)
        if best.schedule is not self._schedule:
            verdict = keep_begun_setups(best.verdict)
            self._written = build_solution(self._compiled, verdict.layout.schedule, verdict)
            self._schedule = best.schedule
        return _with_findings(deepcopy(self._written), context, best, self._compiled.settled)


def _in_background(context: SearchContext) -> Future[None]:
    searches: Future[None] = Future()

    def search() -> None:
        try:
            run(context)
            searches.set_result(None)
        except BaseException as error:
            searches.set_exception(error)
        context.changed.set()

    threading.Thread(target=search, name="searches", daemon=True).start()
    return searches


def _report_until_done(
    solutions: Solutions, context: SearchContext, searches: Future[None], report: Callable[[pb.Solution], None]
) -> None:
    next_report, reported = 0.0, None
    while not searches.done():
        context.changed.wait(POLL_INTERVAL)
        context.changed.clear()
        best, began = context.best, time.monotonic()
        if best is None or began < next_report or context.over:
            continue
        if (state := (best.rank, context.bound_for(best.rank), context.least_firm_lateness)) != reported:
            report(solutions.latest(context))
            next_report, reported = began + max(REPORT_INTERVAL, REPORT_SPACING * (time.monotonic() - began)), state
    searches.result()


def _with_findings(solution: pb.Solution, context: SearchContext, best: Incumbent | None, settled: Rank) -> pb.Solution:
    """Adds what the searches have proved so far, and their warnings. They know nothing of what is `settled`."""
    if best is not None:
        own, least = best.rank.firm_lateness, context.least_firm_lateness
        lateness_bound = own if at_most(own, least) else least
        solution.firm_lateness_bound = (settled.firm_lateness + lateness_bound) / context.instance.time_unit
        if (bound := context.bound_for(best.rank)) is not None:
            bound = settled.objective + min(bound, best.rank.objective)
            solution.lower_bound = objective_in_units(context.instance, bound)
        if (gap := context.gap_for(best.rank)) is not None:
            solution.relative_gap = (
                gap * best.rank.objective / (best.rank.objective + settled.objective) if settled.objective else gap
            )
        if gap == 0:
            solution.status, solution.lower_bound = pb.STATUS_OPTIMAL, solution.objective_value
    for (code, field), message in context.warnings.copy().items():
        if solution.status != pb.STATUS_OPTIMAL:  # they are about limits of the search, which a proof makes moot
            solution.warnings.add(code=code, severity=SEVERITY_WARNING, field=field, message=message)
    return solution


def _stop_reason(context: SearchContext) -> service.StopReason.ValueType:
    if context.repaired:
        return service.STOP_REASON_REPAIRED
    if context.proved:
        return service.STOP_REASON_PROVED
    if context.within_gap:
        return service.STOP_REASON_GAP
    if context.cancelled():
        return service.STOP_REASON_CANCELLED
    # Without a schedule the search goes on to the limit. With one, it may stop a little short, to hand it over.
    early = context.remaining > HANDOVER_SHARE * context.time_limit and not context.too_late_to_search
    return service.STOP_REASON_EXHAUSTED if context.best and early else service.STOP_REASON_TIME_LIMIT
