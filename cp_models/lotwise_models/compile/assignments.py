"""Reads the people that a step of a Solution names, be it in a baseline or in a plan to evaluate."""

from collections.abc import Iterable
from typing import NamedTuple

from lotwise.v1 import solution_pb2 as pb
from lotwise_models.compile.faults import Faults, Place
from lotwise_models.compile.people import share_of
from lotwise_models.compile.plans import PlanClock
from lotwise_models.primitives.spans import Spans, union


class NamedAssignment(NamedTuple):
    """An assignment with ids in place of positions, since the problem may no longer have its person or skill."""

    start: int
    end: int
    person: str
    skill: str  # empty if the plan does not say
    share: int


def read_assignments(step: pb.Step, holder: Place, clock: PlanClock, faults: Faults) -> tuple[NamedAssignment, ...]:
    return tuple(_read(entry, Place(holder, "staff", number), clock, faults) for number, entry in enumerate(step.staff))


def _read(entry: pb.Assignment, place: Place, clock: PlanClock, faults: Faults) -> NamedAssignment:
    errors = len(faults.errors)
    start, end = clock.time(entry.start, place, "start"), clock.time(entry.end, place, "end")
    if end <= start and len(faults.errors) == errors:
        faults.error("out_of_range", place, "end", "a person's work must end after it starts.")
    if not (in_range := 0 <= entry.share <= 1):
        faults.error("out_of_range", place, "share", f"share is {entry.share:.12g}. It must be above 0 and at most 1.")
    return NamedAssignment(start, end, entry.person, entry.skill, share_of(entry.share if in_range else 1))


def clipped(named: Iterable[NamedAssignment], first: int, last: int) -> list[NamedAssignment]:
    """Returns the parts of the assignments that lie in [first, last)."""
    parts = (each._replace(start=max(first, each.start), end=min(last, each.end)) for each in named)
    return [each for each in parts if each.start < each.end]


def covered(named: Iterable[NamedAssignment]) -> Spans:
    """Returns when any of the assignments goes on."""
    return union((each.start, each.end) for each in named)
