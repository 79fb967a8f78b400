"""Where results go: to files, which are checked before any time is spent, and to standard output."""

import argparse
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from google.protobuf.message import Message

from lotwise.v1.job_service_pb2 import JOB_STATE_FAILED, Job
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import STATUS_FEASIBLE, STATUS_OPTIMAL, Solution
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.interrupts import uninterrupted
from lotwise_client.cli.messages import say
from lotwise_client.errors import InvalidInputError
from lotwise_client.files.access import reason_for
from lotwise_client.files.atomic import require_writable
from lotwise_client.files.json_text import to_json, write_json
from lotwise_client.formats.writers import writer_for

M = TypeVar("M", bound=Message)
Writers = Mapping[str, Callable[[Path, Problem, M], None]]


def add_json(parser: "argparse._ActionsContainer", what: str) -> None:
    parser.add_argument("--json", action="store_true", help=f"print {what} as one line of JSON")


def add_output(parser: argparse.ArgumentParser, writers: Writers[M], what: str = "the plan") -> None:
    folder = " or, with no suffix, folder of CSV files" if "" in writers else ""
    text = f"also write {what} to this file ({', '.join(filter(None, writers))}){folder}; may be repeated"
    parser.add_argument("--output", "-o", metavar="PATH", type=Path, action="append", default=[], help=text)


def print_json(message: Message) -> None:
    print(to_json(message), flush=True)


def check_outputs(paths: Iterable[Path], writers: Mapping[str, object], inputs: Iterable[str]) -> None:
    taken = {os.path.normcase(os.path.realpath(file)) for file in inputs}
    for path in paths:
        writer_for(path, writers)
        if os.path.normcase(os.path.realpath(path)) in taken:
            raise InvalidInputError(f"{path} is an input, and would be lost. Choose another --output.")
        with write_errors(path):
            require_writable(path)


@contextmanager
def write_errors(path: Path) -> Iterator[None]:
    """Turns an OSError into the InvalidInputError that says why the path cannot be written."""
    try:
        yield
    except OSError as error:
        raise InvalidInputError(f"{path} cannot be written: {reason_for(error, path)}.") from None


def write_outputs(paths: Iterable[Path], writers: Writers[M], problem: Problem, result: M) -> ExitStatus:
    """Writes each file that can be written. If one cannot, the result is saved elsewhere."""
    status = ExitStatus.DONE
    with uninterrupted():
        for path in paths:
            try:
                writer_for(path, writers)(path, problem, result)
            except Exception as error:  # even a writer's bug must not cost the user a long search
                reason = reason_for(error, path) if isinstance(error, OSError) else error
                say(f"error: {path} cannot be written: {reason}.")
                status = ExitStatus.BAD_INPUT
        if status:
            rescue = Path(tempfile.mkdtemp(prefix="lotwise-"), "result.json")
            write_json(rescue, result)
            say(f"The result is saved as {rescue}.")
    return status


def has_valid_schedule(solution: Solution) -> bool:
    return solution.status in (STATUS_OPTIMAL, STATUS_FEASIBLE)


def status_of_solution(solution: Solution, *, solver_failed: bool = False) -> ExitStatus:
    if has_valid_schedule(solution):
        return ExitStatus.DONE
    return ExitStatus.SERVICE_FAILED if solver_failed else ExitStatus.NO_VALID_SCHEDULE


def status_of_job(job: Job) -> ExitStatus:
    return ExitStatus.SERVICE_FAILED if job.state == JOB_STATE_FAILED else status_of_solution(job.solution)
