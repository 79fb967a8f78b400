"""An explanation, in its own sentences."""

from lotwise.v1.explanation_pb2 import DemandExplanation, Explanation, OrderExplanation
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import STATUS_INFEASIBLE, OrderPlan
from lotwise_client.cli.display.solution import print_solution
from lotwise_client.cli.terminal import print_line
from lotwise_client.figures import count, sizes

MOST_DEMANDS = 10
MOST_ORDERS = 10
MOST_ORDERS_BESIDE_DEMANDS = 3


def print_explanation(problem: Problem, explanation: Explanation, *, in_full: bool) -> None:
    """The bottleneck and the notes come last, where a long output leaves them on the screen."""
    solution = explanation.solution
    if solution.violations or solution.status == STATUS_INFEASIBLE:
        print_solution(problem, solution)
    plans = {plan.order: plan for plan in solution.orders}
    demands = explanation.demands if in_full else explanation.demands[:MOST_DEMANDS]
    most = MOST_ORDERS_BESIDE_DEMANDS if demands else MOST_ORDERS
    shown = explanation.orders if in_full else explanation.orders[:most]
    for demand in demands:
        _print_demand(demand)
    for order in shown:
        _print_order(order, plans[order.order])
    for place, bottleneck in enumerate(explanation.bottlenecks[:3]):
        print_line(f"{'Next' if place else 'Bottleneck'}: {bottleneck.message}", "" if place else "bold")
    if len(demands) < len(explanation.demands):
        which = f"These are {len(demands)} of {len(explanation.demands):,} late demands: the latest."
        print_line(f"{which} --demand picks others, and --output gives them all.", "dim")
    elif solution.demands and not (in_full or solution.violations or solution.metrics.late_demands):
        print_line("No demand is late.")
    if len(shown) < len(explanation.orders):
        which = f"These are {len(shown)} of {len(explanation.orders):,} orders: the latest, then the dearest."
        print_line(f"{which} --order picks others, and --output gives them all.", "dim")
    for note in explanation.notes:
        print_line(note)


def _print_demand(demand: DemandExplanation) -> None:
    print_line(demand.demand, "bold")
    for line in (demand.message, *(f"  - {link.message}" for link in demand.chain)):
        print_line(f"  {line}")
    print_line()


def _print_order(order: OrderExplanation, plan: OrderPlan) -> None:
    print_line(order.order, "bold")
    lines = [
        order.message,
        *(f"  - {link.message}" for link in order.chain),
        order.alone.message,
        order.on_time.message,
    ]
    if order.one_fewer.message or order.one_more.message:
        split = f"It is made in {count(len(plan.batches), 'batch')}: {sizes(batch.size for batch in plan.batches)}."
        lines += [split, *(f"  - {each.message}" for each in (order.one_fewer, order.one_more) if each.message)]
    for line in filter(None, lines):
        print_line(f"  {line}")
    print_line()
