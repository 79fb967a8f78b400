"""`lotwise evaluate`."""

import argparse

from lotwise_client.cli import inputs, options, outputs
from lotwise_client.cli.connection import add_connection, connect
from lotwise_client.cli.display.solution import print_solution
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.explained_pages import writers_with_explanation
from lotwise_client.cli.refusals import faults_located
from lotwise_client.cli.results import deliver
from lotwise_client.formats.writers import SOLUTION_WRITERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 1 if the plan breaks a rule."
    options.add_problem(parser)
    options.add_plan(parser)
    outputs.add_output(parser, SOLUTION_WRITERS)
    outputs.add_json(parser, "the priced plan")
    options.add_timestamps(parser)
    add_connection(parser)


def run(arguments: argparse.Namespace) -> ExitStatus:
    outputs.check_outputs(arguments.output, SOLUTION_WRITERS, [arguments.file, arguments.plan])
    with connect(arguments) as client:
        source, plan = inputs.load_problem_and_plan(arguments, client)
        with faults_located(client, source):
            solution = client.evaluate(source.problem, plan, timestamps=arguments.timestamps)
        writers = writers_with_explanation(client, source.problem, solution, arguments)
    written = deliver(solution, source, arguments, writers, print_solution)
    return max(written, outputs.status_of_solution(solution))
