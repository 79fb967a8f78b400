"""`lotwise solve`."""

import argparse

from lotwise_client.cli import inputs, options, outputs
from lotwise_client.cli.connection import connect
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.search import add_solve_options, solve
from lotwise_client.formats.writers import SOLUTION_WRITERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Ctrl-C stops the search and gives the best plan so far. With no valid plan, the exit status is 1."
    options.add_problem(parser)
    add_solve_options(parser)


def run(arguments: argparse.Namespace) -> ExitStatus:
    outputs.check_outputs(arguments.output, SOLUTION_WRITERS, [arguments.file])
    with connect(arguments) as client:
        return solve(client, inputs.load_problem(arguments.file, arguments, client), arguments)
