"""Setups, runs and moves together never hold more of a resource than there is."""

from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import TypeAlias

from lotwise_models.check.layout import Layout, Visit
from lotwise_models.check.violations import Violations
from lotwise_models.instance import Need
from lotwise_models.wording import quote

Hold: TypeAlias = tuple[Iterable[tuple[int, int]], int, int, Visit, str]  # needs, start, end, for whom, for what


def check_resources(layout: Layout, violations: Violations) -> None:
    resources = layout.instance.resources
    if not resources:
        return
    changes: list[list[tuple[int, int, Visit, str]]] = [[] for _ in resources]
    for holds in (_machine_holds(layout), _move_holds(layout)):
        for needs, start, end, visit, purpose in holds:
            for position, amount in needs if start < end else ():
                changes[position] += (start, amount, visit, purpose), (end, -amount, visit, purpose)
    for resource, own in zip(resources, changes, strict=True):
        held = 0
        for time, change, visit, purpose in sorted(own, key=itemgetter(0, 1)):  # what is given back comes first
            held += change
            if change > 0 and held > resource.capacity:
                text = (
                    f"with its {purpose} at {violations.time(time)}, {held} of resource {quote(resource.id)} are "
                    f"in use, but the capacity is {resource.capacity}"
                )
                violations.of_visit("resource_capacity", visit, text)


def _machine_holds(layout: Layout) -> Iterator[Hold]:
    for runs in layout.runs:
        for run in runs:
            visit = run.first
            setup_needs, run_needs = visit.mode.setup_needs, visit.mode.run_needs
            if len(run.visits) > 1:
                setup_needs = _most(member.mode.setup_needs for member in run.visits)
                run_needs = _most(member.mode.run_needs for member in run.visits)
            if setup_needs:
                yield setup_needs, visit.setup_start, visit.start, visit, "setup"
            if run_needs:
                yield run_needs, visit.start, visit.end, visit, "run"


def _move_holds(layout: Layout) -> Iterator[Hold]:
    if not any(move.needs for move in layout.instance.transports.values()):
        return
    for trips in layout.trips:
        for trip in trips:
            for visit in trip.visits:
                yield visit.move.needs, visit.arrival - visit.move.time, visit.arrival, visit, "move there"
            last = trip.visits[-1]
            yield trip.last_move.needs, last.leave, last.leave + trip.last_move.time, last, "move to dispatch"


def _most(lists: Iterable[tuple[Need, ...]]) -> tuple[Need, ...]:
    most: dict[int, int] = {}
    for needs in lists:
        for resource, amount in needs:
            most[resource] = max(amount, most.get(resource, 0))
    return tuple(map(Need._make, most.items()))
