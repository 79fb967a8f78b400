"""Estimates what time is worth under the instance's objective. The estimates guide the searches, and enter no cost."""

from collections.abc import Iterable
from statistics import fmean

from lotwise_models.features import Feature, features_of
from lotwise_models.instance import Instance, Objective, Order
from lotwise_models.presolve.links import assemblies_first

_CHANCE_OF_LATENESS = 0.2  # how often a delay to an order is taken to make it late


def with_takers(instance: Instance, values: Iterable[float]) -> list[float]:
    """Returns the greatest of each order's value and those of all that its parts go to, through links by quantity."""
    greatest = list(values)
    for number in assemblies_first(instance.orders) if Feature.PARTIAL_LINKS in features_of(instance) else ():
        for link in instance.orders[number].inputs:
            if not link.whole and greatest[number] > greatest[link.component]:
                greatest[link.component] = greatest[number]
    return greatest


def end_orders(instance: Instance) -> int:
    """Returns how many orders are judged by themselves, and not by those that take their parts."""
    return sum(all(link.whole for link in order.outputs) for order in instance.orders)


def urgencies(instance: Instance) -> list[float]:
    """Returns, for each order, the rough cost of delaying one part by a millisecond."""
    span_share, rates = span_rate(instance) / len(instance.orders), []
    late_rates = with_takers(instance, [order.demand.late_cost_rate or 0.0 for order in instance.orders])
    for order, late_rate in zip(instance.orders, late_rates, strict=True):
        holding = instance.holding(order)
        whole_order = span_share + _CHANCE_OF_LATENESS * late_rate
        rates.append(max(holding.wip, holding.finished) + whole_order / order.quantity)
    least = 1e-3 * fmean(rates) or 1e-12  # above 0, so that no order's time is free
    return [max(rate, least) for rate in rates]


def targets(instance: Instance) -> list[int | None]:
    """Returns when each order is best ready: its due date, less as much safety time as its shipment should keep.

    A priced margin is not kept where it costs more to hold the parts for it.
    """
    dates = [order.demand.due for order in instance.orders]
    for shipment in instance.shipments if any(order.demand.safety_time for order in instance.orders) else ():
        orders = [instance.orders[number] for number in shipment]
        held = ((instance.holding(order), order) for order in orders if not order.demand.ship_each_batch)
        saving = sum(order.quantity * (holding.finished - holding.raw) for holding, order in held)
        for demand in sorted((order.demand for order in orders), key=lambda demand: -demand.safety_time):
            saving -= demand.late_cost_rate or 0.0
            if demand.safety_time and (demand.firm or saving <= 0):
                for number in shipment:
                    dates[number] = demand.target
                break
    return dates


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
