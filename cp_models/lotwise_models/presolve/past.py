"""Answers what the searches need to know of a replan's past. Each function also serves an instance without one."""

import math
from dataclasses import replace

from lotwise_models.instance import OUTSIDE, Instance, Order


def open_part(order: Order) -> Order:
    """Returns the parts that are still in the store, as an order without pins. Its quantity may be 0."""
    return replace(order, quantity=order.open_quantity, pins=(), baseline=()) if order.pins else order


def in_store(order: Order) -> Order:
    """Returns the `open_part` without the modes that only facts use. The other modes may then have other positions."""
    part, operations = open_part(order), order.product.operations
    if not order.pins or all(mode.max_size != 0 for operation in operations for mode in operation.modes):
        return part
    usable = (tuple(mode for mode in operation.modes if mode.max_size != 0) for operation in operations)
    route = (replace(old, modes=modes or old.modes) for old, modes in zip(operations, usable, strict=True))
    return replace(part, product=replace(order.product, operations=tuple(route)))


def setups_from(instance: Instance, order: Order) -> int:
    """Returns the earliest time at which new work of the order may begin.

    Only a frozen run's setup may precede `now`.
    """
    return min([instance.now, *(step.frozen.setup_start for pin in order.pins for step in pin.steps if step.frozen)])


def family_now(instance: Instance, machine: int) -> int:
    """Returns the family that a machine is set up for after its last fact."""
    return instance.present.machines[machine].family if instance.present else instance.machines[machine].initial_family


def free_from(instance: Instance, machine: int) -> int:
    """Returns when the last of a machine's facts ends."""
    return instance.present.machines[machine].free_from if instance.present else 0


def is_finished(order: Order) -> bool:
    """Returns whether every batch is at dispatch or on its way there, so that nothing is left to decide."""
    return not order.open_quantity and all(pin.is_dispatched(order.product.operations) for pin in order.pins)


def waiting_assemblies(instance: Instance, order: Order) -> list[int]:
    """Returns the order's assemblies that still have parts in the store."""
    return [assembly for assembly in order.assemblies if instance.orders[assembly].open_quantity]


def sunk_cost(instance: Instance) -> float:
    """Returns the cost of all facts: setups, machine time, processing, inspection, and the moves into them.

    A move to dispatch counts if it has begun. Holding, pallets, lateness and the shop's rate do not.
    """
    costs, runs = [], {}
    for order in instance.orders:
        for pin in order.pins:
            here, size = OUTSIDE, pin.size or 0
            for operation, fact in zip((pin.product or order.product).operations, pin.facts, strict=False):
                mode = operation.modes[fact.mode]
                rate = instance.machines[mode.machine].cost_rate
                runs[mode.machine, fact.position] = fact.setup.cost + rate * (fact.setup.time + fact.run_time)
                costs += [instance.move(here, mode.machine).cost, mode.unit_cost * size]
                costs += operation.inspection.costs(size) if operation.inspection else ()
                here = mode.machine
            if pin.is_dispatched(order.product.operations):
                costs.append(instance.move(here, OUTSIDE).cost)
    return math.fsum([*costs, *runs.values()])
