"""Relaxes the calendars after the last deadline or pinned start, so that CP-SAT can prove infeasibility.

No finite model covers endless shifts. But any schedule stays valid, with the same starts, if the machines are always
open from that date on. Its runs only end sooner, which could break a `max_wait` or the hand-over from a blocking
machine. So those two rules are dropped too.
"""

from dataclasses import replace

from lotwise_models.features import FORMAT_1, features_of
from lotwise_models.instance import Instance
from lotwise_models.primitives.open_time import OpenTime

_SUPPORTED = FORMAT_1


def open_after_hard_dates(instance: Instance) -> Instance | None:
    """Returns an instance that has a schedule whenever this one has. None if there are no shifts or no such dates."""
    if features_of(instance) not in _SUPPORTED:
        return None
    pinned = [step.start for order in instance.orders for pin in order.pins for step in pin.steps]
    dates = [date for date in (*pinned, *(order.demand.deadline for order in instance.orders)) if date is not None]
    calendars = {machine.open_time for machine in instance.machines}
    in_shifts = [each for each in calendars if each.stretches_a_week and each.closes_for_good is None]
    if not (dates and in_shifts):
        return None
    last = max(instance.now, *dates) + instance.grid
    opened = {each: OpenTime(downtimes=each.closed_spans(0, last)) for each in in_shifts}
    machines = (replace(m, blocking=False, open_time=opened.get(m.open_time, m.open_time)) for m in instance.machines)
    products = {
        product: replace(product, operations=tuple(replace(each, max_wait=None) for each in product.operations))
        for product in {order.product for order in instance.orders}
    }
    orders = (replace(order, product=products[order.product]) for order in instance.orders)
    return replace(instance, machines=tuple(machines), orders=tuple(orders))
