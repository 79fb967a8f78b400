"""A solution as a verdict and a few tables."""

from collections.abc import Sequence

from google.protobuf.duration_pb2 import Duration

from lotwise.v1 import scheduler_service_pb2 as api
from lotwise.v1 import solution_pb2 as pb
from lotwise.v1.conflict_pb2 import Conflict
from lotwise.v1.problem_pb2 import Problem
from lotwise_client.cli.display import materials
from lotwise_client.cli.display.changes import print_change_summary, print_changed_demands, print_changed_orders
from lotwise_client.cli.terminal import print_columns, print_line, print_rest, print_table
from lotwise_client.presentation.duties import name_of
from lotwise_client.presentation.figures import (
    SolutionFigures,
    cost_lines,
    count,
    demands_and_orders,
    has_plan,
    money,
    percent,
    sizes,
)
from lotwise_client.presentation.pegging import Pegging
from lotwise_client.presentation.punctuality import punctuality_of

MOST_ORDERS = 30
MOST_ORDERS_BESIDE_DEMANDS = 15
MOST_INPUTS = 20
MOST_LOADS = 15

_STOPS = {
    api.STOP_REASON_PROVED: "Proved in {}.",
    api.STOP_REASON_GAP: "Reached the gap asked for in {}.",
    api.STOP_REASON_TIME_LIMIT: "Stopped at the time limit, after {}.",
    api.STOP_REASON_CANCELLED: "Stopped on request after {}.",
    api.STOP_REASON_SHUTDOWN: "Stopped after {}, because the server shut down.",
    api.STOP_REASON_SOLVER_FAILED: "Stopped after {}, because the solver failed.",
    api.STOP_REASON_REPAIRED: "Repaired in {}, with no search.",
    api.STOP_REASON_EXHAUSTED: "Stopped after {}, with nothing left to try.",
}
_VERDICTS = {
    pb.STATUS_OPTIMAL: "Optimal plan.",
    pb.STATUS_FEASIBLE: "Valid plan.",
    pb.STATUS_INFEASIBLE: "No valid plan exists.",
}


def describe_stop(reason: api.StopReason.ValueType, elapsed: Duration) -> str:
    return _STOPS.get(reason, "Searched for {}.").format(f"{elapsed.ToTimedelta().total_seconds():.1f} s")


def describe_objective(figures: SolutionFigures, solution: pb.Solution) -> str:
    if figures.hides_objective and (per_part := figures.flow_per_part(solution)):
        has_gap = (
            solution.status != pb.STATUS_OPTIMAL and solution.lower_bound > 0 and solution.HasField("relative_gap")
        )
        return f"Flow time {per_part} for the average part" + (f", gap {percent(solution.relative_gap)}" * has_gap)
    penalties = {"change penalty": solution.change_penalty, "safety penalty": solution.safety_penalty}
    included = " and the ".join(name for name, amount in penalties.items() if amount)
    title = figures.objective_title + (f" with the {included}" if included else "")
    text = f"{title} {figures.objective(solution.objective_value)}"
    if solution.status != pb.STATUS_OPTIMAL and solution.lower_bound > 0:
        text += f", bound {figures.bound(solution.lower_bound)}"
        if solution.HasField("relative_gap"):
            text += f", gap {percent(solution.relative_gap)}"
    return text


def print_solution(problem: Problem, solution: pb.Solution, stop: str = "") -> None:
    """The verdict comes last, where a long output leaves it on the screen."""
    figures = SolutionFigures(problem, solution)
    pegging = Pegging(problem, solution, figures)
    if problem.name:
        print_line(problem.name, "bold")
    if has_plan(solution):
        materials.print_demands(pegging, figures)
        materials.print_pegs(pegging, _print_orders(pegging, solution, figures))
        materials.print_purchases(pegging, figures)
        materials.print_awaited_receipts(pegging, figures)
        _print_costs(solution.cost, figures)
        if solution.orders:
            _print_staff(solution, figures)
        print_changed_orders(solution, figures)
        print_changed_demands(solution, figures)
        _print_violations(solution.violations)
        print_line()
    verdict = _VERDICTS.get(solution.status, "No valid plan was found, though one may exist.")
    if solution.violations:
        verdict = f"The plan is not valid: {count(len(solution.violations), 'violation')} of the rules."
    print_line(f"{verdict} {stop}".rstrip(), "bold")
    if solution.HasField("conflict"):
        _print_conflict(solution.conflict)
    if has_plan(solution):
        _print_summary(problem, solution, figures, pegging)
        print_change_summary(problem, solution, figures)


def _print_summary(problem: Problem, solution: pb.Solution, figures: SolutionFigures, pegging: Pegging) -> None:
    metrics = solution.metrics
    has_dates = metrics.late_orders or any(order.WhichOneof("due_time") for order in problem.orders)
    if pegging.has_materials or has_dates:
        print_line(_describe_punctuality(problem, solution, figures, pegging))
    if pegging.has_materials:
        materials.print_supply_summary(pegging)
    if solution.HasField("objective_value"):
        print_line(describe_objective(figures, solution) + ".")
        if not figures.hides_objective and (per_part := figures.flow_per_part(solution)):
            print_line(f"The average part takes {per_part} from start to shipping.")
    planned = sum(plan.planned for plan in solution.orders)
    text = count(len(solution.orders), "order") + (f" ({planned:,} planned)" if planned else "")
    text += f" in {count(metrics.batches, 'batch')}"
    text += f". {count(metrics.setups, 'setup')}, {count(metrics.moves, 'move')}"
    if metrics.peak_moves:
        text += f" (at most {metrics.peak_moves:,} at once)"
    print_line(
        f"{text}, machines {percent(metrics.utilisation)} busy." if solution.orders else "Nothing is to be made."
    )
    if unavoidable := figures.unavoidable_lateness(solution):
        print_line(f"Lateness on firm dates, weighted: {figures.days(metrics.firm_lateness)}. {unavoidable}.")
    _print_safety(problem, solution, figures)


def _print_safety(problem: Problem, solution: pb.Solution, figures: SolutionFigures) -> None:
    shortfall, penalty = solution.metrics.safety_shortfall, solution.safety_penalty
    amounts = [f"Safety shortfall, weighted: {figures.duration(shortfall)}."] if shortfall else []
    amounts += [f"Safety penalty: {figures.objective(penalty)}."] if penalty else []
    if amounts:
        orders = figures.orders_in_safety_time(problem, solution)
        print_line(" ".join([f"{orders}.", *amounts] if orders else amounts))


def _describe_punctuality(problem: Problem, solution: pb.Solution, figures: SolutionFigures, pegging: Pegging) -> str:
    if not (problem.orders or problem.demands):  # a job comes without its problem, and so without due dates
        late = demands_and_orders(solution.metrics.late_demands, solution.metrics.late_orders)
        return f"Late: {late}." if late else "Nothing is late."
    punctuality = punctuality_of(solution, pegging, figures)
    worst = punctuality.worst and f"{punctuality.worst}."
    return " ".join(filter(None, (punctuality.sentence(), worst, punctuality.about_stock())))


def _print_orders(pegging: Pegging, solution: pb.Solution, figures: SolutionFigures) -> list[pb.OrderPlan]:
    """Returns those that it shows."""
    orders, plans = pegging.orders, list(solution.orders)  # a job's orders are not known
    most = MOST_ORDERS_BESIDE_DEMANDS if solution.demands else MOST_ORDERS
    overdue = {plan.order: plan.lateness for plan in plans}
    for row in pegging.demands:
        for peg in (peg for peg in row.pegs if peg.from_order):
            overdue[peg.from_order] = max(overdue[peg.from_order], row.plan.lateness)
    if len(plans) > most:
        plans = sorted(plans, key=lambda plan: (-overdue[plan.order], plan.ready))[:most]
    dues = [figures.due(orders[plan.order]) for plan in plans]
    columns = {
        "Order": [plan.order for plan in plans],
        "Product": [plan.product if pegging.has_materials else orders[plan.order].product for plan in plans],
        "Batch sizes": [sizes(batch.size for batch in plan.batches) for plan in plans],
        ">Start": [figures.instant(min(each.start for each in plan.batches)) if plan.batches else "" for plan in plans],
        ">Ready": [figures.instant(plan.ready, ending=True) for plan in plans],
        ">Due": dues,
        "On time": [
            f"{figures.duration(plan.lateness)} late" if plan.lateness else due and "yes"
            for plan, due in zip(plans, dues, strict=True)
        ],
    }
    late = [index for index, plan in enumerate(plans) if plan.lateness]
    if plans:
        print_columns(columns, alerts=late)
    print_line(f"Times are in {figures.zone if figures.start else figures.unit}.", "dim")
    first = "those for what is most overdue" if solution.demands else "the most overdue"
    which = f"{first}, then the first to be ready" if any(overdue.values()) else "the first to be ready"
    print_rest(len(plans), len(solution.orders), f"orders: {which}")
    return plans


def _print_costs(cost: pb.Cost, figures: SolutionFigures) -> None:
    if cost.total and figures.shows_costs:
        lines = cost_lines([cost]) | {"total": "Total"}
        amounts = [(title, getattr(cost, name)) for name, title in lines.items()]
        rows = [(title, money(amount), percent(amount / cost.total)) for title, amount in amounts]
        print_table(["Cost", f">{figures.currency or 'Amount'}", ">Share"], rows)


def _print_staff(solution: pb.Solution, figures: SolutionFigures) -> None:
    skills = [(load.skill, load) for load in solution.skills]
    people = [(name_of(load.person, load.labels), load) for load in solution.people]
    for title, plural, loads in (("Skill", "skills", skills), ("Person", "people", people)):
        _print_loads(title, plural, loads, figures)


def _print_loads(
    title: str, plural: str, loads: Sequence[tuple[str, pb.SkillUsage | pb.PersonUsage]], figures: SolutionFigures
) -> None:
    busiest = sorted(loads, key=lambda each: -each[1].utilisation)[:MOST_LOADS]
    rows = [
        (name, figures.work(load.work_time), figures.work(load.duty_time), percent(load.utilisation))
        for name, load in busiest
    ]
    if rows:
        print_table([title, ">Work", ">On duty", ">Load"], rows)
    print_rest(len(rows), len(loads), f"{plural}: the busiest")


def _print_violations(violations: Sequence[pb.Violation]) -> None:
    if violations:
        rows = [
            (each.code.replace("_", " "), each.batch or each.order, each.machine, each.message) for each in violations
        ]
        print_table(["Rule", "Batch", "Machine", "What is wrong"], rows)


def _print_conflict(conflict: Conflict) -> None:
    print_line(conflict.summary)
    for each in conflict.inputs[:MOST_INPUTS]:
        print_line(f"  {each.field}: {each.message}")
    if len(conflict.inputs) > MOST_INPUTS:
        print_line(f"  And {len(conflict.inputs) - MOST_INPUTS} more: --json gives them all.", "dim")
