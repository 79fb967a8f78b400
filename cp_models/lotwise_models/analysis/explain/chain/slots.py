"""Finds the earliest slot for one step among the other orders' runs, and what the step waits for until then.

This is first-fit insertion with no run moved. Gap *n* is the idle time before the machine's *n*-th step. The gaps are
tried in order, from the batch's arrival up to the gap that the step has in the plan.
"""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.occupancy import OtherOrders
from lotwise_models.analysis.explain.chain.people import NO_STAFF, StaffNeed
from lotwise_models.check.layout import Visit
from lotwise_models.instance import NO_SETUP, NO_VARIANT, Machine, Setup

NONE = -1  # in place of a stage, machine, resource, skill or order


class Slot(NamedTuple):
    """A slot is the times that a step would have in some gap."""

    setup_start: int
    start: int
    end: int
    setup_end: int | None = None  # of a staffed step, which may then wait for its run


class Wait(NamedTuple):
    """A cause of waiting, which lasts from the end of the previous wait `until` a time."""

    cause: pb.Cause.ValueType
    until: int
    resource: int = NONE
    need: StaffNeed = NO_STAFF  # of the setup or run that waits
    skill: int = NONE  # the one that is short


class MachineReady(NamedTuple):
    """The time from which a machine may be set up for a step, if the other orders are ignored."""

    time: int
    family: int  # the family of the order's own previous run there, or else the machine's initial family
    after_own_run: bool
    variant: int = NO_VARIANT  # of that previous run


class SlotSearch:
    """The search for one step's slot. It collects in `waits` why each earlier time did not do."""

    def __init__(self, others: OtherOrders, machine: Machine, visit: Visit, run_time: int, arrival: int) -> None:
        self._others, self._machine, self._visit = others, machine, visit
        self._timeline = others.machine(visit.mode.machine)
        self._run_time, self._arrival = run_time, arrival
        self._run_need = NO_STAFF
        self.waits: list[Wait] = []

    def earliest(self, ready: MachineReady) -> Slot | None:
        """Returns the earliest slot, or None if the step fits no earlier than in the plan."""
        timeline = self._timeline
        own = int(timeline.start.searchsorted(self._visit.start))  # the step's gap in the plan
        first = min(own, int(timeline.start.searchsorted(self._arrival, "right")))
        long_enough = timeline.worked_start[first:own] - timeline.worked_free[first:own] >= self._run_time
        for gap in (*(first + np.flatnonzero(long_enough)).tolist(), own):
            free, family, variant = ready.time, ready.family, ready.variant
            if gap and (timeline.held[gap - 1] > free or not ready.after_own_run):
                free = max(free, int(timeline.held[gap - 1]))
                family, variant = int(timeline.family[gap - 1]), int(timeline.variant[gap - 1])
            if free > ready.time:
                self._note_wait(Wait(pb.CAUSE_MACHINE_BUSY, free, need=self._run_need))
            closes = self._visit.start if gap == own else int(timeline.setup_start[gap])
            operation, mode = self._visit.operation, self._visit.mode
            setup = self._machine.setup(family, operation.family, mode.setup, operation.minor_setup(mode, variant))
            slot = self._fit_in_gap(free, closes, setup.time)
            if slot and slot.start < self._visit.start and (gap == own or self._leaves_room(slot, gap)):
                return slot
        return None

    def _fit_in_gap(self, free: int, closes: int, setup: int) -> Slot | None:
        """Returns the first slot whose setup begins from `free` on and before `closes`, and that has its resources."""
        start_from = self._arrival
        begin = max(
            free,
            self._arrival if self._machine.setup_needs_batch else self._latest_setup_start(start_from, setup, free),
        )
        while begin < closes and (slot := self._slot_from(begin, setup, start_from)):
            if shortage := self._shortage(slot.setup_start, slot.start, of_setup=True):
                cause, resource, begin = pb.CAUSE_RESOURCE, *shortage
            elif obstacle := self._obstacle_to_run(slot):
                cause, start_from, resource = obstacle[:3]
                begin = self._latest_setup_start(start_from, setup, begin)
            else:
                self._note_wait(Wait(pb.CAUSE_CLOSED_SHIFT, slot.setup_start))
                return slot
            self._note_wait(Wait(cause, min(begin, closes), resource))
        return None

    def _slot_from(self, begin: int, setup: int, start_from: int) -> Slot | None:
        """Returns the slot whose setup begins at `begin` or next opening, or None if it ends later than planned."""
        open_time, limit = self._machine.open_time, self._visit.end
        if (set_up := open_time.finish(begin, setup, limit)) is None:
            return None
        start_from = max(start_from, set_up)
        if (end := open_time.finish(start_from, self._run_time, limit)) is None:
            return None
        start = self._next_open(start_from)
        return Slot(self._next_open(begin) if setup else start, start, end)

    def _next_open(self, time: int) -> int:
        """Returns the first time from `time` on at which the machine is open, looking up to the step's planned end."""
        return self._machine.open_time.next_open(time, self._visit.end) or time

    def _obstacle_to_run(self, slot: Slot) -> Wait | None:
        """Returns a closing or a shortage that forbids the slot's run, with the next start worth trying."""
        open_time = self._machine.open_time
        if self._visit.mode.uninterruptible and (closes := open_time.open_until(slot.start)) < slot.end:
            in_shift = open_time.without_downtimes.is_open(closes)
            return Wait(pb.CAUSE_DOWNTIME if in_shift else pb.CAUSE_CLOSED_SHIFT, self._next_open(closes))
        shortage = self._shortage(slot.start, slot.end, of_setup=False)
        return shortage and Wait(pb.CAUSE_RESOURCE, shortage[1], shortage[0])

    def _shortage(self, start: int, end: int, *, of_setup: bool) -> tuple[int, int] | None:
        mode = self._visit.mode
        return self._others.shortage(mode.setup_needs if of_setup else mode.run_needs, start, end)

    def _latest_setup_start(self, time: int, setup: int, earliest: int) -> int:
        """Returns when a setup must begin so as to be done by `time`, but not before `earliest`."""
        worked = self._machine.open_time.worked
        if time - setup <= earliest or worked(time - setup, time) == setup:
            return max(earliest, time - setup)
        begins = range(earliest + 1, time)
        return earliest + bisect_right(begins, False, key=lambda begin: worked(begin, time) < setup)

    def _leaves_room(self, slot: Slot, gap: int) -> bool:
        """Says whether the run after the gap can still be set up in time."""
        timeline, machine = self._timeline, self._machine
        start, own = int(timeline.start[gap]), Setup(int(timeline.own_setup[gap]), 0.0)
        same = timeline.variant[gap] == self._visit.operation.variant
        minor = NO_SETUP if same else Setup(int(timeline.minor_setup[gap]), 0.0)
        setup = machine.setup(self._visit.operation.family, int(timeline.family[gap]), own, minor)
        return machine.open_time.worked(slot.end, start) >= setup.time and slot.end <= start

    def _note_wait(self, wait: Wait) -> None:
        """Records a wait that goes beyond those so far, and merges it with the last if the cause is the same."""
        last = self.waits[-1] if self.waits else None
        if last and wait.until <= last.until:
            return
        if last and last._replace(until=wait.until) == wait:
            self.waits.pop()
        self.waits.append(wait)
