"""The cumulative quantities of a link: the good parts that a component has made, and those that an assembly needs.

Both are a sum of sizes times a fraction, rounded. They are exact, though the fraction may have many digits.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, combinations, pairwise

from ortools.sat.python.cp_model import IntVar

from lotwise_models.cpsat.backend.model import Expr, Model, total
from lotwise_models.cpsat.restriction.records import FinishedBatch, may_gain_by_ending_late
from lotwise_models.cpsat.rules.routing import needs_vehicle
from lotwise_models.cpsat.variables import BatchVars, MadeRange, OrderVars, ShopModel
from lotwise_models.instance import OUTSIDE, Link
from lotwise_models.primitives.small_fractions import rounded_down

_LARGEST_SUM = 2**50


def made_by_end(shop: ShopModel, component: int, output: Sequence[FinishedBatch]) -> list[MadeRange]:
    """Returns the range of good parts that each batch makes, counted as the batches end.

    `output` is the present one in a neighbourhood. Batches that have no free step then keep the order of their ends.
    Otherwise that order takes a literal for each pair of batches, unless they all leave one machine in turn.
    """
    model = shop.model
    if component == OUTSIDE:
        counts = pairwise(model.integer(parts, parts) for parts in (0, *(batch.made for batch in output)))
        return [
            MadeRange(model.true, shop.instant(batch.end), *pair) for batch, pair in zip(output, counts, strict=True)
        ]
    order = shop.orders[component]
    scale, factors = _scaled_yields(shop, order)
    whole = sum(factors[batch] * (batch.pin.size or 0) for batch in order.batches if batch.pin.begun)
    whole += factors[order.in_store[0]] * order.order.open_quantity if order.in_store else 0

    def good(expected: Expr) -> IntVar:
        return _quotient(model, expected, scale, whole // scale)

    if queue := _by_end(shop, order, output):
        sums: list[Expr] = [0, *accumulate(factors[batch] * batch.size for batch in queue[:-1]), whole]
        ranges = zip(queue, pairwise(map(good, sums)), strict=True)
        return [MadeRange(batch.present, batch.end, *pair) for batch, pair in ranges]
    earlier: dict[BatchVars, list[Expr]] = {batch: [] for batch in order.batches}
    for first, second in combinations(order.batches, 2):
        swapped = model.exceeds(first.end, second.end)
        earlier[first].append(factors[second] * model.only_if(second.size, swapped))
        earlier[second].append(factors[first] * (first.size - model.only_if(first.size, swapped)))
    return [
        MadeRange(batch.present, batch.end, good(total(own)), good(total(own) + factors[batch] * batch.size))
        for batch, own in earlier.items()
    ]


def parts_needed(shop: ShopModel, order: OrderVars, pool: Sequence[Link]) -> list[IntVar]:
    """Returns how many parts the pool must have given, for each slot in the store and those before it."""
    model, quantity = shop.model, order.order.open_quantity
    per_part = -rounded_down(-pool[0].per_part, quantity)
    covered, pooled = min(link.covered for link in pool), sum(link.parts for link in pool)
    most, needs = math.ceil(quantity * per_part), []
    sums: list[Expr] = [*accumulate(batch.size for batch in order.in_store[:-1]), quantity]
    for started in sums if order.in_store else ():
        inputs = _quotient(model, per_part.numerator * started + per_part.denominator - 1, per_part.denominator, most)
        needs.append(model.variable(model.least(inputs, covered + pooled) - model.least(inputs, covered), pooled))
    return needs


def _scaled_yields(shop: ShopModel, order: OrderVars) -> tuple[int, dict[BatchVars, int]]:
    """Returns a common denominator, and each slot's yield as a numerator over it."""
    quantity = order.order.quantity
    yields = [Fraction(order.order.product_of(slot).yield_) for slot in range(len(order.batches))]
    if len(set(yields)) == 1:
        yields = [rounded_down(yields[0], quantity)] * len(yields)
    scale = math.lcm(*(share.denominator for share in yields))
    if scale * quantity * len(yields) > _LARGEST_SUM:
        scale = _LARGEST_SUM // (quantity * len(yields))
        shop.exact = False  # a part may then count as made by a later batch
    return scale, {batch: math.floor(share * scale) for batch, share in zip(order.batches, yields, strict=True)}


def _by_end(shop: ShopModel, order: OrderVars, output: Sequence[FinishedBatch]) -> list[BatchVars] | None:
    """Returns the slots in the order of their ends, or None if that is left to the solver."""
    batches, sequenced = order.batches, shop.restriction.sequenced
    lasts = [batch.steps[-1] for batch in batches]
    options = [option for step in lasts for option in step.options]
    one_queue = len({option.number for option in options}) == 1 and options[0].exclusive
    may_pass = any(step.fact for step in lasts) or any(needs_vehicle(batch.trips[-1].moves) for batch in batches)
    may_pass |= may_gain_by_ending_late(shop.restriction.instance, order.order)
    if len(batches) == 1 or (one_queue and not may_pass):
        return batches
    if len(output) != len(batches) or not all(step.fact or step.ref in sequenced for step in lasts):
        return None
    queue = [batches[batch.slot] for batch in output]
    for first, second in pairwise(queue):
        shop.model.add(first.end <= second.end)
    return queue


def _quotient(model: Model, dividend: Expr, divisor: int, most: int) -> IntVar:
    """Returns the quotient rounded down, which is known to be from 0 to `most`."""
    low, high = model.range_of(dividend)
    quotient = model.integer(max(0, low // divisor), min(most, high // divisor))
    if low != high:
        model.add_linear_constraint(dividend - divisor * quotient, 0, divisor - 1)
    return quotient
