"""Fills the fields of a `SearchState` that hold the links by quantity, the arrivals, the yields and the deliveries."""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate

import numpy as np

from lotwise_models.check.supply import Outputs
from lotwise_models.features import Feature, features_of
from lotwise_models.heuristic.tables.columns import Tables, set_ranges
from lotwise_models.instance import OUTSIDE, Arrival, Instance, Link, Order
from lotwise_models.primitives.small_fractions import rounded_down
from lotwise_models.schedule import Schedule

LARGEST_PRODUCT = 2**61  # of a number of parts and a numerator, so that the kernel's integers do not overflow


def add_supply(tables: Tables, instance: Instance, schedule: Schedule | None) -> None:
    if not features_of(instance) & (Feature.PARTIAL_LINKS | Feature.ARRIVALS | Feature.DELIVERIES):
        return
    orders = instance.orders
    known = Outputs(instance, schedule or tuple(order.baseline for order in orders))
    inputs = [
        [link for link in inputs_in_turn(order, known) if not link.whole and order.open_quantity] for order in orders
    ]
    links = [link for own in inputs for link in own]
    shares = [_per_part(link, orders[link.assembly]) for link in links]
    rates = list(map(instance.waiting_rate, orders))
    outputs: list[list[int]] = [[] for _ in orders]
    for number in np.argsort([link.skipped for link in links], kind="stable").tolist():
        outputs[links[number].component].append(number)
    arrivals = [
        [each for each in (*order.arrivals, *_in_transit(instance, order, own)) if each.time > release]
        for order, own, release in zip(orders, inputs, tables["release"], strict=True)
    ]
    set_ranges(tables, "output", outputs)
    for name in ("component", "assembly", "skipped", "parts", "covered"):
        tables[f"link_{name}"] = [getattr(link, name) for link in links]
    tables.update(
        has_supply=1,
        is_delivery=np.array([order.is_delivery for order in orders], np.int64),
        supplied=[bool(own or waits) for own, waits in zip(inputs, arrivals, strict=True)],
        input_first=list(accumulate(map(len, inputs), initial=0)),
        link_numerator=[share.numerator for share in shares],
        link_denominator=[share.denominator for share in shares],
        link_rate=[rates[link.component] for link in links],
        arrival_first=list(accumulate(map(len, arrivals), initial=0)),
        arrival_parts=[arrival.parts for own in arrivals for arrival in own],
        arrival_time=[arrival.time for own in arrivals for arrival in own],
    )
    for number, order in enumerate(orders):
        if outputs[number] and order.product.yield_ != 1:
            _add_yields(tables, number, order)


def inputs_in_turn(order: Order, known: Outputs) -> list[Link]:
    """Returns an order's links. Those of a pool take turns as their first parts are known to come."""
    if len(order.inputs) < 2 or order.is_delivery:
        return list(order.inputs)
    links = [link for link in order.inputs if link.whole]
    pools: defaultdict[int, list[Link]] = defaultdict(list)
    for link in order.inputs:
        if not link.whole:
            pools[link.item].append(link)
    for pool in pools.values():
        covered = min(link.covered for link in pool)
        if len(pool) > 1:
            pool.sort(key=lambda link: known[link.component].time_of(link.skipped + 1) or math.inf)
        for link in pool:
            links.append(link if link.covered == covered else link._replace(covered=covered))
            covered += link.parts
    return links


def _in_transit(instance: Instance, order: Order, inputs: list[Link]) -> Iterator[Arrival]:
    """Yields an arrival for each batch that is on its way to dispatch for the order, since no pass can hurry that."""
    for link in () if order.is_delivery or not instance.present else inputs:
        component, expected = instance.orders[link.component], Fraction(0)
        route, batches = component.product.operations, []
        for number, pin in enumerate(component.pins):
            if pin.is_dispatched(route):
                move = instance.move(route[-1].modes[pin.facts[-1].mode].machine, OUTSIDE)
                batches.append((pin.departures[-1] + move.time, (pin.size or 0) * component.product_of(number).yield_))
        for end, good in sorted(batches, key=lambda batch: batch[0]):
            if (given := max(0, math.floor(expected) - link.skipped)) < link.parts and end > instance.now:
                yield Arrival(math.floor((link.covered + given) / link.per_part), end)
            expected += good


def _per_part(link: Link, assembly: Order) -> Fraction:
    """Returns a fraction with small terms that gives each number of the assembly's parts the same need."""
    if link.per_part.denominator <= assembly.quantity:
        return link.per_part
    return -rounded_down(-link.per_part, assembly.quantity)


def _add_yields(tables: Tables, number: int, order: Order) -> None:
    """Gives an order's batches their yields over one denominator.

    That is exact, unless counted batches would need too large a one. It then errs towards fewer good parts.
    """
    shares = [Fraction(order.product_of(place).yield_) for place in range(len(order.pins) + 1)]
    most = LARGEST_PRODUCT // order.quantity
    if math.lcm(*(share.denominator for share in shares)) > most:
        shares = [rounded_down(share, order.quantity) for share in shares]
    denominator = tables["yield_denominator"][number] = min(most, math.lcm(*(share.denominator for share in shares)))
    numerators = [share.numerator * denominator // share.denominator for share in shares]
    own = tables["yield_numerator"][slice(*tables["batch_first"][number : number + 2])]
    own[:] = numerators[-1]
    own[: len(order.pins)] = numerators[:-1]
