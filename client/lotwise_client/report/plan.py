"""A solution beside its problem: what every section starts from."""

from collections import defaultdict

from lotwise.v1.measures_pb2 import OBJECTIVE_TOTAL_COST
from lotwise.v1.problem_pb2 import Machine, Order, Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.figures import SolutionFigures
from lotwise_client.report.clock import ChartClock


class PlanView:
    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.problem = problem
        self.solution = solution
        self.figures = SolutionFigures(problem, solution)
        self.clock = ChartClock(self.figures)
        self.orders = defaultdict(Order, {order.id: order for order in problem.orders})
        self.machines = defaultdict(Machine, {machine.id: machine for machine in problem.machines})
        self.order_positions = {order.order: position for position, order in enumerate(solution.orders)}
        self.has_due_dates = any(order.WhichOneof("due_time") for order in problem.orders)
        self.minimises_cost = solution.objective == OBJECTIVE_TOTAL_COST

    def instant(self, time: float) -> str:
        return self.clock.text(self.clock.milliseconds(time))

    def machine_kind(self, machine_id: str) -> str:
        machine = self.machines[machine_id]
        kinds = {"shared loads": machine.shared_loads, "unlimited": machine.unlimited, "blocking": machine.blocking}
        return ", ".join(kind for kind, applies in kinds.items() if applies)
