"""Finds an order's critical path by a forward pass: each step starts as early as the other orders' runs allow.

Plans are timed as late as possible, so a batch often waits in the store for a machine far down its route. Started
early, it waits where the obstacle is. Each step keeps its size, its machine and its sequence within the order, and
takes the first gap that fits. The result is a relaxation and no schedule: it ignores `max_wait`, `keep_together`, and
blocking by the order's own batches.

Each batch also has an *unhindered* path, on which it waits for no machine or resource. If a step would get the same
slot by that path, the waits before the step are not critical, and the unhindered path replaces the actual one.
"""

from typing import NamedTuple

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.occupancy import Occupancy, OtherOrders
from lotwise_models.analysis.explain.chain.paths import CausePath
from lotwise_models.analysis.explain.chain.slots import MachineReady, Slot, SlotSearch, Wait
from lotwise_models.budget import Stop
from lotwise_models.check.layout import Run, Trip, Visit, load_time


class _OwnRun(NamedTuple):
    """A run of the order on one machine, with the path to its end and the order's run before it there."""

    run: Run
    path: CausePath
    before: "_OwnRun | None"


class ForwardPass:
    """The forward pass of one order, against the fixed runs of all other orders."""

    def __init__(self, occupancy: Occupancy, order: int) -> None:
        self.others = OtherOrders(occupancy, order)
        self._runs = occupancy.runs
        self._instance = occupancy.layout.instance
        self._trips = occupancy.layout.trips[order]
        self._last_on: dict[int, _OwnRun] = {}  # by machine

    def run(self, origin: CausePath, stop: Stop) -> CausePath | None:
        """Returns the path to the end of the order's last batch, or None if stopped.

        `origin` is the path to the time at which the order may start.
        """
        paths = [self._initial_path(origin, trip) for trip in self._trips]
        unhindered = list(paths)
        for visit in sorted((visit for trip in self._trips for visit in trip.visits), key=lambda visit: visit.start):
            if stop():
                return None
            trip, batch = self._trips[visit.batch], visit.batch
            arrived = self._travel(paths[batch], trip, visit.stage)
            soonest = self._travel_unhindered(unhindered[batch], trip, visit) if visit.stage else arrived
            paths[batch] = self._process(arrived, soonest, trip, visit)
            unhindered[batch] = paths[batch] if visit.fact else self._process_unhindered(soonest, visit)
        ends = [self._travel(path, trip, len(trip.visits)) for path, trip in zip(paths, self._trips, strict=True)]
        return max(reversed(ends), key=lambda path: path.end)

    def _initial_path(self, origin: CausePath, trip: Trip) -> CausePath:
        """Returns the path until a batch may leave the store. The cause that ends last takes all of that time."""
        if trip.pin.begun:  # the batch may have left before its material or components were there
            return CausePath().then(origin.cause, min(origin.end, trip.batch.start), order=origin.order)
        return origin if origin.end >= self._instance.now else CausePath().then(pb.CAUSE_NOW, self._instance.now)

    def _travel(self, path: CausePath, trip: Trip, stage: int) -> CausePath:
        """Extends a path by the move and `min_wait` before a stage, or before dispatch if the route is done."""
        before = trip.visits[stage - 1] if stage else None
        following = trip.visits[stage] if stage < len(trip.visits) else None
        move, latest = (following.move, following.start) if following else (trip.last_move, trip.batch.end)
        wait_ends = path.end + before.operation.min_wait if before else 0
        left, now = before.leave if before else trip.batch.start, self._instance.now
        if stage >= len(trip.pin.departures):
            path = path.then(pb.CAUSE_NOW, now)
            while path.end < left and (shortage := self.others.shortage(move.needs, path.end, path.end + move.time)):
                path = path.then(pb.CAUSE_RESOURCE, min(left, shortage[1]), stage, resource=shortage[0])
            self.others.take(move.needs, path.end, path.end + move.time)
        elif not (following and following.fact):  # before a fact, `_process` finds a more telling cause
            path = path.then(pb.CAUSE_LATE_START, min(left, latest), stage)
        path = path.then(pb.CAUSE_MOVE, min(path.end + move.time, latest), stage)
        path = path.then(pb.CAUSE_MIN_WAIT, min(wait_ends, latest), stage - 1)
        return path.then(pb.CAUSE_NOW, now) if following and not following.fact else path

    def _travel_unhindered(self, path: CausePath, trip: Trip, visit: Visit) -> CausePath:
        wait_ends = path.end + trip.visits[visit.stage - 1].operation.min_wait
        path = path.then(pb.CAUSE_MOVE, path.end + visit.move.time, visit.stage)
        return path.then(pb.CAUSE_MIN_WAIT, wait_ends, visit.stage - 1).then(pb.CAUSE_NOW, self._instance.now)

    def _process_unhindered(self, path: CausePath, visit: Visit) -> CausePath:
        open_time = self._instance.machines[visit.mode.machine].open_time
        end = open_time.finish(path.end, self._runs[visit].time, visit.end) or visit.end
        return path.then(pb.CAUSE_RUN, end, visit.stage, visit.mode.machine)

    def _process(self, path: CausePath, soonest: CausePath, trip: Trip, visit: Visit) -> CausePath:
        """Extends a path from the batch's arrival to the end of its run. `soonest` is its unhindered arrival."""
        number, run = visit.mode.machine, self._runs[visit]
        machine = self._instance.machines[number]
        own = self._last_on.get(number)
        own = own.before if own and own.run is run else own  # a batch does not wait for its own load
        ready = MachineReady(0 if visit.fact else self._instance.now, machine.initial_family, False)
        if own:
            ready = MachineReady(
                max(ready.time, own.path.end), own.run.first.operation.family, own.path.end >= ready.time
            )
            path, soonest = (own.path if own.path.end > each.end else each for each in (path, soonest))
        found, waits = self._search(visit, path.end, ready)
        if soonest.end < path.end and not visit.fact:
            sooner, sooner_waits = self._search(visit, soonest.end, ready)
            if sooner == found:  # the earlier waits made no difference
                path, waits = soonest, sooner_waits
        slot, waits = self._choose_slot(trip, visit, path.end, found, waits)
        path = self._wait_and_set_up(path, visit, slot, waits, path.end if machine.setup_needs_batch else ready.time)
        if visit.fact and (usual := machine.open_time.finish(slot.start, _usual_time(run), slot.end)):
            path = path.then(pb.CAUSE_RUN, usual, visit.stage, number).then(
                pb.CAUSE_SLOW_RUN, slot.end, visit.stage, number
            )
        path = path.then(pb.CAUSE_RUN, slot.end, visit.stage, number)
        if not machine.unlimited:
            self._last_on[number] = _OwnRun(run, path, own)
        if len(run.visits) == 1:
            self.others.take(visit.mode.setup_needs, slot.setup_start, slot.start)
            self.others.take(visit.mode.run_needs, slot.start, slot.end)
        return path

    def _search(self, visit: Visit, arrival: int, ready: MachineReady) -> tuple[Slot | None, list[Wait]]:
        machine = self._instance.machines[visit.mode.machine]
        search = SlotSearch(self.others, machine, visit, _usual_time(self._runs[visit]), arrival)
        return search.earliest(ready), search.waits

    def _choose_slot(
        self, trip: Trip, visit: Visit, arrival: int, found: Slot | None, waits: list[Wait]
    ) -> tuple[Slot, list[Wait]]:
        """Returns the slot found or, if there is none or the step may not move, its slot in the plan.

        The waits that come with the slot last until its setup starts.
        """
        reason = _reason_to_stay(trip, visit, self._runs[visit])
        if found and not reason:
            return found, waits
        planned = Slot(visit.setup_start, visit.start, visit.end)
        open_time = self._instance.machines[visit.mode.machine].open_time
        closed = not open_time.worked(max([arrival, *(each.until for each in waits)]), visit.setup_start)
        rest = pb.CAUSE_CLOSED_SHIFT if closed else reason or pb.CAUSE_PLAN
        return planned, [*waits, Wait(rest, visit.setup_start)]

    def _wait_and_set_up(
        self, path: CausePath, visit: Visit, slot: Slot, waits: list[Wait], setup_from: int
    ) -> CausePath:
        """Extends a path to the start of the run.

        A setup may begin before the batch arrives, from `setup_from` on, so what delayed it in that time counts too.
        """
        stage, number = visit.stage, visit.mode.machine
        setup = self._instance.machines[number].open_time.worked(slot.setup_start, slot.start)
        lead = max(0, min(setup, path.end - setup_from))
        if slot.start <= path.end or slot.setup_start <= path.end - lead:
            return path.then(pb.CAUSE_SETUP, slot.start, stage, number)
        path = path.rewound(lead)
        for cause, until, resource in waits:
            path = path.then(cause, min(until, slot.setup_start), stage, number, resource=resource)
        return path.then(pb.CAUSE_SETUP, slot.start, stage, number, setup_ahead=lead)


def _reason_to_stay(trip: Trip, visit: Visit, run: Run) -> pb.Cause.ValueType | None:
    """Returns why a step stays where it is even if it would fit earlier, or None if it may move."""
    pin = trip.pin.step(visit.stage)
    if visit.fact:
        return pb.CAUSE_LATE_START
    if pin.start is not None or pin.frozen:
        return pb.CAUSE_FROZEN if pin.start is None else pb.CAUSE_PIN
    return pb.CAUSE_SHARED_LOAD if len(run.visits) > 1 else None


def _usual_time(run: Run) -> int:
    """Returns the open time that a run needs by its modes, whatever it took as a fact."""
    return max(1, load_time(run.visits)) if run.first.fact else run.time
