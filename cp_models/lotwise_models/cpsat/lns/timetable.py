"""A schedule indexed by machine and time, to find the runs near a few orders without scanning the rest.

Only steps that have not begun are indexed: facts have no entries, and are not among an order's `refs`.
"""

import math
from bisect import bisect_left, insort
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lotwise_models.cpsat.restriction.records import SetupState, StepRef, grid_of, state_now, tick_of
from lotwise_models.instance import Instance, Mode, Operation, Setup
from lotwise_models.schedule import Batch, Schedule, Step


class TimetableEntry(NamedTuple):
    """A `TimetableEntry` is a step in its machine's list, which is sorted by start."""

    start: int
    ref: StepRef


class Timetable:
    """A `Timetable` indexes the schedule that `update` last gave it. Its arrays have an entry for each order."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.schedule: Schedule = ((),) * len(instance.orders)
        self.tick = tick_of(instance)  # divides every time that the schedule has had
        self.first_starts = np.zeros(len(instance.orders), np.int64)  # by order, setups included
        self.future_starts = np.zeros(len(instance.orders), np.int64)  # the same, without what is past
        self.ends = np.zeros(len(instance.orders), np.int64)
        self.step_counts = np.zeros(len(instance.orders), np.int64)  # 0 for a delivery, which no search picks
        self.entries: list[list[TimetableEntry]] = [[] for _ in instance.machines]
        self.last_facts = _last_facts(instance)

    def update(self, schedule: Schedule) -> None:
        """Loads a schedule, in which orders may still lack batches. Only the changed orders are indexed anew."""
        for number, (old, new) in enumerate(zip(self.schedule, schedule, strict=True)):
            if old is new or old == new:
                continue
            for machine, entry in self._entries_of(number, old):
                del self.entries[machine][bisect_left(self.entries[machine], entry)]
            for machine, entry in self._entries_of(number, new):
                insort(self.entries[machine], entry)
            self.tick = math.gcd(self.tick, grid_of(new))
            self.first_starts[number] = min(
                min(batch.start, *(step.setup_start for step in batch.steps)) for batch in new
            )
            self.ends[number] = max(batch.end for batch in new)
            self.future_starts[number] = min([self.ends[number], *self._future_times(number, new)])
            facts = sum(len(pin.facts) for pin in self.instance.orders[number].pins)
            if not self.instance.orders[number].is_delivery:
                self.step_counts[number] = len(new) * len(new[0].steps) - facts
        self.schedule = schedule

    def step(self, ref: StepRef) -> Step:
        return self.schedule[ref.order][ref.batch].steps[ref.operation]

    def operation(self, ref: StepRef) -> Operation:
        return self.instance.orders[ref.order].product_of(ref.batch).operations[ref.operation]

    def mode(self, ref: StepRef) -> Mode:
        return self.operation(ref).modes[self.step(ref).mode]

    def refs(self, order: int) -> Iterator[StepRef]:
        """Yields the order's steps that are not facts."""
        for slot, batch in enumerate(self.schedule[order]):
            yield from (
                StepRef(order, slot, operation) for operation in range(self._done(order, slot), len(batch.steps))
            )

    def position(self, machine: int, time: int) -> int:
        """Returns the index of the machine's first entry that starts at the time or later."""
        return bisect_left(self.entries[machine], time, key=lambda entry: entry.start)

    def load_of(self, ref: StepRef) -> list[StepRef]:
        """Returns the steps that run together with this one, itself included."""
        machine, start = self.mode(ref).machine, self.step(ref).start
        if not self.instance.machines[machine].shared_loads:
            return [ref]
        load = self.entries[machine][self.position(machine, start) : self.position(machine, start + 1)]
        return [entry.ref for entry in load]

    def state_before(self, machine: int, position: int) -> SetupState:
        """Returns what the machine is set up for after so many of its entries."""
        if not position:
            return state_now(self.instance, machine)
        operation = self.operation(self.entries[machine][position - 1].ref)
        return SetupState(operation.family, operation.variant)

    def own_setup(self, load: Sequence[StepRef]) -> Setup:
        setups = [self.mode(ref).setup for ref in load]
        return Setup(max(setup.time for setup in setups), max(setup.cost for setup in setups))

    def setup_time(self, load: Sequence[StepRef]) -> int:
        """Returns the open time of a run's setup. With staff the run's times do not show it, since it may wait."""
        operation, mode = self.operation(load[0]), self.mode(load[0])
        family, variant = self.state_before(mode.machine, self.position(mode.machine, self.step(load[0]).start))
        minor = operation.minor_setup(mode, variant)
        return self.instance.machines[mode.machine].setup(family, operation.family, self.own_setup(load), minor).time

    def orders_during(self, start: int, end: int) -> list[int]:
        return [int(order) for order in np.flatnonzero((self.future_starts < end) & (self.ends > start))]

    def _entries_of(self, order: int, batches: Sequence[Batch]) -> Iterator[tuple[int, TimetableEntry]]:
        operations = self.instance.orders[order].product.operations
        for slot, batch in enumerate(batches):
            for number in range(self._done(order, slot), len(operations)):
                step = batch.steps[number]
                yield (
                    operations[number].modes[step.mode].machine,
                    TimetableEntry(step.start, StepRef(order, slot, number)),
                )

    def _done(self, order: int, slot: int) -> int:
        return len(self.instance.orders[order].pin(slot).facts)

    def _future_times(self, order: int, batches: Sequence[Batch]) -> Iterator[int]:
        for slot, batch in enumerate(batches):
            pin = self.instance.orders[order].pin(slot)
            yield from (step.setup_start for step in batch.steps[len(pin.facts) :])
            if not pin.begun:
                yield batch.start
            elif len(pin.departures) == len(pin.facts):
                yield max(self.instance.now, pin.facts[-1].end)


def _last_facts(instance: Instance) -> list[list[StepRef]]:
    """Returns, for each machine, the steps of its last run that has begun."""
    lasts: list[list[StepRef]] = [[] for _ in instance.machines]
    states = instance.present.machines if instance.present else ()
    for number, order in enumerate(instance.orders):
        for slot, pin in enumerate(order.pins):
            for stage, fact in enumerate(pin.facts):
                machine = order.product.operations[stage].modes[fact.mode].machine
                if fact.position == states[machine].begun_runs - 1:
                    lasts[machine].append(StepRef(number, slot, stage))
    return lasts
