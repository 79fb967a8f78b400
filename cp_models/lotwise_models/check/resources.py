"""Checks that setups, runs and moves together never hold more of a resource than there is, by a sweep over time."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TypeAlias

import numpy as np

from lotwise_models.check.layout import Layout, Visit
from lotwise_models.check.violations import Violations
from lotwise_models.instance import Need, Resource
from lotwise_models.wording import quote

HeldNeeds: TypeAlias = tuple[tuple[Need, ...], int, int, Visit | None, str]  # needs, start, end, for whom, for what


def check_resources(layout: Layout, violations: Violations) -> None:
    resources = layout.instance.resources
    if not resources:
        return
    uses: list[list[tuple[int, HeldNeeds]]] = [[] for _ in resources]
    for hold in holds(layout):
        for position, amount in hold[0] if hold[1] < hold[2] else ():
            uses[position].append((amount, hold))
    for resource, own in zip(resources, uses, strict=True):
        _check_resource(resource, own, violations)


def holds(layout: Layout) -> Iterator[HeldNeeds]:
    """Yields everything that holds a resource from `now` on."""
    return chain(_present_holds(layout), _machine_holds(layout), _move_holds(layout))


def _check_resource(resource: Resource, uses: list[tuple[int, HeldNeeds]], violations: Violations) -> None:
    amounts = np.array([amount for amount, _ in uses], dtype=np.int64)
    times = [hold[2] for _, hold in uses] + [hold[1] for _, hold in uses]
    events = np.argsort(times, kind="stable")  # at one instant, what is given back comes first
    held = np.cumsum(np.concatenate((-amounts, amounts))[events])
    for event in np.flatnonzero((held > resource.capacity) & (events >= len(uses))):
        _, start, _, visit, purpose = uses[events[event] - len(uses)][1]
        if visit is None:  # the past is within capacity, so a setup that goes on across `now` takes the blame
            visit, purpose = next((own[3], own[4]) for _, own in uses if own[3] and own[1] < start < own[2])
        text = (
            f"with its {purpose} at {violations.instant(start)}, {held[event]} of resource {quote(resource.id)} are "
            f"in use, but the capacity is {resource.capacity}"
        )
        violations.of_visit("resource_capacity", visit, text)


def _present_holds(layout: Layout) -> Iterator[HeldNeeds]:
    for resource, amount, start, end in layout.instance.present.holds if layout.instance.present else ():
        yield (Need(resource, amount),), start, end, None, ""


def _machine_holds(layout: Layout) -> Iterator[HeldNeeds]:
    for runs in layout.coming:
        for run in runs:
            visit = run.first
            setup_needs, run_needs = visit.mode.setup_needs, visit.mode.run_needs
            if len(run.visits) > 1:
                setup_needs = _most(member.mode.setup_needs for member in run.visits)
                run_needs = _most(member.mode.run_needs for member in run.visits)
            if setup_needs and visit.setup_start < visit.start:
                yield setup_needs, visit.setup_start, visit.start, visit, "setup"
            if run_needs:
                yield run_needs, visit.start, visit.end, visit, "run"


def _move_holds(layout: Layout) -> Iterator[HeldNeeds]:
    if not any(move.needs for move in layout.instance.transports.values()):
        return
    for trips in layout.trips:
        for trip in trips:
            for visit in trip.visits[len(trip.pin.departures) :]:
                yield visit.move.needs, visit.arrival - visit.move.time, visit.arrival, visit, "move there"
            if not trip.dispatched:
                last = trip.visits[-1]
                yield trip.last_move.needs, last.leave, last.leave + trip.last_move.time, last, "move to dispatch"


def _most(lists: Iterable[tuple[Need, ...]]) -> tuple[Need, ...]:
    """Returns the greatest need for each resource. The members of a load share what they need."""
    most: dict[int, int] = {}
    for needs in lists:
        for resource, amount in needs:
            most[resource] = max(amount, most.get(resource, 0))
    return tuple(map(Need._make, most.items()))
