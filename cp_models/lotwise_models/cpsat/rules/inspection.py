"""Sampling inspections, whose time and cost are not linear in the batch size.

The size gets a literal for each value (a direct encoding), and time and cost are looked up in tables by those.
"""

from functools import cache

from lotwise_models.cpsat.backend.model import Expr, total
from lotwise_models.cpsat.restriction.records import inspections_of
from lotwise_models.cpsat.variables import BatchVars, OrderVars, ShopModel
from lotwise_models.instance import Product
from lotwise_models.primitives.inspection import Inspection


def add_size_literals(shop: ShopModel, order: OrderVars) -> None:
    if not inspections_of(order.order):
        return
    model = shop.model
    for batch in order.batches:
        low, high = model.range_of(batch.size)
        sizes = [size for size in order.restriction.choices if low <= size <= high] if low < high else [low]
        if low < high and not order.restriction.choices:
            sizes = list(range(max(low, 1), high + 1))
        batch.size_literals = dict(zip(sizes, model.choice(len(sizes), batch.present), strict=True))
        model.add(batch.size == total(size * literal for size, literal in batch.size_literals.items()))
        for size, literal in batch.size_literals.items():
            model.require(batch.size == size, literal)
            model.require(batch.size != size, ~literal)


def inspection_time(shop: ShopModel, order: OrderVars, batch: BatchVars, inspection: Inspection | None) -> Expr:
    if inspection is None or not inspection.takes_time:
        return 0
    too_long = order.latest + 1  # any longer time is just as impossible, and might overflow
    times = {size: min(shop.ticks(inspection.time(size)), too_long) for size in batch.size_literals}
    time = total(times[size] * literal for size, literal in batch.size_literals.items())
    return shop.model.variable(time, max(times.values(), default=0))


def inspection_costs(order: OrderVars) -> list[tuple[float, Expr]]:
    @cache
    def cost(product: Product, size: int) -> float:
        return sum(sum(each.inspection.costs(size)) for each in product.operations if each.inspection)

    return [
        (cost(order.order.product_of(slot), size), literal)
        for slot, batch in enumerate(order.batches)
        for size, literal in batch.size_literals.items()
    ]
