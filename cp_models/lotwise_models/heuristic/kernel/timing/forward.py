"""Implements the forward pass, which gives one run the earliest times that its predecessors allow."""

from lotwise_models.heuristic.kernel.heap import enqueue, enqueue_operation
from lotwise_models.heuristic.kernel.rules.blocking import blocked_run, comes_from_blocking, vacated
from lotwise_models.heuristic.kernel.rules.calendars import fit_early, has_calendar
from lotwise_models.heuristic.kernel.rules.links import components_ready, is_assembly
from lotwise_models.heuristic.kernel.rules.loads import last_in_load, next_in_load
from lotwise_models.heuristic.kernel.rules.pins import setup_lower_bound, start_lower_bound
from lotwise_models.heuristic.kernel.rules.resources import (
    FITS,
    claim_for_load,
    claim_move,
    claim_next_move,
    release_load,
)
from lotwise_models.heuristic.kernel.rules.staff import hold_for_load
from lotwise_models.heuristic.kernel.rules.supply import enqueue_takers, inputs_ready, is_supplier
from lotwise_models.heuristic.kernel.rules.waits import wait_limit
from lotwise_models.heuristic.kernel.state import FAR, FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import arrival_wanted
from lotwise_models.heuristic.kernel.timing.staffed import fit_early_with_people
from lotwise_models.heuristic.kernel.trail import put_times, trail_is_full


def free_to_depart(state: SearchState, step: int) -> int:
    if state.replanning and state.left_at[step] != NONE:
        return state.left_at[step]
    planned = state.saved_depart[step] if state.repairing else NONE
    if state.step_stage[step]:
        return max(state.early_end[step - 1], state.now, planned)
    order = state.step_order[step]
    if state.supplied[order]:
        planned = max(planned, inputs_ready(state, state.step_batch[step], state.early_start))
    if is_assembly(state, order):
        return max(state.earliest_start[order], components_ready(state, order, state.early_start), planned)
    return max(state.earliest_start[order], planned)


def early_bounds(state: SearchState, first: int) -> tuple[bool, int, int, int]:
    """Returns whether a run may not pause, and the earliest that it may be set up, start and end."""
    machine, previous = state.machine[first], state.before[first]
    whole, setup_from, start_from, end_from, arrival = False, 0, 0, 0, 0
    if state.unlimited[machine]:
        start_from = state.early_start[previous]
    elif state.blocking[machine]:
        setup_from = max(state.early_end[previous], vacated(state, previous))
    else:
        setup_from = state.early_end[previous]
    step = first
    while step != NONE:
        whole |= state.uninterruptible[state.mode[step]] == 1
        arrival = max(arrival, free_to_depart(state, step) + state.move_time[state.move[step]])
        if state.step_stage[step]:
            start_from = max(start_from, state.early_end[step - 1] + state.min_wait[state.step_operation[step - 1]])
        if state.has_max_wait and state.wait_binds_in[step] == state.propagation:
            end_from = max(end_from, state.early_start[step + 1] - wait_limit(state, step))
        if state.replanning:
            setup_from = max(setup_from, setup_lower_bound(state, step))
            start_from = max(start_from, start_lower_bound(state, step))
        step = next_in_load(state, step)
    if state.setup_needs_batch[machine]:
        return whole, max(setup_from, arrival), start_from, end_from
    return whole, setup_from, max(start_from, arrival), end_from


def claim_early_moves(state: SearchState, first: int, wanted: int) -> int:
    """Holds what the moves need to bring a run's batches by `wanted`. Returns that, or a later time to try."""
    step = first
    while step != NONE:
        move = state.move[step]
        if state.move_needs[move]:
            depart = wanted - state.move_time[move]
            if comes_from_blocking(state, step) or state.machine[step] == state.machines:  # it cannot wait there
                bound = claim_move(state, FORWARD, step, depart)
                depart = depart if bound == FITS else bound
            else:
                depart = claim_next_move(state, FORWARD, step, free_to_depart(state, step))
            if depart + state.move_time[move] > wanted:
                return depart + state.move_time[move]
            state.claimed_depart[step] = depart
        step = next_in_load(state, step)
    return wanted


def fit_early_with_resources(state: SearchState, first: int) -> tuple[int, int, int]:
    machine, setup, run = state.machine[first], state.setup[first], state.run[first]
    whole, setup_from, start_from, end_from = early_bounds(state, first)
    for _ in range(state.resource_retries):
        release_load(state, FORWARD, first)
        if state.has_staff:
            setup_start, start, end = fit_early_with_people(state, first, whole, setup_from, start_from, end_from)
        else:
            setup_start, start, end = fit_early(state, machine, setup, run, whole, setup_from, start_from, end_from)
        if end >= FAR or state.failed or trail_is_full(state):
            break
        wanted = arrival_wanted(state, machine, setup_start, start)
        arrival = claim_early_moves(state, first, wanted)
        if arrival > wanted:
            setup_from = arrival if state.setup_needs_batch[machine] else setup_from
            start_from = max(start_from, arrival)
            continue
        bound = claim_for_load(state, FORWARD, first, state.setup_needs, setup_start, start)
        if bound != FITS:
            setup_from = bound
            continue
        bound = claim_for_load(state, FORWARD, first, state.run_needs, start, end)
        if bound == FITS:
            if state.has_staff:
                hold_for_load(state, FORWARD, first, setup_start, start, end)
            return setup_start, start, end
        start_from = bound
    state.failed = 1
    return 0, 0, 0


def time_early(state: SearchState, first: int) -> int:
    """Times a run under all the rules. Returns as `put_times` does."""
    machine = state.machine[first]
    if state.has_resources:
        setup_start, start, end = fit_early_with_resources(state, first)
    else:
        whole, setup_from, start_from, end_from = early_bounds(state, first)
        setup_start, start, end = fit_early(
            state, machine, state.setup[first], state.run[first], whole, setup_from, start_from, end_from
        )
    if end >= FAR:
        state.failed = 1
    wanted = arrival_wanted(state, machine, setup_start, start)
    moved, step = 0, first
    while step != NONE:
        move = state.move[step]
        depart = state.claimed_depart[step] if state.move_needs[move] else wanted - state.move_time[move]
        if state.replanning and state.left_at[step] != NONE:
            depart = state.left_at[step]
        change = put_times(state, FORWARD, step, depart, setup_start, start, end)
        moved = change if moved != 1 and change else moved
        step = next_in_load(state, step)
    return moved


def time_plain_early(state: SearchState, step: int) -> int:
    """Times a plain step, as `time_early` would."""
    move_time = state.move_time[state.move[step]]
    if state.step_stage[step]:
        ready = state.early_end[step - 1] + max(move_time, state.min_wait[state.step_operation[step - 1]])
    else:
        ready = state.earliest_start[state.step_order[step]] + move_time
    machine, setup, run = state.machine[step], state.setup[step], state.run[step]
    free = state.early_end[state.before[step]]
    start = max(free + setup, ready)
    setup_start, end = start - setup, start + run
    if has_calendar(state, machine):
        whole = state.uninterruptible[state.mode[step]] == 1
        setup_start, start, end = fit_early(state, machine, setup, run, whole, free, ready, 0)
    if end >= FAR:
        state.failed = 1
    return put_times(state, FORWARD, step, start - move_time, setup_start, start, end)


def enqueue_successors(state: SearchState, first: int) -> None:
    enqueue(state, FORWARD, state.after[last_in_load(state, first)])
    step = first
    while step != NONE:
        if state.machine[step] != state.machines:
            enqueue(state, FORWARD, step + 1)
        else:
            order = state.step_order[step]
            for at in range(state.assembly_first[order], state.assembly_first[order + 1]):
                enqueue_operation(state, FORWARD, state.assembly[at], 0)
            if is_supplier(state, order):
                enqueue_takers(state, step)
        if comes_from_blocking(state, step):
            enqueue(state, FORWARD, blocked_run(state, step))
        step = next_in_load(state, step)
