"""The choice of writer for a suffix. Every writer goes through `atomic`, so no file is ever half written."""

import gc
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from lotwise.v1.comparison_pb2 import Comparison
from lotwise.v1.explanation_pb2 import Explanation
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scenario_pb2 import ScenarioComparison
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.errors import InvalidInputError
from lotwise_client.files.json_text import write_json

W = TypeVar("W")


def _without_collector(write: Callable[..., None], *arguments: object) -> None:
    """A large plan makes millions of objects and no garbage, and collecting would take a third of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        write(*arguments)
    finally:
        if was_on:
            gc.enable()


def _write_plan_page(path: Path, problem: Problem, solution: Solution) -> None:
    from lotwise_client.report.page import write_plan_page

    _without_collector(write_plan_page, path, problem, solution)


def _write_comparison_page(path: Path, problem: Problem, comparison: Comparison) -> None:
    from lotwise_client.report.page import write_comparison_page

    write_comparison_page(path, problem, comparison)


def _write_scenarios_page(path: Path, problem: Problem, comparison: ScenarioComparison) -> None:
    from lotwise_client.report.page import write_scenarios_page

    write_scenarios_page(path, problem, comparison)


def _write_explained_page(path: Path, problem: Problem, explanation: Explanation) -> None:
    from lotwise_client.report.page import write_plan_page

    _without_collector(write_plan_page, path, problem, explanation.solution, explanation)


def _sheets() -> ModuleType:
    from lotwise_client.sheets.writing import outputs

    return outputs


PROBLEM_WRITERS: dict[str, Callable[[Path, Problem], None]] = {
    ".json": lambda path, problem: write_json(path, problem, zeros=False),
    ".xlsx": lambda *arguments: _sheets().write_problem_workbook(*arguments),
    "": lambda *arguments: _sheets().write_problem_folder(*arguments),
}
SOLUTION_WRITERS: dict[str, Callable[[Path, Problem, Solution], None]] = {
    ".json": lambda path, _, solution: write_json(path, solution),
    ".html": _write_plan_page,
    ".xlsx": lambda *arguments: _without_collector(_sheets().write_plan_workbook, *arguments),
    ".csv": lambda *arguments: _sheets().write_plan_csv(*arguments),
    "": lambda *arguments: _without_collector(_sheets().write_plan_folder, *arguments),
}
COMPARISON_WRITERS: dict[str, Callable[[Path, Problem, Comparison], None]] = {
    ".json": lambda path, _, comparison: write_json(path, comparison),
    ".html": _write_comparison_page,
}
SCENARIO_WRITERS: dict[str, Callable[[Path, Problem, ScenarioComparison], None]] = {
    ".json": lambda path, _, comparison: write_json(path, comparison),
    ".html": _write_scenarios_page,
}
EXPLANATION_WRITERS: dict[str, Callable[[Path, Problem, Explanation], None]] = {
    ".json": lambda path, _, explanation: write_json(path, explanation),
    ".html": _write_explained_page,
    ".xlsx": lambda *arguments: _sheets().write_late_workbook(*arguments),
}


def writer_for(path: str | os.PathLike[str], writers: Mapping[str, W]) -> W:
    suffix = Path(path).suffix.lower()
    if suffix not in writers:
        folder = ", or have no suffix for a folder of CSV files" if "" in writers else ""
        forms = f"The name must end in {' or '.join(filter(None, writers))}{folder}."
        raise InvalidInputError(f"{path}: this cannot be written as {suffix or 'a folder'}. {forms}")
    return writers[suffix]


def write_problem(path: str | os.PathLike[str], problem: Problem) -> None:
    """Writes a problem in the form that the path's suffix names, whole or not at all."""
    writer_for(path, PROBLEM_WRITERS)(Path(path), problem)


def write_solution(path: str | os.PathLike[str], problem: Problem, solution: Solution) -> None:
    """Writes a problem's solution in the form that the path's suffix names, whole or not at all."""
    writer_for(path, SOLUTION_WRITERS)(Path(path), problem, solution)


def write_comparison(
    path: str | os.PathLike[str], problem: Problem, comparison: Comparison | ScenarioComparison
) -> None:
    """Writes a comparison of sizes or of scenarios in the form that the path's suffix names, whole or not at all."""
    if isinstance(comparison, ScenarioComparison):
        writer_for(path, SCENARIO_WRITERS)(Path(path), problem, comparison)
    else:
        writer_for(path, COMPARISON_WRITERS)(Path(path), problem, comparison)


def write_explanation(path: str | os.PathLike[str], problem: Problem, explanation: Explanation) -> None:
    """Writes a plan's explanation in the form that the path's suffix names, whole or not at all."""
    writer_for(path, EXPLANATION_WRITERS)(Path(path), problem, explanation)
