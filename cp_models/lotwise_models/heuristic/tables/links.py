"""Fills the fields of a `SearchState` that hold the whole links, and the groups of orders that a move may carry."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from lotwise_models.heuristic.parameters import MOST_LINKED_ORDERS
from lotwise_models.heuristic.tables.columns import Tables, set_ranges
from lotwise_models.instance import Instance, Link
from lotwise_models.presolve.links import components_first


def add_whole_links(tables: Tables, instance: Instance) -> None:
    orders = instance.orders

    def binds(link: Link) -> bool:
        return link.whole and orders[link.assembly].open_quantity > 0

    set_ranges(tables, "component", ([link.component for link in each.inputs if binds(link)] for each in orders))
    set_ranges(tables, "assembly", ([link.assembly for link in each.outputs if binds(link)] for each in orders))


def add_groups(tables: Tables, instance: Instance) -> None:
    """Adds the connected components of the links that still bind, each in topological order.

    Lots with several takers can connect a whole plant. A group that is too large to carry loses first the links by
    quantity of such lots, and then the others.
    """
    orders = instance.orders
    links = [link for order in orders if order.open_quantity for link in order.inputs]
    roots = _roots(len(orders), links)
    for most_takers in () if all(link.whole for link in links) else (1, 0):
        sizes = Counter(roots)
        links = [
            link
            for link in links
            if link.whole
            or sizes[roots[link.component]] <= MOST_LINKED_ORDERS
            or len(orders[link.component].outputs) <= most_takers
        ]
        roots = _roots(len(orders), links)
    groups: dict[int, list[int]] = defaultdict(list)
    for number in components_first(orders):
        groups[roots[number]].append(number)
    numbers = {key: at for at, key in enumerate(groups)}
    set_ranges(tables, "group", groups.values())
    tables.update(groups=len(groups), group_of=[numbers[root] for root in roots])


def _roots(count: int, links: Iterable[Link]) -> list[int]:
    """Returns a number for each order, which is the same for those that the links connect."""
    parents = list(range(count))

    def root(order: int) -> int:  # union-find, with path halving
        while parents[order] != order:
            parents[order] = parents[parents[order]]
            order = parents[order]
        return order

    for link in links:
        parents[root(link.component)] = root(link.assembly)
    return list(map(root, range(count)))
