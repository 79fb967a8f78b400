"""Explains a plan: why demands and orders are late, what the bottleneck is, and what other batch counts would cost.

docs/explain.md describes the answers. `explain` works in this order, within one time limit:

1. It reads and checks the plan. For a plan with no schedule, it solves the problem to find the conflict instead.
2. `tracing.py` has `chain/` find the critical path of each late or named demand and order, the cause of every wait on
   it, and the main cause of the lateness.
3. `bottlenecks.py` attributes the lateness along those paths to machines, resources and skills.
4. `what_if/` solves or retimes the instance with one thing changed, for the latest orders first and then the dearest.

Reading the plan, half a second of chains and the limits on batching are never cut short. `formatting.py` writes times,
money and names for all the sentences.
"""

from collections.abc import Sequence

from lotwise.v1.explanation_pb2 import Explanation, OrderExplanation
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise.v1.solution_pb2 import STATUS_INFEASIBLE, STATUS_OPTIMAL, STATUS_UNKNOWN, Solution
from lotwise_models.analysis.evaluate import evaluate_imported
from lotwise_models.analysis.explain.formatting import PlanFormatter
from lotwise_models.analysis.explain.tracing import Subjects, Tracer, by_urgency
from lotwise_models.analysis.explain.what_if.questions import WhatIfs
from lotwise_models.analysis.explain.what_if.solver import WhatIfSolver
from lotwise_models.budget import Budget, Stop
from lotwise_models.compile import Compiled, compile_problem
from lotwise_models.compile.clock import UNITS
from lotwise_models.compile.faults import TOP, Faults
from lotwise_models.compile.ids import Ids
from lotwise_models.limits import Limits
from lotwise_models.primitives.week import MINUTE
from lotwise_models.solution import compile_with_plan
from lotwise_models.solve import solve, time_limit_of

__all__ = ["explain"]

_LEAST_CHAIN_SECONDS = 0.5  # seconds that chains get even if reading the plan has used up the time limit
_RESERVED_SHARE = 0.05  # of the time limit, kept back for returning the answer


def explain(
    problem: Problem,
    plan: Solution,
    orders: Sequence[str],
    options: SolveOptions,
    *,
    demands: Sequence[str] = (),
    limits: Limits,
    workers: int,
    cancelled: Stop,
) -> Explanation:
    """Explains the named orders and demands or, if none is named, all. Raises `InvalidProblem`.

    When time runs out or the call is cancelled, the explanation holds what has been found so far.
    """
    seconds = (1 - _RESERVED_SHARE) * time_limit_of(options)
    budget = Budget(seconds, cancelled)
    if not (plan.orders or plan.demands):
        if orders or demands:
            _find_named(compile_problem(problem, limits), orders, demands)
        return _explain_no_schedule(problem, options, limits, workers, cancelled)
    compiled, given = compile_with_plan(_with_frozen_runs_of(problem, plan), plan, limits)
    named = _find_named(compiled, orders, demands)
    verdict, solution = evaluate_imported(compiled, given)
    explanation = Explanation(solution=solution)
    if solution.violations:
        explanation.notes.append("A plan that breaks a rule is not explained. Mend it first.")
        return explanation
    reading = seconds - budget.left
    wanted = by_urgency(verdict, named.orders if named else range(compiled.order_count))
    entries = {order: OrderExplanation(order=compiled.instance.orders[order].id) for order in wanted}
    chain_budget = Budget(max(_LEAST_CHAIN_SECONDS, budget.left), cancelled)
    may_improve = plan.status != STATUS_OPTIMAL
    Tracer(compiled, verdict, chain_budget).write(explanation, entries, named, may_improve=may_improve)
    entries = dict(sorted(entries.items(), key=lambda item: not item[1].chain))  # those with a chain first
    solver = WhatIfSolver(verdict, options, workers, cancelled, may_improve=may_improve)
    what_ifs = WhatIfs(PlanFormatter(compiled), verdict, solver, entries)
    # The first what-if cannot be cut short, and takes about as long as it took to read the plan.
    what_ifs.answer(budget if budget.left > reading else budget.part(0))
    explanation.notes.extend(what_ifs.notes)
    if plan.change_penalty and not compiled.instance.change_penalty:
        explanation.notes.append("The replan had a change penalty, which the figures here leave out.")
    explanation.orders.extend(entry for entry in entries.values() if len(entry.ListFields()) > 1)  # more than its id
    return explanation


def _with_frozen_runs_of(problem: Problem, plan: Solution) -> Problem:
    """Returns the problem with a replan's `frozen_until`, so that frozen runs are not blamed on the plan.

    A plan does not record its pins, so those are known only if the problem holds them.
    """
    if problem.HasField("baseline") or not 0 < plan.now < plan.frozen_until:
        return problem
    frozen = Problem()
    frozen.CopyFrom(problem)
    frozen.frozen_until = plan.frozen_until * UNITS.get(plan.time_unit, MINUTE) / UNITS.get(problem.time_unit, MINUTE)
    return frozen


def _find_named(compiled: Compiled, orders: Sequence[str], demands: Sequence[str]) -> Subjects | None:
    """Returns what the request names, or None if it names nothing. Raises `InvalidProblem` for an unknown id."""
    faults = Faults()
    order_ids = Ids("order", (order.id for order in compiled.instance.orders[: compiled.order_count]), faults)
    demand_ids = Ids("demand", (demand.id for demand in compiled.problem.demands), faults)
    named = Subjects(
        [order_ids.find(name, TOP, "orders") for name in dict.fromkeys(orders)],
        [demand_ids.find(name, TOP, "demands") for name in dict.fromkeys(demands)],
    )
    faults.raise_errors()
    return named if orders or demands else None


def _explain_no_schedule(
    problem: Problem, options: SolveOptions, limits: Limits, workers: int, cancelled: Stop
) -> Explanation:
    """Solves the problem until it is proved infeasible, which gives the conflict, or a first schedule is found."""
    found: list[Solution] = []
    solution, _ = solve(
        problem,
        options,
        limits=limits,
        workers=workers,
        report=found.append,
        cancelled=lambda: bool(found) or cancelled(),
    )
    if solution.status == STATUS_INFEASIBLE:
        return Explanation(solution=solution)
    note = "No schedule was found, but it is not proved that there is none. Allow more time."
    if solution.orders or solution.demands:
        note = "The plan holds no schedule, but the problem has one. Solve it again."
    kept = {name: getattr(solution, name) for name in ("objective", "time_unit", "warnings")}
    return Explanation(solution=Solution(status=STATUS_UNKNOWN, **kept), notes=[note])
