"""An explanation, in its own sentences."""

from collections.abc import Sequence

from lotwise.v1.explanation_pb2 import CAUSE_NOW, ChainLink, DemandExplanation, Explanation, OrderExplanation
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import STATUS_INFEASIBLE, OrderPlan
from lotwise_client.cli.display.solution import print_solution
from lotwise_client.cli.terminal import print_line, print_rest, print_table
from lotwise_client.presentation.figures import SolutionFigures, count, has_plan, sizes
from lotwise_client.presentation.late_list import LateRow, late_rows
from lotwise_client.presentation.pegging import Pegging

MOST_IN_FULL = 3
MOST_LATE = 30
MOST_BOTTLENECKS = 3


def print_explanation(problem: Problem, explanation: Explanation, *, in_full: bool) -> None:
    """The list of what is late, the bottleneck and the notes come last, where they stay on the screen."""
    solution = explanation.solution
    if solution.violations or solution.status == STATUS_INFEASIBLE:
        print_solution(problem, solution)
    plans = {plan.order: plan for plan in solution.orders}
    demands = explanation.demands if in_full else explanation.demands[:MOST_IN_FULL]
    orders = explanation.orders if in_full else explanation.orders[: MOST_IN_FULL - len(demands)]
    for demand in demands:
        _print_demand(demand)
    for order in orders:
        _print_order(order, plans[order.order])
    if len(demands) + len(orders) < len(explanation.demands) + len(explanation.orders):
        flags = "--demand or --order" if solution.demands else "--order"
        print_line(f"{flags} gives another in such detail, and --output gives them all.", "dim")
    if not in_full and has_plan(solution) and not solution.violations:
        figures = SolutionFigures(problem, solution)
        _print_late(late_rows(explanation, Pegging(problem, solution, figures)), figures)
    for place, bottleneck in enumerate(explanation.bottlenecks[:MOST_BOTTLENECKS]):
        print_line(f"{'Next' if place else 'Bottleneck'}: {bottleneck.message}", "" if place else "bold")
    for note in explanation.notes:
        print_line(note)


def _print_late(rows: Sequence[LateRow], figures: SolutionFigures) -> None:
    if not rows:
        print_line("Nothing is late.")
        return
    cells = [(row.id, row.late_by(figures), row.reason) for row in rows[:MOST_LATE]]
    print_table(["Late", ">By", "Main cause"], cells)
    print_rest(len(cells), len(rows), "that are late: the latest", "--output late.xlsx")
    print_line()


def _steps(chain: Sequence[ChainLink]) -> list[str]:
    return [f"  - {link.message}" for link in chain if link.cause != CAUSE_NOW]  # the past is no cause


def _print_demand(demand: DemandExplanation) -> None:
    print_line(demand.demand, "bold")
    for line in (demand.message, *_steps(demand.chain)):
        print_line(f"  {line}")
    print_line()


def _print_order(order: OrderExplanation, plan: OrderPlan) -> None:
    print_line(order.order, "bold")
    lines = [
        order.message,
        *_steps(order.chain),
        order.alone.message,
        order.on_time.message,
    ]
    if order.one_fewer.message or order.one_more.message:
        split = f"It is made in {count(len(plan.batches), 'batch')}: {sizes(batch.size for batch in plan.batches)}."
        lines += [split, *(f"  - {each.message}" for each in (order.one_fewer, order.one_more) if each.message)]
    for line in filter(None, lines):
        print_line(f"  {line}")
    print_line()
