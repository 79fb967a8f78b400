"""`lotwise promise`."""

import argparse
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from datetime import UTC
from functools import partial
from pathlib import Path

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.promise_pb2 import Promise
from lotwise.v1.scheduler_service_pb2 import PromiseRequest
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.cli import baselines, inputs, options, outputs
from lotwise_client.cli.connection import add_connection, connect
from lotwise_client.cli.display.progress import Waiting
from lotwise_client.cli.display.promise import print_promise
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.explained_pages import writers_with_explanation
from lotwise_client.cli.refusals import BadFlag, faults_located
from lotwise_client.cli.results import deliver
from lotwise_client.errors import InvalidInputError
from lotwise_client.files.access import is_same_path
from lotwise_client.files.source import Source
from lotwise_client.formats.writers import PROBLEM_WRITERS, SOLUTION_WRITERS, write_problem
from lotwise_client.sdk.client import Client

_FLAGS = {"item": "--item", "quantity": "--quantity", "by": "--by", "by_at": "--by", "line_id": "--line-id"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"{baselines.TIME_FORMS} If no date is found, the exit status is 1."
    options.add_problem(parser)
    options.add_plan(parser, "the plan that the shop is following, with any actuals")
    group = parser.add_argument_group("the enquiry")
    group.add_argument("--item", metavar="ID", required=True, help="a product or a material")
    group.add_argument("--quantity", metavar="N", type=float, required=True, help="how much of it")
    group.add_argument("--by", metavar="TIME", help="also say how many can be had by then, and whom all would delay")
    group.add_argument("--line-id", metavar="ID", default="", help='what to call the new line (default: "enquiry")')
    baselines.add_now(group)
    outputs.add_output(parser, SOLUTION_WRITERS)
    text = "write the problem with the new line, and with that plan as its baseline (.json, .xlsx or a folder)"
    parser.add_argument("--save-problem", metavar="PATH", type=Path, help=text)
    outputs.add_json(parser, "the promise")
    text = "a guard on the search, whose effort is fixed (default: 60)"
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help=text)
    add_connection(parser)


def run(arguments: argparse.Namespace) -> ExitStatus:
    read, saved = [arguments.file, arguments.plan], arguments.save_problem
    outputs.check_outputs(arguments.output, SOLUTION_WRITERS, read)
    if saved and any(is_same_path(saved, Path(other)) for other in (*read, *arguments.output)):
        raise BadFlag(f"--save-problem: {saved} is an input or the --output, and would be lost. Choose another.")
    outputs.check_outputs([saved] if saved else [], PROBLEM_WRITERS, [])
    source = baselines.load_at_now(arguments.file, inputs.load_plan_source(arguments.plan), arguments)
    show = partial(print_promise, item=arguments.item, quantity=arguments.quantity)
    with connect(arguments) as client:
        promise = _ask(client, source, arguments)
        if not promise.HasField("ready"):
            deliver(promise, source, argparse.Namespace(output=[], json=arguments.json), {}, show)
            return ExitStatus.NO_VALID_SCHEDULE
        source = replace(source, problem=_with_line(source.problem, promise))
        writers = writers_with_explanation(client, source.problem, promise.solution, arguments)
    status = deliver(promise, source, arguments, {suffix: _of_plan(write) for suffix, write in writers.items()}, show)
    if saved:
        with outputs.write_errors(saved):
            write_problem(saved, _following(source.problem, promise))
    return status


def _of_plan(write: Callable[[Path, Problem, Solution], None]) -> Callable[[Path, Problem, Promise], None]:
    return lambda path, problem, promise: write(path, problem, promise.solution)


def _ask(client: Client, source: Source, arguments: argparse.Namespace) -> Promise:
    wish = PromiseRequest()
    if arguments.by is not None:
        baselines.set_time(wish, "by", arguments.by, source.problem, "--by", end_of_day=True)
    by = wish.by_at.ToDatetime(UTC) if wish.HasField("by_at") else wish.by if wish.HasField("by") else None
    with faults_located(client, source), Waiting("Looking for a date"):
        try:
            return client.promise(
                source.problem,
                arguments.item,
                arguments.quantity,
                by=by,
                line_id=arguments.line_id,
                time_limit=arguments.time_limit,
            )
        except InvalidInputError as error:
            if error.faults and (flag := _FLAGS.get(error.faults[0].field)):
                raise BadFlag(f"{flag}: {error.faults[0].message}") from None
            raise


def _with_line(problem: Problem, promise: Promise) -> Problem:
    """The objective is named, since a first due date would otherwise change the one that is inferred."""
    problem = deepcopy(problem)
    if promise.HasField("demand"):
        problem.demands.append(promise.demand)
    else:
        problem.orders.append(promise.order)
    if sum(each.HasField("due_time") for lines in (problem.orders, problem.demands) for each in lines) == 1:
        problem.objective = promise.solution.objective
    return problem


def _following(problem: Problem, promise: Promise) -> Problem:
    """The new plan holds what the reports have said."""
    problem = deepcopy(problem)
    problem.baseline.CopyFrom(promise.solution)
    for holder in (problem, *problem.orders):
        holder.ClearField("progress")
    if promise.solution.now and not problem.HasField("now_time"):
        problem.now = promise.solution.now
    return problem
