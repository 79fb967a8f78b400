"""`lotwise explain`."""

import argparse
from functools import partial

from lotwise_client.cli import inputs, options, outputs
from lotwise_client.cli.connection import add_connection, connect
from lotwise_client.cli.display.explanation import print_explanation
from lotwise_client.cli.display.progress import Waiting
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.refusals import faults_located
from lotwise_client.cli.results import deliver
from lotwise_client.formats.writers import EXPLANATION_WRITERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The time limit is for everything together. An .xlsx output lists what is late, and why. If PLAN holds no "
        "schedule, this says why there is none, as `lotwise solve` does, and the exit status is 1."
    )
    options.add_problem(parser)
    options.add_plan(parser)
    text = "explain only this order, even if it is on time; may be repeated"
    parser.add_argument("--order", metavar="ID", action="append", default=[], help=text)
    text = "explain only this demand, through the orders and purchases that it waits for; may be repeated"
    parser.add_argument("--demand", metavar="ID", action="append", default=[], help=text)
    outputs.add_output(parser, EXPLANATION_WRITERS, "the explanation")
    outputs.add_json(parser, "the explanation")
    options.add_search_options(parser)
    add_connection(parser)


def run(arguments: argparse.Namespace) -> ExitStatus:
    outputs.check_outputs(arguments.output, EXPLANATION_WRITERS, [arguments.file, arguments.plan])
    with connect(arguments) as client:
        source, plan = inputs.load_problem_and_plan(arguments, client)
        with faults_located(client, source), Waiting("Explaining"):
            search = options.search_options(arguments)
            explanation = client.explain(
                source.problem, plan, orders=arguments.order, demands=arguments.demand, **search
            )
    show = partial(print_explanation, in_full=bool(arguments.order or arguments.demand))
    written = deliver(explanation, source, arguments, EXPLANATION_WRITERS, show)
    return max(written, outputs.status_of_solution(explanation.solution))
