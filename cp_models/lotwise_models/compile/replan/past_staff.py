"""Finds when staffed work has gone on before `now`, and who did it, from the people that the baseline names.

Those people did the work unless they were absent, even if they have since left or changed their shifts. In an absence
the work went on if enough others were on duty, and nobody is named for it.

Work for which nobody is named counts in no person's or skill's usage.
"""

from collections.abc import Sequence

from lotwise_models.compile.assignments import NamedAssignment, covered
from lotwise_models.instance import Instance
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.spans import Spans, union, without
from lotwise_models.primitives.workforce import Staff


def lost_time(instance: Instance, machine: int, staff: tuple[Staff, ...], named: list[NamedAssignment]) -> Spans:
    """Returns when the assignments' work stood still, for a closed machine or an absence that nobody could cover."""
    own, staffed = instance.machines[machine].open_time, instance.open_time(machine, staff)
    closed = [gap for span in covered(named) for gap in own.closed_spans(*span)]
    return union(
        closed + [gap for each in named for span in _absent(instance, each) for gap in staffed.closed_spans(*span)]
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
    return [gap for span in shifts for gap in duty.closed_spans(*span)]
