"""The choice of reader for a path."""

import os
from pathlib import Path

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.files.json_text import read_json
from lotwise_client.files.source import Source


def read_source(path: Path) -> Source:
    return Source(*read_json(path, Problem))


def read_problem(path: str | os.PathLike[str]) -> Problem:
    """Reads a problem. Raises InvalidInputError, with every fault of form; the service judges its meaning."""
    return read_source(Path(path)).problem


def read_solution(path: str | os.PathLike[str]) -> Solution:
    """Reads a plan, as `write_solution` or `lotwise solve --output` wrote it. Raises InvalidInputError."""
    return read_json(Path(path), Solution)[0]
