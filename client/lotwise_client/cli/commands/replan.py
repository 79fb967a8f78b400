"""`lotwise replan`."""

import argparse
from functools import partial

from lotwise.v1.problem_pb2 import STABILITY_UNSPECIFIED, Problem
from lotwise_client.cli import inputs, options, outputs
from lotwise_client.cli.baselines import TIME_FORMS, load_replan, set_time
from lotwise_client.cli.connection import connect
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.refusals import BadFlag
from lotwise_client.cli.search import add_solve_options, solve
from lotwise_client.formats.writers import SOLUTION_WRITERS
from lotwise_client.presentation.figures import STABILITY_LEVELS

_FLAGS = {
    "now": "--now",
    "frozen_until": "--frozen-until",
    "change_penalty": "--change-penalty",
    "stability": "--stability",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        f"{TIME_FORMS} PLAN and these options replace what FILE says. With no stability or change penalty, all that "
        "is not frozen is planned afresh."
    )
    options.add_problem(parser)
    options.add_plan(parser, "the plan that the shop is following, with any actuals")
    group = parser.add_argument_group("replanning")
    group.add_argument("--now", metavar="TIME", help="nothing new starts before it; needed unless FILE gives it")
    text = "the runs that begin before it stay as they are; a date alone is its end (default: nothing is frozen)"
    group.add_argument("--frozen-until", metavar="TIME", help=text)
    price = group.add_mutually_exclusive_group()
    text = "how much of the plan should stay: a run changes for a small gain, a clear one, or little but a due date"
    price.add_argument("--stability", choices=list(STABILITY_LEVELS), help=text)
    text = "in place of --stability: what it costs to change one run, in the objective's unit"
    price.add_argument("--change-penalty", type=float, metavar="X", help=text)
    add_solve_options(parser)


def run(arguments: argparse.Namespace) -> ExitStatus:
    outputs.check_outputs(arguments.output, SOLUTION_WRITERS, [arguments.file, arguments.plan])
    plan = inputs.load_plan_source(arguments.plan)
    source = load_replan(
        arguments.file,
        plan,
        arguments,
        partial(_apply_flags, arguments=arguments),
        _FLAGS,
        sets_now=arguments.now is not None,
    )
    with connect(arguments) as client:
        return solve(client, source, arguments)


def _apply_flags(problem: Problem, arguments: argparse.Namespace) -> None:
    for field in ("now", "frozen_until"):
        if (text := getattr(arguments, field)) is not None:
            set_time(problem, field, text, problem, _FLAGS[field], end_of_day=field == "frozen_until")
    if arguments.change_penalty is not None or arguments.stability:
        problem.change_penalty = arguments.change_penalty or 0
        problem.stability = STABILITY_LEVELS.get(arguments.stability, STABILITY_UNSPECIFIED)
    if not problem.WhichOneof("now_time"):
        raise BadFlag(f"--now is needed, since {arguments.file} does not say what time it is.")
