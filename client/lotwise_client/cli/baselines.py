"""Reads FILE with PLAN as its baseline, and with what the shop has reported, for the commands that replan."""

import argparse
import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from google.protobuf.message import Message

from lotwise.v1.measures_pb2 import TIME_UNIT_MINUTE
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.cli import inputs
from lotwise_client.cli.messages import say
from lotwise_client.cli.refusals import BadFlag, with_flags
from lotwise_client.errors import InvalidInputError
from lotwise_client.files.access import is_same_path
from lotwise_client.files.baseline import baseline_of, lists_of
from lotwise_client.files.source import PlanSource, SetNow, Source
from lotwise_client.presentation.figures import TIME_UNITS, count
from lotwise_client.sheets.reading.plan import count_actuals
from lotwise_client.sheets.values.arguments import read_time
from lotwise_client.sheets.values.context import Misfit

TIME_FORMS = (
    'TIME is a date and time in the problem\'s zone, such as "2027-03-15 14:30"; a date; "now"; or a number of the '
    "problem's time unit from time 0. A problem with no start takes only numbers."
)


def add_now(parser: "argparse._ActionsContainer") -> None:
    text = "nothing new starts before it (default: the later of FILE's and PLAN's)"
    parser.add_argument("--now", metavar="TIME", help=text)


def load_at_now(file: str, plan: PlanSource, arguments: argparse.Namespace) -> Source:
    """Reads a replan for a command that has `add_now`, and no other flag of a replan."""
    set_now = partial(_set_now, text=arguments.now, plan=plan.solution)
    return load_replan(file, plan, arguments, set_now, {"now": "--now"}, sets_now=True)


def load_replan(
    file: str,
    plan: PlanSource,
    arguments: argparse.Namespace,
    apply_flags: SetNow,
    flags: Mapping[str, str],
    *,
    sets_now: bool,
) -> Source:
    """Reads a replan. `flags` gives the flag of each field that `apply_flags` may set.

    With `sets_now`, the reader applies the flags too, since what the file says of the past depends on `now`.
    """
    baseline = baseline_of(plan)
    source = inputs.load_source(file, arguments, None, baseline, apply_flags if sets_now else None)
    source.problem.baseline.CopyFrom(baseline)
    apply_flags(source.problem)
    given = {field: flag for field, flag in flags.items() if getattr(arguments, field) is not None}
    source = with_flags(source.beside(plan, "baseline"), given.get)
    found = lists_of(source, plan)
    if file == arguments.file and not any(lists.filled for lists in found):
        _look_for_actuals(Path(arguments.plan), arguments)
    for lists in found:
        source = inputs.add_actuals(source, lists)
    return source


def set_time(message: Message, field: str, text: str, problem: Problem, flag: str, *, end_of_day: bool = False) -> None:
    """Sets a field, or its `_at` twin, to the time that was typed after a flag."""
    try:
        time = read_time(text, problem, end_of_day=end_of_day)
    except Misfit as misfit:
        raise BadFlag(f"{flag}: {misfit}") from None
    if isinstance(time, float):
        setattr(message, field, time)
    else:
        getattr(message, f"{field}_at").CopyFrom(time)


def _set_now(problem: Problem, text: str | None, plan: Solution) -> None:
    """Sets `now` to the time that was typed or, with none, to the plan's if that is later than the problem's."""
    if text is not None:
        set_time(problem, "now", text, problem, "--now")
        return
    unit, plans_now = _unit_seconds(problem), plan.now * _unit_seconds(plan)  # in seconds from the problem's time 0
    if problem.HasField("start") and plan.HasField("start"):
        plans_now += plan.start.seconds - problem.start.seconds
    own_now = problem.now_at.seconds - problem.start.seconds if problem.HasField("now_at") else problem.now * unit
    if plan.now and (plans_now >= own_now + 1 or not problem.WhichOneof("now_time")):
        problem.now = plans_now / unit


def _unit_seconds(message: Problem | Solution) -> int:
    return TIME_UNITS.get(message.time_unit, TIME_UNITS[TIME_UNIT_MINUTE])[1]


def _look_for_actuals(plan: Path, arguments: argparse.Namespace) -> None:
    """The shop may have filled in another form of this plan than the one that was given."""
    for other in (plan.parent / f"{plan.stem}{suffix}" for suffix in (".xlsx", ".csv", "") if plan.stem):
        if other != plan and os.path.exists(other) and (rows := count_actuals(other)):  # noqa: PTH110  # never raises
            text = f"{other} has actuals in {count(rows, 'row')}"
            if any(is_same_path(path, other) for path in arguments.output):
                raise InvalidInputError(f"{text}, which would be lost. Give it as PLAN, and choose another --output.")
            say(f"warning: {text}, which were not read. To use them, give it in place of {plan}.")
