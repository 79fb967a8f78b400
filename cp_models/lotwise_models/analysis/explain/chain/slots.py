"""Finds the earliest time at which a step fits among the other orders' runs, and what stands in its way until then."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.occupancy import Others
from lotwise_models.check.layout import Visit
from lotwise_models.instance import Machine, Setup

NONE = -1  # in place of a stage, machine or resource


class Slot(NamedTuple):
    setup_start: int
    start: int
    end: int


class Holdup(NamedTuple):
    """It lasts from the end of the one before."""

    cause: pb.Cause.ValueType
    until: int
    resource: int = NONE


class Opening(NamedTuple):
    """From when the machine may be set up for a step at all."""

    time: int
    family: int  # that of the order's own run before or, with none, the machine's first
    after_own_run: bool


class SlotSearch:
    def __init__(self, others: Others, machine: Machine, visit: Visit, run_time: int, arrival: int) -> None:
        self._others, self._machine, self._visit = others, machine, visit
        self._bookings = others.machine(visit.mode.machine)
        self._run_time, self._arrival = run_time, arrival
        self.holdups: list[Holdup] = []

    def earliest(self, opening: Opening) -> Slot | None:
        """None if it fits no earlier than in the plan."""
        bookings = self._bookings
        own = int(bookings.start.searchsorted(self._visit.start))  # the gap that it has in the plan
        first = min(own, int(bookings.start.searchsorted(self._arrival, "right")))
        roomy = bookings.worked_start[first:own] - bookings.worked_free[first:own] >= self._run_time
        for gap in (*(first + np.flatnonzero(roomy)).tolist(), own):
            free, family = opening.time, opening.family
            if gap and (bookings.held[gap - 1] > free or not opening.after_own_run):
                free, family = max(free, int(bookings.held[gap - 1])), int(bookings.family[gap - 1])
            if free > opening.time:
                self._hold_up(pb.CAUSE_MACHINE_BUSY, free)
            closes = self._visit.start if gap == own else int(bookings.setup_start[gap])
            slot = self._fit(free, closes, family)
            if slot and slot.start < self._visit.start and (gap == own or self._leaves_room(slot, gap)):
                return slot
        return None

    def _fit(self, free: int, closes: int, family: int) -> Slot | None:
        visit, start_from = self._visit, self._arrival
        setup = self._machine.setup(family, visit.operation.family, visit.mode.setup).time
        begin = max(free, self._arrival if self._machine.setup_needs_batch else self._ahead(start_from, setup, free))
        while begin < closes and (slot := self._timed(begin, setup, start_from)):
            if shortage := self._shortage(slot.setup_start, slot.start, of_setup=True):
                cause, resource, begin = pb.CAUSE_RESOURCE, *shortage
            elif obstacle := self._obstacle_to_run(slot):
                cause, start_from, resource = obstacle
                begin = self._ahead(start_from, setup, begin)
            else:
                self._hold_up(pb.CAUSE_CLOSED_SHIFT, slot.setup_start)
                return slot
            self._hold_up(cause, min(begin, closes), resource)
        return None

    def _timed(self, begin: int, setup: int, start_from: int) -> Slot | None:
        """None if it would end later than in the plan."""
        open_time, limit = self._machine.open_time, self._visit.end
        if (set_up := open_time.finish(begin, setup, limit)) is None:
            return None
        start_from = max(start_from, set_up)
        if (end := open_time.finish(start_from, self._run_time, limit)) is None:
            return None
        start = self._opens(start_from)
        return Slot(self._opens(begin) if setup else start, start, end)

    def _opens(self, time: int) -> int:
        """The machine is known to open again before the step's end in the plan."""
        return (self._machine.open_time.finish(time, 1, self._visit.end) or time + 1) - 1

    def _obstacle_to_run(self, slot: Slot) -> Holdup | None:
        """Here `until` is when the run may next start."""
        open_time = self._machine.open_time
        if self._visit.mode.uninterruptible and (closes := open_time.open_until(slot.start)) < slot.end:
            in_shift = open_time.without_downtimes.is_open(closes)
            return Holdup(pb.CAUSE_DOWNTIME if in_shift else pb.CAUSE_CLOSED_SHIFT, self._opens(closes))
        shortage = self._shortage(slot.start, slot.end, of_setup=False)
        return shortage and Holdup(pb.CAUSE_RESOURCE, shortage[1], shortage[0])

    def _shortage(self, start: int, end: int, *, of_setup: bool) -> tuple[int, int] | None:
        mode = self._visit.mode
        return self._others.shortage(mode.setup_needs if of_setup else mode.run_needs, start, end)

    def _ahead(self, time: int, setup: int, earliest: int) -> int:
        """When a setup must begin so as to be done by a time, but not before `earliest`."""
        worked = self._machine.open_time.worked
        if time - setup <= earliest or worked(time - setup, time) == setup:
            return max(earliest, time - setup)
        begins = range(earliest + 1, time)
        return earliest + bisect_right(begins, False, key=lambda begin: worked(begin, time) < setup)

    def _leaves_room(self, slot: Slot, gap: int) -> bool:
        """Whether the run after the gap can still be set up in time."""
        bookings, machine = self._bookings, self._machine
        start, own = int(bookings.start[gap]), Setup(int(bookings.own_setup[gap]), 0.0)
        setup = machine.setup(self._visit.operation.family, int(bookings.family[gap]), own)
        return machine.open_time.worked(slot.end, start) >= setup.time and slot.end <= start

    def _hold_up(self, cause: pb.Cause.ValueType, until: int, resource: int = NONE) -> None:
        last = self.holdups[-1] if self.holdups else None
        if last and until <= last.until:
            return
        if last and (last.cause, last.resource) == (cause, resource):
            self.holdups.pop()
        self.holdups.append(Holdup(cause, until, resource))
