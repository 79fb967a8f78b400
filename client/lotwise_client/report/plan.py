"""A solution beside its problem: what every section starts from."""

from collections import defaultdict

from lotwise.v1.measures_pb2 import OBJECTIVE_TOTAL_COST
from lotwise.v1.problem_pb2 import Machine, Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.presentation.figures import SolutionFigures, is_replan
from lotwise_client.presentation.pegging import Pegging
from lotwise_client.presentation.punctuality import punctuality_of
from lotwise_client.report.clock import ChartClock


class PlanView:
    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.problem = problem
        self.solution = solution
        self.figures = SolutionFigures(problem, solution)
        self.clock = ChartClock(self.figures)
        self.pegging = Pegging(problem, solution, self.figures)
        self.punctuality = punctuality_of(solution, self.pegging, self.figures)
        self.orders = self.pegging.orders
        self.machines = defaultdict(Machine, {machine.id: machine for machine in problem.machines})
        self.order_positions = {order.order: position for position, order in enumerate(solution.orders)}
        self.demand_positions = {demand.demand: position for position, demand in enumerate(solution.demands)}
        self.orders_have_due_dates = any(order.WhichOneof("due_time") for order in problem.orders)
        self.has_due_dates = self.orders_have_due_dates or self.punctuality.demands > 0
        self.is_replan = is_replan(problem, solution)
        self.minimises_cost = solution.objective == OBJECTIVE_TOTAL_COST

    def instant(self, time: float) -> str:
        return self.clock.text(self.clock.milliseconds(time))

    def machine_kind(self, machine_id: str) -> str:
        machine = self.machines[machine_id]
        kinds = {"shared loads": machine.shared_loads, "unlimited": machine.unlimited, "blocking": machine.blocking}
        return ", ".join(kind for kind, applies in kinds.items() if applies)
