"""Gives the pages that `solve`, `replan` and `evaluate` write a brief explanation."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.cli.display.progress import Waiting
from lotwise_client.cli.messages import say
from lotwise_client.cli.outputs import has_valid_schedule
from lotwise_client.errors import LotwiseError
from lotwise_client.formats.writers import SOLUTION_WRITERS, write_explanation

if TYPE_CHECKING:
    from lotwise_client.sdk.client import Client

_SECONDS = 1.0
_SECONDS_PER_LATE = 0.02  # so that each late order and demand gets its cause
_MOST_SECONDS = 10.0
_PATIENCE = 10.0  # seconds, for a busy server
_SECONDS_PER_BYTE = 3e-6  # of the plan, beyond those: the server must read and check it first


def writers_with_explanation(
    client: "Client", problem: Problem, solution: Solution, arguments: argparse.Namespace
) -> dict[str, Callable[[Path, Problem, Solution], None]]:
    """Asks only if a page is wanted. Neither a failure nor Ctrl-C may cost the user the plan."""
    if not has_valid_schedule(solution) or all(path.suffix.lower() != ".html" for path in arguments.output):
        return SOLUTION_WRITERS
    workers = getattr(arguments, "workers", None)
    late = solution.metrics.late_orders + solution.metrics.late_demands
    seconds = min(_MOST_SECONDS, _SECONDS + round(_SECONDS_PER_LATE * late))
    patience = _PATIENCE + seconds + _SECONDS_PER_BYTE * solution.ByteSize()
    try:
        with Waiting("Explaining the plan"):
            explanation = client.explain(problem, solution, time_limit=seconds, workers=workers, timeout=patience)
    except (LotwiseError, KeyboardInterrupt) as error:
        say(f"note: The page has no explanations; `lotwise explain` gives them. {error}".rstrip())
        return SOLUTION_WRITERS
    what_ifs = (each for order in explanation.orders for each in (order.one_more, order.one_fewer))
    if explanation.notes or any(each.message and not each.proved for each in what_ifs):
        explanation.notes.append(f"These explanations had {seconds:g} s. “lotwise explain” spends more time on them.")

    def write_page(path: Path, problem: Problem, solution: Solution) -> None:
        explanation.solution.CopyFrom(solution)  # only the search knows the bound
        write_explanation(path, problem, explanation)

    return SOLUTION_WRITERS | {".html": write_page}
