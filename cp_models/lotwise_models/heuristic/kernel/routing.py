"""What ties a step to the rest of its route and its order: moves, the release, the due date and components."""

from lotwise_models.heuristic.kernel.state import FAR, NONE, Ints, SearchState


def batch_at(state: SearchState, order: int, place: int) -> int:
    return state.listed[state.batch_first[order] + place]


def step_at(state: SearchState, order: int, place: int, operation: int) -> int:
    """A step, by its batch's place in the order's list and its own in the route."""
    return state.first_step[state.listed[state.batch_first[order] + place]] + operation


def mode_on(state: SearchState, step: int, machine: int) -> int:
    operation = state.step_operation[step]
    for mode in range(state.mode_first[operation], state.mode_first[operation + 1]):
        if state.mode_machine[mode] == machine:
            return mode
    return NONE


def move_between(state: SearchState, source: int, target: int) -> int:
    """The move between two machines. The dispatch machine stands for the store too."""
    if source == target:
        return 0
    return state.move_between[state.move_class[source] * state.move_classes + state.move_class[target]]


def move_into(state: SearchState, step: int, machine: int) -> int:
    return move_between(state, state.machine[step - 1] if state.step_place[step] else state.machines, machine)


def components_ready(state: SearchState, order: int, starts: Ints) -> int:
    """When the last of an order's components reaches dispatch, by the given start times."""
    ready = -FAR
    for at in range(state.component_first[order], state.component_first[order + 1]):
        component = state.component[at]
        for place in range(state.count[component]):
            ready = max(ready, starts[step_at(state, component, place, state.route_length[component])])
    return ready


def assemblies_begin(state: SearchState, order: int, departures: Ints) -> int:
    """When the first order that needs this one leaves the store, by the given times. Begun batches do not count."""
    begin = FAR
    for at in range(state.assembly_first[order], state.assembly_first[order + 1]):
        assembly = state.assembly[at]
        for place in range(state.count[assembly]):
            if not state.begun[batch_at(state, assembly, place)]:
                begin = min(begin, departures[step_at(state, assembly, place, 0)])
    return begin


def is_component(state: SearchState, order: int) -> bool:
    return state.assembly_first[order] != state.assembly_first[order + 1]


def is_assembly(state: SearchState, order: int) -> bool:
    return state.component_first[order] != state.component_first[order + 1]
