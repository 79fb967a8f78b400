"""Follows one order through the shop as early as the other orders' runs allow.

Plans are timed as late as they can be, so a batch often waits in the store for a machine far down its route. Sent on
early, it waits where the obstacle is. Each step keeps its size, machine and turn within the order, and takes the first
gap that fits. That is no schedule: a `max_wait`, a blocking machine or `keep_together` may forbid it.

A second trail of each batch meets nothing in its way. Where that one would start a step no sooner, the waits before the
step made no difference, and the batch is taken to have come by it.
"""

from collections.abc import Callable
from typing import NamedTuple

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.occupancy import Occupancy, Others
from lotwise_models.analysis.explain.chain.paths import Trail
from lotwise_models.analysis.explain.chain.slots import Holdup, Opening, Slot, SlotSearch
from lotwise_models.check.layout import Run, Trip, Visit, load_time


class _OwnRun(NamedTuple):
    run: Run
    trail: Trail
    before: "_OwnRun | None"


class Tracer:
    def __init__(self, occupancy: Occupancy, order: int) -> None:
        self.others = Others(occupancy, order)
        self._runs = occupancy.runs
        self._instance = occupancy.layout.instance
        self._trips = occupancy.layout.trips[order]
        self._last_on: dict[int, _OwnRun] = {}  # by machine

    def trace(self, origin: Trail, stop: Callable[[], bool]) -> Trail | None:
        """From when the order may start, to the end of its last batch. None if it was stopped."""
        trails = [self._first(origin, trip) for trip in self._trips]
        unhindered = list(trails)
        for visit in sorted((visit for trip in self._trips for visit in trip.visits), key=lambda visit: visit.start):
            if stop():
                return None
            trip, batch = self._trips[visit.batch], visit.batch
            arrived = self._travel(trails[batch], trip, visit.stage)
            soonest = self._travel_unhindered(unhindered[batch], trip, visit) if visit.stage else arrived
            trails[batch] = self._pass(arrived, soonest, trip, visit)
            unhindered[batch] = trails[batch] if visit.fact else self._pass_unhindered(soonest, visit)
        ends = [self._travel(trail, trip, len(trip.visits)) for trail, trip in zip(trails, self._trips, strict=True)]
        return max(reversed(ends), key=lambda trail: trail.end)

    def _first(self, origin: Trail, trip: Trip) -> Trail:
        """One cause takes all the time until a batch may start: without the others, it would be no earlier."""
        if trip.pin.begun:  # it may have done so too early
            return Trail().then(origin.cause, min(origin.end, trip.batch.start), order=origin.order)
        return origin if origin.end >= self._instance.now else Trail().then(pb.CAUSE_NOW, self._instance.now)

    def _travel(self, trail: Trail, trip: Trip, stage: int) -> Trail:
        """From the store or a run's end, until the batch may begin its next step or is at dispatch."""
        before = trip.visits[stage - 1] if stage else None
        onward = trip.visits[stage] if stage < len(trip.visits) else None
        move, latest = (onward.move, onward.start) if onward else (trip.last_move, trip.batch.end)
        cured = trail.end + before.operation.min_wait if before else 0
        left, now = before.leave if before else trip.batch.start, self._instance.now
        if stage >= len(trip.pin.departures):
            trail = trail.then(pb.CAUSE_NOW, now)
            while trail.end < left and (shortage := self.others.shortage(move.needs, trail.end, trail.end + move.time)):
                trail = trail.then(pb.CAUSE_RESOURCE, min(left, shortage[1]), stage, resource=shortage[0])
            self.others.take(move.needs, trail.end, trail.end + move.time)
        elif not (onward and onward.fact):  # for a fact, what kept the machine says more than when the batch left
            trail = trail.then(pb.CAUSE_LATE_START, min(left, latest), stage)
        trail = trail.then(pb.CAUSE_MOVE, min(trail.end + move.time, latest), stage)
        trail = trail.then(pb.CAUSE_MIN_WAIT, min(cured, latest), stage - 1)
        return trail.then(pb.CAUSE_NOW, now) if onward and not onward.fact else trail

    def _travel_unhindered(self, trail: Trail, trip: Trip, visit: Visit) -> Trail:
        cured = trail.end + trip.visits[visit.stage - 1].operation.min_wait
        trail = trail.then(pb.CAUSE_MOVE, trail.end + visit.move.time, visit.stage)
        return trail.then(pb.CAUSE_MIN_WAIT, cured, visit.stage - 1).then(pb.CAUSE_NOW, self._instance.now)

    def _pass_unhindered(self, trail: Trail, visit: Visit) -> Trail:
        open_time = self._instance.machines[visit.mode.machine].open_time
        end = open_time.finish(trail.end, self._runs[visit].time, visit.end) or visit.end
        return trail.then(pb.CAUSE_RUN, end, visit.stage, visit.mode.machine)

    def _pass(self, trail: Trail, soonest: Trail, trip: Trip, visit: Visit) -> Trail:
        """From the batch's arrival to its run's end. `soonest` is its arrival with nothing in its way."""
        number, run = visit.mode.machine, self._runs[visit]
        machine = self._instance.machines[number]
        own = self._last_on.get(number)
        own = own.before if own and own.run is run else own
        opening = Opening(0 if visit.fact else self._instance.now, machine.initial_family, False)
        if own:
            opening = Opening(
                max(opening.time, own.trail.end), own.run.first.operation.family, own.trail.end >= opening.time
            )
            trail, soonest = (own.trail if own.trail.end > each.end else each for each in (trail, soonest))
        found, holdups = self._search(visit, trail.end, opening)
        if soonest.end < trail.end and not visit.fact:
            sooner, its_holdups = self._search(visit, soonest.end, opening)
            if sooner == found:
                trail, holdups = soonest, its_holdups
        slot, holdups = self._place(trip, visit, trail.end, found, holdups)
        trail = self._wait(trail, visit, slot, holdups, trail.end if machine.setup_needs_batch else opening.time)
        if visit.fact and (usual := machine.open_time.finish(slot.start, _usual_time(run), slot.end)):
            trail = trail.then(pb.CAUSE_RUN, usual, visit.stage, number).then(
                pb.CAUSE_SLOW_RUN, slot.end, visit.stage, number
            )
        trail = trail.then(pb.CAUSE_RUN, slot.end, visit.stage, number)
        if not machine.unlimited:
            self._last_on[number] = _OwnRun(run, trail, own)
        if len(run.visits) == 1:
            self.others.take(visit.mode.setup_needs, slot.setup_start, slot.start)
            self.others.take(visit.mode.run_needs, slot.start, slot.end)
        return trail

    def _search(self, visit: Visit, arrival: int, opening: Opening) -> tuple[Slot | None, list[Holdup]]:
        machine = self._instance.machines[visit.mode.machine]
        search = SlotSearch(self.others, machine, visit, _usual_time(self._runs[visit]), arrival)
        return search.earliest(opening), search.holdups

    def _place(
        self, trip: Trip, visit: Visit, arrival: int, found: Slot | None, holdups: list[Holdup]
    ) -> tuple[Slot, list[Holdup]]:
        """Where it fits first or, if it may not move, where it is. The holdups last until that slot's setup."""
        tie = _tie(trip, visit, self._runs[visit])
        if found and not tie:
            return found, holdups
        planned = Slot(visit.setup_start, visit.start, visit.end)
        open_time = self._instance.machines[visit.mode.machine].open_time
        closed = not open_time.worked(max([arrival, *(each.until for each in holdups)]), visit.setup_start)
        rest = pb.CAUSE_CLOSED_SHIFT if closed else tie or pb.CAUSE_PLAN
        return planned, [*holdups, Holdup(rest, visit.setup_start)]

    def _wait(self, trail: Trail, visit: Visit, slot: Slot, holdups: list[Holdup], setup_from: int) -> Trail:
        """Until the run starts. A setup could have begun before the batch arrived, so what kept it then counts too."""
        stage, number = visit.stage, visit.mode.machine
        setup = self._instance.machines[number].open_time.worked(slot.setup_start, slot.start)
        lead = max(0, min(setup, trail.end - setup_from))
        if slot.start <= trail.end or slot.setup_start <= trail.end - lead:
            return trail.then(pb.CAUSE_SETUP, slot.start, stage, number)
        trail = trail.rewound(lead)
        for cause, until, resource in holdups:
            trail = trail.then(cause, min(until, slot.setup_start), stage, number, resource=resource)
        return trail.then(pb.CAUSE_SETUP, slot.start, stage, number, hidden=lead)


def _tie(trip: Trip, visit: Visit, run: Run) -> pb.Cause.ValueType | None:
    """Why a step stays where it is, even if it would fit earlier."""
    pin = trip.pin.step(visit.stage)
    if visit.fact:
        return pb.CAUSE_LATE_START
    if pin.start is not None or pin.frozen:
        return pb.CAUSE_FROZEN if pin.start is None else pb.CAUSE_PIN
    return pb.CAUSE_SHARED_LOAD if len(run.visits) > 1 else None


def _usual_time(run: Run) -> int:
    return max(1, load_time(run.visits)) if run.first.fact else run.time
