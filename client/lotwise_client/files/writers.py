"""The choice of writer for a suffix. Every writer goes through `atomic`, so no file is ever half written."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from lotwise.v1.comparison_pb2 import Comparison
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.errors import InvalidInputError
from lotwise_client.files.json_text import write_json

W = TypeVar("W")

PROBLEM_WRITERS: dict[str, Callable[[Path, Problem], None]] = {
    ".json": lambda path, problem: write_json(path, problem, zeros=False),
}
SOLUTION_WRITERS: dict[str, Callable[[Path, Problem, Solution], None]] = {
    ".json": lambda path, _, solution: write_json(path, solution),
}
COMPARISON_WRITERS: dict[str, Callable[[Path, Problem, Comparison], None]] = {
    ".json": lambda path, _, comparison: write_json(path, comparison),
}


def writer_for(path: str | os.PathLike[str], writers: Mapping[str, W]) -> W:
    suffix = Path(path).suffix.lower()
    if suffix not in writers:
        raise InvalidInputError(f"{path}: the name must end in {' or '.join(filter(None, writers))}.")
    return writers[suffix]


def write_problem(path: str | os.PathLike[str], problem: Problem) -> None:
    """Writes a problem in the form that the path's suffix names, whole or not at all."""
    writer_for(path, PROBLEM_WRITERS)(Path(path), problem)


def write_solution(path: str | os.PathLike[str], problem: Problem, solution: Solution) -> None:
    """Writes a problem's solution in the form that the path's suffix names, whole or not at all."""
    writer_for(path, SOLUTION_WRITERS)(Path(path), problem, solution)


def write_comparison(path: str | os.PathLike[str], problem: Problem, comparison: Comparison) -> None:
    """Writes a problem's comparison in the form that the path's suffix names, whole or not at all."""
    writer_for(path, COMPARISON_WRITERS)(Path(path), problem, comparison)
