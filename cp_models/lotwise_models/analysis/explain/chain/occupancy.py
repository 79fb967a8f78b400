"""Indexes what occupies each machine and resource in a plan, as NumPy tables from which an order is quickly removed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lotwise_models.analysis.explain.chain.people import Agendas, FreePeople
from lotwise_models.check.layout import Layout, Run
from lotwise_models.check.resources import holds
from lotwise_models.compile.assignments import NamedAssignment
from lotwise_models.instance import Machine, Need

Ints: TypeAlias = NDArray[np.int64]
NO_ORDER = -1  # the holder of a resource that work under way at `now` keeps


class MachineTimeline:
    """The steps on one machine in order of their start, with one array for each attribute.

    The `worked_` arrays count only the machine's open time from 0, so their differences leave out closed time.
    """

    def __init__(self, table: Ints) -> None:
        self._table = table
        self.order, self.family, self.own_setup, self.setup_start, self.start = table[:5]
        self.worked_setup, self.worked_start, self.worked_end, self.variant, self.minor_setup = table[5:10]
        # A step holds its machine until its end or, on a blocking machine, until the batch leaves.
        self.held, self.worked_held = np.maximum.accumulate(table[10:], axis=1)
        self.worked_free = np.concatenate(([0], self.worked_held))  # when the gap before each step begins

    @staticmethod
    def of(machine: Machine, runs: Sequence[Run]) -> MachineTimeline:
        rows = []
        for visit in () if machine.unlimited else (visit for run in runs for visit in run.visits):
            held = visit.leave if machine.blocking else visit.end
            times = [visit.setup_start, visit.start, visit.end, held]
            *worked, worked_held = (
                times if machine.open_time.always else [machine.open_time.worked(0, t) for t in times]
            )
            major = visit.operation.family, visit.mode.setup.time
            minor = visit.operation.variant, visit.mode.minor_setup.time
            rows.append((visit.order, *major, *times[:2], *worked, *minor, held, worked_held))
        table = np.array(rows, np.int64).reshape(-1, 12).T
        return MachineTimeline(table[:, np.argsort(table[4], kind="stable")])

    def without(self, order: int) -> MachineTimeline:
        return MachineTimeline(self._table[:, self.order != order])

    def holders(self, since: int, until: int) -> tuple[Counter[int], Counter[int]]:
        """Returns how long each order works on the machine, and how long each blocks it, between two worked times.

        A step that begins just as the span ends is listed with no time, since the gap before it was too short.
        """
        first, last = (
            np.searchsorted(self.worked_held, since, "right"),
            np.searchsorted(self.worked_setup, until, "right"),
        )
        begins, ends, helds = self.worked_setup[first:last], self.worked_end[first:last], self.worked_held[first:last]
        working = np.clip(ends, since, until) - np.clip(begins, since, until)
        blocking = np.clip(helds, since, until) - np.clip(np.maximum(ends, self.worked_free[first:last]), since, until)
        orders = self.order[first:last]
        return _totals(orders, working), _totals(orders[blocking > 0], blocking[blocking > 0])


class ResourceProfile:
    """The amount of one resource in use over time, as a step function.

    The table has a column for each hold, and the rows order, amount, start and end.
    """

    def __init__(self, capacity: int, table: Ints) -> None:
        self._capacity = capacity
        self._table = table
        _, amounts, starts, ends = table
        self._times, places = np.unique(np.concatenate(([0], starts, ends)), return_inverse=True)
        changes = np.bincount(places[1:], np.concatenate((amounts, -amounts)), len(self._times))
        self._levels = np.cumsum(changes).astype(np.int64)  # the amount in use from each time until the next

    @property
    def total(self) -> float:
        """The sum of amount times duration over all holds."""
        _, amounts, starts, ends = self._table
        return float(amounts @ (ends - starts).astype(float))

    def without(self, order: int) -> ResourceProfile:
        return ResourceProfile(self._capacity, self._table[:, self._table[0] != order])

    def take(self, amount: int, start: int, end: int) -> None:
        for time in (start, end):
            place = int(np.searchsorted(self._times, time, "right"))
            self._times = np.insert(self._times, place, time)
            self._levels = np.insert(self._levels, place, self._levels[place - 1])
        self._levels[np.searchsorted(self._times, start) : np.searchsorted(self._times, end)] += amount

    def short_until(self, amount: int, start: int, end: int) -> int | None:
        """Returns the end of the last period between `start` and `end` in which `amount` is not free, if any."""
        first, last = self._times.searchsorted(start, "right") - 1, self._times.searchsorted(end)
        short = np.flatnonzero(self._levels[first:last] > self._capacity - amount)
        return int(self._times[first + short[-1] + 1]) if len(short) and start < end else None

    def holders(self, since: int, until: int) -> Counter[int]:
        """Returns how long each order holds the resource in a span. A hold that begins at its end is listed with 0."""
        orders, _, starts, ends = self._table
        within = (starts <= until) & (ends > since) & (orders != NO_ORDER)
        return _totals(orders[within], np.minimum(ends[within], until) - np.maximum(starts[within], since))


class Occupancy:
    """The timelines of all machines, the profiles of all resources and the agendas of all people in one plan."""

    def __init__(self, layout: Layout, staff: Mapping[Run, Sequence[NamedAssignment]]) -> None:
        self.layout = layout
        self.agendas = Agendas(layout.instance.workforce, staff)
        self.machines = list(map(MachineTimeline.of, layout.instance.machines, layout.runs))
        self.runs = {visit: run for runs in layout.runs for run in runs for visit in run.visits}
        rows: list[list[tuple[int, int, int, int]]] = [[] for _ in layout.instance.resources]
        for needs, start, end, visit, _ in holds(layout) if rows else ():
            for resource, amount in needs:
                rows[resource].append((visit.order if visit else NO_ORDER, amount, start, end))
        self.resources = [
            ResourceProfile(resource.capacity, np.array(own, np.int64).reshape(-1, 4).T)
            for resource, own in zip(layout.instance.resources, rows, strict=True)
        ]


class OtherOrders:
    """The occupancy without one order. The forward pass adds that order's resource holds as it places them."""

    def __init__(self, occupancy: Occupancy, order: int) -> None:
        self._occupancy, self.order = occupancy, order
        self.agendas = occupancy.agendas
        self.people = FreePeople(occupancy.agendas, order)
        self._machines: dict[int, MachineTimeline] = {}
        self._resources: dict[int, ResourceProfile] = {}

    def machine(self, number: int) -> MachineTimeline:
        if number not in self._machines:
            self._machines[number] = self._occupancy.machines[number].without(self.order)
        return self._machines[number]

    def resource(self, number: int) -> ResourceProfile:
        if number not in self._resources:
            self._resources[number] = self._occupancy.resources[number].without(self.order)
        return self._resources[number]

    def shortage(self, needs: Sequence[Need], start: int, end: int) -> tuple[int, int] | None:
        """Returns a needed resource that is short at some time in the span, and until when; or None."""
        for resource, amount in needs:
            if (until := self.resource(resource).short_until(amount, start, end)) is not None:
                return resource, until
        return None

    def take(self, needs: Sequence[Need], start: int, end: int) -> None:
        for resource, amount in needs if start < end else ():
            self.resource(resource).take(amount, start, end)


def _totals(orders: Ints, times: Ints) -> Counter[int]:
    """Returns the sum of the times for each order."""
    distinct, places = np.unique(orders, return_inverse=True)
    return Counter(dict(zip(distinct.tolist(), np.bincount(places, times).astype(np.int64).tolist(), strict=True)))
