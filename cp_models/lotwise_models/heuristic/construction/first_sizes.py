"""Guesses how to split each order into batches, before any schedule exists."""

import math
from itertools import pairwise

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.rates import cost_weight, urgencies
from lotwise_models.instance import OUTSIDE, Instance, Order
from lotwise_models.presolve.past import open_part
from lotwise_models.presolve.splits import count_range, even_split, split_around


def first_sizes(instance: Instance, splitting: float) -> list[tuple[int, ...]] | None:
    """Returns a split for each order, or None if one has none.

    A `splitting` of 0 gives the fewest batches, and 1 the number that looks cheapest.
    """
    splits = []
    for order, urgency in zip(instance.orders, urgencies(instance), strict=True):
        rest = open_part(order)
        is_planned = len(order.baseline) > order.begun_batches  # the baseline then gives the count
        is_open = splitting and rest.quantity and not is_planned
        count = round(splitting * economic_count(instance, rest, urgency)) if is_open else 0
        split = _split(order, rest, count) if rest.quantity else ()
        if split is None:
            return None
        sizes = iter(split)
        splits.append((*[(pin.size if pin.begun else next(sizes, 0)) or 0 for pin in order.pins], *sizes))
    return splits if all(map(all, splits)) else None


def _split(order: Order, rest: Order, count: int) -> tuple[int, ...] | None:
    """Returns sizes for the parts that have not begun. It reuses the baseline's if it can, or all but the last."""
    if not (order.pins or order.baseline) and (counts := count_range(order)):
        split = even_split(order, min(max(count, counts[0]), counts[1]))
        if split:
            return split
    pinned = [pin.size for pin in order.pins if not pin.begun]
    planned = [
        order.pin(place).size or batch.size for place, batch in enumerate(order.baseline) if not order.pin(place).begun
    ]
    for reused in (planned, planned[:-1]) if planned else ():
        if split := split_around(rest, [*reused, *pinned[len(reused) :]], len(planned)):
            return split
    return split_around(rest, pinned, len(planned) or count)


def economic_count(instance: Instance, order: Order, urgency: float) -> float:
    """Returns the number of batches at which a batch's fixed cost balances the waiting that smaller batches save.

    This is a square-root rule, like the economic order quantity.
    """
    operations = order.product.operations
    modes = [min(operation.modes, key=lambda mode: mode.unit_time) for operation in operations]
    path = [OUTSIDE, *(mode.machine for mode in modes), OUTSIDE]
    price = order.product.pallet_cost + sum(instance.move(*pair).cost for pair in pairwise(path))
    delay = 0
    for mode in modes:
        machine = instance.machines[mode.machine]
        time = mode.batch_time + mode.setup.time * machine.setup_every_batch
        price += mode.setup.cost * machine.setup_every_batch + machine.cost_rate * time
        delay = max(delay, time)
    per_batch = price * cost_weight(instance) + urgency * order.quantity * delay / 2
    unit_times = [mode.unit_time for mode in modes]
    saved = urgency * order.quantity**2 * (sum(unit_times) - max(unit_times) / 2)
    if not per_batch:
        return parameters.MOST_FIRST_BATCHES * (saved > 0)
    return min(parameters.MOST_FIRST_BATCHES, math.sqrt(saved / per_batch))
