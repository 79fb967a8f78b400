"""`lotwise convert`."""

import argparse
from pathlib import Path

from lotwise_client.cli import inputs, options, outputs
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.terminal import plain
from lotwise_client.formats.writers import PROBLEM_WRITERS, write_problem
from lotwise_client.presentation.figures import demands_and_orders


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It checks the form only. `lotwise validate` checks the meaning."
    options.add_problem(parser)
    parser.add_argument("out", metavar="OUT", type=Path, help="NAME.json, NAME.xlsx, or a folder for CSV files")


def run(arguments: argparse.Namespace) -> ExitStatus:
    outputs.check_outputs([arguments.out], PROBLEM_WRITERS, [arguments.file])
    problem = inputs.load_problem(arguments.file, arguments, client=None).problem
    with outputs.write_errors(arguments.out):
        write_problem(arguments.out, problem)
    contents = demands_and_orders(len(problem.demands), len(problem.orders)) or "0 orders"
    print(plain(f"Wrote {arguments.out}: {contents}."))
    return ExitStatus.DONE
