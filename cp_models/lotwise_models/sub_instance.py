"""Cuts instances with fewer orders out of an instance, and keeps their links and shipments consistent."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from lotwise_models.instance import Instance, Link, Order
from lotwise_models.schedule import Schedule


def sub_instance(instance: Instance, orders: Mapping[int, Order], *, ship_apart: bool = False) -> Instance:
    """Returns the instance with only these orders, each given by its position and as the caller wants it to be.

    The orders keep their `inputs` from each other, and their shipments unless they are to `ship_apart`.
    """
    places = {position: place for place, position in enumerate(orders)}
    links = (
        link._replace(component=places[link.component], assembly=places[link.assembly])
        for order in orders.values()
        for link in order.inputs
        if link.component in places
    )
    shipments = defaultdict(list)
    for place, order in enumerate(orders.values()):
        shipments[place if ship_apart else order.shipment].append(place)
    return with_orders(instance, list(orders.values()), links, shipments.values())


def with_orders(
    instance: Instance,
    orders: Sequence[Order],
    links: Iterable[Link] = (),
    shipments: Iterable[Sequence[int]] | None = None,
) -> Instance:
    """Returns the same shop with other orders, which have only these links. By default each order ships alone."""
    groups = tuple((place,) for place in range(len(orders))) if shipments is None else tuple(map(tuple, shipments))
    shipment_of = {place: number for number, members in enumerate(groups) for place in members}
    inputs, outputs = links_by_order(links, len(orders))
    placed = (
        replace(order, shipment=shipment_of[place], inputs=inputs[place], outputs=outputs[place])
        for place, order in enumerate(orders)
    )
    return replace(instance, orders=tuple(placed), shipments=groups)


def links_by_order(links: Iterable[Link], count: int) -> tuple[list[tuple[Link, ...]], list[tuple[Link, ...]]]:
    """Returns the `inputs` and the `outputs` of each of so many orders."""
    inputs, outputs = defaultdict(list), defaultdict(list)
    for link in links:
        inputs[link.assembly].append(link)
        outputs[link.component].append(link)
    return [tuple(inputs.get(n, ())) for n in range(count)], [tuple(outputs.get(n, ())) for n in range(count)]


def merge_schedule(schedule: Schedule, positions: Iterable[int], part: Schedule) -> Schedule:
    """Returns the schedule in which the orders at these positions have their batches from a sub-instance's."""
    merged = list(schedule)
    for position, batches in zip(positions, part, strict=True):
        merged[position] = batches
    return tuple(merged)
