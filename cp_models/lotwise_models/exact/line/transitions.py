"""The transitions of the dynamic programme: how a batch moves the machines' free times, and what it costs.

The same recursion prices whole lists of sizes. In each array the last axis counts batches, and a first axis, where
there is one, counts machines.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from lotwise_models.exact.arrays import Flags, Floats, Ints
from lotwise_models.exact.line.model import FlowLine, route, tail
from lotwise_models.instance import OUTSIDE, Setup
from lotwise_models.primitives.inspection import Inspection

Inspector: TypeAlias = Callable[[Inspection, Floats], tuple[Floats, Floats]]
"""A function that returns the time and the cost of inspecting batches of these sizes."""

_LARGEST_TABLE = 200_000


def inspect_whole(inspection: Inspection, sizes: Floats) -> tuple[Floats, Floats]:
    """Returns the time and the cost of inspecting batches of whole sizes, as the checker has them."""
    distinct, places = np.unique(sizes.astype(np.int64), return_inverse=True)
    if len(distinct) > 50 and distinct[-1] <= _LARGEST_TABLE:
        times, costs = (column[distinct] for column in inspection.table(int(distinct[-1])))
    else:
        times = np.array([inspection.time(size) for size in distinct.tolist()])
        costs = np.array([sum(inspection.costs(size)) for size in distinct.tolist()])
    return times[places].astype(np.float64), costs[places].astype(np.float64)


class BatchWork(NamedTuple):
    """The times and costs of some batches of one order, machine by machine along the route."""

    run: Floats
    setup: Floats
    lag: Floats  # the least time to the run's start from the run before, or from the store
    money: Floats  # all costs that do not depend on when the batch is made


def work_of(line: FlowLine, number: int, sizes: Floats, first: Flags, inspect: Inspector = inspect_whole) -> BatchWork:
    """Returns the work of batches of these sizes. `first` marks those that follow another order, or start the line."""
    instance, order = line.instance, line.instance.orders[number]
    stops = [OUTSIDE, *route(order)]
    money = np.full(sizes.shape, order.product.pallet_cost + instance.move(stops[-1], OUTSIDE).cost)
    runs, setups, lags, wait = [], [], [], 0
    for stage, operation in enumerate(order.product.operations):
        mode, move = operation.modes[0], instance.move(stops[stage], stops[stage + 1])
        machine = instance.machines[mode.machine]
        first_setup, later_setup = _setups(line, number, stage)
        setup = np.where(first, float(first_setup.time), float(later_setup.time))
        run = mode.time(sizes)
        if operation.inspection:
            time, cost = inspect(operation.inspection, sizes)
            run, money = run + time, money + cost
        money = money + np.where(first, first_setup.cost, later_setup.cost) + machine.cost_rate * (setup + run)
        money = money + move.cost + mode.unit_cost * sizes
        runs.append(run)
        setups.append(setup)
        lags.append(np.maximum(wait, move.time + setup * machine.setup_needs_batch))
        wait = operation.min_wait
    return BatchWork(np.array(runs), np.array(setups), np.array(lags), money)


def _setups(line: FlowLine, number: int, stage: int) -> tuple[Setup, Setup]:
    """Returns the setups due before an order's first batch, and before each other one."""
    orders, place = line.instance.orders, line.sequence.index(number)
    operation = orders[number].product.operations[stage]
    mode = operation.modes[0]
    machine = line.instance.machines[mode.machine]
    before = orders[line.sequence[place - 1]].product.operations[stage].family if place else machine.initial_family
    family = operation.family
    return machine.setup(before, family, mode.setup), machine.setup(family, family, mode.setup)


class Transitions(NamedTuple):
    """The effects of some batches, with times and machines in the search's direction.

    A batch leaves machine j free at max(when it was free + hold[j], when the batch left j - 1 free + flow[j]). It exits
    `out` after the last machine is free, and costs `cost`, `exit_rate` until then and `entry_rate` until it frees the
    first machine.
    """

    hold: Floats
    flow: Floats
    out: Floats
    cost: Floats
    exit_rate: Floats
    entry_rate: Floats

    def take(self, places: Ints) -> "Transitions":
        return Transitions(*(column.take(places, axis=-1) for column in self))

    def advance(self, free: Floats, origin: float = 0.0) -> Floats:
        """Returns when each machine is free after each batch, were it the next. No batch enters before `origin`."""
        after = free + self.hold
        np.maximum(after[0], origin + self.flow[0], out=after[0])
        for stage in range(1, len(after)):
            np.maximum(after[stage], after[stage - 1] + self.flow[stage], out=after[stage])
        return after

    def charge(self, after: Floats) -> Floats:
        """Returns the cost of each batch, given the result of `advance`."""
        charge: Floats = self.cost + self.exit_rate * (after[-1] + self.out) + self.entry_rate * after[0]
        return charge


def join(parts: Sequence[Transitions]) -> Transitions:
    return Transitions(*(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True)))


def transitions_of(
    line: FlowLine, number: int, sizes: Floats, first: Flags, inspect: Inspector = inspect_whole
) -> Transitions:
    """Returns the transitions of batches of these sizes of one order. `first` is as in `work_of`."""
    order, rates = line.instance.orders[number], line.rates[number]
    run, setup, lag, money = work_of(line, number, sizes, first, inspect)
    unit_time = order.product.operations[-1].modes[0].unit_time
    last_lag = np.full_like(lag[:1], tail(line.instance, order))
    spread = unit_time * (sizes - 1) / 2  # how long before its last run ends a batch is finished, on average
    to_end = spread + last_lag[0]
    per_part = rates.through * ((lag + run).sum(axis=0) - spread) + rates.own_end * to_end - rates.refund * unit_time
    hold = setup + run
    if line.backward:  # seen from the end, a setup follows its run
        hold, setup = hold[::-1], setup[::-1]
        flow = np.concatenate([last_lag, lag[:0:-1] - setup[:-1]]) + hold
        out = lag[0] - setup[-1]
        per_part += rates.entry * (spread - hold[0])
    else:
        flow, out = lag + run, last_lag[0]
        per_part -= rates.exit * to_end
    return Transitions(
        hold, flow, out, money * line.counts_money + per_part * sizes, rates.exit * sizes, rates.entry * sizes
    )


def idle_machines(line: FlowLine) -> Floats:
    """Returns when the machines are free before any batch.

    Forward, time counts from the release, and setups may precede it.
    """
    return np.full((line.stages, 1), 0.0 if line.backward else -float(line.release))


def span_and_ready(line: FlowLine, after: Floats, out: Floats) -> tuple[Floats, Floats]:
    """Returns the least span of a schedule and the earliest time at which it is ready, from its last transition."""
    exits = after[-1] + out
    if not line.backward:
        return exits, line.release + exits
    span = np.maximum(exits, after.max(axis=0))
    return span, np.maximum(span, line.release + exits)


def one_after_another(earliest: Floats, gaps: Floats) -> Floats:
    """Returns the least times that are no earlier than `earliest`, and each at least its gap after the one before."""
    packed = gaps.cumsum(axis=-1)
    times: Floats = packed + np.maximum.accumulate(earliest - packed, axis=-1)
    return times


class SizePlan(NamedTuple):
    """Batch sizes for a line, with their objective value and the earliest time at which they can be ready."""

    value: float
    ready: float
    sizes: tuple[tuple[int, ...], ...]  # for each order of the line's sequence, earliest first

    @property
    def batches(self) -> int:
        return sum(map(len, self.sizes))


def price(line: FlowLine, sizes: Sequence[Floats], inspect: Inspector = inspect_whole) -> tuple[Floats, Floats]:
    """Returns the value without the terminal cost, and the ready time, of sizes for each order of the sequence.

    Sizes may be fractions, and may have a first axis that counts alternatives.
    """
    parts = []
    for number, own in zip(line.sequence, sizes, strict=True):
        first = np.broadcast_to(np.arange(own.shape[-1]) == 0, own.shape)
        parts.append(transitions_of(line, number, own, first, inspect))
    transitions = join(parts)
    if line.backward:
        transitions = Transitions(*(column[..., ::-1] for column in transitions))
    after, idle = np.zeros_like(transitions.hold), idle_machines(line)[0, 0]
    for stage, (hold, flow) in enumerate(zip(transitions.hold, transitions.flow, strict=True)):
        arrived = flow + (after[stage - 1] if stage else 0.0)
        after[stage] = np.maximum(one_after_another(arrived, hold), idle + hold.cumsum(axis=-1))
    span, ready = span_and_ready(line, after[..., -1], transitions.out[..., -1])
    return transitions.charge(after).sum(axis=-1) + line.span_rate * span, ready


def plan_of(line: FlowLine, sizes: Sequence[Sequence[int]]) -> SizePlan:
    """Prices sizes. The line's cap is not applied."""
    value, ready = price(line, [np.array(own, dtype=np.float64) for own in sizes])
    return SizePlan(float(value) + line.terminal_cost.at(float(ready)), float(ready), tuple(map(tuple, sizes)))
