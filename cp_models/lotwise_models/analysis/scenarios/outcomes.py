"""Writes what a planner compares: each scenario's place, its customers' lateness, and who gains or loses."""

from collections.abc import Sequence

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scenario_pb2 import ScenarioOutcome
from lotwise.v1.solution_pb2 import LatenessChange, Solution
from lotwise_models.context import no_worse
from lotwise_models.schedule import Rank


def add_figures(outcomes: Sequence[ScenarioOutcome], problems: Sequence[Problem], ranks: Sequence[Rank | None]) -> None:
    """The first outcome is that of the unchanged problem. One with no rank has no plan."""
    before = _lateness(problems[0], outcomes[0].solution)
    for outcome, problem, rank in zip(outcomes, problems, ranks, strict=True):
        if rank is None:
            continue
        own = _lateness(problem, outcome.solution)
        outcome.rank = 1 + sum(not no_worse(rank, other) for other in ranks if other)
        outcome.dated, outcome.on_time = len(own), sum(not late for late in own.values())
        outcome.lateness = sum(own.values())
        changes = [
            LatenessChange(order=key[0], demand=key[1], old_lateness=before[key], new_lateness=late)
            for key, late in own.items()
            if before.get(key, late) != late
        ]
        outcome.lateness_changes.extend(sorted(changes, key=lambda each: each.new_lateness - each.old_lateness))


def _lateness(problem: Problem, solution: Solution) -> dict[tuple[str, str], float]:
    """Returns the lateness of each customer with a due date, by its order's id and its demand's, of which one is ""."""
    demands = {each.id for each in problem.demands if each.WhichOneof("due_time")}
    orders = {each.id for each in problem.orders if each.WhichOneof("due_time") and not each.to_stock}
    of_demands = {("", each.demand): each.lateness for each in solution.demands if each.demand in demands}
    return of_demands | {(each.order, ""): each.lateness for each in solution.orders if each.order in orders}
