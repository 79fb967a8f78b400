"""Cuts a few orders out of a scheduled plant as a sub-instance, with the other orders as its fixed part.

A schedule that is feasible for the sub-instance is feasible in the plant. Its costs are the plant's, except where a
whole link or shipment joins an order inside to one outside. So the checker decides whether it is an improvement.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from lotwise_models.cpsat.lns.links import cut_links
from lotwise_models.cpsat.lns.timetable import Timetable
from lotwise_models.cpsat.restriction.records import FixedPart, FixedRun, SetupState, StepRef, Window
from lotwise_models.instance import OUTSIDE, Duty, Hold, Instance, Order
from lotwise_models.primitives.workforce import staff_of_load
from lotwise_models.schedule import Schedule
from lotwise_models.sub_instance import sub_instance


class SubInstance(NamedTuple):
    """A `SubInstance` holds the orders inside a neighbourhood, their present schedule, and the fixed part."""

    instance: Instance
    schedule: Schedule
    fixed_part: FixedPart


def separable(timetable: Timetable, orders: list[int]) -> list[int]:
    """Returns the largest subset of the orders that can be cut out.

    An order cannot be if it shares a load with one outside, and blocking or `keep_together` ties other runs to that
    load.
    """
    machines = timetable.instance.machines

    def tied(order: int) -> bool:
        together = timetable.instance.orders[order].sizing.keep_together
        in_fixed_loads = _in_fixed_loads(timetable, order, set(orders))
        return any(together or machines[timetable.mode(ref).machine].blocking for ref in in_fixed_loads)

    while len(free := [order for order in orders if not tied(order)]) < len(orders):
        orders = free
    return orders


def cut_out(timetable: Timetable, orders: list[int], window: Window, machines: Mapping[int, Window]) -> SubInstance:
    """Returns the sub-instance of `separable` orders that stay within the window, and within each machine's."""
    plant, inside = timetable.instance, {order: number for number, order in enumerate(orders)}
    instance = sub_instance(plant, {order: _with_ties_as_dates(timetable, order, inside) for order in orders})
    schedule = tuple(timetable.schedule[order] for order in orders)
    whole = len(orders) == len(plant.orders)
    fixed_part = FixedPart() if whole else _fixed_part(timetable, inside, window, machines)
    return SubInstance(instance, schedule, replace(fixed_part, links=cut_links(timetable, inside)))


def _in_fixed_loads(timetable: Timetable, order: int, inside: set[int]) -> list[StepRef]:
    """Returns the order's steps that share a load with an order outside."""
    refs = timetable.refs(order)
    return [ref for ref in refs if any(other.order not in inside for other in timetable.load_of(ref))]


def _with_ties_as_dates(timetable: Timetable, number: int, inside: dict[int, int]) -> Order:
    """Returns the order with dates in place of its whole links and shipment to orders outside, and no other links."""
    plant = timetable.instance
    order = plant.orders[number]
    inputs, outputs = (tuple(link for link in links if link.whole) for links in (order.inputs, order.outputs))
    order = replace(order, inputs=inputs, outputs=outputs)
    release = max([order.release, *(int(timetable.ends[other]) for other in order.components if other not in inside)])
    deadlines, due = [] if order.demand.deadline is None else [order.demand.deadline], order.demand.due
    if assemblies := [other for other in order.assemblies if other not in inside and timetable.schedule[other]]:
        starts = [
            (batch.start, plant.orders[other].pin(slot).begun)
            for other in assemblies
            for slot, batch in enumerate(timetable.schedule[other])
        ]
        deadlines += [start for start, begun in starts if not begun]
        due = min(starts)[0] if due is None else due
    shipment, safety_time = plant.shipments[order.shipment], order.demand.safety_time
    if shipped_with := [int(timetable.ends[other]) for other in shipment if other not in inside]:
        first_target = (due or 0) - max(plant.orders[other].demand.safety_time for other in shipment)
        deadlines.append(max(first_target, *(int(timetable.ends[other]) for other in shipment)))
        due = max(due or 0, *shipped_with)
        safety_time = min(safety_time, due - max(shipped_with))
    rate = 0.0 if order.demand.due is None and due is not None else order.demand.late_cost_rate
    deadline = min(deadlines, default=None)
    demand = replace(order.demand, due=due, deadline=deadline, late_cost_rate=rate, safety_time=safety_time)
    return replace(order, release=release, demand=demand)


def _fixed_part(
    timetable: Timetable, inside: dict[int, int], window: Window, machines: Mapping[int, Window]
) -> FixedPart:
    plant, members = timetable.instance, set(inside)
    runs, states, held_until = {}, {}, {}
    machines = dict(machines)
    for machine, last in enumerate(timetable.last_facts):
        if plant.machines[machine].blocking and any(ref.order in inside for ref in last):
            # A batch that blocks the machine delays its very next run, even if no step inside may use the machine.
            machines[machine] = Window(0, machines.get(machine, Window(0, 0)).end)
    for machine in sorted(machines):
        if not plant.machines[machine].unlimited:
            states[machine], runs[machine] = _fixed_runs(timetable, machine, members, *machines[machine])
            placed = (ref for ref in timetable.last_facts[machine] if timetable.schedule[ref.order])
            if last := [ref for ref in placed if ref.order not in inside]:
                entries = timetable.entries[machine]
                following = timetable.load_of(entries[0].ref) if entries else []
                held_until[machine] = _held_until(timetable, last, following)
    in_fixed_loads = [ref for order in inside for ref in _in_fixed_loads(timetable, order, members)]
    outside = np.ones(len(plant.orders), bool)
    outside[list(inside)] = False
    return FixedPart(
        runs,
        states,
        tuple(_holds(timetable, members, *window)) if plant.resources else (),
        {ref._replace(order=inside[ref.order]): timetable.step(ref) for ref in in_fixed_loads},
        (int(timetable.first_starts[outside].min()), int(timetable.ends[outside].max())),
        held_until,
        tuple(_duties(timetable, members, *window)) if plant.workforce.people else (),
    )


def _fixed_runs(
    timetable: Timetable, machine: int, inside: set[int], start: int, end: int
) -> tuple[SetupState, list[FixedRun]]:
    """Returns a machine's setup state and the fixed runs that follow it.

    They reach from the last run to start before the window to the first after it.
    """
    entries, position = timetable.entries[machine], timetable.position
    first, last = position(machine, start), position(machine, end)
    first = position(machine, entries[first - 1].start) if first else 0
    last = position(machine, entries[last].start + 1) if last < len(entries) else last
    loads = [[entry.ref for entry in load] for _, load in groupby(entries[first:last], lambda b: b.start)]
    pairs = pairwise([*loads, []])
    fixed = [_fixed_run(timetable, load, after) for load, after in pairs if any(p.order not in inside for p in load)]
    return timetable.state_before(machine, first), fixed


def _fixed_run(timetable: Timetable, load: list[StepRef], following: list[StepRef]) -> FixedRun:
    operation, mode, step = timetable.operation(load[0]), timetable.mode(load[0]), timetable.step(load[0])
    own, due = timetable.own_setup(load), timetable.setup_time(load)
    return FixedRun(operation, mode, own, due, step.setup_start, step.start, _held_until(timetable, load, following))


def _held_until(timetable: Timetable, load: list[StepRef], following: list[StepRef]) -> int:
    """Returns when a load frees its machine. If nothing may come before the `following` load, that is at its setup."""
    orders, step = timetable.instance.orders, timetable.step(load[0])
    blocking = timetable.instance.machines[timetable.mode(load[0]).machine].blocking
    held_until = max(timetable.step(ref).leave for ref in load) if blocking else step.end
    for ref, other in ((ref, other) for ref in load for other in following if ref.order == other.order):
        together = orders[ref.order].sizing.keep_together and other.operation == ref.operation
        if together or (blocking and other == ref._replace(operation=ref.operation + 1)):
            held_until = timetable.step(other).setup_start
    return held_until


def _duties(timetable: Timetable, inside: set[int], start: int, end: int) -> Iterator[Duty]:
    """Yields the staffed work of the orders outside, as far as it goes on between the two times."""
    plant = timetable.instance
    refs = (
        ref for order in timetable.orders_during(start, end) if order not in inside for ref in timetable.refs(order)
    )
    during = (ref for ref in refs if timetable.step(ref).setup_start < end and timetable.step(ref).end > start)
    for load in sorted({tuple(timetable.load_of(ref)) for ref in during}):
        step, modes = timetable.step(load[0]), [timetable.mode(ref) for ref in load]
        if staff := staff_of_load(mode.setup_staff for mode in modes):
            open_time = plant.open_time(modes[0].machine, staff)
            setup_end = open_time.finish(step.setup_start, timetable.setup_time(load), step.start) or 0
            yield from (
                Duty(staff, *span) for span in open_time.spans(max(start, step.setup_start), min(end, setup_end))
            )
        if staff := staff_of_load(mode.run_staff for mode in modes):
            open_time = plant.open_time(modes[0].machine, staff)
            yield from (Duty(staff, *span) for span in open_time.spans(max(start, step.start), min(end, step.end)))


def _holds(timetable: Timetable, inside: set[int], start: int, end: int) -> Iterator[Hold]:
    """Returns the use of resources by the orders outside, between the two times."""
    loads = set()
    holds: list[Hold] = []
    vehicles = any(move.needs for move in timetable.instance.transports.values())
    for order in timetable.orders_during(start, end):
        if order not in inside:
            loads |= {tuple(timetable.load_of(ref)) for ref in _holding_steps(timetable, order, start, end)}
            holds += _held_by_moves(timetable, order) if vehicles else ()
    for load in sorted(loads):
        holds += _held_by_load(timetable, load)
    return (hold for hold in holds if max(hold.start, start) < min(hold.end, end))


def _holding_steps(timetable: Timetable, order: int, start: int, end: int) -> Iterator[StepRef]:
    """Yields the order's steps that may hold a resource between the two times."""
    for ref in timetable.refs(order):
        step = timetable.step(ref)
        if step.setup_start < end and step.end > start:
            mode = timetable.mode(ref)
            if mode.run_needs or (mode.setup_needs and step.setup_start < step.start):
                yield ref


def _held_by_load(timetable: Timetable, load: tuple[StepRef, ...]) -> Iterator[Hold]:
    step, modes = timetable.step(load[0]), [timetable.mode(ref) for ref in load]
    for needs, start, end in (
        ([need for mode in modes for need in mode.setup_needs], step.setup_start, step.start),
        ([need for mode in modes for need in mode.run_needs], step.start, step.end),
    ):
        most = dict(sorted(needs))
        yield from (Hold(resource, amount, start, end) for resource, amount in most.items())


def _held_by_moves(timetable: Timetable, order: int) -> Iterator[Hold]:
    for slot, batch in enumerate(timetable.schedule[order]):
        machines = (timetable.mode(StepRef(order, slot, number)).machine for number in range(len(batch.steps)))
        departures = [batch.start, *(step.leave for step in batch.steps)]
        trips = list(zip(departures, pairwise([OUTSIDE, *machines, OUTSIDE]), strict=True))
        for departure, (source, target) in trips[len(timetable.instance.orders[order].pin(slot).departures) :]:
            move = timetable.instance.move(source, target)
            yield from (Hold(*need, departure, departure + move.time) for need in move.needs)
