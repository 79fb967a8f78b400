"""Sorts the positions of orders topologically by their links."""

from collections.abc import Iterable, Sequence
from graphlib import TopologicalSorter

from lotwise_models.instance import Order


def components_first(orders: Sequence[Order]) -> Iterable[int]:
    if not any(order.components for order in orders):
        return range(len(orders))
    return TopologicalSorter({position: order.components for position, order in enumerate(orders)}).static_order()


def assemblies_first(orders: Sequence[Order]) -> Iterable[int]:
    return reversed(list(components_first(orders)))
