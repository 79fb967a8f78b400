"""Finds an order's critical path by a forward pass: each step starts as early as the other orders' runs allow.

Plans are timed as late as possible, so a batch often waits in the store for a machine far down its route. Started
early, it waits where the obstacle is. Each step keeps its size, its machine and its sequence within the order, and
takes the first gap that fits. The result is a relaxation and no schedule: it ignores `max_wait`, `keep_together`, and
blocking by the order's own batches.

Each batch also has an *unhindered* path, on which it waits for no machine, resource or busy person. If a step would
get the same slot by that path, the waits before the step are not critical, and that path replaces the actual one.

A run that has begun stays where it is, and nothing is asked of the time before it.
"""

from collections.abc import Sequence
from typing import NamedTuple

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.occupancy import Occupancy, OtherOrders
from lotwise_models.analysis.explain.chain.paths import CausePath
from lotwise_models.analysis.explain.chain.people import NO_STAFF, StaffNeed, staff_needs
from lotwise_models.analysis.explain.chain.slots import MachineReady, Slot, SlotSearch, Wait
from lotwise_models.analysis.explain.chain.staffed_slots import StaffedSlotSearch
from lotwise_models.budget import Stop
from lotwise_models.check.layout import Run, Trip, Visit, load_time
from lotwise_models.compile.assignments import clipped, covered
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.spans import without


class _OwnRun(NamedTuple):
    """A run of the order on one machine, with the path to its end and the order's run before it there."""

    run: Run
    path: CausePath
    before: "_OwnRun | None"


class ForwardPass:
    """The forward pass of one order, against the fixed runs of all other orders."""

    def __init__(self, occupancy: Occupancy, order: int) -> None:
        self.others = OtherOrders(occupancy, order)
        self._runs, self._staff = occupancy.runs, occupancy.agendas.staff
        self._instance = occupancy.layout.instance
        self._trips = occupancy.layout.trips[order]
        self._last_on: dict[int, _OwnRun] = {}  # by machine

    def run(self, origins: Sequence[CausePath], stop: Stop) -> list[CausePath] | None:
        """Returns the path to the end of each batch, or None if stopped.

        `origins` are the paths to the times at which the batches may start.
        """
        paths = [self._initial_path(origin, trip) for origin, trip in zip(origins, self._trips, strict=True)]
        unhindered = list(paths)
        for visit in sorted((visit for trip in self._trips for visit in trip.visits), key=lambda visit: visit.start):
            if stop():
                return None
            trip, batch = self._trips[visit.batch], visit.batch
            arrived = self._travel(paths[batch], trip, visit.stage)
            if visit.fact:
                paths[batch] = unhindered[batch] = self._finish_begun_run(arrived, visit)
                continue
            soonest = self._travel_unhindered(unhindered[batch], trip, visit) if visit.stage else arrived
            paths[batch] = self._process(arrived, soonest, trip, visit)
            unhindered[batch] = self._process_unhindered(soonest, visit)
        return [self._travel(path, trip, len(trip.visits)) for path, trip in zip(paths, self._trips, strict=True)]

    def _initial_path(self, origin: CausePath, trip: Trip) -> CausePath:
        """Returns the path until a batch may leave the store. The cause that ends last takes all of that time."""
        if trip.pin.begun:
            return CausePath().then(pb.CAUSE_NOW, trip.batch.start)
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
        else:
            path = path.then(pb.CAUSE_NOW, min(left, latest))
        path = path.then(pb.CAUSE_MOVE, min(path.end + move.time, latest), stage)
        path = path.then(pb.CAUSE_MIN_WAIT, min(wait_ends, latest), stage - 1)
        return path.then(pb.CAUSE_NOW, now) if following and not following.fact else path

    def _travel_unhindered(self, path: CausePath, trip: Trip, visit: Visit) -> CausePath:
        wait_ends = path.end + trip.visits[visit.stage - 1].operation.min_wait
        path = path.then(pb.CAUSE_MOVE, path.end + visit.move.time, visit.stage)
        return path.then(pb.CAUSE_MIN_WAIT, wait_ends, visit.stage - 1).then(pb.CAUSE_NOW, self._instance.now)

    def _process_unhindered(self, path: CausePath, visit: Visit) -> CausePath:
        _, need = staff_needs(self._runs[visit])
        end = self._open_time(visit, need).finish(path.end, self._runs[visit].time, visit.end) or visit.end
        return path.then(pb.CAUSE_RUN, end, visit.stage, visit.mode.machine, need)

    def _process(self, path: CausePath, soonest: CausePath, trip: Trip, visit: Visit) -> CausePath:
        """Extends a path from the batch's arrival to the end of its run. `soonest` is its unhindered arrival."""
        number, run = visit.mode.machine, self._runs[visit]
        machine, staffed = self._instance.machines[number], run in self._staff
        own = self._own_run_before(visit)
        setups_from = min(self._instance.now, visit.setup_start) if staffed else self._instance.now
        ready = MachineReady(setups_from, machine.initial_family, False)
        if own:
            before = own.run.first.operation
            ready = MachineReady(
                max(ready.time, own.path.end), before.family, own.path.end >= ready.time, before.variant
            )
            path, soonest = (own.path if own.path.end > each.end else each for each in (path, soonest))
        found, waits = self._search(visit, path.end, ready)
        if soonest.end < path.end:
            sooner, sooner_waits = self._search(visit, soonest.end, ready)
            if (sooner and sooner.start) == (found and found.start):  # the earlier waits made no difference
                path, waits = soonest, sooner_waits
        slot, waits = self._choose_slot(trip, visit, path.end, found, waits)
        wait_for_run = self._wait_for_staffed_run if staffed else self._wait_and_set_up
        path = wait_for_run(path, visit, slot, waits, path.end if machine.setup_needs_batch else ready.time)
        path = path.then(pb.CAUSE_RUN, slot.end, visit.stage, number, staff_needs(run)[1])
        self._book(visit, slot, path)
        return path

    def _own_run_before(self, visit: Visit) -> _OwnRun | None:
        own = self._last_on.get(visit.mode.machine)
        return own.before if own and own.run is self._runs[visit] else own  # a batch does not wait for its own load

    def _book(self, visit: Visit, slot: Slot, path: CausePath) -> None:
        number, run = visit.mode.machine, self._runs[visit]
        if not self._instance.machines[number].unlimited:
            self._last_on[number] = _OwnRun(run, path, self._own_run_before(visit))
        if len(run.visits) == 1:
            self._take(visit, slot)

    def _open_time(self, visit: Visit, need: StaffNeed) -> OpenTime:
        return self._instance.open_time(visit.mode.machine, need.staff)

    def _search(self, visit: Visit, arrival: int, ready: MachineReady) -> tuple[Slot | None, list[Wait]]:
        run = self._runs[visit]
        time = run.time
        if run in self._staff:
            needs = staff_needs(run)
            search: SlotSearch = StaffedSlotSearch(self.others, self._instance, visit, needs, time, arrival)
        else:
            search = SlotSearch(self.others, self._instance.machines[visit.mode.machine], visit, time, arrival)
        return search.earliest(ready), search.waits

    def _choose_slot(
        self, trip: Trip, visit: Visit, arrival: int, found: Slot | None, waits: list[Wait]
    ) -> tuple[Slot, list[Wait]]:
        """Returns the slot found or, if there is none or the step may not move, its slot in the plan.

        The waits that come with the slot last until its setup starts or, if it is staffed, its run.
        """
        run = self._runs[visit]
        reason = _reason_to_stay(trip, visit, run)
        if found and not reason:
            return found, waits
        (_, need), until = staff_needs(run), visit.start if run in self._staff else visit.setup_start
        closed = not self._open_time(visit, need).worked(max([arrival, *(each.until for each in waits)]), until)
        rest = pb.CAUSE_CLOSED_SHIFT if closed else reason or pb.CAUSE_PLAN
        return _planned_slot(visit, run), [*waits, Wait(rest, until, need=need)]

    def _wait_and_set_up(
        self, path: CausePath, visit: Visit, slot: Slot, waits: list[Wait], setup_from: int, need: StaffNeed = NO_STAFF
    ) -> CausePath:
        """Extends a path to the start of the run.

        A setup may begin before the batch arrives, from `setup_from` on, so what delayed it in that time counts too.
        """
        stage, number = visit.stage, visit.mode.machine
        setup = self._open_time(visit, need).worked(slot.setup_start, slot.start)
        lead = max(0, min(setup, path.end - setup_from))
        if slot.start <= path.end or slot.setup_start <= path.end - lead:
            return path.then(pb.CAUSE_SETUP, slot.start, stage, number, need)
        path = path.rewound(lead).waiting(waits, slot.setup_start, stage, number)
        return path.then(pb.CAUSE_SETUP, slot.start, stage, number, need, setup_ahead=lead)

    def _wait_for_staffed_run(
        self, path: CausePath, visit: Visit, slot: Slot, waits: list[Wait], setup_from: int
    ) -> CausePath:
        """Extends a path to the start of a run whose setup, if it delays the run, is among the waits."""
        for place, wait in enumerate(waits):
            if wait.cause == pb.CAUSE_SETUP:
                setup = Slot(waits[place - 1].until if place else 0, min(wait.until, slot.start), slot.end)
                path = self._wait_and_set_up(path, visit, setup, waits[:place], setup_from, wait.need)
        return path.waiting(waits, slot.start, visit.stage, visit.mode.machine)

    def _finish_begun_run(self, path: CausePath, visit: Visit) -> CausePath:
        """Extends a path by a run that has begun. It may be slow, or pause while its people tend other runs."""
        run, where = self._runs[visit], (visit.stage, visit.mode.machine)
        _, need = staff_needs(run)
        slot, path = _planned_slot(visit, run), path.then(pb.CAUSE_NOW, visit.start)
        open_time, left, time = self._open_time(visit, need), max(1, load_time(run.visits)), slot.start
        for pause, resumption in (*self._pauses(run, need), (slot.end, slot.end)):
            path = path.then(pb.CAUSE_RUN, open_time.finish(time, left, pause) or pause, *where, need)
            path = path.then(pb.CAUSE_SLOW_RUN, pause, *where, need).then(pb.CAUSE_STAFF_BUSY, resumption, *where, need)
            left, time = max(0, left - open_time.worked(time, pause)), resumption
        self._book(visit, slot, path)
        return path

    def _pauses(self, run: Run, need: StaffNeed) -> list[tuple[int, int]]:
        """Returns when a begun run could go on, but has no people. Of its past that is known only if all are named."""
        if not need.staff:
            return []
        visit, open_time = run.first, self._open_time(run.first, need)
        since = visit.start if run.time < open_time.worked(visit.start, visit.end) else self._instance.now
        return list(without(open_time.spans(since, visit.end), covered(clipped(self._staff[run], since, visit.end))))

    def _take(self, visit: Visit, slot: Slot) -> None:
        """Holds the resources and the people of a step, against the order's later steps."""
        self.others.take(visit.mode.setup_needs, slot.setup_start, slot.start)
        self.others.take(visit.mode.run_needs, slot.start, slot.end)
        run = self._runs[visit]
        spans = (slot.setup_start, slot.setup_end), (slot.start, slot.end)
        for need, (start, end) in zip(staff_needs(run), spans, strict=True) if run in self._staff else ():
            if visit.fact:
                named = clipped(self._staff[run], start, visit.start if need.of_setup else visit.end)
                self.others.people.take(need.staff, covered(named))
            else:
                self.others.people.take(need.staff, self._open_time(visit, need).spans(start, end or start))


def _reason_to_stay(trip: Trip, visit: Visit, run: Run) -> pb.Cause.ValueType | None:
    """Returns why a step stays where it is even if it would fit earlier, or None if it may move."""
    pin = trip.pin.step(visit.stage)
    if pin.start is not None or pin.frozen:
        return pb.CAUSE_FROZEN if pin.start is None else pb.CAUSE_PIN
    return pb.CAUSE_SHARED_LOAD if len(run.visits) > 1 else None


def _planned_slot(visit: Visit, run: Run) -> Slot:
    return Slot(visit.setup_start, visit.start, visit.end, run.staffing and run.staffing.setup_end)
