"""Derives the work that deadlines force into time windows, for `overload.py`.

Earliest starts are propagated forward from the releases and latest ends backward from the deadlines, along routes and
links. Every figure is a bound that holds for all valid schedules.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from lotwise_models.instance import Instance, Mode, Operation, Order
from lotwise_models.presolve.links import assemblies_first, components_first
from lotwise_models.presolve.past import family_now, setups_from
from lotwise_models.presolve.setups import least_setup_times


class WindowedWork(NamedTuple):
    """A task with a time window: all that is left of one operation of an order, or the setup for its family."""

    order: int
    bound_by: int  # the order with the deadline
    family: int
    opens: int
    closes: int
    times: Mapping[int, float]  # by machine: the least that it takes there


def windowed_work(instance: Instance) -> list[WindowedWork]:
    runs = list(_runs(instance))
    return runs + list(_setups(instance, runs))


def _setups(instance: Instance, runs: Sequence[WindowedWork]) -> Iterator[WindowedWork]:
    """Yields one setup for each family that no machine is set up for. It must precede the family's most urgent task."""
    least = least_setup_times(instance)
    least |= {(machine, family_now(instance, machine)): 0 for machine in range(len(instance.machines))}
    opens = min((setups_from(instance, order) for order in instance.orders), default=0)
    for family, task in {task.family: task for task in sorted(runs, key=lambda task: -task.closes)}.items():
        if all((times := {number: least[number, family] for number in task.times}).values()):
            yield task._replace(opens=opens, times=times)


def _runs(instance: Instance) -> Iterator[WindowedWork]:
    orders = instance.orders
    stages = [[_least_time(order, operation) for operation in order.product.operations] for order in orders]
    starts, ends = _earliest_starts(instance, stages), _latest_ends(instance, stages)
    for position, (end, bound_by) in ends.items():
        order, time = orders[position], starts[position]
        begun, left = order.open_quantity < order.quantity, sum(stages[position])
        for stage, (operation, least) in enumerate(zip(order.product.operations, stages[position], strict=True)):
            left -= least
            parts = order.quantity - sum(pin.size or 0 for pin in order.pins if len(pin.facts) > stage)
            modes = [mode for mode in operation.modes if begun or mode.max_size != 0]
            if parts and modes and not any(instance.machines[mode.machine].unlimited for mode in modes):
                times = {
                    mode.machine: _work(instance, order, operation, mode, parts, alone=len(modes) == 1)
                    for mode in modes
                }
                yield WindowedWork(position, bound_by, operation.family, time, end - left - operation.min_wait, times)
            time += 0 if begun else least


def _least_time(order: Order, operation: Operation) -> int:
    """Returns the least time from the start of the smallest batch's run until its next run may start."""
    size = 1 if order.open_quantity < order.quantity else min(order.sizing.sizes, default=order.sizing.min_size)
    return min(mode.time(size) for mode in operation.modes) + operation.min_wait


def _earliest_starts(instance: Instance, stages: Sequence[list[int]]) -> list[int]:
    starts, ends = [instance.now] * len(stages), [0] * len(stages)
    for position in components_first(instance.orders):
        order = instance.orders[position]
        if order.open_quantity == order.quantity:
            starts[position] = max(instance.now, order.release, *(ends[part] for part in order.components))
            ends[position] = starts[position] + sum(stages[position])
    return starts


def _latest_ends(instance: Instance, stages: Sequence[list[int]]) -> dict[int, tuple[int, int]]:
    """Returns, for each order that a deadline binds, when it must end and which order has that deadline."""
    orders = instance.orders
    ends: dict[int, tuple[int, int]] = {}
    for shipment in instance.shipments:
        if dates := [(date, member) for member in shipment if (date := orders[member].demand.deadline) is not None]:
            ends |= dict.fromkeys(shipment, min(dates))
    for position in assemblies_first(orders):
        if position in ends and orders[position].open_quantity:
            end = ends[position][0] - sum(stages[position]), ends[position][1]
            ends |= {part: min(end, ends.get(part, end)) for part in orders[position].components}
    return ends


def _work(instance: Instance, order: Order, operation: Operation, mode: Mode, parts: int, *, alone: bool) -> float:
    """Returns the least time that so many parts take in a mode. `alone` says that the operation has no other mode."""
    machine, begun = instance.machines[mode.machine], order.open_quantity < order.quantity
    if machine.shared_loads:
        runs = float(parts * operation.unit_space / machine.max_load) if machine.max_load and not begun else 0.0
    else:
        largest = max(order.sizing.sizes, default=order.sizing.max_size)
        runs = 1.0 if begun else parts / max(1, min(largest, mode.max_size or largest))
        runs = math.ceil(runs) if alone else runs
    return mode.time(parts, runs)
