"""`lotwise explain`."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from lotwise_client.cli import inputs, outputs
from lotwise_client.cli.connection import add_connection, connect
from lotwise_client.cli.display.explanation import print_explanation
from lotwise_client.cli.display.progress import Waiting
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.messages import report_warnings
from lotwise_client.errors import InvalidInputError
from lotwise_client.figures import warnings_beside_conflict
from lotwise_client.files.writers import EXPLANATION_WRITERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The time limit is for everything together. The exit status is 1 if there is no valid schedule."
    inputs.add_problem(parser)
    inputs.add_plan(parser)
    text = "explain only this order, even if it is on time; may be repeated"
    parser.add_argument("--order", metavar="ID", action="append", default=[], help=text)
    outputs.add_output(parser, EXPLANATION_WRITERS)
    outputs.add_json(parser, "the explanation")
    inputs.add_search_options(parser)
    add_connection(parser)


def run(arguments: argparse.Namespace) -> ExitStatus:
    outputs.check_outputs(arguments.output, EXPLANATION_WRITERS, [arguments.file, arguments.plan])
    with connect(arguments) as client:
        source, plan = inputs.load_problem_and_plan(arguments, client)
        options = inputs.search_options(arguments)
        with (
            inputs.faults_located(client, source, arguments.file, arguments.plan),
            _bad_orders(),
            Waiting("Explaining"),
        ):
            explanation = client.explain(source.problem, plan, orders=arguments.order, **options)
    written = outputs.write_outputs(arguments.output, EXPLANATION_WRITERS, source.problem, explanation)
    report_warnings(inputs.located(source, warnings_beside_conflict(explanation.solution)))
    if arguments.json:
        outputs.print_json(explanation)
    else:
        print_explanation(source, explanation, len(arguments.order))
    return max(written, outputs.status_of_solution(explanation.solution))


@contextmanager
def _bad_orders() -> Iterator[None]:
    """The request and the problem both have a field `orders`, but only the request's holds references."""
    try:
        yield
    except InvalidInputError as error:
        if error.faults and (error.faults[0].field, error.faults[0].code) == ("orders", "unknown_reference"):
            raise inputs.BadFlag(f"--order: {error.faults[0].message}") from None
        raise
