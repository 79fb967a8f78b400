"""Lowers each order's `after` to links from components to assemblies, and refuses cycles."""

from collections import defaultdict
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.faults import Faults, Place
from lotwise_models.compile.ids import MISSING, Ids
from lotwise_models.instance import Link
from lotwise_models.wording import listing, quote


def read_links(orders: Sequence[pb.Order], places: Sequence[Place], ids: Ids, faults: Faults) -> list[Link]:
    """Returns a whole link for each entry of each order's `after`."""
    components = [_read_components(*entry, ids, faults) for entry in zip(orders, places, strict=True)]
    assemblies: defaultdict[int, list[int]] = defaultdict(list)
    for assembly, parts in enumerate(components):
        for part in parts:
            assemblies[part].append(assembly)
    for part, wholes in sorted(assemblies.items()):
        for field in ("shipment", "ship_each_batch"):
            if getattr(orders[part], field):
                text = f"it is a component of order {quote(places[wholes[0]].id)}, so it cannot have {field}."
                faults.error("excluded_combination", places[part], field, f"{text} Remove {field}.")
    for cycle in _cycles(components):
        names = listing([quote(places[order].id) for order in cycle])
        for order in cycle:
            text = f"it is its own component, through the after of {names}. Remove a link of that cycle."
            faults.error("cycle", places[order], "after", text)
    return [Link(part, assembly) for assembly, parts in enumerate(components) for part in parts]


def _read_components(order: pb.Order, holder: Place, ids: Ids, faults: Faults) -> tuple[int, ...]:
    components: dict[int, None] = {}
    for position, component in enumerate(order.after):
        place = Place(holder, "after", position)
        part = ids.find(component.order, place, "order")
        if part in components:
            faults.error("repeated", place, "order", f"after lists {quote(component.order)} twice. Remove one.")
        elif part != MISSING:
            components[part] = None
    return tuple(components)


def _cycles(components: Sequence[tuple[int, ...]]) -> list[list[int]]:
    """Returns the groups of orders that lie on cycles: the strongly connected components of the links."""
    try:
        TopologicalSorter({order: parts for order, parts in enumerate(components) if parts}).prepare()
    except CycleError:
        from scipy.sparse import coo_array, csgraph  # slow to import, and valid problems never need it
    else:
        return []
    wholes, parts = zip(*((order, part) for order, parts in enumerate(components) for part in parts), strict=True)
    graph = coo_array(([1] * len(parts), (wholes, parts)), shape=(len(components), len(components)))
    groups = defaultdict(list)
    for order, group in enumerate(csgraph.connected_components(graph, connection="strong")[1]):
        groups[group].append(order)
    return [orders for orders in groups.values() if len(orders) > 1 or orders[0] in components[orders[0]]]
