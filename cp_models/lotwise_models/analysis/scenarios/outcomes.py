"""Chooses the schedule that each scenario shows, and writes its place, its lateness, and who gains or loses.

Schedules are ranked by weighted lateness and the objective, but a planner looks first at how many are late, and for how
long. So a row shows the best schedule that is no worse than the first row in any of these, if one was found.

An extra shift can make a schedule invalid. If none is found that does as well with it, a shift that the scenario's
edits add is not worked. One in the scenario's own problem must be, and a note then says that the row is behind.
"""

from collections.abc import Sequence

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scenario_pb2 import ScenarioOutcome
from lotwise.v1.solution_pb2 import LatenessChange, Solution
from lotwise_models.analysis.scenarios.case import Case
from lotwise_models.analysis.scenarios.problems import CompiledScenario
from lotwise_models.analysis.scenarios.searches import is_behind
from lotwise_models.budget import Budget
from lotwise_models.context import no_worse
from lotwise_models.schedule import Rank

_NOT_WORKED = "No plan was found that gains by the shift, so it is not worked here."
_BEHIND = "It has more time, but no plan was found that does as well with it. A longer search may find one."
_NOT_THE_BEST = "A plan was found that ranks better still, but it has more late, or more days late, than the first."


def outcomes_of(rows: Sequence[CompiledScenario], cases: Sequence[Case], budget: Budget) -> list[ScenarioOutcome]:
    """Returns each row's outcome. The first row is the unchanged problem. The budget is for finding conflicts."""
    chosen = [_outcome(row, case, cases[0], budget.left / len(rows)) for row, case in zip(rows, cases, strict=True)]
    outcomes = [outcome for outcome, _ in chosen]
    _add_figures(outcomes, [row.compiled.problem for row in rows], [rank for _, rank in chosen])
    return outcomes


def _outcome(row: CompiledScenario, case: Case, first: Case, seconds: float) -> tuple[ScenarioOutcome, Rank | None]:
    """Returns a row's outcome without its figures, and the rank of its schedule if it has one."""
    notes = list(row.notes)
    if is_behind(case, first):
        case, notes = (first, [_NOT_WORKED]) if row.only_adds_shifts else (case, [*notes, _BEHIND])
    shown, best = case.best_to_show(first.best), case.best
    if shown and best and shown.schedule is not best.schedule:
        notes.append(_NOT_THE_BEST)
    outcome = ScenarioOutcome(name=row.name, solution=case.solution(shown, seconds), notes=notes)
    if row.is_edited:
        outcome.problem.CopyFrom(case.compiled.problem)
        outcome.problem.ClearField("baseline")
    return outcome, shown.rank if shown else None


def _add_figures(
    outcomes: Sequence[ScenarioOutcome], problems: Sequence[Problem], ranks: Sequence[Rank | None]
) -> None:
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
