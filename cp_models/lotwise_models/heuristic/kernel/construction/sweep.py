"""Fits loose steps into a schedule, in one sweep through time that gathers the other steps' slack for them.

The saved columns hold a list (`saved_by_start`). Its steps with a saved start are in the order of those starts, and
hold their machines, resources and people from the outset. The sweep pulls each in turn as early as it can go, so that
the idle time before the next one grows. A step with no saved start is *loose* once the sweep has come to it. It takes a
gap as soon as one holds it and ends behind the sweep, and pushes nothing. A step that can no longer end by its saved
time, because what it waits for is loose or late, becomes loose too.
"""

from lotwise_models.heuristic.kernel.construction.right_shift import (
    fit,
    fit_on_any_machine,
    keeps_its_start,
    may_take_mode,
    sibling_start,
    take_list,
    time_after,
)
from lotwise_models.heuristic.kernel.moves.placing import locate
from lotwise_models.heuristic.kernel.rules.loads import first_in_load, last_in_load, measure_load, next_in_load
from lotwise_models.heuristic.kernel.rules.sequencing import insert_after, remove_step
from lotwise_models.heuristic.kernel.rules.supply import parts_needed, parts_started, rank_by_time
from lotwise_models.heuristic.kernel.state import FAR, FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import processing_time, step_at
from lotwise_models.heuristic.kernel.timing.forward import free_to_depart, time_early
from lotwise_models.heuristic.kernel.timing.saving import append_saved, reserve_load
from lotwise_models.heuristic.kernel.trail import begin_change, undo_change


def hold_saved_places(state: SearchState) -> None:
    take_list(state)
    state.recording = 0
    begin_change(state)
    for at in range(state.saved_steps):
        if state.saved_start[state.saved_by_start[at]] != NONE:
            append_saved(state, state.saved_by_start[at])
    for at in range(state.saved_steps):
        step = state.saved_by_start[at]
        state.saved_depart[step] = NONE
        if state.mode[step] != NONE and not state.joined[step]:
            measure_load(state, step)
            if state.has_resources:
                reserve_load(state, FORWARD, step)
    state.recording = 1


def has_inputs(state: SearchState, first: int) -> bool:
    """Returns whether the batches that a batch takes parts from have been placed."""
    order = state.step_order[first]
    for at in range(state.component_first[order], state.component_first[order + 1]):
        component = state.component[at]
        for place in range(state.count[component]):
            if state.mode[step_at(state, component, place, state.route_length[component])] == NONE:
                return False
    if not state.supplied[order]:
        return True
    started = parts_started(state, state.step_batch[first])
    for link in range(state.input_first[order], state.input_first[order + 1]):
        component, part = state.link_component[link], parts_needed(state, link, started)
        placed = rank_by_time(state, component, state.count[component], state.early_start)
        if part and placed < state.count[component] and (placed == 0 or state.ranked_made[placed - 1] < part):
            return False
    return True


def can_be_timed(state: SearchState, step: int) -> bool:
    """Returns whether all that a step waits for has been placed, and the batches that it may not overtake."""
    if state.step_stage[step] and state.mode[step - 1] == NONE:
        return False
    order = state.step_order[step]
    if state.step_stage[step] < state.route_length[order]:
        for batch in range(state.batch_first[order], state.step_batch[step]):
            if state.mode[state.first_step[batch] + state.step_stage[step]] == NONE:
                return False
    return state.step_stage[step] > 0 or state.begun[state.step_batch[step]] == 1 or has_inputs(state, step)


def loosen(state: SearchState, at: int) -> None:
    step = state.saved_by_start[at]
    if state.mode[step] != NONE:
        begin_change(state)
        remove_step(state, step)
    state.saved_start[step] = NONE
    state.loose[state.loose_steps], state.retry_at[step] = at, 0
    state.loose_steps += 1


def join_load(state: SearchState, step: int, by: int) -> bool:
    """Puts a step into the first load that starts by a time and can take it as it stands. That can be undone."""
    operation, ready = state.step_operation[step], free_to_depart(state, step)
    for mode in range(state.mode_first[operation], state.mode_first[operation + 1]):
        machine = state.mode_machine[mode]
        if not (state.shared[machine] and may_take_mode(state, step, mode)):
            continue
        first = state.after[locate(state, FORWARD, machine, -FAR, max(ready, sibling_start(state, step, mode)) - 1)]
        while first < state.step_slots and state.early_end[first] <= by:
            last, end = last_in_load(state, first), state.early_end[first]
            if state.family[first] == state.family[step] and not state.fact[first]:
                begin_change(state)
                insert_after(state, step, mode, last, True)
                if keeps_its_start(state, first) and state.early_end[first] == end:
                    return True
                undo_change(state)
            first = state.after[last]
    return False


def fit_in_first_gap(state: SearchState, at: int) -> bool:
    step = state.saved_by_start[at]
    state.saved_start[step] = NONE
    if state.frozen[step] or state.pin_mode[step] != NONE:
        return fit(state, at, 1, state.saved_mode[step], NONE)
    return fit_on_any_machine(state, at)


def fit_loose(state: SearchState, at: int, time: int) -> bool:
    """Places a loose step if it can end by a time. Otherwise it notes when to try again."""
    step, end = state.saved_by_start[at], FAR
    if fit_in_first_gap(state, at):
        end = state.early_end[step]
        undo_change(state)
    state.saved_start[step], state.retry_at[step] = NONE, end
    if join_load(state, step, min(end, time)) or (end <= time and fit_in_first_gap(state, at)):
        state.saved_start[step] = state.early_start[step]
        return True
    return False


def fits_before(state: SearchState, at: int, outer: int) -> bool:
    """Returns whether the gap before a run holds a loose step."""
    step, machine = state.saved_by_start[at], state.machine[outer]
    if state.unlimited[machine] or state.joined[outer]:
        return False
    operation, inner = state.step_operation[step], state.before[outer]
    for mode in range(state.mode_first[operation], state.mode_first[operation + 1]):
        if state.mode_machine[mode] == machine and can_be_timed(state, step):
            room = state.early_start[outer] - max(free_to_depart(state, step), state.early_end[inner])
            if room < processing_time(state, step, mode, state.size[state.step_batch[step]]):
                return False
            fits = time_after(state, at, 1, mode, inner) and state.early_end[step] <= state.early_start[outer]
            undo_change(state)
            return fits
    return False


def place_loose(state: SearchState, time: int, upcoming: int) -> None:
    """Places the loose steps that can end by a time, which is the start of the `upcoming` step if there is one."""
    kept = 0
    for number in range(state.loose_steps):
        at = state.loose[number]
        step = state.saved_by_start[at]
        is_due = state.retry_at[step] <= time or fits_before(state, at, upcoming)
        if not (is_due and can_be_timed(state, step) and fit_loose(state, at, time)):
            state.loose[kept] = at
            kept += 1
    state.loose_steps = kept


def has_come(state: SearchState, step: int) -> bool:
    """Returns whether a step's batch is there for its saved start."""
    arrival = free_to_depart(state, step) + state.move_time[state.move[step]]
    if state.step_stage[step]:
        arrival = max(arrival, state.early_end[step - 1] + state.min_wait[state.step_operation[step - 1]])
    return arrival <= state.early_start[step]


def retime(state: SearchState, at: int, pulls: bool) -> None:
    """Times a step anew, or loosens it. A load is timed when the sweep has come to its last member."""
    step = state.saved_by_start[at]
    if not (can_be_timed(state, step) and has_come(state, step)):
        loosen(state, at)
        return
    state.saved_start[step] = 0 if pulls else state.saved_start[step]
    if next_in_load(state, step) != NONE:
        return
    first, end = first_in_load(state, step), state.early_end[step]
    begin_change(state)
    measure_load(state, first)
    if not state.failed:
        time_early(state, first)
    if state.failed or state.early_end[first] > end:
        undo_change(state)
        loosen(state, at)
        return
    while first != NONE:
        state.saved_start[first] = state.early_start[first]
        first = next_in_load(state, first)


def sweep(state: SearchState, pulls: bool) -> bool:
    """Places the list. Unless it `pulls`, no step goes earlier. Blocking and `max_wait` are left to `restore`."""
    hold_saved_places(state)
    state.loose_steps = 0
    for at in range(state.saved_steps):
        step = state.saved_by_start[at]
        if state.mode[step] == NONE:
            loosen(state, at)
        else:
            place_loose(state, state.early_start[step], step)
            retime(state, at, pulls)
    waiting = state.loose_steps + 1
    while 0 < state.loose_steps < waiting:
        waiting = state.loose_steps
        place_loose(state, FAR, NONE)
    return state.loose_steps == 0
