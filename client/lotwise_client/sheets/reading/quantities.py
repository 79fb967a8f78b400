"""What the reader must know of scrap and netting before the service has done either."""

import math
from collections import Counter
from collections.abc import Collection
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.solution_pb2 import Solution

_MOST = 10**9  # more than the service takes


def yield_of(product: pb.Product) -> Fraction:
    """Rates that the service will refuse are left out."""
    rates = (step.scrap_rate for step in product.operations if 0 < step.scrap_rate < 1)
    return math.prod((1 - Fraction(repr(rate)) for rate in rates), start=Fraction(1))


def parts_started(product: pb.Product, good: int) -> int:
    return min(math.ceil(good / yield_of(product)), max(_MOST, good))


def deduct_scrap(problem: pb.Problem, names: Collection[str]) -> dict[str, int]:
    """Makes good parts of these orders' quantities, and returns what they were: the parts to start."""
    products, started = {product.id: product for product in problem.products}, {}
    for order in (each for each in problem.orders if each.id in names and each.quantity > 0):
        started[order.id] = order.quantity
        order.quantity = max(1, math.floor(order.quantity * yield_of(products.get(order.product, pb.Product()))))
    return started


def largest_lots(problem: pb.Problem, plan: Solution) -> dict[str, int]:
    """Returns the products that may get planned orders, each with the most parts that one of those can start."""
    products = {product.id: product for product in problem.products}
    needs: Counter[str] = Counter()
    ordered: Counter[str] = Counter()
    for demand in problem.demands:
        needs[demand.item] += math.ceil(demand.quantity)
    for order in (each for each in problem.orders if each.product in products):
        ordered[order.product] += parts_started(products[order.product], order.quantity)
    lots: Counter[str] = Counter()
    for planned in (each for each in plan.orders if each.planned and each.product in products):
        lots[planned.product] += sum(batch.size for batch in planned.batches)
    bills = {name: [each.item for each in products[name].inputs if each.item in products] for name in products}
    try:
        from_the_top = list(TopologicalSorter(bills).static_order())[::-1]
    except CycleError:  # the service reports that
        return {}
    for product in (products[name] for name in from_the_top):
        if (need := min(needs[product.id], _MOST)) > 0:
            padding = max(0, product.min_lot) + max(0, product.lot_multiple)
            lots[product.id] = max(lots[product.id], parts_started(product, need) + padding)
        for each in product.inputs:
            needs[each.item] += math.ceil(each.quantity * (lots[product.id] + ordered[product.id]))
    return dict(+lots)
