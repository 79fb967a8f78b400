"""Finds when staffed work has gone on before `now`, and who did it, from the people that the baseline names.

Those people did the work unless they were absent, even if they have since left or changed their shifts. In an absence
the work went on if enough others were on duty, and nobody is named for it.
"""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from lotwise_models.compile.assignments import NamedAssignment
from lotwise_models.instance import Instance
from lotwise_models.primitives.open_time import OpenTime, without
from lotwise_models.primitives.workforce import Staff

Spans: TypeAlias = list[tuple[int, int]]  # sorted and apart


def union(spans: Iterable[tuple[int, int]]) -> Spans:
    joined: Spans = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        elif start < end:
            joined.append((start, end))
    return joined


def length(spans: Iterable[tuple[int, int]]) -> int:
    return sum(end - start for start, end in spans)


def between(named: Iterable[NamedAssignment], first: int, last: int) -> list[NamedAssignment]:
    """Returns the parts of the assignments that lie in [first, last)."""
    parts = (each._replace(start=max(first, each.start), end=min(last, each.end)) for each in named)
    return [each for each in parts if each.start < each.end]


def covered(named: Iterable[NamedAssignment]) -> Spans:
    return union((each.start, each.end) for each in named)


def lost_time(instance: Instance, machine: int, staff: tuple[Staff, ...], named: list[NamedAssignment]) -> Spans:
    """Returns when the assignments' work stood still, for a closed machine or an absence that nobody could cover."""
    own, staffed = instance.machines[machine].open_time, instance.open_time(machine, staff)
    closed = [gap for span in covered(named) for gap in _closed(own, *span)]
    return union(
        closed + [gap for each in named for span in _absent(instance, each) for gap in _closed(staffed, *span)]
    )


def served(
    instance: Instance, machine: int, staff: tuple[Staff, ...], named: list[NamedAssignment]
) -> list[NamedAssignment]:
    """Returns the parts of past assignments that are taken to have been carried out."""
    lost = lost_time(instance, machine, staff, named)
    return [
        each._replace(start=start, end=end)
        for each in named
        for start, end in without([(each.start, each.end)], sorted(lost + _absent(instance, each)))
    ]


def possible_time(open_time: OpenTime, named: Sequence[tuple[int, int]], first: int, last: int) -> Spans:
    """Returns the parts of [first, last) in which work could go on: its open time, and when people are named for it."""
    return union([*open_time.spans(first, last), *((max(first, start), min(last, end)) for start, end in named)])


def _absent(instance: Instance, assignment: NamedAssignment) -> Spans:
    if (duty := instance.workforce.duty_by_id.get(assignment.person)) is None:
        return []
    shifts = duty.without_downtimes.spans(assignment.start, assignment.end)
    return [gap for span in shifts for gap in _closed(duty, *span)]


def _closed(open_time: OpenTime, first: int, last: int) -> Spans:
    return list(without([(first, last)], open_time.spans(first, last)))
