"""A search in the foreground, as `solve` and `replan` run it: its progress, Ctrl-C, and its result."""

import argparse
import threading
import time
from contextlib import closing
from datetime import timedelta
from functools import partial

from lotwise.v1.scheduler_service_pb2 import (
    STOP_REASON_CANCELLED,
    STOP_REASON_SHUTDOWN,
    STOP_REASON_SOLVER_FAILED,
    SolveResponse,
)
from lotwise_client.cli import options, outputs
from lotwise_client.cli.connection import add_connection
from lotwise_client.cli.display.progress import SearchProgress
from lotwise_client.cli.display.solution import describe_stop, print_solution
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.explained_pages import writers_with_explanation
from lotwise_client.cli.interrupts import handling_ctrl_c, uninterrupted
from lotwise_client.cli.messages import report_error, say
from lotwise_client.cli.pipes import output_is_unread
from lotwise_client.cli.refusals import faults_located
from lotwise_client.cli.results import deliver
from lotwise_client.errors import LotwiseError, NotFoundError, ServiceError
from lotwise_client.files.source import Source
from lotwise_client.formats.writers import SOLUTION_WRITERS
from lotwise_client.sdk.client import Client

_SECONDS_TO_STOP = 5


def add_solve_options(parser: argparse.ArgumentParser) -> None:
    outputs.add_output(parser, SOLUTION_WRITERS)
    form = parser.add_mutually_exclusive_group()
    outputs.add_json(form, "the solution")
    form.add_argument("--stream", action="store_true", help="print each SolveResponse as a line of JSON")
    options.add_search_options(parser, may_repair=True)
    add_connection(parser)


def solve(client: Client, source: Source, arguments: argparse.Namespace) -> ExitStatus:
    with faults_located(client, source):
        response, service_status = _search(client, source, arguments)
    solution = response.solution
    writers = SOLUTION_WRITERS
    if response.stop_reason not in (STOP_REASON_CANCELLED, STOP_REASON_SHUTDOWN) and not service_status:
        writers = writers_with_explanation(client, source.problem, solution, arguments)
    show = partial(print_solution, stop=describe_stop(response.stop_reason, response.elapsed))
    written = deliver(solution, source, arguments, writers, (lambda *_: None) if arguments.stream else show)
    failed = response.stop_reason == STOP_REASON_SOLVER_FAILED
    return max(service_status, written, outputs.status_of_solution(solution, solver_failed=failed))


def _search(client: Client, source: Source, arguments: argparse.Namespace) -> tuple[SolveResponse, ExitStatus]:
    """The last response or, if Ctrl-C or the loss of the server has cut the stream, the latest."""
    latest, received_at, stopping = None, 0.0, False

    def on_ctrl_c() -> None:
        """A cancelled call gets no more responses, so the search is asked to end instead."""
        nonlocal stopping
        if latest is None or not latest.solve_id or stopping:
            raise KeyboardInterrupt
        stopping = True
        threading.Thread(target=_stop, args=(client, latest.solve_id), daemon=True).start()

    try:
        with (
            SearchProgress(source.problem, quiet=arguments.stream) as progress,
            closing(client.solve_stream(source.problem, **options.solve_options(arguments))) as responses,
            handling_ctrl_c(on_ctrl_c),
        ):
            for latest in responses:
                received_at = time.monotonic()
                progress.show(latest)
                if arguments.stream:
                    with uninterrupted():
                        outputs.print_json(latest)
                    if output_is_unread() and not arguments.output:
                        break
    except KeyboardInterrupt:
        if latest is None:
            say("Stopped before any plan was found.")
            raise
        if not latest.last:
            _end_as_cancelled(latest, time.monotonic() - received_at)
            if arguments.stream:
                outputs.print_json(latest)
    except ServiceError as error:
        if latest is None:
            raise
        return latest, report_error(error)
    assert latest
    return latest, ExitStatus.DONE


def _stop(client: Client, solve_id: str) -> None:
    """It has a thread of its own, since a signal may interrupt gRPC while that holds a lock."""
    try:
        client.stop_solve(solve_id, timeout=_SECONDS_TO_STOP)
    except NotFoundError:
        say("The search has ended, or runs on another server. Ctrl-C again takes the latest plan that has arrived.")
    except (LotwiseError, ValueError):  # gRPC raises the latter once the client is closed
        say("The server does not answer. Ctrl-C again takes the latest plan that has arrived.")


def _end_as_cancelled(response: SolveResponse, seconds_since: float) -> None:
    response.last, response.stop_reason, response.solve_id = True, STOP_REASON_CANCELLED, ""
    response.elapsed.FromTimedelta(response.elapsed.ToTimedelta() + timedelta(seconds=seconds_since))
