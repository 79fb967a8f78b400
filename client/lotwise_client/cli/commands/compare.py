"""`lotwise compare`."""

import argparse

from lotwise_client.cli import inputs, options, outputs
from lotwise_client.cli.connection import add_connection, connect
from lotwise_client.cli.display.comparison import print_comparison
from lotwise_client.cli.display.progress import Waiting
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.refusals import faults_located
from lotwise_client.cli.results import deliver
from lotwise_client.formats.writers import COMPARISON_WRITERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The time limit is for all the ways together. A replan cannot be compared."
    options.add_problem(parser)
    outputs.add_output(parser, COMPARISON_WRITERS, "the comparison")
    outputs.add_json(parser, "the comparison")
    options.add_search_options(parser)
    add_connection(parser)


def run(arguments: argparse.Namespace) -> ExitStatus:
    outputs.check_outputs(arguments.output, COMPARISON_WRITERS, [arguments.file])
    with connect(arguments) as client:
        source = inputs.load_problem(arguments.file, arguments, client)
        with faults_located(client, source), Waiting("Comparing ways of sizing"):
            comparison = client.compare(source.problem, **options.search_options(arguments))
    written = deliver(comparison, source, arguments, COMPARISON_WRITERS, print_comparison)
    return max(written, outputs.status_of_solution(comparison.solution))
