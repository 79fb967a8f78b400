"""Adds orders to a schedule one at a time, each into the first gaps that it finds."""

from lotwise_models.heuristic.kernel.calendars import advance
from lotwise_models.heuristic.kernel.chance import chance
from lotwise_models.heuristic.kernel.insertion import entry_time, insert_order, set_insertion
from lotwise_models.heuristic.kernel.placing import far_edge, outward
from lotwise_models.heuristic.kernel.propagation import confirm_change, evaluate_change
from lotwise_models.heuristic.kernel.routing import step_at
from lotwise_models.heuristic.kernel.sequences import head_of
from lotwise_models.heuristic.kernel.state import BACKWARD, FAR, FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.step_moves import any_mode
from lotwise_models.heuristic.kernel.trail import begin_change, put, undo_change

ATTEMPTS = 24


def clear_of_all(state: SearchState, direction: int, order: int) -> int:
    """A time beyond every run on the machines that an order can use."""
    time = -FAR
    for step in range(step_at(state, order, 0, 0), step_at(state, order, 0, state.route_length[order])):
        operation = state.step_operation[step]
        for mode in range(state.mode_first[operation], state.mode_first[operation + 1]):
            marker = head_of(state, state.mode_machine[mode]) + (direction == FORWARD)
            time = max(time, far_edge(state, direction, outward(state, -direction, marker)))
    return time


def can_keep_machine(state: SearchState, step: int) -> bool:
    """Whether a step has a machine in the baseline, which is not closed for good by then."""
    mode = state.aim_mode[step]
    return (
        mode != NONE and advance(state, state.mode_machine[mode], FORWARD, max(state.now, state.aim_end[step]), 1) < FAR
    )


def disturbs(state: SearchState, order: int, strayed: float) -> bool:
    """Whether an order that is free to go anywhere has pushed pinned or frozen runs aside."""
    others = state.slip + state.overrun - state.shipment_overrun[state.shipment[order]]
    return state.replanning == 1 and state.pinned_count[order] == 0 and others > strayed


def add_order(state: SearchState, order: int) -> bool:
    """Places an order with its kept sizes. Waits and blocking can defeat a try, so later ones take fewer risks."""
    for batch in range(state.batch_first[order], state.batch_first[order + 1]):
        state.listed[batch], state.size[batch] = state.kept_listed[batch], state.kept_size[batch]
    count = state.kept_count[order]
    direction = FORWARD if state.forward else BACKWARD
    strayed = state.slip + state.overrun
    for attempt in range(ATTEMPTS):
        begin_change(state)
        state.max_visits = 6 if attempt < 6 else 40  # among other orders, a try that does not settle is dear
        put(state, state.count, order, count)
        set_insertion(state, 0.0, 0.0)
        state.may_join, state.adjacent = int(attempt == 0), int(attempt < 2 or attempt % 2 == 0)
        for place in range(count):
            for step in range(step_at(state, order, place, 0), step_at(state, order, place, state.route_length[order])):
                state.wanted_mode[step] = any_mode(state, step) if attempt > 7 and chance(state, 0.6) else NONE
                if attempt < 2 and can_keep_machine(state, step):
                    state.wanted_mode[step] = state.aim_mode[step]
        target = entry_time(state, direction, order)
        if direction == FORWARD:
            target = max(target, state.earliest_start[order])
        if attempt in (3, 4, 5):
            target += (attempt - 2) ** 2 * state.typical_run
        elif attempt > 5:
            target = max(target, clear_of_all(state, direction, order))
        insert_order(state, direction, order, target)
        if evaluate_change(state) and (attempt > 7 or not disturbs(state, order, strayed)) and confirm_change(state):
            return True
        undo_change(state)
    return False
