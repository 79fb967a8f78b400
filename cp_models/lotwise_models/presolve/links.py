"""Sorts orders topologically by their links, and finds the links by quantity that act as whole ones."""

from collections.abc import Iterable, Sequence
from graphlib import TopologicalSorter

from lotwise_models.instance import Instance, Order


def components_first(orders: Sequence[Order]) -> Iterable[int]:
    if not any(order.components for order in orders):
        return range(len(orders))
    return TopologicalSorter({position: order.components for position, order in enumerate(orders)}).static_order()


def assemblies_first(orders: Sequence[Order]) -> Iterable[int]:
    return reversed(list(components_first(orders)))


def is_taken_at_once(instance: Instance, order: Order) -> bool:
    """Returns whether a link by quantity gives all that the order starts to one batch, so that it ships whole."""
    if len(order.outputs) != 1 or order.outputs[0].parts != order.quantity or order.product.yield_ != 1:
        return False
    assembly = instance.orders[order.outputs[0].assembly]
    return bool(assembly.open_quantity) and assembly.sizing.max_count == 1
