"""Estimates what time is worth under the instance's objective. The estimates only steer the searches."""

from statistics import fmean

from lotwise_models.instance import Instance, Objective, Order


def urgencies(instance: Instance) -> list[float]:
    """Returns, for each order, roughly what it costs if one part takes a millisecond longer. It is never 0."""
    span_rate = {Objective.MAKESPAN: 1.0, Objective.TOTAL_COST: instance.shop_cost_rate}.get(instance.objective, 0.0)
    rates = []
    for order in instance.orders:
        holding = instance.holding(order)
        whole_order = span_rate / len(instance.orders) + 0.2 * (order.demand.late_cost_rate or 0.0)
        rates.append(max(holding.wip, holding.finished) + whole_order / order.quantity)
    least = 1e-3 * fmean(rates) or 1e-12
    return [max(rate, least) for rate in rates]


def work_of(order: Order) -> int:
    """Returns the time that an order takes as one batch, on its quickest machines."""
    return sum(
        operation.min_wait + min(mode.setup.time + mode.time(order.quantity) for mode in operation.modes)
        for operation in order.product.operations
    )


def money(instance: Instance) -> float:
    """Returns the weight of an amount of money in the objective."""
    return float(instance.objective is Objective.TOTAL_COST)
