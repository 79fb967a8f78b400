"""Puts the least times and costs of an instance's orders and steps in arrays, which all the bounds read.

Here a *step* is one operation of one order, for all its batches. A *machine group* is the set of machines that some
operation chooses from. Blocking, vehicles, greatest waits, pins and `one_machine` only take schedules away, and minor
setups only add to them, so they are relaxed.
Lengths of time leave out closed times, which `hours_of` gives. A replan comes as its `Remainder`, without facts.
"""

from collections import defaultdict
from collections.abc import Container
from copy import copy
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from lotwise_models.budget import OutOfTime, Stop
from lotwise_models.exact.arrays import Floats, Ints
from lotwise_models.exact.bounds.crews import Crews, working_times
from lotwise_models.exact.bounds.hours import Hours
from lotwise_models.exact.bounds.routes import RouteBounds, StageBounds, route_of
from lotwise_models.instance import Instance, Order
from lotwise_models.presolve.links import components_first
from lotwise_models.presolve.splits import count_range, largest_size
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.week import DAY

# Closed times count until some time after the last date: so many times the longest order and the busiest machine group.
_LOOK_AHEAD = 20
_LEAST_LOOK_AHEAD = 60 * DAY


class Steps(NamedTuple):
    """Columns with one entry for each operation of each order. All times are lower bounds."""

    order: Floats
    machine_group: Floats
    pooled: Floats  # the time that the step takes if all machines of its machine group work on it
    run: Floats  # of the smallest batch
    head: Floats  # from the order's start until a run can start
    tail: Floats  # from a run's end until the order can be ready
    lead_fixed: Floats  # a batch of q is halfway through its run no sooner after its start than
    lead_per_part: Floats  # lead_fixed + lead_per_part × q
    lag: Floats  # to a run's start from the run before, or from the store
    longest_run: Floats  # of the largest batch
    runs: Floats  # how many there are; a fraction, if they can be shared among machines
    modes: Floats


class Orders(NamedTuple):
    """Columns with one entry for each order. All times are lower bounds."""

    quantity: Floats
    fewest: Floats  # batches
    most: Floats
    squares: Floats  # the sum of the squares of given sizes, or 0
    through_fixed: Floats  # a batch of q takes at least
    through_per_part: Floats  # through_fixed + through_per_part × q from start to end
    length: Floats  # from the start of the first batch to the end of the last


class WorkContent:
    """The work that an instance's orders bring at the least, and the budget for bounding it."""

    def __init__(self, instance: Instance, stop: Stop, prepared: Container[int] = (), since: int = 0) -> None:
        """Raises OutOfTime if the time runs out, or an order cannot be split."""
        self.instance, self.stop = instance, stop
        self.since = since  # no setup begins before
        self.crews, self.open_times = Crews(instance), working_times(instance)
        self.routes: list[RouteBounds] = []
        self.stages: list[StageBounds] = []  # of each step
        self.loads: list[list[float]] = []  # of each step: how long it takes each of its machines alone, with setups
        self._machine_groups: dict[tuple[int, ...], int] = {}
        known: dict[int, RouteBounds] = {}
        step_rows: list[tuple[float, ...]] = []
        order_rows = []
        for number, order in enumerate(instance.orders):
            if number % 200 == 199:
                self.check_budget()
            if id(order.product) not in known:
                known[id(order.product)] = route_of(instance, self.crews, order.product, prepared)
            self.routes.append(known[id(order.product)])
            order_rows.append(self._add(number, order, step_rows))
        self.steps, self.orders = Steps(*np.array(step_rows).T.copy()), Orders(*np.array(order_rows).T.copy())
        self.order_of: Ints = self.steps.order.astype(np.int64)
        self.group_of: Ints = self.steps.machine_group.astype(np.int64)
        self.machine_groups = list(self._machine_groups)
        self.start = self.earliest_starts([order.release for order in instance.orders])
        self._hours: dict[tuple[OpenTime, ...], Hours] = {}
        last_date = max(self.start.max(), *(order.demand.due or 0 for order in instance.orders))
        span = self.orders.length.max() + np.bincount(self.group_of, self.steps.pooled).max()
        self._until = min(instance.horizon, int(last_date + max(_LOOK_AHEAD * span, _LEAST_LOOK_AHEAD)))

    def check_budget(self) -> None:
        if self.stop():
            raise OutOfTime

    def hours_of(self, machines: tuple[int, ...]) -> Hours:
        return self.pooled_hours(tuple(self.open_times[machine] for machine in machines))

    def pooled_hours(self, open_times: tuple[OpenTime, ...]) -> Hours:
        if open_times not in self._hours:
            self.check_budget()
            self._hours[open_times] = Hours.of(open_times, self._until)
        return self._hours[open_times]

    def due_at_targets(self, *, firm: bool) -> Self:
        """Returns the same work with the firm orders, or else the priced ones, due at their targets."""
        orders = (
            replace(order, demand=replace(order.demand, due=order.demand.target, safety_time=0))
            if order.demand.safety_time and order.demand.firm == firm
            else order
            for order in self.instance.orders
        )
        earlier = copy(self)
        earlier.instance = replace(self.instance, orders=tuple(orders))
        return earlier

    def _add(self, number: int, order: Order, step_rows: list[tuple[float, ...]]) -> tuple[float, ...]:
        """Appends the rows of an order's steps, and returns its own row of `Orders`."""
        counts, route, sizes = count_range(order), self.routes[-1], order.sizing.sizes
        if counts is None:
            raise OutOfTime
        quantity, largest = order.quantity, max(sizes, default=largest_size(order))
        smallest = min(sizes, default=max(order.sizing.min_size, quantity - (counts[1] - 1) * largest))
        whole_fixed = route.tail + sum(stage.lag + stage.batch_time for stage in route.stages)
        whole_per_part = sum(stage.unit_time for stage in route.stages)
        sure_size = max(sizes, default=-(-quantity // counts[1]))  # some batch is at least this large
        length = whole_fixed + whole_per_part * sure_size
        fixed = per_part = 0.0
        for stage in route.stages:
            fixed += stage.lag
            head, run = fixed + per_part * smallest, stage.batch_time + stage.unit_time * smallest
            tail = max(0.0, whole_fixed + whole_per_part * smallest - head - run)
            pooled = quantity * min(use.per_part + use.per_run / largest for use in stage.modes) / len(stage.machines)
            machine_group = self._machine_groups.setdefault(stage.machines, len(self._machine_groups))
            lead = fixed + stage.batch_time / 2, per_part + stage.unit_time / 2
            runs = counts[0] if len(stage.modes) == 1 else quantity / largest
            longest_run = stage.batch_time + stage.unit_time * sure_size
            times = pooled, run, head, tail, *lead, stage.lag, longest_run
            step_rows.append((number, machine_group, *times, runs, len(stage.modes)))
            self.loads.append([quantity * u.per_part + runs * (u.per_run + u.setup_per_run) for u in stage.modes])
            self.stages.append(stage)
            length = max(length, head + pooled + tail)
            fixed, per_part = fixed + stage.batch_time, per_part + stage.unit_time
        return quantity, *counts, sum(size * size for size in sizes), whole_fixed, whole_per_part, length

    def earliest_starts(self, releases: list[int]) -> Floats:
        """Returns when each order can start, given its components."""
        orders, starts = self.instance.orders, np.array(releases, dtype=np.float64)
        for number in components_first(orders):
            for component in orders[number].components:
                starts[number] = max(starts[number], starts[component] + self.orders.length[component])
        return starts

    def family_groups(self) -> list[list[int]]:
        """Returns the groups of steps that may share setups: those of one family that have machines in common."""
        families = [stage.family for stage in self.stages]
        by_group: dict[tuple[int, int], list[int]] = defaultdict(list)
        for step, key in enumerate(zip(families, self.group_of.tolist(), strict=True)):
            by_group[key].append(step)
        groups: dict[int, list[tuple[set[int], list[int]]]] = defaultdict(list)
        for (family, machine_group), steps in by_group.items():
            machines, apart = set(self.machine_groups[machine_group]), []
            for other in groups[family]:
                if other[0].isdisjoint(self.machine_groups[machine_group]):
                    apart.append(other)
                else:
                    machines, steps = machines | other[0], steps + other[1]
            groups[family] = [*apart, (machines, steps)]
        return [steps for linked in groups.values() for _, steps in linked]
