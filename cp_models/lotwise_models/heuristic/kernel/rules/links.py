"""Whole links, under which an assembly starts only when all of a component is ready, and the linked groups."""

from lotwise_models.heuristic.kernel.rules.supply import is_supplier
from lotwise_models.heuristic.kernel.state import FAR, FORWARD, Ints, SearchState
from lotwise_models.heuristic.kernel.steps import batch_at, step_at


def components_ready(state: SearchState, order: int, starts: Ints) -> int:
    """Returns when the last of an order's components reaches dispatch, by the given start times."""
    ready = -FAR
    for at in range(state.component_first[order], state.component_first[order + 1]):
        component = state.component[at]
        for place in range(state.count[component]):
            ready = max(ready, starts[step_at(state, component, place, state.route_length[component])])
    return ready


def assemblies_begin(state: SearchState, order: int, departures: Ints) -> int:
    """Returns when the first order that needs this one leaves the store, by the given times.

    Begun batches do not count.
    """
    begin = FAR
    for at in range(state.assembly_first[order], state.assembly_first[order + 1]):
        assembly = state.assembly[at]
        for place in range(state.count[assembly]):
            if not state.begun[batch_at(state, assembly, place)]:
                begin = min(begin, departures[step_at(state, assembly, place, 0)])
    return begin


def is_component(state: SearchState, order: int) -> bool:
    """Returns whether another order waits for this one, through a link of either kind."""
    return state.assembly_first[order] != state.assembly_first[order + 1] or is_supplier(state, order)


def is_assembly(state: SearchState, order: int) -> bool:
    """Returns whether an order waits for other orders, or for material."""
    return state.component_first[order] != state.component_first[order + 1] or state.supplied[order] == 1


def group_size(state: SearchState, order: int) -> int:
    """Returns the number of orders in an order's linked group, which is 1 if it has no links."""
    return state.group_first[state.group_of[order] + 1] - state.group_first[state.group_of[order]]


def group_member(state: SearchState, direction: int, order: int, at: int) -> int:
    """Returns an order of the same linked group, in topological order going forward and in the reverse going back."""
    first = state.group_first[state.group_of[order]]
    return state.group[first + (at if direction == FORWARD else group_size(state, order) - 1 - at)]
