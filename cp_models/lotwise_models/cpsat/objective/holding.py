"""Holding cost, and actual flow time, which is holding cost at rates of 0, 1 and 1.

A batch pays the raw rate from its release to its start, the wip rate until it is finished, and the finished rate until
it ships. Each term is a size times a span, which is bilinear. To need few such products, the three rates are decomposed
into layers, each a positive rate over consecutive phases. The layer common to all three phases is linear when summed
over an order that ships whole. So with `wip` equal to `finished`, a batch needs only one product.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar

from lotwise_models.cpsat.backend.model import Expr, Model, total
from lotwise_models.cpsat.backend.scaling import Term
from lotwise_models.cpsat.variables import BatchVars, OrderVars, ShopModel
from lotwise_models.instance import Instance, Objective, Order
from lotwise_models.presolve.links import is_taken_at_once

LARGEST_PRODUCT = 2**44  # the domains of all variables together must fit 63 bits


class Milestone(IntEnum):
    """A `Milestone` is an instant at which a batch's holding rate changes."""

    RELEASE = 0
    START = 1
    FINISHED = 2
    SHIPS = 3


class Layer(NamedTuple):
    """A `Layer` is a rate that every part pays from one milestone to a later one."""

    rate: float
    begin: Milestone
    end: Milestone


class HoldingTerms(NamedTuple):
    """`HoldingTerms` is an order's holding cost, with the variables that the holding cuts need."""

    terms: list[Term]
    ships: IntVar | None  # None if each batch ships by itself
    products: list[tuple[Layer, list[Expr]]]  # by layer: size times span in half ticks, for each slot in the store


def is_pulled_to_shipping(instance: Instance, order: Order) -> bool:
    """Returns whether holding costs favour finishing the order's batches just before it ships."""
    raw, wip, finished = instance.holding(order).rates
    return (not order.demand.ship_each_batch or is_taken_at_once(instance, order)) and finished > min(raw, wip)


def layers_of(rates: tuple[float, float, float]) -> list[Layer]:
    """Decomposes the raw, wip and finished rates into layers that sum to them, the longest first."""
    left, layers = list(rates), []
    for width in (3, 2, 1):
        for begin in range(4 - width):
            if (rate := min(left[begin : begin + width])) > 0:
                layers.append(Layer(rate, Milestone(begin), Milestone(begin + width)))
                left[begin : begin + width] = [other - rate for other in left[begin : begin + width]]
    return layers


def price_holding(shop: ShopModel, order: OrderVars) -> HoldingTerms:
    model, instance, tick = shop.model, shop.restriction.instance, shop.restriction.tick
    rates = instance.holding(order.order)
    layers = layers_of(rates.rates)
    holding = HoldingTerms([], _ships(shop, order) if layers else None, [])
    for layer in layers:
        if holding.ships is not None and (layer.begin, layer.end) == (Milestone.RELEASE, Milestone.SHIPS):
            span = holding.ships - shop.ticks(order.order.release)
            span = model.variable(span) if order.in_store else span
            holding.terms.append((layer.rate * tick * order.order.quantity, span))
            continue
        halves = 2 if Milestone.FINISHED in layer[1:] else 1
        products: list[Expr] = []
        for batch in order.batches:
            begin, end = (_instant(shop, order, batch, holding.ships, point, halves) for point in layer[1:])
            if batch.pin.begun:  # facts can make the span negative
                holding.terms.append((layer.rate * tick * (batch.pin.size or 0) / halves, end - begin))
                continue
            unit, product = size_times_span(model, batch.size, model.variable(end - begin))
            holding.terms.append((layer.rate * tick * unit / halves, product))
            if unit * model.range_of(product)[1] <= LARGEST_PRODUCT and unit in (1, model.constant(batch.size)):
                products.append(unit * (2 // halves) * product)
        if products and len(products) == len(order.in_store):
            holding.products.append((layer, products))
    for batch in order.batches if instance.objective is Objective.TOTAL_COST and rates.finished else ():
        if batch.pin.product:  # more of its parts are good, so its finished rate is higher
            points = (Milestone.FINISHED, Milestone.SHIPS)
            begin, end = (_instant(shop, order, batch, holding.ships, point, 2) for point in points)
            rate = batch.pin.product.holding.finished - rates.finished
            holding.terms.append((rate * tick * (batch.pin.size or 0) / 2, end - begin))
    if rates.exclude_last_unit_time:
        options = (option for batch in order.batches for option in batch.steps[-1].options)
        holding.terms.extend((-rates.wip * option.mode.unit_time, option.parts) for option in options)
    return holding


def _ships(shop: ShopModel, order: OrderVars) -> IntVar | None:
    """Returns when the order ships or an assembly takes it, or None if its batches ship alone."""
    if is_taken_at_once(shop.restriction.instance, order.order):
        return shop.orders[order.order.assemblies[0]].in_store[0].start
    if order.order.demand.ship_each_batch:
        return None
    if not order.order.assemblies:
        return shop.ready[order.order.shipment]
    assemblies = [shop.orders[number] for number in order.order.assemblies]
    latest = max(shop.ticks(shop.restriction.instance.now), min(assembly.latest for assembly in assemblies))
    taken = shop.model.integer(0, latest)
    shop.model.add_min_equality(taken, [batch.start for assembly in assemblies for batch in assembly.batches])
    if not any(batch.pin.begun for assembly in assemblies for batch in assembly.batches):
        return taken
    ships = shop.model.integer(0, max(latest, order.latest))  # an assembly may have begun before this order ends
    shop.model.add_max_equality(ships, [taken, *(batch.end for batch in order.batches)])
    return ships


def _instant(
    shop: ShopModel, order: OrderVars, batch: BatchVars, ships: IntVar | None, point: Milestone, halves: int
) -> Expr:
    """Returns the time of a batch's milestone, multiplied by `halves`.

    Parts are finished one by one, so `FINISHED` is their mean time. It may fall on a half tick, and needs `halves` = 2.
    """
    if point is Milestone.FINISHED:
        last = batch.steps[-1]
        ahead = total(shop.ticks(option.mode.unit_time) * (option.parts - option.chosen) for option in last.options)
        return 2 * last.end - ahead
    if point is Milestone.RELEASE:
        return halves * shop.ticks(order.order.release)
    if point is Milestone.START:
        return halves * batch.start
    return halves * (batch.end if ships is None else ships)


def size_times_span(model: Model, size: IntVar, span: IntVar) -> tuple[int, IntVar]:
    """Returns a unit, and size times span in that unit.

    The unit is 1, unless the size is constant or the product would be too large.
    """
    if (constant := model.constant(size)) is not None:
        return constant, span
    most_size, most_span = model.range_of(size)[1], model.range_of(span)[1]
    room = max(math.isqrt(LARGEST_PRODUCT), LARGEST_PRODUCT // max(most_span, 1))
    size_unit, size = _coarsened(model, size, room)
    most_size //= size_unit
    span_unit, span = _coarsened(model, span, LARGEST_PRODUCT // most_size)
    product = model.integer(0, most_size * (most_span // span_unit))
    model.add_multiplication_equality(product, size, span)
    return size_unit * span_unit, product


def _coarsened(model: Model, variable: IntVar, room: int) -> tuple[int, IntVar]:
    """Returns a unit in which the variable is at most `room`, and its value in that unit.

    The value is rounded down, which keeps lower bounds valid.
    """
    most = model.range_of(variable)[1]
    if most <= room:
        return 1, variable
    unit = -(-most // room)
    coarse = model.integer(0, most // unit)
    model.add_linear_constraint(variable - unit * coarse, 0, unit - 1)
    return unit, coarse
