"""Finds the hard limits of an order: the rules that keep it from simply waiting until all other work is done."""

from lotwise_models.instance import Instance, Order
from lotwise_models.presolve.staff import open_times_of


def deadline_of(instance: Instance, order: Order) -> int | None:
    """Returns the first deadline in the order's shipment, which binds all the members."""
    deadlines = (instance.orders[member].demand.deadline for member in instance.shipments[order.shipment])
    return min((deadline for deadline in deadlines if deadline is not None), default=None)


def has_hard_limit(instance: Instance, order: Order) -> bool:
    """Returns whether the order has a deadline, a pin or a past, or may need a machine or people that go for good."""
    closing = any(open_time.closes_for_good is not None for open_time in open_times_of(instance, order.product))
    return order.demand.deadline is not None or bool(order.pins) or closing
