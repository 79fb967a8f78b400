"""What time is worth, by the instance's objective. The estimates here steer the search and decide nothing."""

from statistics import fmean

from lotwise_models.heuristic.parameters import FIRM_IN_PRICED
from lotwise_models.instance import Instance, Objective, Order
from lotwise_models.schedule import Rank


def urgencies(instance: Instance) -> list[float]:
    """For each order, roughly what it costs if one part takes a millisecond longer. Never 0."""
    span_rate = {Objective.MAKESPAN: 1.0, Objective.TOTAL_COST: instance.shop_cost_rate}.get(instance.objective, 0.0)
    rates = []
    for order in instance.orders:
        holding = instance.holding(order)
        whole_order = span_rate / len(instance.orders) + 0.2 * (order.demand.late_cost_rate or 0.0)
        rates.append(max(holding.wip, holding.finished) + whole_order / order.quantity)
    least = 1e-3 * fmean(rates) or 1e-12
    return [max(rate, least) for rate in rates]


def work_of(order: Order) -> int:
    """The time that an order takes as one batch, on its quickest machines."""
    return sum(
        operation.min_wait + min(mode.setup.time + mode.time(order.quantity) for mode in operation.modes)
        for operation in order.product.operations
    )


def firm_price(instance: Instance) -> float:
    """What a millisecond of firm lateness is taken to cost at a weight of 1, where a search trades it for money."""
    weights = [order.demand.weight for order in instance.orders if order.demand.firm]
    rates = ((instance.holding(order), order) for order in instance.orders)
    dearest = max(
        max(order.demand.late_cost_rate or 0.0, order.quantity * max(own.wip, own.finished)) for own, order in rates
    )
    return FIRM_IN_PRICED * (dearest or 1.0) / (fmean(weights) if weights else 1.0)


def traded(rank: Rank, price: float) -> float:
    """A rank's objective and firm lateness as one figure."""
    return rank.objective + price * rank.firm_lateness
