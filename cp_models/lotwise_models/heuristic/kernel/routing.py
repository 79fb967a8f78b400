"""What ties a step to the rest of its route and its order: moves, the release, the due date and components."""

from lotwise_models.heuristic.kernel.shop import FAR, Ints, Shop


def batch_at(shop: Shop, order: int, place: int) -> int:
    return shop.listed[shop.batch_first[order] + place]


def step_at(shop: Shop, order: int, place: int, operation: int) -> int:
    """A step, by its batch's place in the order's list and its own in the route."""
    return shop.first_step[shop.listed[shop.batch_first[order] + place]] + operation


def move_between(shop: Shop, source: int, target: int) -> int:
    """The move between two machines. The dispatch machine stands for the store too."""
    if source == target:
        return 0
    return shop.move_between[shop.move_class[source] * shop.move_classes + shop.move_class[target]]


def move_into(shop: Shop, step: int, machine: int) -> int:
    return move_between(shop, shop.machine[step - 1] if shop.step_place[step] else shop.machines, machine)


def components_ready(shop: Shop, order: int, starts: Ints) -> int:
    """When the last of an order's components reaches dispatch, by the given start times."""
    ready = -FAR
    for at in range(shop.component_first[order], shop.component_first[order + 1]):
        component = shop.component[at]
        for place in range(shop.count[component]):
            ready = max(ready, starts[step_at(shop, component, place, shop.route_length[component])])
    return ready


def assemblies_begin(shop: Shop, order: int, departures: Ints) -> int:
    """When the first order that needs this one leaves the store, by the given times. Begun batches do not count."""
    begin = FAR
    for at in range(shop.assembly_first[order], shop.assembly_first[order + 1]):
        assembly = shop.assembly[at]
        for place in range(shop.count[assembly]):
            if not shop.begun[batch_at(shop, assembly, place)]:
                begin = min(begin, departures[step_at(shop, assembly, place, 0)])
    return begin


def is_component(shop: Shop, order: int) -> bool:
    return shop.assembly_first[order] != shop.assembly_first[order + 1]


def is_assembly(shop: Shop, order: int) -> bool:
    return shop.component_first[order] != shop.component_first[order + 1]
