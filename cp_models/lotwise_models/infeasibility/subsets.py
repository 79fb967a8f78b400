"""Some of an instance's orders, as an instance of their own."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from lotwise_models.instance import Instance, Objective

T = TypeVar("T")


def with_linked(instance: Instance, positions: Iterable[int]) -> list[int]:
    """The orders, and all that they wait for: their components and the rest of their shipments."""
    found, waiting = set(), list(positions)
    while waiting:
        if (position := waiting.pop()) not in found:
            found.add(position)
            order = instance.orders[position]
            waiting += order.components
            waiting += [other for other in instance.shipments[order.shipment] if other not in found]
    return sorted(found)


def only_orders(instance: Instance, positions: Sequence[int]) -> Instance:
    """It serves only to ask whether there is a schedule, so it has no due dates and no cost to minimise."""
    places = {position: place for place, position in enumerate(positions)}
    orders = [instance.orders[position] for position in positions]
    shipments = {shipment: place for place, shipment in enumerate(dict.fromkeys(order.shipment for order in orders))}

    def among(others: Iterable[int]) -> tuple[int, ...]:
        return tuple(places[other] for other in others if other in places)

    return replace(
        instance,
        objective=Objective.MAKESPAN,
        shipments=tuple(among(instance.shipments[shipment]) for shipment in shipments),
        orders=tuple(
            replace(
                order,
                due=None,
                late_cost_rate=None,
                baseline=(),
                shipment=shipments[order.shipment],
                components=among(order.components),
                assemblies=among(order.assemblies),
            )
            for order in orders
        ),
    )


def whittle(items: Sequence[T], suffice: Callable[[list[T]], bool], stop: Callable[[], bool]) -> list[T]:
    """Drops items, the first ones first, as long as the rest suffice. Whole halves go at once where they can."""
    kept, parts = list(items), [list(items)]
    while parts and not stop():
        part = parts.pop()
        dropped = set(part)
        if suffice(rest := [item for item in kept if item not in dropped]):
            kept = rest
        elif half := len(part) // 2:
            parts += part[half:], part[:half]
    return kept
