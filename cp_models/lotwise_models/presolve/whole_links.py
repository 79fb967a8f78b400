"""Relaxes links by quantity and arrivals to whole links and releases, for the proofs that know only those.

A link becomes whole where every batch of its assembly is sure to need every batch of its component. Any other is
dropped, and leaves only a later release. Every valid schedule stays valid, and costs no less than it then would.
"""

import math
from collections import Counter
from dataclasses import replace

from lotwise_models.features import Feature, features_of
from lotwise_models.instance import Instance, Link, Order
from lotwise_models.presolve.links import components_first
from lotwise_models.sub_instance import with_orders


def with_whole_links(instance: Instance) -> Instance:
    """Returns the relaxation. Its orders to stock still ship each batch, which the checker does not allow for."""
    if not features_of(instance) & (Feature.PARTIAL_LINKS | Feature.ARRIVALS):
        return instance
    orders, links = list(instance.orders), []
    first_ends, last_ends = [0] * len(orders), [0] * len(orders)
    for position in components_first(instance.orders):
        order = instance.orders[position]
        smallest, pools = _smallest_open(order), Counter(link.item for link in order.inputs)
        first = max(instance.now, order.release, order.material_for(smallest))
        last = order.material_for(order.open_quantity)
        for link in order.inputs:
            component, all_parts = instance.orders[link.component], link.skipped + link.parts
            parts = all_parts if smallest == order.open_quantity else link.needed(smallest) * (pools[link.item] == 1)
            if link.whole or needs_every_batch(component, parts):
                links.append(Link(link.component, position))
                first = max(first, last_ends[link.component])
            elif parts:
                first = max(first, first_ends[link.component])
            last = max(last, (last_ends if needs_every_batch(component, all_parts) else first_ends)[link.component])
        if order.open_quantity:
            lead_time = sum(min(mode.time(smallest) for mode in each.modes) for each in order.product.operations)
            first_ends[position] = 0 if order.begun_batches else first + lead_time
            last_ends[position] = max(first, last) + lead_time
        orders[position] = replace(order, release=order.release if order.begun_batches else first, arrivals=())
    return with_orders(instance, orders, links, instance.shipments)


def _smallest_open(order: Order) -> int:
    """Returns a size that no batch which has yet to begin is below."""
    parts, sizing = order.open_quantity, order.sizing
    if sizing.sizes:
        return min(sizing.sizes)
    return parts if sizing.max_count == 1 or 2 * sizing.min_size > parts else sizing.min_size


def needs_every_batch(order: Order, parts: int) -> bool:
    """Returns whether the order has fewer good parts than these without any one of its batches."""
    begun = [(pin.size or 0) * (pin.product or order.product).yield_ for pin in order.pins if pin.begun]
    least = min(begun + [_smallest_open(order) * order.product.yield_] * bool(order.open_quantity), default=0)
    return math.floor(sum(begun) + order.open_quantity * order.product.yield_ - least) < parts
