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
from lotwise_client.files.access import is_same_path
from lotwise_client.files.source import Source
from lotwise_client.formats.writers import PROBLEM_WRITERS, SOLUTION_WRITERS, write_problem
from lotwise_client.sdk.client import Client
from lotwise_client.sdk.options import PromiseOptions

_FLAGS = {"item": "--item", "quantity": "--quantity", "by": "--by", "line_id": "--line-id"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The same question gets the same answer, which is not proved to be the earliest date. If none is found, the "
        f"exit status is 1. {baselines.TIME_FORMS}"
    )
    options.add_problem(parser)
    options.add_plan(parser, "the plan that the shop is following, with any actuals")
    group = parser.add_argument_group("the enquiry")
    group.add_argument("--item", metavar="ID", required=True, help="a product or a material")
    group.add_argument("--quantity", metavar="N", type=float, required=True, help="how much; whole for a product")
    text = "also say how many can be had by then, and whom all of them would delay; a date alone is its end"
    group.add_argument("--by", metavar="TIME", help=text)
    text = 'the id of the new order or demand (default: "enquiry")'
    group.add_argument("--line-id", metavar="ID", default="", help=text)
    baselines.add_now(group)
    outputs.add_output(parser, SOLUTION_WRITERS, "the plan that keeps the promise")
    text = "write the problem with the new line, and with that plan as its baseline (.json, .xlsx or a folder)"
    parser.add_argument("--save-problem", metavar="PATH", type=Path, help=text)
    outputs.add_json(parser, "the promise")
    options.add_timestamps(parser)
    group = parser.add_argument_group("search")
    text = "an upper limit; the search usually ends much sooner (default: 60)"
    group.add_argument("--time-limit", type=float, metavar="SECONDS", help=text)
    options.add_seed(group)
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
            write_problem(saved, _with_baseline(source.problem, promise))
    return status


def _of_plan(write: Callable[[Path, Problem, Solution], None]) -> Callable[[Path, Problem, Promise], None]:
    return lambda path, problem, promise: write(path, problem, promise.solution)


def _ask(client: Client, source: Source, arguments: argparse.Namespace) -> Promise:
    request = PromiseRequest()
    if arguments.by is not None:
        baselines.set_time(request, "by", arguments.by, source.problem, "--by", end_of_day=True)
    by = request.by_at.ToDatetime(UTC) if request.HasField("by_at") else request.by if request.HasField("by") else None
    search = PromiseOptions(time_limit=arguments.time_limit, seed=arguments.seed, timestamps=arguments.timestamps)
    with faults_located(client, source, _FLAGS), Waiting("Looking for a date"):
        return client.promise(
            source.problem, arguments.item, arguments.quantity, by=by, line_id=arguments.line_id, **search
        )


def _with_line(problem: Problem, promise: Promise) -> Problem:
    """Adds the promised line. If it has the first due date, the objective is named, or another would be inferred."""
    problem = deepcopy(problem)
    if promise.HasField("demand"):
        problem.demands.append(promise.demand)
    else:
        problem.orders.append(promise.order)
    if sum(each.HasField("due_time") for lines in (problem.orders, problem.demands) for each in lines) == 1:
        problem.objective = promise.solution.objective
    return problem


def _with_baseline(problem: Problem, promise: Promise) -> Problem:
    """Makes the promised plan the baseline. The reports are dropped, since that plan holds what they said."""
    problem = deepcopy(problem)
    problem.baseline.CopyFrom(promise.solution)
    for holder in (problem, *problem.orders):
        holder.ClearField("progress")
    if promise.solution.now and not problem.HasField("now_time"):
        problem.now = promise.solution.now
    return problem
