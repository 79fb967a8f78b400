"""`lotwise validate`."""

import argparse

from lotwise.v1.fault_pb2 import SEVERITY_ERROR
from lotwise.v1.scheduler_service_pb2 import ValidateResponse
from lotwise_client.cli import inputs, options, outputs
from lotwise_client.cli.connection import add_connection, connect
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.messages import FaultsInFile, fault_line, say
from lotwise_client.cli.terminal import plain
from lotwise_client.files.causes import merged_by_cause
from lotwise_client.presentation.figures import count, demands_and_orders


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 2 if there is an error, and 0 if there are only warnings."
    options.add_problem(parser)
    outputs.add_json(parser, "the faults")
    add_connection(parser)


def run(arguments: argparse.Namespace) -> ExitStatus:
    with connect(arguments) as client:
        try:
            source = inputs.load_problem(arguments.file, arguments, client)
            faults = merged_by_cause(map(source.restate, client.validate(source.problem)))
        except FaultsInFile as error:
            faults = error.faults
    errors = sum(fault.severity == SEVERITY_ERROR for fault in faults)
    for fault in faults:
        say(fault_line(fault, arguments.file))
    if arguments.json:
        outputs.print_json(ValidateResponse(faults=faults))
    elif errors:
        print(plain(f"{arguments.file} is not valid: {count(errors, 'error')}."))
    else:
        problem = source.problem
        contents = [
            demands_and_orders(len(problem.demands), len(problem.orders)),
            count(len(problem.machines), "machine"),
        ]
        print(plain(f"{arguments.file} is valid: {', '.join(contents)}, {count(len(faults), 'warning')}."))
    return ExitStatus.BAD_INPUT if errors else ExitStatus.DONE
