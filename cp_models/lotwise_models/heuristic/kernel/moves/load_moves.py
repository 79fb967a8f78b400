"""Defines the moves that regroup or reorder the loads of machines with shared loads."""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.moves.step_moves import any_mode, rival_on
from lotwise_models.heuristic.kernel.random_numbers import geometric, random_below, uniform, with_probability
from lotwise_models.heuristic.kernel.rules.loads import (
    first_in_load,
    last_in_load,
    next_in_load,
    room_in_load,
    space_of,
)
from lotwise_models.heuristic.kernel.rules.sequencing import insert_after, remove_step, set_times
from lotwise_models.heuristic.kernel.state import NONE, SearchState
from lotwise_models.heuristic.kernel.steps import mode_on, step_at


def shared_step(state: SearchState, order: int) -> int:
    """Returns a step of the order on a machine with shared loads, or NONE."""
    route = state.route_length[order]
    first, offset = step_at(state, order, random_below(state, state.count[order]), 0), random_below(state, route)
    for stage in range(route):
        step = first + (stage + offset) % route
        if state.shared[state.machine[step]]:
            return step
    return NONE


def nearby_load(state: SearchState, step: int, same_family: bool) -> int:
    """Returns the first step of another load nearby, on any machine with shared loads that can do the step, or NONE."""
    machine = state.mode_machine[any_mode(state, step)]
    load = rival_on(state, step, machine) if state.shared[machine] else NONE
    if load == NONE:
        return NONE
    onward = with_probability(state, 0.5)
    hops = geometric(state, parameters.FAMILY_REACH if same_family else parameters.LOAD_REACH)
    own, found = first_in_load(state, step), NONE
    for _ in range(parameters.LOAD_LOOKS):
        load = first_in_load(state, load)
        if load != own and (not same_family or state.family[load] == state.family[step]):
            found, hops = load, hops - 1
        load = state.after[last_in_load(state, load)] if onward else state.before[load]
        if hops < 0 or load >= state.step_slots:
            break
    return found


def member_of(state: SearchState, load: int) -> int:
    """Returns a random step of a load, by reservoir sampling."""
    picked, step, seen = load, load, 1
    while step != NONE:
        if with_probability(state, 1 / seen):
            picked = step
        step, seen = next_in_load(state, step), seen + 1
    return picked


def put_beside(state: SearchState, step: int, machine: int, previous: int, joins: bool) -> None:
    """Moves a step into the load that `previous` ends, or into a load of its own after it."""
    mode = mode_on(state, step, machine)
    if mode == NONE or state.failed or state.fact[step]:
        state.failed = 1
        return
    remove_step(state, step)
    insert_after(state, step, mode, previous, joins)
    if previous < state.step_slots:
        set_times(state, step, state.setup_start[previous], state.start[previous] + (not joins), state.end[previous])
    else:
        set_times(state, step, 0, min(state.start[step], state.start[state.after[step]] - 1), 0)


def change_load(state: SearchState, order: int) -> None:
    """Moves a step into another load of its family. If that is full, or at random, it trades places with a member."""
    step = shared_step(state, order)
    load = NONE if step == NONE else nearby_load(state, step, True)
    if load == NONE:
        state.failed = 1
    elif room_in_load(state, load) >= space_of(state, step) and with_probability(state, parameters.JOIN_IF_ROOM):
        put_beside(state, step, state.machine[load], last_in_load(state, load), True)
    else:
        other, machine = member_of(state, load), state.machine[step]
        first, last = first_in_load(state, step), last_in_load(state, step)
        mate = last if last != step else state.before[step]
        joins = first != last
        put_beside(state, step, state.machine[load], last_in_load(state, load), True)
        if mate == other:
            mate = step
        put_beside(state, other, machine, last_in_load(state, mate) if mate != step else step, joins)


def carry_load(state: SearchState, load: int, machine: int, previous: int, merges: bool) -> int:
    """Moves a whole load to follow `previous`, or into its load. Returns the last step that it put there."""
    for moved in range(parameters.LOAD_LIMIT):
        following = next_in_load(state, load)
        put_beside(state, load, machine, previous, merges or moved > 0)
        if following == NONE or state.failed:
            return load
        load, previous = following, load
    state.failed = 1
    return load


def move_load(state: SearchState, order: int) -> None:
    """Moves a load next to another, merges the two, or swaps them."""
    step, way = shared_step(state, order), uniform(state)
    other = NONE if step == NONE else nearby_load(state, step, way < parameters.MERGE_UNTIL)
    if other == NONE:
        state.failed = 1
        return
    load, machine, other_machine = first_in_load(state, step), state.machine[step], state.machine[other]
    old_place, last = state.before[load], last_in_load(state, load)
    if way < parameters.AHEAD_UNTIL and state.before[other] == last:
        way = parameters.AHEAD_UNTIL
    if parameters.MERGE_UNTIL <= way < parameters.AHEAD_UNTIL:
        carry_load(state, load, other_machine, state.before[other], False)
        return
    adjacent = old_place == last_in_load(state, other)
    carry_load(state, load, other_machine, last_in_load(state, other), way < parameters.MERGE_UNTIL)
    if way > parameters.BEHIND_UNTIL and not state.failed:
        carry_load(state, other, machine, last if adjacent else old_place, False)
