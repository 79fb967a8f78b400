"""`lotwise move`."""

import argparse
from functools import partial

from lotwise.v1.problem_pb2 import Pin, Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.cli import baselines, inputs, options, outputs
from lotwise_client.cli.connection import add_connection, connect
from lotwise_client.cli.display.move import print_move
from lotwise_client.cli.display.solution import print_solution
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.explained_pages import writers_with_explanation
from lotwise_client.cli.refusals import BadFlag, faults_located, with_flags
from lotwise_client.cli.results import deliver
from lotwise_client.cli.terminal import print_line
from lotwise_client.formats.writers import SOLUTION_WRITERS

_FLAGS = {"batch": "--batch", "operation": "--operation", "start": "--start", "machine": "--machine"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Give --start, --machine or both. The batch keeps its size, and only what must give way moves. If the move "
        f"cannot be made, this says why, and the exit status is 1. {baselines.TIME_FORMS}"
    )
    options.add_problem(parser)
    options.add_plan(parser, "the plan that the shop is following, with any actuals")
    group = parser.add_argument_group("the move")
    group.add_argument("--batch", metavar="ID", required=True, help="the batch as the plan names it, such as SO-1/2")
    group.add_argument("--operation", metavar="ID", required=True, help="the operation whose run is to move")
    group.add_argument("--start", metavar="TIME", help="when the run is to start (default: as planned, or soon after)")
    group.add_argument("--machine", metavar="ID", help="the machine that is to do it (default: as planned)")
    baselines.add_now(group)
    outputs.add_output(parser, SOLUTION_WRITERS)
    outputs.add_json(parser, "the solution")
    options.add_timestamps(parser)
    add_connection(parser)


def run(arguments: argparse.Namespace) -> ExitStatus:
    if arguments.start is None and not arguments.machine:
        raise BadFlag("Give --start, --machine or both, to say where the run is to go.")
    outputs.check_outputs(arguments.output, SOLUTION_WRITERS, [arguments.file, arguments.plan])
    source = baselines.load_at_now(arguments.file, inputs.load_plan_source(arguments.plan), arguments)
    pin = Pin(batch=arguments.batch, operation=arguments.operation, machine=arguments.machine)
    if arguments.start is not None:
        baselines.set_time(pin, "start", arguments.start, source.problem, "--start")
    _unpin(source.problem, pin)
    with connect(arguments) as client:
        with faults_located(client, source):
            before = client.solve(source.problem, repair_only=True)  # the reports may have effects of their own
        if not outputs.has_valid_schedule(before):
            deliver(before, source, arguments, SOLUTION_WRITERS, print_solution)
            return ExitStatus.NO_VALID_SCHEDULE
        field = f"pins[{len(source.problem.pins)}]"
        source.problem.pins.append(_completed(pin, before))
        source = with_flags(source, partial(_flag_of, pin_field=field, arguments=arguments))
        with faults_located(client, source):
            after = client.solve(source.problem, repair_only=True, timestamps=arguments.timestamps)
        refusals = [each.message for each in after.warnings if each.field.partition(".")[0] == field]
        if refusals or not outputs.has_valid_schedule(after):
            new_warnings = [each.message for each in after.warnings if each not in before.warnings]
            _refuse(after, refusals or new_warnings, arguments)
            return ExitStatus.NO_VALID_SCHEDULE
        writers = writers_with_explanation(client, source.problem, after, arguments)
    return deliver(after, source, arguments, writers, partial(print_move, before=before, pin=pin))


def _unpin(problem: Problem, pin: Pin) -> None:
    """Clears what the file pins of the run that is to move. Its pins stay listed, since faults are traced by index."""
    for own in (*problem.pins, *(each for order in problem.orders for each in order.pins)):
        if own.batch == pin.batch and own.operation in ("", pin.operation):
            own.ClearField("start_time")
            own.ClearField("machine")
            sizes = (
                batch.size for order in problem.baseline.orders for batch in order.batches if batch.id == own.batch
            )
            own.size = own.size or next(sizes, 0)


def _completed(pin: Pin, plan: Solution) -> Pin:
    """Adds the batch's size and its planned machine. The service words the fault if there is no such run."""
    for batch in (batch for order in plan.orders for batch in order.batches if batch.id == pin.batch):
        pin.size = batch.size
        pin.machine = pin.machine or next((step.machine for step in batch.steps if step.operation == pin.operation), "")
    return pin


def _flag_of(field: str, pin_field: str, arguments: argparse.Namespace) -> str | None:
    """Returns the flag behind a field of the new pin. The pin as a whole is put down to --start or --machine."""
    holder, _, name = field.partition(".")
    if holder != pin_field:
        return None
    return _FLAGS.get(name, "--machine" if arguments.start is None else "--start")


def _refuse(solution: Solution, reasons: list[str], arguments: argparse.Namespace) -> None:
    if arguments.json:
        outputs.print_json(solution)
        return
    print_line("Not moved.", "bold")
    for reason in dict.fromkeys(reasons):
        print_line(reason)
