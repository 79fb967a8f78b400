"""Finds the part of a replan's schedule that the dispatcher must leave as it is.

Frozen and pinned runs need their times, and begun batches may hold a machine or be near a `max_wait`. A valid schedule
already has times for them, so they are reserved there, together with all that those times depend on.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from lotwise_models.check.layout import Layout, Run, Visit
from lotwise_models.check.resources import holds
from lotwise_models.check.staff import staffed_work
from lotwise_models.heuristic.tables.staff import Span
from lotwise_models.instance import NO_VARIANT, Hold, Instance, Machine, Operation, Setup
from lotwise_models.presolve.past import family_now


class ReservedRun(NamedTuple):
    start: int  # of its setup
    until: int  # no other run may begin before
    visit: Visit | None  # None for the machine's last fact
    own_setup: int
    setup: int


class Reservations(NamedTuple):
    visits: set[Visit]  # facts are not among them
    runs: list[list[ReservedRun]]  # by machine
    holds: list[Hold]
    staffed: list[Span]  # of those runs and their setups, and of the runs under way


def is_tied_to_next(instance: Instance, operation: Operation) -> bool:
    """Returns whether the dispatcher books an operation and the next one together, unless it is its route's last."""
    return operation.max_wait is not None or any(instance.machines[mode.machine].blocking for mode in operation.modes)


def reservations(layout: Layout) -> Reservations:
    """Returns the reservations in the layout of a valid schedule, which may lack the orders that have no pins."""
    instance, reserved = layout.instance, set[Visit]()
    run_of = {visit: run for runs in layout.coming for run in runs for visit in run.visits}
    wanted = list(_fixed(layout))
    while wanted:
        while wanted:
            if not (visit := wanted.pop()).fact and visit not in reserved:
                reserved.add(visit)
                wanted += [*run_of[visit].visits, *_ties(layout, visit)]
        wanted = [
            visit for number in range(len(instance.machines)) for visit in _setup_givers(layout, number, reserved)
        ]
    finished = {trip.visits[-1] for trips in layout.trips for trip in trips if trip.visits[-1].fact}
    held = [
        Hold(*need, start, end)
        for needs, start, end, visit, _ in holds(layout)
        if visit is None or visit in reserved or visit in finished
        for need in needs
    ]
    runs = [list(_reserved_runs(layout, number, reserved)) for number in range(len(instance.machines))]
    staffed = [
        (staff, start, end)
        for run, _, staff, spans in staffed_work(layout)
        if run is None or run.first.fact or run.first in reserved
        for start, end in spans
    ]
    return Reservations(reserved, runs, held, staffed)


def _fixed(layout: Layout) -> Iterator[Visit]:
    for order, trips in zip(layout.instance.orders, layout.trips, strict=True):
        for trip in trips[: len(order.pins)]:
            for visit in trip.visits:
                pin = trip.pin.step(visit.stage)
                if visit.fact:
                    yield from _ties(layout, visit)
                elif pin.start is not None or pin.frozen or (order.sizing.keep_together and trip.pin.begun):
                    yield visit


def _ties(layout: Layout, visit: Visit) -> Iterator[Visit]:
    """Yields the steps that must be reserved if this one is reserved or a fact."""
    order, trips = layout.instance.orders[visit.order], layout.trips[visit.order]
    trip = trips[visit.batch]
    if visit.batch:
        yield trips[visit.batch - 1].visits[visit.stage]
    if visit.stage:
        yield trip.visits[visit.stage - 1]
    elif not trip.pin.begun:
        supplies = (other for component in order.components for other in layout.trips[component])
        yield from (other.visits[-1] for other in supplies if other.batch.end <= trip.batch.start)
    if is_tied_to_next(layout.instance, visit.operation):
        yield from trip.visits[visit.stage + 1 : visit.stage + 2]
    if order.sizing.keep_together:
        yield trips[-1].visits[visit.stage]


def _own_setup(run: Run) -> Setup:
    return Setup(max(visit.mode.setup.time for visit in run.visits), 0.0)


def _setup_givers(layout: Layout, number: int, reserved: set[Visit]) -> Iterator[Visit]:
    """Yields the runs on a machine without which a reserved run would need a longer setup."""
    machine, family, runs = layout.instance.machines[number], family_now(layout.instance, number), layout.coming[number]
    variant = layout.instance.present.machines[number].variant if layout.instance.present else NO_VARIANT
    for at, run in enumerate(() if machine.unlimited else runs):
        if run.first in reserved:
            operation = run.first.operation
            minor = operation.minor_setup(run.first.mode, variant)
            if machine.setup(family, operation.family, _own_setup(run), minor).time > run.setup.time:
                yield runs[at - 1].first
            family, variant = operation.family, operation.variant


def _reserved_runs(layout: Layout, number: int, reserved: set[Visit]) -> Iterator[ReservedRun]:
    """Yields a machine's reserved runs. Its last fact is one, since it may block the machine or claim its next run."""
    machine = layout.instance.machines[number]
    for run, following in pairwise(() if machine.unlimited else [*layout.from_last_fact(number), None]):
        if run and run.first.fact:
            yield ReservedRun(-1, _held_until(layout, machine, run, following), None, 0, 0)
        elif run and run.first in reserved:
            first, until = run.first, _held_until(layout, machine, run, following)
            yield ReservedRun(first.setup_start, until, first, _own_setup(run).time, run.setup.time)


def _held_until(layout: Layout, machine: Machine, run: Run, following: Run | None) -> int:
    for visit, other in ((visit, other) for visit in run.visits for other in (following.visits if following else ())):
        together = layout.instance.orders[visit.order].sizing.keep_together and visit.stage == other.stage
        stays = machine.blocking and (visit.batch, visit.stage + 1) == (other.batch, other.stage)
        if visit.order == other.order and (together or stays):
            return other.setup_start
    return max(visit.leave if machine.blocking else visit.end for visit in run.visits)
