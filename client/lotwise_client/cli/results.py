"""Hands over what a command has got from the service: to files, and then to the screen."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from lotwise.v1.comparison_pb2 import Comparison
from lotwise.v1.explanation_pb2 import Explanation
from lotwise.v1.fault_pb2 import Fault
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.promise_pb2 import Promise
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.cli import outputs
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.messages import report_warnings
from lotwise_client.cli.refusals import OPTION_FLAGS, with_flags
from lotwise_client.files.source import Source
from lotwise_client.presentation.figures import warnings_beside_conflict

R = TypeVar("R", Solution, Comparison, Explanation, Promise)


def deliver(
    result: R,
    source: Source,
    arguments: argparse.Namespace,
    writers: outputs.Writers[R],
    show: Callable[[Problem, R], None],
) -> ExitStatus:
    """JSON has the result as the service gave it. People get the places and titles of their own file in it."""
    worded = _in_terms_of(with_flags(source, OPTION_FLAGS.get), result)

    def for_people(write: Callable[[Path, Problem, R], None]) -> Callable[[Path, Problem, R], None]:
        return lambda path, problem, _: write(path, problem, worded)

    chosen = {suffix: write if suffix == ".json" else for_people(write) for suffix, write in writers.items()}
    status = outputs.write_outputs(arguments.output, chosen, source.problem, result)
    report_warnings(_solution_of(worded).warnings)
    if arguments.json:
        outputs.print_json(result)
    else:
        show(source.problem, worded)
    return status


def _solution_of(result: Solution | Comparison | Explanation | Promise) -> Solution:
    return result if isinstance(result, Solution) else result.solution


def _in_terms_of(source: Source, result: R) -> R:
    worded = type(result)()
    worded.CopyFrom(result)
    solution = _solution_of(worded)
    solution.ClearField("warnings")
    solution.warnings.extend(map(source.restate, warnings_beside_conflict(_solution_of(result))))
    for each in solution.conflict.inputs:
        restated = source.restate(Fault(field=each.field, message=each.message))
        each.field, each.message = restated.field, restated.message
    return worded
