"""Turns the outcome of netting into an instance.

A peg from an order becomes a link, and a later receipt or purchase an arrival. A demand that waits for an order becomes
a *delivery*: an order of one batch whose only run takes no time, on a machine of its own, with the demand's due date.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from lotwise_models.compile.materials.records import Lot, Quantity, Requirement, SalesLine, SupplyKind
from lotwise_models.instance import (
    NO_FAMILY,
    NO_MOVE,
    NO_SETUP,
    OUTSIDE,
    Arrival,
    Holding,
    Instance,
    Link,
    Machine,
    MachineState,
    Mode,
    Operation,
    Order,
    Product,
    Sizing,
)
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.sub_instance import with_orders

_DELIVERY_MACHINE = Machine("", None, 0.0, True, False, NO_FAMILY, {}, False, False, True, OpenTime())


def with_materials(
    instance: Instance, lots: Sequence[Lot], requirements: Sequence[Requirement], waiting: Sequence[Requirement]
) -> Instance:
    """Returns the instance with the lots as its orders, and then a delivery for each of the `waiting` sales lines."""
    positions = {lot: position for position, lot in enumerate(lots)}
    links = [link for order in instance.orders for link in order.inputs]
    bought: defaultdict[Lot, list[Requirement]] = defaultdict(list)
    for need in requirements:
        if isinstance(lot := need.taker, Lot):
            links += _links(need, positions[lot], positions)
            if not need.item.product:
                bought[lot].append(need)
    arrivals = {lot: arrivals_of(needs, instance.now) for lot, needs in bought.items()}
    orders = [replace(lot.order, arrivals=own) if (own := arrivals.get(lot)) else lot.order for lot in lots]
    products: dict[Product, Product] = {}
    for need in waiting:
        if (made := need.item.product) and isinstance(need.taker, SalesLine):
            if made not in products:
                products[made] = _delivery_product(instance, made)
            parts = int(sum(supply.quantity for supply in need.supplies if supply.lot))
            links += _links(
                replace(need, supplies=[each for each in need.supplies if each.lot]), len(orders), positions
            )
            orders.append(_delivery(need.taker, products[made], parts))
    given = sum(not lot.planned for lot in lots)
    shipments = [members for members in instance.shipments if members[0] < given]
    shipments += [(position,) for position in range(given, len(orders))]
    return with_orders(_with_delivery_machine(instance) if waiting else instance, orders, links, shipments)


def _links(need: Requirement, assembly: int, positions: Mapping[Lot, int]) -> Iterator[Link]:
    covered = 0
    for supply in need.supplies if need.item.product else ():
        if supply.lot:
            parts, item = int(supply.quantity), need.item.place.position or 0
            yield Link(positions[supply.lot], assembly, supply.skipped, parts, Fraction(need.per_part), covered, item)
        covered += int(supply.quantity)


def _arrivals(need: Requirement, now: int) -> Iterator[Arrival]:
    there: Quantity = 0
    for supply in need.supplies:
        if supply.source is not SupplyKind.ORDER and supply.time > now:
            yield Arrival(math.floor(Fraction(there) / need.per_part), supply.time)
        there += supply.quantity


def arrivals_of(needs: Sequence[Requirement], now: int) -> tuple[Arrival, ...]:
    """Returns the arrivals for one order's needs, less each that another implies. They rise in parts and in time."""
    arrivals = (arrival for need in needs for arrival in _arrivals(need, now))
    kept: list[Arrival] = []
    for arrival in sorted(arrivals, key=lambda arrival: (arrival.parts, -arrival.time)):
        if not kept or arrival.time > kept[-1].time:
            kept.append(arrival)
    return tuple(kept)


def _delivery_product(instance: Instance, made: Product) -> Product:
    """Its parts are held at the rate of the finished product, from when the demand is ready until it is due."""
    mode = Mode(len(instance.machines), 0, 0, NO_SETUP, 0.0, False, (), (), None)
    operation = Operation("", len(instance.families), (mode,), None, 0, None)
    return Product(made.id, (operation,), Holding(0.0, made.waiting_rate, made.waiting_rate, False), 0.0)


def _delivery(line: SalesLine, product: Product, parts: int) -> Order:
    sizing = Sizing(parts, parts, 1, 1, False, (), False)
    return Order(line.place.id, product, parts, 0, line.demand, 0, sizing, origin=line.place.path(), is_delivery=True)


def _with_delivery_machine(instance: Instance) -> Instance:
    number, present = len(instance.machines), instance.present
    no_moves = dict.fromkeys(((OUTSIDE, number), (number, OUTSIDE)), NO_MOVE) if instance.transports else {}
    return replace(
        instance,
        machines=(*instance.machines, _DELIVERY_MACHINE),
        families=(*instance.families, ""),
        transports={**instance.transports, **no_moves},
        present=present and replace(present, machines=(*present.machines, MachineState(0, NO_FAMILY, 0))),
    )
