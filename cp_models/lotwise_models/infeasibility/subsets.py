"""Chooses subsets of an instance's orders for feasibility tests, and shrinks them by a deletion filter."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from lotwise_models.budget import Stop
from lotwise_models.instance import Instance, Objective
from lotwise_models.sub_instance import sub_instance

T = TypeVar("T")


def with_linked(instance: Instance, positions: Iterable[int]) -> list[int]:
    """Returns the orders, and all that they wait for: their components and the rest of their shipments."""
    found, waiting = set(), list(positions)
    while waiting:
        if (position := waiting.pop()) not in found:
            found.add(position)
            order = instance.orders[position]
            waiting += order.components
            waiting += [other for other in instance.shipments[order.shipment] if other not in found]
    return sorted(found)


def only_orders(instance: Instance, positions: Sequence[int]) -> Instance:
    """Returns a sub-instance for asking whether these orders have a schedule. It has no due dates and no costs."""
    orders = {position: instance.orders[position] for position in positions}
    undated = {n: replace(order, demand=order.demand.without_due_date(), baseline=()) for n, order in orders.items()}
    return replace(sub_instance(instance, undated), objective=Objective.MAKESPAN)


def deletion_filter(items: Sequence[T], suffice: Callable[[list[T]], bool], stop: Stop) -> list[T]:
    """Drops items, the first ones first, as long as the rest `suffice`, and returns the items that are left.

    It tries to drop a whole block, and bisects the block if that fails. So a few needed items among many take a
    logarithmic number of tests each. The plain filter is that of Chinneck and Dravnieks (1991).
    """
    kept, parts = list(items), [list(items)]
    while parts and not stop():
        part = parts.pop()
        dropped = set(part)
        if suffice(rest := [item for item in kept if item not in dropped]):
            kept = rest
        elif half := len(part) // 2:
            parts += part[half:], part[:half]
    return kept
