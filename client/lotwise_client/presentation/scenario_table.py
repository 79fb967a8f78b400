"""A comparison of scenarios in a planner's words, as the terminal and the page both show it."""

from collections.abc import Callable
from typing import NamedTuple

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scenario_pb2 import ScenarioComparison, ScenarioOutcome
from lotwise.v1.solution_pb2 import STATUS_INFEASIBLE, Solution
from lotwise_client.presentation.figures import SolutionFigures, money, without_penalties

_LATENESS = "Late, weighted"


class Difference(NamedTuple):
    """One order or demand, with its lateness in the unchanged problem and in a scenario."""

    name: str
    before: str
    after: str
    by: str
    is_gain: bool


class ScenarioTable:
    """`columns` has the cells under each heading. The figures that decide the rank come first, in their order."""

    def __init__(self, problem: Problem, comparison: ScenarioComparison) -> None:
        self.outcomes = list(comparison.scenarios)
        self._first = self.outcomes[0]
        figures = self.figures = SolutionFigures(problem, self._first.solution)
        solutions = [each.solution for each in self.outcomes]
        times: dict[str, Callable[[Solution], float]] = {
            "Slip": lambda plan: plan.metrics.slip,
            _LATENESS: lambda plan: plan.metrics.firm_lateness,
            "Safety time used": lambda plan: plan.metrics.safety_shortfall,
        }
        ranked = {title: time for title, time in times.items() if any(map(time, solutions))}
        self._criteria = [*ranked, figures.objective_title]
        self.columns = {"Rank": self._cells(lambda each: str(each.rank))}
        for title, time in ranked.items():
            self.columns[title] = self._times([time(each) for each in solutions])
        if any(each.dated for each in self.outcomes):
            self.columns["On time"] = self._cells(lambda each: f"{each.on_time:,} of {each.dated:,}")
        if any(abs(each.lateness - each.solution.metrics.firm_lateness) > 1e-6 for each in self.outcomes):
            self.columns["Late in all"] = self._times([each.lateness for each in self.outcomes])
        self.columns[figures.objective_title] = self._cells(
            lambda each: figures.objective_beside(each.solution, solutions[0])
        )
        if figures.has_money and any(abs(each.cost.total - without_penalties(each)) > 1e-6 for each in solutions):
            self.columns["Cost"] = self._cells(lambda each: f"{money(each.solution.cost.total)} {figures.currency}")
        if any(each.lateness_changes for each in self.outcomes):
            self.columns["Gain"] = self._cells(lambda each: self._count(each, gains=True))
            self.columns["Lose"] = self._cells(lambda each: self._count(each, gains=False))

    @property
    def ranking(self) -> str:
        """Says what decides the rank."""
        names = ["lateness times each order's weight" if each == _LATENESS else each.lower() for each in self._criteria]
        plans = [each.solution for each in self.outcomes]
        penalties = ", with its penalties" * any(plan.change_penalty or plan.safety_penalty for plan in plans)
        count = " The number on time is not ranked." * ("On time" in self.columns)
        return f"Ranked by {', then by '.join(names)}{penalties}.{count}"

    @property
    def verdict(self) -> str:
        best = [each for each in self.outcomes if each.rank == 1]
        if not best:
            return "No valid plan was found in any scenario."
        if len(best) == len(self.outcomes):
            return "No difference."
        return (
            "No scenario does better." if self._first.rank == 1 else f"Best: {'; '.join(each.name for each in best)}."
        )

    def notes(self, outcome: ScenarioOutcome) -> list[str]:
        solution = outcome.solution
        if outcome.rank:
            return list(outcome.notes)
        if solution.status != STATUS_INFEASIBLE:
            return [*outcome.notes, "No valid plan was found, though one may exist. Try a longer time limit."]
        known = {each.message for each in self._first.solution.warnings} if outcome is not self._first else set()
        why = [each.message for each in solution.conflict.inputs] or [
            each.message for each in solution.warnings if each.message not in known
        ]
        return [*outcome.notes, f"No valid plan exists. {solution.conflict.summary}".rstrip(), *why]

    def differences(self, outcome: ScenarioOutcome) -> list[Difference]:
        def words(lateness: float) -> str:
            return f"{self.figures.days(lateness)} late" if lateness else "on time"

        rows = []
        for each in outcome.lateness_changes:
            old, new = each.old_lateness, each.new_lateness
            by = self.figures.days(abs(new - old))
            rows.append(Difference(each.order or each.demand, words(old), words(new), by, is_gain=new < old))
        return rows

    def _cells(self, text: Callable[[ScenarioOutcome], str]) -> list[str]:
        return [text(each).strip() if each.rank else "-" for each in self.outcomes]

    def _times(self, times: list[float]) -> list[str]:
        cells, days = [], self.figures.days
        for outcome, time in zip(self.outcomes, times, strict=True):
            change = time - times[0] if self._first.rank else 0
            beside = f" ({'+' if change > 0 else '-'}{days(abs(change))})" if abs(change) > 1e-6 else ""
            cells.append(f"{days(time) if time else 0}{beside}" if outcome.rank else "-")
        return cells

    def _count(self, outcome: ScenarioOutcome, *, gains: bool) -> str:
        found = sum((each.new_lateness < each.old_lateness) == gains for each in outcome.lateness_changes)
        return "" if outcome is self._first else f"{found:,}"
