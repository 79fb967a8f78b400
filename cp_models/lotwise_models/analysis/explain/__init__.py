"""Explains a plan: why demands and orders are late, what the bottleneck is, and what other batch counts would cost.

docs/explain.md describes the answers. `explain` works in this order, within one time limit:

1. It reads and checks the plan. For a plan with no schedule, it solves the problem to find the conflict instead.
2. `chain/` finds the critical path of each late or named demand and order, the cause of every wait on it, and
   the main cause of the lateness.
3. `bottlenecks.py` attributes the lateness along those paths to machines, resources and skills.
4. `what_if/` solves or retimes the instance with one thing changed.

`formatting.py` writes times, money and names for the sentences of all three.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from lotwise.v1.explanation_pb2 import Explanation, OrderExplanation
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise.v1.solution_pb2 import STATUS_INFEASIBLE, STATUS_OPTIMAL, STATUS_UNKNOWN, Solution
from lotwise_models.analysis.explain.bottlenecks import find_bottlenecks
from lotwise_models.analysis.explain.chain.delay import Delay, delay_of
from lotwise_models.analysis.explain.chain.finder import ChainFinder
from lotwise_models.analysis.explain.chain.messages import ChainWriter
from lotwise_models.analysis.explain.chain.occupancy import Occupancy
from lotwise_models.analysis.explain.formatting import PlanFormatter
from lotwise_models.analysis.explain.what_if.questions import WhatIfs
from lotwise_models.analysis.explain.what_if.solver import WhatIfSolver
from lotwise_models.analysis.given_staff import check_plan
from lotwise_models.budget import Budget, Stop
from lotwise_models.check import Verdict
from lotwise_models.compile import Compiled, compile_problem
from lotwise_models.compile.clock import MINUTE, UNITS
from lotwise_models.compile.faults import TOP, Faults
from lotwise_models.compile.ids import Ids
from lotwise_models.compile.materials.plan import MaterialPlan
from lotwise_models.compile.materials.records import Requirement
from lotwise_models.limits import Limits
from lotwise_models.solution import add_shortages, build_solution, compile_with_plan
from lotwise_models.solution.people import named_staff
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
    named, verdict, fmt = _find_named(compiled, orders, demands), check_plan(compiled, given), PlanFormatter(compiled)
    solution = build_solution(compiled, given.schedule, verdict, given.batch_ids, verdict.roster)
    solution.warnings.extend(given.warnings)
    add_shortages(compiled, solution)
    explanation = Explanation(solution=solution)
    if solution.violations:
        explanation.notes.append("A plan that breaks a rule is not explained. Mend it first.")
        return explanation
    reading = seconds - budget.left
    wanted = _by_urgency(verdict, named.orders if named else range(compiled.order_count))
    entries = {order: OrderExplanation(order=compiled.instance.orders[order].id) for order in wanted}
    chain_budget = Budget(max(_LEAST_CHAIN_SECONDS, budget.left), cancelled)
    may_improve = plan.status != STATUS_OPTIMAL
    _add_chains_and_bottlenecks(explanation, compiled, verdict, named, entries, chain_budget, may_improve=may_improve)
    entries = dict(sorted(entries.items(), key=lambda item: not item[1].chain))
    what_ifs = WhatIfs(
        fmt, verdict, WhatIfSolver(verdict, options, workers, cancelled, may_improve=may_improve), entries
    )
    # The first what-if cannot be cut short, and takes about as long as it took to read the plan.
    what_ifs.answer(budget if budget.left > reading else budget.part(0))
    explanation.notes.extend(what_ifs.notes)
    if plan.change_penalty and not compiled.instance.change_penalty:
        explanation.notes.append("The replan had a change penalty, which the figures here leave out.")
    explanation.orders.extend(entry for entry in entries.values() if len(entry.ListFields()) > 1)
    return explanation


def _with_frozen_runs_of(problem: Problem, plan: Solution) -> Problem:
    """Returns the problem with a replan's `frozen_until`, lest what the planner froze pass for the plan's fault."""
    if problem.HasField("baseline") or not 0 < plan.now < plan.frozen_until:
        return problem
    frozen = Problem()
    frozen.CopyFrom(problem)
    frozen.frozen_until = plan.frozen_until * UNITS.get(plan.time_unit, MINUTE) / UNITS.get(problem.time_unit, MINUTE)
    return frozen


class _Named(NamedTuple):
    """The positions of the orders and the demands that are asked for."""

    orders: list[int]
    demands: list[int]


def _find_named(compiled: Compiled, orders: Sequence[str], demands: Sequence[str]) -> _Named | None:
    faults = Faults()
    order_ids = Ids("order", (order.id for order in compiled.instance.orders[: compiled.order_count]), faults)
    demand_ids = Ids("demand", (demand.id for demand in compiled.problem.demands), faults)
    named = _Named(
        [order_ids.find(name, TOP, "orders") for name in dict.fromkeys(orders)],
        [demand_ids.find(name, TOP, "demands") for name in dict.fromkeys(demands)],
    )
    faults.raise_errors()
    return named if orders or demands else None


def _by_urgency(verdict: Verdict, orders: Iterable[int]) -> list[int]:
    """Returns the orders sorted by lateness and then by cost, the greatest first."""
    figures = verdict.figures
    return sorted(orders, key=lambda order: (-figures.lateness[order], -figures.order_costs[order].total))


def _add_chains_and_bottlenecks(
    explanation: Explanation,
    compiled: Compiled,
    verdict: Verdict,
    named: _Named | None,
    entries: dict[int, OrderExplanation],
    budget: Budget,
    *,
    may_improve: bool,
) -> None:
    """Adds the chains of what is named or else late: the demands' to the explanation, and the orders' to `entries`.

    The bottlenecks need the chains of all that is late or has no date, whichever are shown. Work without a date is
    wanted as soon as possible, but an order to stock has the date of what it serves.
    """
    orders, materials = compiled.instance.orders[: compiled.order_count], compiled.materials
    fmt, layout = PlanFormatter(compiled), verdict.layout
    occupancy = Occupancy(layout, named_staff(compiled, layout, verdict.roster))
    chains, writer = ChainFinder(occupancy, materials), ChainWriter(fmt, layout, may_improve=may_improve)
    demands, delays = _DemandChains(materials, verdict, chains, budget), dict[int, Delay]()

    def trace(numbers: Iterable[int]) -> None:
        for number in numbers:
            if number in delays or budget.spent():
                continue
            chains.add(number, budget.spent)
            if (links := chains.found.get(number)) is not None:
                links = chains.followed(links) if verdict.figures.lateness[number] else links
                delays[number] = delay_of(layout, links, orders[number].demand.due, layout.ready[number] or 0)

    late = _by_urgency(verdict, [order for order in range(len(orders)) if verdict.figures.lateness[order]])
    explanation.demands.extend(writer.demand(*each) for each in demands.trace(named.demands if named else demands.late))
    trace(named.orders if named else late)
    trace(list(chains.found))  # those that they wait for may be late too
    for order, links in chains.found.items():
        entry = entries.setdefault(order, OrderExplanation(order=orders[order].id))
        writer.order(order, links, delays.get(order) if verdict.figures.lateness[order] else None, entry)
    of_demands = [delay for _, _, delay in demands.trace(demands.late)]
    dated = {n for n, lot in enumerate(materials.lots if materials else ()) if lot.to_stock and lot.date is not None}
    counted = [*late, *(n for n, order in enumerate(orders) if order.demand.due is None and n not in dated)]
    trace(counted)
    all_delays = [*of_demands, *(delays[n] for n in counted if n in delays)]
    explanation.bottlenecks.extend(find_bottlenecks(fmt, explanation.solution, verdict, occupancy, all_delays))
    missing = len(set(named.orders if named else late) - delays.keys()) + demands.missing
    if missing:
        explanation.notes.append(f"Time ran out with {missing:,} of those that are late or asked for not traced.")
    elif untraced := len(set(counted) - delays.keys()):
        explanation.notes.append(f"Time ran out, so the bottlenecks leave out the waits of {untraced:,} other orders.")


class _DemandChains:
    """Traces each demand at most once. A demand is known by its position in the problem."""

    def __init__(self, materials: MaterialPlan | None, verdict: Verdict, chains: ChainFinder, budget: Budget) -> None:
        self._chains, self._budget, self._layout = chains, budget, verdict.layout
        self._sales = (
            [(need, materials.ready(need, verdict.layout.ready)) for need in materials.sales] if materials else []
        )
        self._lateness = [need.demand.lateness(ready) for need, ready in self._sales]
        self._found: dict[int, Delay | None] = {}
        self.late = [number for number, lateness in enumerate(self._lateness) if lateness]

    @property
    def missing(self) -> int:
        return sum(delay is None for delay in self._found.values())

    def trace(self, demands: Iterable[int]) -> Iterator[tuple[Requirement, int, Delay]]:
        """Yields those that time allows, the latest first, each with when it is ready and its delay."""
        for number in sorted(demands, key=lambda number: -self._lateness[number]):
            need, ready = self._sales[number]
            if number not in self._found:
                self._found[number] = None if self._budget.spent() else self._delay(need, ready)
            if (delay := self._found[number]) is not None:
                yield need, ready, delay

    def _delay(self, need: Requirement, ready: int) -> Delay | None:
        links = self._chains.of_demand(need, ready, self._budget.spent)
        return None if links is None else delay_of(self._layout, links, need.demand.due, ready)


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
