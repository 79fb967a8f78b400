"""Defines the moves that give some steps of one order another machine, or another place on the same one."""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.moves.insertion import (
    entry_time,
    insert_steps,
    remove_steps,
    set_insertion,
    want_best_modes,
)
from lotwise_models.heuristic.kernel.moves.order_moves import any_step, pick_direction
from lotwise_models.heuristic.kernel.moves.placing import far_edge, locate, near_edge
from lotwise_models.heuristic.kernel.random_numbers import random_below, uniform, with_probability
from lotwise_models.heuristic.kernel.rules.supply import binding_supply
from lotwise_models.heuristic.kernel.state import FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import batch_at, mode_on, processing_time, step_at

# The modes that a moved operation's batches get. With pattern 0 they keep theirs; with the last two, all get one mode.
BEST_MODES, ALTERNATE_MODES, MODE_PATTERNS = 1, 2, 5


def any_mode(state: SearchState, step: int) -> int:
    """Returns one of the step's modes: the quicker of two drawn, as often as not."""
    first = state.mode_first[state.step_operation[step]]
    modes = state.mode_first[state.step_operation[step] + 1] - first
    mode, other = first + random_below(state, modes), first + random_below(state, modes)
    size = state.size[state.step_batch[step]]
    quicker = processing_time(state, step, other, size) < processing_time(state, step, mode, size)
    return other if quicker and with_probability(state, 0.5) else mode


def place_of(state: SearchState, step: int) -> int:
    place = 0
    while batch_at(state, state.step_order[step], place) != state.step_batch[step]:
        place += 1
    return place


def critical_step(state: SearchState, order: int, queued: bool) -> int:
    """Returns a step on an order's critical path. If `queued`, it is one that waits for another order, or NONE."""
    step = step_at(state, order, 0, state.route_length[order] - 1)
    for place in range(1, state.count[order]):
        other = step_at(state, order, place, state.route_length[order] - 1)
        if state.early_end[other] > state.early_end[step]:
            step = other
    supply = binding_supply(state, step) if state.is_delivery[order] else NONE
    step = step if supply == NONE else supply - 1
    picked, seen = NONE if queued else step, int(not queued)
    for _ in range(parameters.CRITICAL_PATH_LIMIT):
        previous = state.before[step]
        machine_free = state.early_end[previous] + state.setup[step] if previous < state.step_slots else NONE
        arrival = state.early_end[step - 1] + state.move_time[state.move[step]] if state.step_stage[step] else NONE
        source = step - 1
        if state.step_stage[step] == 0 and state.supplied[state.step_order[step]]:
            supply = binding_supply(state, step)
            if supply != NONE and not state.fact[supply - 1]:
                source, arrival = supply - 1, state.early_start[supply] + state.move_time[state.move[step]]
        if machine_free == NONE and arrival == NONE:
            break
        waited = machine_free > arrival or (machine_free == arrival and with_probability(state, 0.5))
        later, step = step, previous if waited else source
        counts = waited and state.step_order[step] != state.step_order[later] and state.period[step] == state.own_period
        if counts or not queued:
            seen += 1
            if with_probability(state, 1 / seen):
                picked = later if queued else step
    return picked


def pick_step(state: SearchState, order: int) -> int:
    if state.span_rate and state.forward and with_probability(state, parameters.CRITICAL_STEP):
        return critical_step(state, state.member[state.member_first[state.last_shipment]], False)
    return any_step(state, order)


def target_around(state: SearchState, direction: int, step: int) -> int:
    """Returns a time to place a step from: as far inward as its route allows, or somewhere up to its next step."""
    order = state.step_order[step]
    edge = near_edge(state, direction, step)
    length = parameters.STEP_REACH * (far_edge(state, direction, step) - edge) * state.count[order]
    stage, route = state.step_stage[step], state.route_length[order]
    low = max(entry_time(state, direction, order), edge - 2 * length)
    if 0 <= stage - direction < route:
        low = far_edge(state, direction, step - direction)
    high = far_edge(state, direction, step + direction) if 0 <= stage + direction < route else edge + length
    return low if with_probability(state, parameters.FURTHEST_INWARD) else low + int((high - low) * uniform(state))


def draw_sibling_rules(state: SearchState) -> None:
    """Draws whether the next insertion stays beside its own order, and whether it may part another's batches."""
    state.adjacent = int(with_probability(state, parameters.STEP_ADJACENT))
    state.may_split = int(with_probability(state, parameters.STEP_SPLITS))


def move_step(state: SearchState, order: int) -> None:
    """Moves one step to another place, perhaps on another machine."""
    step, direction = pick_step(state, order), pick_direction(state)
    order, place, stage = state.step_order[step], place_of(state, step), state.step_stage[step]
    target, mode = target_around(state, direction, step), any_mode(state, step)
    set_insertion(state, parameters.STEP_GOES_AHEAD, 0.0)
    draw_sibling_rules(state)
    state.may_join = int(with_probability(state, parameters.STEP_JOINS))
    remove_steps(state, order, place, place, stage, stage)
    if with_probability(state, parameters.STEP_NEW_MACHINE):
        state.wanted_mode[step] = mode
    insert_steps(state, direction, order, place, place, stage, stage, target)


def move_operation(state: SearchState, order: int) -> None:
    """Moves one operation of all the batches, perhaps with the rest of the route behind it."""
    step, direction = pick_step(state, order), pick_direction(state)
    order, stage = state.step_order[step], state.step_stage[step]
    last_place, first, last = state.count[order] - 1, stage, stage
    target = target_around(state, direction, step_at(state, order, 0 if direction == FORWARD else last_place, stage))
    if with_probability(state, parameters.REST_OF_ROUTE):
        first, last = (stage, state.route_length[order] - 1) if direction == FORWARD else (0, stage)
    set_insertion(state, uniform(state), parameters.STEP_NOISE)
    remove_steps(state, order, 0, last_place, first, last)
    pattern, one, other = random_below(state, MODE_PATTERNS), any_mode(state, step), any_mode(state, step)
    if pattern == BEST_MODES:
        for at in range(first, last + 1):
            want_best_modes(state, order, at)
    for place in range(last_place + 1 if pattern >= ALTERNATE_MODES else 0):
        mode = other if pattern == ALTERNATE_MODES and place & 1 else one
        state.wanted_mode[step_at(state, order, place, stage)] = mode
    insert_steps(state, direction, order, 0, last_place, first, last, target)


def move_batch(state: SearchState, order: int) -> None:
    """Moves a stretch of one batch's route."""
    step, direction = pick_step(state, order), pick_direction(state)
    order, place, stage = state.step_order[step], place_of(state, step), state.step_stage[step]
    target = target_around(state, direction, step)
    other = stage + direction * (1 + random_below(state, parameters.BATCH_STRETCH))
    other = min(max(other, 0), state.route_length[order] - 1)
    first, last = min(stage, other), max(stage, other)
    set_insertion(state, uniform(state), parameters.STEP_NOISE)
    draw_sibling_rules(state)
    remove_steps(state, order, place, place, first, last)
    for at in range(first, last + 1):
        if with_probability(state, parameters.BATCH_NEW_MACHINE):
            state.wanted_mode[step_at(state, order, place, at)] = NONE
    insert_steps(state, direction, order, place, place, first, last, target)


def swap_machines(state: SearchState, order: int) -> None:
    """Lets two steps that run at about the same time trade machines, perhaps with their siblings."""
    step, direction = pick_step(state, order), pick_direction(state)
    mode = any_mode(state, step)
    rival = rival_on(state, step, state.mode_machine[mode])
    rival_mode = NONE if rival == NONE else mode_on(state, rival, state.machine[step])
    if rival_mode == NONE or state.step_order[rival] == state.step_order[step] or mode == state.mode[step]:
        state.failed = 1
        return
    whole = with_probability(state, parameters.WHOLE_OPERATIONS)
    for which in range(2):
        moving, new_mode = (rival, rival_mode) if which else (step, mode)
        order, stage, old_mode = state.step_order[moving], state.step_stage[moving], state.mode[moving]
        first = 0 if whole or state.one_machine[order] else place_of(state, moving)
        last = state.count[order] - 1 if whole or state.one_machine[order] else first
        inner = step_at(state, order, first if direction == FORWARD else last, stage)
        one_run_sooner = 2 * near_edge(state, direction, inner) - far_edge(state, direction, inner)
        target = max(entry_time(state, direction, order), one_run_sooner)
        set_insertion(state, 0.5, 0.0)
        remove_steps(state, order, first, last, stage, stage)
        for place in range(first, last + 1):
            removed = step_at(state, order, place, stage)
            if state.wanted_mode[removed] == old_mode:
                state.wanted_mode[removed] = new_mode
        insert_steps(state, direction, order, first, last, stage, stage, target)
        if state.failed:
            return


def rival_on(state: SearchState, step: int, machine: int) -> int:
    """Returns a run on a machine at about the time of a step, or NONE."""
    if state.unlimited[machine]:
        return NONE
    time = state.start[step] + int((state.end[step] - state.start[step]) * (4 * uniform(state) - 2))
    rival = locate(state, FORWARD, machine, time, time)
    rival = state.after[rival] if rival >= state.step_slots or with_probability(state, parameters.NEXT_RIVAL) else rival
    return rival if rival < state.step_slots else NONE
