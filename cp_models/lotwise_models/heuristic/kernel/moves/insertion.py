"""Removes part of an order from the machines and inserts it again: a range of its batches, over a range of its route.

`placing.py` finds each step's place, and defines *inward* and *outward*.
"""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.moves.placing import place_step, position
from lotwise_models.heuristic.kernel.random_numbers import uniform, with_probability
from lotwise_models.heuristic.kernel.rules.links import assemblies_begin, components_ready
from lotwise_models.heuristic.kernel.rules.loads import is_superseded
from lotwise_models.heuristic.kernel.rules.sequencing import (
    clear_siblings,
    insert_after,
    remove_batch,
    remove_step,
    set_times,
)
from lotwise_models.heuristic.kernel.rules.supply import (
    first_needs,
    inputs_ready,
    is_supplier,
    last_linked_part,
    made_before,
    parts_started,
    supply_time,
)
from lotwise_models.heuristic.kernel.state import FAR, FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import batch_at, step_at
from lotwise_models.heuristic.kernel.trail import put


def set_insertion(state: SearchState, ahead_probability: float, noise: float) -> None:
    """Resets the insertion parameters: siblings stay together, and go into gaps or ahead of a share of other orders."""
    state.ahead_probability, state.noise, state.pivot = ahead_probability, noise, FAR
    state.compares_costs = int(with_probability(state, parameters.COMPARE_COSTS))
    state.delay_weight = parameters.MOST_DELAY_WEIGHT * uniform(state)
    state.order_salt = state.random_state & 0xFFFFFF
    state.adjacent, state.may_split, state.may_join = 1, 0, 1
    if state.has_supply:
        both = state.forward == 1 and state.backward == 1
        state.pulls_components = int(both and with_probability(state, parameters.PULL_COMPONENTS))


def remove_steps(
    state: SearchState, order: int, first_place: int, last_place: int, first_stage: int, last_stage: int
) -> None:
    for at in range(first_place, last_place + 1):
        for stage in range(first_stage, last_stage + 1):
            remove_step(state, step_at(state, order, at, stage))


def remove_order(state: SearchState, order: int) -> None:
    for at in range(state.count[order]):
        remove_batch(state, batch_at(state, order, at))


def want_best_modes(state: SearchState, order: int, stage: int) -> None:
    for at in range(state.count[order]):
        state.wanted_mode[step_at(state, order, at, stage)] = NONE


def innermost_batch(state: SearchState, direction: int, order: int) -> int:
    return batch_at(state, order, 0 if direction == FORWARD else state.count[order] - 1)


def batch_entry(state: SearchState, direction: int, batch: int) -> int:
    """Returns when a batch has its inputs or, going backward, when its parts are needed, times the direction."""
    first = state.first_step[batch]
    order = state.step_order[first]
    if direction == FORWARD:
        return inputs_ready(state, batch, state.early_end if state.forward else state.end)
    if not is_supplier(state, order):
        return -FAR
    made = min(made_before(state, first + state.route_length[order], False), last_linked_part(state, order) - 1)
    for_assembly, for_delivery = first_needs(state, order, made, state.depart)
    return -min(for_assembly, for_delivery)


def batch_lower(state: SearchState, direction: int, batch: int) -> int:
    """Returns the position that a batch must lie outward of, so that its links by quantity close no cycle."""
    first = state.first_step[batch]
    order = state.step_order[first]
    if direction == FORWARD:
        times = state.early_start if state.pulls_components else state.start
        return supply_time(state, order, parts_started(state, batch), times)
    return 1 - first_needs(state, order, made_before(state, first + state.route_length[order], False), state.start)[0]


def entry_time(state: SearchState, direction: int, order: int) -> int:
    """Returns the time from which an order is inserted if nothing is in its way, times the direction."""
    linked = -FAR
    if state.has_supply and state.count[order]:
        linked = batch_entry(state, direction, innermost_batch(state, direction, order))
    if direction == FORWARD:
        return max(state.release[order], components_ready(state, order, state.end), linked)
    wanted = min(state.target[order], state.deadline[order]) if state.due[order] < FAR else state.latest_finish[order]
    return max(-min(wanted, assemblies_begin(state, order, state.depart)), linked)


def find_siblings(
    state: SearchState, direction: int, order: int, first_place: int, last_place: int, stage: int
) -> None:
    """Notes, for each machine of an operation, the nearest batches on both sides that stay where they are."""
    clear_siblings(state, state.step_operation[step_at(state, order, 0, stage)])
    earlier = state.last_sibling if direction == FORWARD else state.next_sibling
    later = state.next_sibling if direction == FORWARD else state.last_sibling
    for at in range(first_place):
        step = step_at(state, order, at, stage)
        if not is_superseded(state, step):
            earlier[state.mode[step]] = step
    for at in range(state.count[order] - 1, last_place, -1):
        step = step_at(state, order, at, stage)
        later[state.mode[step]] = step
    for at in range(first_place, min(last_place + 1, state.pinned_count[order]) if direction == FORWARD else 0):
        step = step_at(state, order, at, stage)
        if state.fact[step] and state.keep_together[order] and not is_superseded(state, step):
            earlier[state.mode[step]] = step


def insert_steps(
    state: SearchState,
    direction: int,
    order: int,
    first_place: int,
    last_place: int,
    first_stage: int,
    last_stage: int,
    target: int,
) -> None:
    """Places the removed steps batch by batch, none of them inward of `target`."""
    route, parts = state.route_length[order], 0
    for stage in range(first_stage, last_stage + 1):
        find_siblings(state, direction, order, first_place, last_place, stage)
    for at in range(first_place, last_place + 1):
        batch = batch_at(state, order, at)
        parts += state.size[batch] * (state.facts[batch] <= last_stage)
    if direction == FORWARD:
        order_lower = components_ready(state, order, state.start)
    else:
        order_lower = 1 - assemblies_begin(state, order, state.start)
    innermost = innermost_batch(state, direction, order)
    in_time = state.has_supply == 1 and target >= batch_entry(state, direction, innermost)
    for done in range(last_place - first_place + 1):
        batch = batch_at(state, order, first_place + done if direction == FORWARD else last_place - done)
        first, low = state.first_step[batch], max(first_stage, state.facts[batch])
        entry, exit_ = (low, last_stage) if direction == FORWARD else (last_stage, low)
        source, free, lower, upper = state.machines, target, order_lower, FAR
        if 0 <= entry - direction < route:
            inner = first + entry - direction
            source, lower = state.machine[inner], position(state, direction, inner)
            free = max(target, state.end[inner] if direction == FORWARD else lower)
        elif state.has_supply:
            lower = max(lower, batch_lower(state, direction, batch))
            free = max(target, batch_entry(state, direction, batch)) if in_time else target
        if 0 <= exit_ + direction < route:
            upper = position(state, direction, first + exit_ + direction)
        steps = last_stage + 1 - low  # none, if they are all facts
        for step in range(first + entry, first + entry + steps * direction, direction):
            free = place_step(state, direction, step, source, free, lower, upper, parts)
            if state.failed:
                return
            source, lower = state.machine[step], max(lower, position(state, direction, step))
        if last_stage == route - 1 and not state.fact[first + route]:
            place_dispatch(state, first + route)
        parts -= state.size[batch] * (steps > 0)


def place_dispatch(state: SearchState, dispatch: int) -> None:
    insert_after(state, dispatch, state.mode_first[state.step_operation[dispatch]], NONE, False)
    set_times(state, dispatch, state.end[dispatch - 1], state.start[dispatch - 1] + 1, state.end[dispatch - 1])


def reset_earliest_start(state: SearchState, order: int) -> None:
    if state.earliest_start[order] != state.release[order] and state.backward:
        put(state, state.earliest_start, order, state.release[order])


def insert_order(state: SearchState, direction: int, order: int, target: int) -> None:
    reset_earliest_start(state, order)
    if not state.failed:
        insert_steps(state, direction, order, 0, state.count[order] - 1, 0, state.route_length[order] - 1, target)
