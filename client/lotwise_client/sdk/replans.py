"""A problem, the plan that the shop is following and what it has reported, as one Problem to solve."""

import os
from collections.abc import Mapping
from datetime import datetime
from functools import partial
from pathlib import Path

from lotwise.v1.problem_pb2 import Problem
from lotwise_client.errors import InvalidInputError
from lotwise_client.files.baseline import baseline_of, lists_of
from lotwise_client.formats.readers import log_notes, read_plan_source, read_source


def read_replan(
    path: str | os.PathLike[str],
    plan: str | os.PathLike[str],
    *,
    now: float | datetime,
    mapping: str | os.PathLike[str] | None = None,
    settings: Mapping[str, str] | None = None,
) -> Problem:
    """Reads a problem as `read_problem` does, with the plan in the file `plan` as its baseline.

    What the shop has filled into the dispatch lists becomes progress. `now` is a time in the problem's unit, or a
    datetime with a time zone. Raises InvalidInputError.
    """
    followed = read_plan_source(Path(plan))
    baseline = baseline_of(followed)
    source = read_source(
        Path(path), None if mapping is None else Path(mapping), settings, baseline, partial(_set_now, now=now)
    )
    log_notes(plan, followed.notes)
    log_notes(path, source.notes)
    source.problem.baseline.CopyFrom(baseline)
    _set_now(source.problem, now)
    for lists in lists_of(source, followed):
        source = lists.add_to(source)
        log_notes(lists.path, source.notes)
    return source.problem


def _set_now(problem: Problem, now: float | datetime) -> None:
    if not isinstance(now, datetime):
        problem.now = now
    elif now.utcoffset() is None:  # protobuf would take it for UTC
        raise InvalidInputError("now has no time zone. For this computer's, give now.astimezone().")
    elif not problem.HasField("start"):
        raise InvalidInputError("now is a date, but the problem has no start. Give now as a number.")
    else:
        problem.now_at.FromDatetime(now)
