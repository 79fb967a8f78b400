"""`lotwise evaluate`."""

import argparse

from lotwise_client.cli import inputs, outputs
from lotwise_client.cli.connection import add_connection, connect
from lotwise_client.cli.display.solution import print_solution
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.explained_pages import writers_with_explanation
from lotwise_client.cli.messages import report_warnings
from lotwise_client.files.writers import SOLUTION_WRITERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 1 if the plan breaks a rule."
    inputs.add_problem(parser)
    inputs.add_plan(parser)
    outputs.add_output(parser, SOLUTION_WRITERS)
    outputs.add_json(parser, "the priced plan")
    add_connection(parser)


def run(arguments: argparse.Namespace) -> ExitStatus:
    outputs.check_outputs(arguments.output, SOLUTION_WRITERS, [arguments.file, arguments.plan])
    with connect(arguments) as client:
        source, plan = inputs.load_problem_and_plan(arguments, client)
        with inputs.faults_located(client, source, arguments.file, arguments.plan):
            solution = client.evaluate(source.problem, plan)
        writers = writers_with_explanation(client, source.problem, solution, arguments)
    written = outputs.write_outputs(arguments.output, writers, source.problem, solution)
    report_warnings(inputs.located(source, solution.warnings))
    if arguments.json:
        outputs.print_json(solution)
    else:
        print_solution(source.problem, solution)
    return max(written, outputs.status_of_solution(solution))
