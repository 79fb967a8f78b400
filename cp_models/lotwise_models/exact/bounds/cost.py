"""Bounds total cost and actual flow time: the objective is cut into terms, and their bounds are added up.

The terms are the costs per part, setups (`setups.py`), holding with the costs per batch (`holding.py`), lateness
(`lateness.py`) and the shop's rate (`makespan.py`).
"""

from collections.abc import Iterator

import numpy as np

from lotwise_models.exact.arrays import Flags, Floats
from lotwise_models.exact.bounds.holding import holding_bounds
from lotwise_models.exact.bounds.lateness import best_lateness_bounds, lateness_bounds
from lotwise_models.exact.bounds.makespan import makespan_bounds
from lotwise_models.exact.bounds.setups import first_setups, repeated_setups
from lotwise_models.exact.bounds.work import WorkContent

_FIRM_PRICE = 10  # times the highest late cost rate: enough for firm orders to go first


def summed(constant: float, *parts: Iterator[float]) -> Iterator[float]:
    """Yields rising bounds on a sum, from rising bounds on its terms."""
    latest = [next(part) for part in parts]
    while True:
        yield constant + sum(latest)
        following = [next(part, None) for part in parts]
        if all(value is None for value in following):
            return
        latest = [old if new is None else new for old, new in zip(latest, following, strict=True)]


def flow_time_bounds(work: WorkContent, *, on_time: bool) -> Iterator[float]:
    """Yields rising bounds on actual flow time. With `on_time`, they hold only if no firm order is late."""
    nothing = np.zeros(len(work.instance.orders))
    return holding_bounds(work, work.orders.quantity, nothing, nothing, *_fixed_shipping(work, on_time))


def firm_price_of(work: WorkContent) -> float:
    """Returns a Lagrange multiplier for firm lateness: 0 unless firm orders compete with orders that pay to be late.

    With it, the bound on the cost falls only gradually as a schedule's firm lateness grows.
    """
    orders = work.instance.orders
    weights = [order.demand.weight for order in orders if order.demand.firm]
    highest = max(order.demand.late_cost_rate or 0.0 for order in orders)
    return _FIRM_PRICE * highest * len(weights) / sum(weights) if weights else 0.0


def late_cost_bounds(work: WorkContent, firm_price: float) -> Iterator[float]:
    """Yields bounds on what being late adds to the cost, holding included, plus `firm_price` × firm lateness."""
    orders = work.instance.orders
    rates = np.array([order.demand.late_rate(firm_price) for order in orders])
    with_margin = rates * [bool(order.demand.safety_time) and not order.demand.firm for order in orders]
    from_due = rates - with_margin + _holding_rates(work).min(axis=0) * _wait_for_due_dates(work)
    if not with_margin.any():
        return best_lateness_bounds(work, from_due)
    from_target = best_lateness_bounds(work.due_at_targets(firm=False), with_margin)  # the safety penalty included
    return summed(0.0, best_lateness_bounds(work, from_due), from_target)


def margin_holding(work: WorkContent) -> float:
    """Returns what it adds to the objective that firm orders wait from their targets until they ship."""
    margins = np.array([order.demand.firm * order.demand.safety_time for order in work.instance.orders], np.float64)
    return float((_holding_rates(work)[2] * _wait_for_due_dates(work)) @ margins)


def _holding_rates(work: WorkContent) -> Floats:
    """Returns three rows: the `raw`, `wip` and `finished` rates of each order's whole quantity."""
    per_part: Floats = np.array([work.instance.holding(order).rates for order in work.instance.orders]).T
    return per_part * work.orders.quantity


def _wait_for_due_dates(work: WorkContent) -> Flags:
    """Marks the orders whose finished parts are held until their due date."""
    orders = work.instance.orders
    return np.array(
        [order.demand.due is not None and not (order.assemblies or order.demand.ship_each_batch) for order in orders]
    )


def cost_bounds(
    work: WorkContent, late_costs: Iterator[float], *, on_time: bool, from_release: bool
) -> Iterator[float]:
    """Yields rising bounds on total cost, given the `late_cost_bounds`.

    With `on_time`, they hold only if no firm order is late. An order pays at least its lowest holding rate all the way
    from its release until it ships. With `from_release` that term is bounded by itself for all orders, and otherwise
    only for those that wait for a due date.
    """
    instance, quantity = work.instance, work.orders.quantity
    orders, groups = instance.orders, work.family_groups()
    raw, wip, finished = _holding_rates(work)
    by_batch = np.array([order.demand.ship_each_batch for order in orders])
    waits = _wait_for_due_dates(work)
    release = np.array([float(order.release) for order in orders])
    due = np.array([float(order.release if order.demand.due is None else order.demand.due) for order in orders])
    both = np.minimum(wip, finished)
    lowest = np.minimum(raw, both) * (waits | from_release)
    ships, ships_on_due = _fixed_shipping(work, on_time)
    repeats, used = repeated_setups(work, groups, both - lowest, ships, ships_on_due)
    fixed, per_mean_size = _beyond_the_lower_rate(work, wip, wip - both, finished - both)
    per_part = np.array([sum(stage.unit_cost for stage in route.stages) for route in work.routes])
    per_batch = np.array([route.batch_cost for route in work.routes])
    return summed(
        fixed + float(per_part @ quantity + (lowest * waits) @ (due - release)) + first_setups(work, groups) + repeats,
        holding_bounds(work, np.maximum(both - lowest - used, 0), per_batch, per_mean_size, ships, ships_on_due),
        late_costs,
        lateness_bounds(work, lowest * (~waits & ~by_batch), release),
        lateness_bounds(work, lowest * by_batch, release, by_batch=True),
        _shop_cost_bounds(work),
    )


def _fixed_shipping(work: WorkContent, on_time: bool) -> tuple[Floats, Flags]:
    """Returns the shipping times, and marks the orders that are certain to ship then, on their due date."""
    orders = work.instance.orders
    ships_on_due = [
        order.demand.due is not None
        and not (order.demand.ship_each_batch or order.assemblies)
        and (
            (on_time and order.demand.firm)
            or (order.demand.deadline is not None and order.demand.deadline <= order.demand.due)
        )
        for order in orders
    ]
    return np.array([float(order.demand.due or 0) for order in orders]) * ships_on_due, np.array(ships_on_due)


def _beyond_the_lower_rate(
    work: WorkContent, wip: Floats, wip_extra: Floats, finished_extra: Floats
) -> tuple[float, Floats]:
    """Bounds what the higher of `wip` and `finished` adds, less the refund of `exclude_last_unit_time`.

    Returns a constant, and for each order a rate on its mean batch size.
    """
    orders = work.instance.orders
    unit_times = [[mode.unit_time for mode in order.product.operations[-1].modes] for order in orders]
    fastest, slowest = np.array([(min(times), max(times)) for times in unit_times], dtype=np.float64).T
    refunded = np.array([order.product.holding.exclude_last_unit_time for order in orders])
    to_end = np.array([route.tail for route in work.routes]) - fastest / 2
    fixed = wip_extra @ (work.orders.through_fixed - to_end) + finished_extra @ to_end - (wip * refunded) @ slowest
    return float(fixed), wip_extra * (work.orders.through_per_part - fastest / 2) + finished_extra * fastest / 2


def _shop_cost_bounds(work: WorkContent) -> Iterator[float]:
    rate = work.instance.shop_cost_rate
    if not rate:
        return iter([0.0])
    return (rate * span for span in makespan_bounds(work, work.earliest_starts([0] * len(work.routes))))
