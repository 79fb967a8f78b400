"""Explains a plan: why orders are late, what the bottleneck is, and what other batch counts would cost.

docs/explain.md describes the answers. `explain` works in this order, within one time limit:

1. It reads and checks the plan. For a plan with no schedule, it solves the problem to find the conflict instead.
2. `chain/` finds the critical path of each late or named order, and the cause of every wait on it.
3. `bottlenecks.py` attributes the lateness along those paths to machines, resources and skills.
4. `what_if/` solves or retimes the instance with one thing changed.

`formatting.py` writes times, money and names for the sentences of all three.
"""

from collections.abc import Sequence

from lotwise.v1.explanation_pb2 import Explanation, OrderExplanation
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise.v1.solution_pb2 import STATUS_INFEASIBLE, STATUS_UNKNOWN, Solution
from lotwise_models.analysis.explain.bottlenecks import find_bottlenecks
from lotwise_models.analysis.explain.chain.finder import ChainFinder
from lotwise_models.analysis.explain.chain.messages import describe_chain
from lotwise_models.analysis.explain.chain.occupancy import Occupancy
from lotwise_models.analysis.explain.formatting import PlanFormatter
from lotwise_models.analysis.explain.what_if.questions import WhatIfs
from lotwise_models.analysis.explain.what_if.solver import WhatIfSolver
from lotwise_models.analysis.given_staff import check_plan
from lotwise_models.budget import Budget, Stop
from lotwise_models.check import Verdict
from lotwise_models.compile.faults import TOP, Faults
from lotwise_models.compile.ids import Ids
from lotwise_models.limits import Limits
from lotwise_models.solution import build_solution, compile_with_plan
from lotwise_models.solution.people import named_staff
from lotwise_models.solve import solve, time_limit_of

__all__ = ["explain"]

_CHAIN_SHARE = 0.6  # the most of the time limit that chains may take
_LEAST_CHAIN_SECONDS = 0.5  # seconds that chains get even if reading the plan has used up the time limit
_RESERVED_SHARE = 0.05  # of the time limit, kept back for returning the answer


def explain(
    problem: Problem,
    plan: Solution,
    orders: Sequence[str],
    options: SolveOptions,
    *,
    limits: Limits,
    workers: int,
    cancelled: Stop,
) -> Explanation:
    """Explains the named orders or, if none is named, all. Raises `InvalidProblem`.

    When time runs out or the call is cancelled, the explanation holds what has been found so far.
    """
    budget = Budget((1 - _RESERVED_SHARE) * time_limit_of(options), cancelled)
    if not plan.orders:
        _find_orders(problem, orders)
        return _explain_no_schedule(problem, options, limits, workers, cancelled)
    compiled, given = compile_with_plan(problem, plan, limits)
    named, verdict, fmt = _find_orders(problem, orders), check_plan(compiled, given), PlanFormatter(compiled)
    solution = build_solution(compiled, given.schedule, verdict, given.batch_ids, verdict.roster)
    explanation = Explanation(solution=solution)
    explanation.solution.warnings.extend(given.warnings)
    if verdict.violations:
        explanation.notes.append("A plan that breaks a rule is not explained. Mend it first.")
        return explanation
    wanted = _by_urgency(verdict, named or range(len(problem.orders)))
    entries = {order: OrderExplanation(order=problem.orders[order].id) for order in wanted}
    chain_budget = Budget(max(_LEAST_CHAIN_SECONDS, _CHAIN_SHARE * budget.left), cancelled)
    occupancy = Occupancy(verdict.layout, named_staff(compiled, verdict.layout, verdict.roster))
    _add_chains_and_bottlenecks(explanation, fmt, verdict, occupancy, named, entries, chain_budget)
    entries = dict(sorted(entries.items(), key=lambda item: not item[1].chain))
    what_ifs = WhatIfs(fmt, verdict, WhatIfSolver(verdict, options, workers, cancelled), entries)
    what_ifs.answer(budget)
    explanation.notes.extend(what_ifs.notes)
    explanation.orders.extend(entry for entry in entries.values() if len(entry.ListFields()) > 1)
    return explanation


def _find_orders(problem: Problem, names: Sequence[str]) -> list[int]:
    faults = Faults()
    ids = Ids("order", (order.id for order in problem.orders), faults)
    found = [ids.find(name, TOP, "orders") for name in dict.fromkeys(names)]
    faults.raise_errors()
    return found


def _by_urgency(verdict: Verdict, orders: Sequence[int]) -> list[int]:
    """Returns the orders sorted by lateness and then by cost, the greatest first."""
    figures = verdict.figures
    return sorted(orders, key=lambda order: (-figures.lateness[order], -figures.order_costs[order].total))


def _add_chains_and_bottlenecks(
    explanation: Explanation,
    fmt: PlanFormatter,
    verdict: Verdict,
    occupancy: Occupancy,
    named: list[int],
    entries: dict[int, OrderExplanation],
    budget: Budget,
) -> None:
    """Adds the chains of the named or else the late orders to `entries`, and the bottlenecks to the explanation.

    The bottlenecks need the chains of all late and undated orders, whichever orders are shown.
    """
    orders, lateness = fmt.instance.orders, verdict.figures.lateness
    chains = ChainFinder(occupancy)
    late = _by_urgency(verdict, [order for order, amount in enumerate(lateness) if amount])
    for order in named or late:
        chains.add(order, budget.spent)
    for order, links in chains.found.items():
        describe_chain(fmt, verdict, order, links, entries.setdefault(order, OrderExplanation(order=orders[order].id)))
    counted = [*late, *(number for number, order in enumerate(orders) if order.demand.due is None)]
    for order in counted:
        chains.add(order, budget.spent)
    explanation.bottlenecks.extend(find_bottlenecks(fmt, explanation.solution, verdict, occupancy, chains.found))
    if missing := sum(order not in chains.found for order in {*named, *counted}):
        explanation.notes.append(
            f"Time ran out with {missing:,} orders not traced. Their waits are not listed, and count for no bottleneck."
        )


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
    if solution.orders:
        note = "The plan holds no schedule, but the problem has one. Solve it again."
    kept = {name: getattr(solution, name) for name in ("objective", "time_unit", "warnings")}
    return Explanation(solution=Solution(status=STATUS_UNKNOWN, **kept), notes=[note])
