"""`lotwise replan`."""

import argparse
import os
from functools import partial
from pathlib import Path

from lotwise.v1.problem_pb2 import Problem
from lotwise_client.cli import inputs, options, outputs
from lotwise_client.cli.connection import connect
from lotwise_client.cli.exit_status import ExitStatus
from lotwise_client.cli.messages import say
from lotwise_client.cli.refusals import BadFlag
from lotwise_client.cli.search import add_solve_options, solve
from lotwise_client.errors import InvalidInputError
from lotwise_client.figures import count
from lotwise_client.files.access import is_same_path
from lotwise_client.files.baseline import baseline_of, lists_of
from lotwise_client.files.source import Source
from lotwise_client.formats.writers import SOLUTION_WRITERS
from lotwise_client.sheets.reading.plan import count_actuals
from lotwise_client.sheets.values.arguments import read_time
from lotwise_client.sheets.values.context import Misfit

_FLAGS = {"now": "--now", "frozen_until": "--frozen-until", "change_penalty": "--change-penalty"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        'TIME is a local date and time, such as "2027-03-15 14:30", or "now", or a number in the problem\'s unit. '
        "PLAN and these options replace what FILE says. Without a change penalty, any run that has not begun may move."
    )
    options.add_problem(parser)
    options.add_plan(parser, "the plan that the shop is following, with any actuals")
    group = parser.add_argument_group("replanning")
    group.add_argument("--now", metavar="TIME", help="nothing new starts before it; needed unless FILE gives it")
    group.add_argument("--frozen-until", metavar="TIME", help="the runs that begin before it stay as they are")
    text = "what it costs to change one run, in the objective's unit"
    group.add_argument("--change-penalty", type=float, metavar="X", help=text)
    add_solve_options(parser)


def run(arguments: argparse.Namespace) -> ExitStatus:
    outputs.check_outputs(arguments.output, SOLUTION_WRITERS, [arguments.file, arguments.plan])
    plan = inputs.load_plan_source(arguments.plan)
    baseline = baseline_of(plan)
    set_now = None if arguments.now is None else partial(_apply_flags, arguments=arguments)
    source = inputs.load_source(arguments.file, arguments, None, baseline, set_now)
    source.problem.baseline.CopyFrom(baseline)
    source = _with_flags(source.beside(plan, "baseline"), arguments)
    found = lists_of(source, plan)
    if not any(lists.filled for lists in found):
        _look_for_actuals(Path(arguments.plan), arguments)
    for lists in found:
        source = inputs.add_actuals(source, lists)
    with connect(arguments) as client:
        return solve(client, source, arguments)


def _with_flags(source: Source, arguments: argparse.Namespace) -> Source:
    _apply_flags(source.problem, arguments)
    given = {field: flag for field, flag in _FLAGS.items() if getattr(arguments, field) is not None}
    return source.with_part(
        owns=lambda field: field.removesuffix("_at") in given,
        locate=lambda field: given[field.removesuffix("_at")],
        reword=lambda fault: fault.message,
    )


def _apply_flags(problem: Problem, arguments: argparse.Namespace) -> None:
    for field in ("now", "frozen_until"):
        if (text := getattr(arguments, field)) is None:
            continue
        try:
            time = read_time(text, problem, end_of_day=field == "frozen_until")
        except Misfit as misfit:
            raise BadFlag(f"{_FLAGS[field]}: {misfit}") from None
        if isinstance(time, float):
            setattr(problem, field, time)
        else:
            getattr(problem, f"{field}_at").CopyFrom(time)
    if arguments.change_penalty is not None:
        problem.change_penalty = arguments.change_penalty
    if not problem.WhichOneof("now_time"):
        raise BadFlag(f"--now is needed, since {arguments.file} does not say what time it is.")


def _look_for_actuals(plan: Path, arguments: argparse.Namespace) -> None:
    """The shop may have filled in another form of this plan than the one that was given."""
    for other in (plan.parent / f"{plan.stem}{suffix}" for suffix in (".xlsx", ".csv", "") if plan.stem):
        if other != plan and os.path.exists(other) and (rows := count_actuals(other)):  # noqa: PTH110  # never raises
            text = f"{other} has actuals in {count(rows, 'row')}"
            if any(is_same_path(path, other) for path in arguments.output):
                raise InvalidInputError(f"{text}, which would be lost. Give it as PLAN, and choose another --output.")
            say(f"warning: {text}, which were not read. To use them, give it in place of {plan}.")
