"""Estimates what time is worth under the instance's objective. They guide the searches, and enter no cost."""

from statistics import fmean

from lotwise_models.instance import Instance, Objective, Order

_CHANCE_OF_LATENESS = 0.2  # how often a delay to an order is taken to make it late


def urgencies(instance: Instance) -> list[float]:
    """Returns, for each order, the rough cost of delaying one part by a millisecond."""
    span_share, rates = span_rate(instance) / len(instance.orders), []
    for order in instance.orders:
        holding = instance.holding(order)
        whole_order = span_share + _CHANCE_OF_LATENESS * (order.demand.late_cost_rate or 0.0)
        rates.append(max(holding.wip, holding.finished) + whole_order / order.quantity)
    least = 1e-3 * fmean(rates) or 1e-12  # above 0, so that no order's time is free
    return [max(rate, least) for rate in rates]


def work_of(order: Order) -> int:
    """Returns the time that an order takes as one batch on its quickest machines, with waits but without moves."""
    return sum(
        operation.min_wait + min(mode.setup.time + mode.time(order.quantity) for mode in operation.modes)
        for operation in order.product.operations
    )


def span_rate(instance: Instance) -> float:
    """Returns what the objective charges for a millisecond by which the whole schedule gets longer."""
    return 1.0 if instance.objective is Objective.MAKESPAN else instance.shop_cost_rate * cost_weight(instance)


def cost_weight(instance: Instance) -> float:
    """Returns 1 if costs count in the objective, and 0 if it measures time."""
    return float(instance.objective is Objective.TOTAL_COST)
