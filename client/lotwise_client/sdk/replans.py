"""A problem, the plan that the shop is following and what it has reported, as one Problem to solve."""

import logging
import os
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from lotwise.v1.problem_pb2 import Problem
from lotwise_client.errors import InvalidInputError
from lotwise_client.files.readers import read_plan_source, read_source

logger = logging.getLogger("lotwise_client")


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
    if not followed.solution.orders:
        raise InvalidInputError(f"{plan} holds no schedule. Give the last plan that had one.")
    source = read_source(Path(path), None if mapping is None else Path(mapping), settings, followed.solution)
    source.problem.baseline.CopyFrom(followed.solution)
    _set_now(source.problem, now)
    books = [(name, each.lists) for name, each in ((path, source), (plan, followed)) if each.lists]
    if sum(bool(lists.filled) for _, lists in books) > 1:
        raise InvalidInputError(f"Both {path} and {plan} have dispatch lists that are filled in. Keep one set.")
    notes = [(path, source.notes), (plan, followed.notes)]
    for name, lists in books:
        source = lists.add_to(source)
        notes.append((name, source.notes))
    for name, texts in notes:
        for text in texts:
            logger.warning("%s: %s", name, text)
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
