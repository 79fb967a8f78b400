"""Implements the backward pass, which gives one run the latest times that its successors allow."""

from lotwise_models.heuristic.kernel.heap import enqueue, enqueue_operation
from lotwise_models.heuristic.kernel.rules.blocking import blocked_run, comes_from_blocking
from lotwise_models.heuristic.kernel.rules.calendars import fit_late, has_calendar
from lotwise_models.heuristic.kernel.rules.links import assemblies_begin, is_component
from lotwise_models.heuristic.kernel.rules.loads import first_in_load, last_in_load, next_in_load
from lotwise_models.heuristic.kernel.rules.pins import is_too_soon, start_upper_bound
from lotwise_models.heuristic.kernel.rules.resources import (
    FITS,
    claim_for_load,
    claim_move,
    claim_next_move,
    release_load,
)
from lotwise_models.heuristic.kernel.rules.staff import hold_for_load
from lotwise_models.heuristic.kernel.rules.supply import (
    enqueue_suppliers,
    is_supplier,
    material_time,
    needed_at,
    parts_started,
)
from lotwise_models.heuristic.kernel.rules.waits import wait_limit
from lotwise_models.heuristic.kernel.state import BACKWARD, FAR, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import arrival_wanted
from lotwise_models.heuristic.kernel.timing.staffed import fit_late_with_people
from lotwise_models.heuristic.kernel.trail import put_times, trail_is_full


def late_bounds(state: SearchState, first: int) -> tuple[bool, int, int, int]:
    """Returns whether a run may not pause, and the latest that it may be set up, start and end."""
    machine, following = state.machine[first], state.after[last_in_load(state, first)]
    whole, start_by, end_by, arrival = False, FAR, FAR, FAR
    if state.unlimited[machine]:
        start_by = state.late_start[following]
    else:
        end_by = state.late_setup[following]
    step = first
    while step != NONE:
        whole |= state.uninterruptible[state.mode[step]] == 1
        order = state.step_order[step]
        if machine == state.machines:
            end_by = min(state.latest_finish[order], assemblies_begin(state, order, state.late_depart))
            if is_supplier(state, order):
                end_by = min(end_by, needed_at(state, step))
        else:
            rested = state.late_start[step + 1] - state.min_wait[state.step_operation[step]]
            end_by = min(end_by, state.late_depart[step + 1], rested)
        if state.postponing and state.due[order] == FAR and not is_component(state, order):
            end_by = min(end_by, state.early_end[step])
        if comes_from_blocking(state, step):
            arrival = min(arrival, state.late_setup[blocked_run(state, step)] + state.move_time[state.move[step]])
        if state.has_max_wait and state.wait_binds_in[step] == state.propagation:
            start_by = min(start_by, state.late_end[step - 1] + wait_limit(state, step - 1))
        if state.replanning and machine != state.machines:
            start_by = min(start_by, start_upper_bound(state, step))
        step = next_in_load(state, step)
    if state.setup_needs_batch[machine]:
        return whole, arrival, start_by, end_by
    return whole, FAR, min(start_by, arrival), end_by


def claim_late_moves(state: SearchState, first: int, wanted: int) -> int:
    """Holds what the moves need to bring a run's batches by `wanted`. Returns that, or an earlier time to try."""
    step = first
    while step != NONE:
        move = state.move[step]
        if state.move_needs[move]:
            depart = wanted - state.move_time[move]
            if not (comes_from_blocking(state, step) or state.machine[step] == state.machines):  # it can wait there
                depart = claim_next_move(state, BACKWARD, step, depart)
            else:
                bound = claim_move(state, BACKWARD, step, depart)
                if bound != FITS:
                    return bound
            state.claimed_depart[step] = depart
        step = next_in_load(state, step)
    return wanted


def fit_late_with_resources(state: SearchState, first: int) -> tuple[int, int, int]:
    machine, setup, run = state.machine[first], state.setup[first], state.run[first]
    whole, setup_by, start_by, end_by = late_bounds(state, first)
    for _ in range(state.resource_retries):
        release_load(state, BACKWARD, first)
        if state.has_staff:
            setup_start, start, end = fit_late_with_people(state, first, whole, setup_by, start_by, end_by)
        else:
            setup_start, start, end = fit_late(state, machine, setup, run, whole, setup_by, start_by, end_by)
        if state.failed or trail_is_full(state):
            break
        wanted = arrival_wanted(state, machine, setup_start, start)
        bound = claim_for_load(state, BACKWARD, first, state.run_needs, start, end)
        if bound != FITS:
            end_by = bound
            continue
        bound = claim_for_load(state, BACKWARD, first, state.setup_needs, setup_start, start)
        if bound != FITS:
            start_by = bound
            continue
        arrival = claim_late_moves(state, first, wanted)
        if arrival == wanted:
            if state.has_staff:
                hold_for_load(state, BACKWARD, first, setup_start, start, end)
            return setup_start, start, end
        if state.setup_needs_batch[machine]:
            setup_by = arrival
        else:
            start_by = arrival
    state.failed = 1
    return 0, 0, 0


def precedes_material(state: SearchState, first: int, depart: int) -> bool:
    started = parts_started(state, state.step_batch[first])
    return started > 0 and depart < material_time(state, state.step_order[first], started)


def time_late(state: SearchState, first: int) -> int:
    """Times a run under all the rules. Returns as `put_times` does."""
    machine = state.machine[first]
    if state.has_resources:
        setup_start, start, end = fit_late_with_resources(state, first)
    else:
        whole, setup_by, start_by, end_by = late_bounds(state, first)
        setup_start, start, end = fit_late(
            state, machine, state.setup[first], state.run[first], whole, setup_by, start_by, end_by
        )
    wanted = arrival_wanted(state, machine, setup_start, start)
    moved, step = 0, first
    while step != NONE:
        move = state.move[step]
        depart = state.claimed_depart[step] if state.move_needs[move] else wanted - state.move_time[move]
        if state.replanning:
            state.failed |= not state.ignores_releases and is_too_soon(state, step, depart, setup_start, start)
            depart = depart if state.left_at[step] == NONE else state.left_at[step]
        if state.has_supply and state.step_stage[step] == 0 and not state.ignores_releases:
            state.failed |= precedes_material(state, step, depart)
        change = put_late_times(state, step, depart, setup_start, start, end)
        moved = change if moved != 1 and change else moved
        step = next_in_load(state, step)
    return moved


def time_plain_late(state: SearchState, step: int) -> int:
    """Times a plain step, as `time_late` would."""
    machine, setup, run = state.machine[step], state.setup[step], state.run[step]
    if machine == state.machines:
        end = state.latest_finish[state.step_order[step]]
    else:
        rested = state.late_start[step + 1] - state.min_wait[state.step_operation[step]]
        end = min(state.late_setup[state.after[step]], state.late_depart[step + 1], rested)
    setup_start, start = end - run - setup, end - run
    if has_calendar(state, machine):
        whole = state.uninterruptible[state.mode[step]] == 1
        setup_start, start, end = fit_late(state, machine, setup, run, whole, FAR, FAR, end)
    return put_late_times(state, step, start - state.move_time[state.move[step]], setup_start, start, end)


def put_late_times(state: SearchState, step: int, depart: int, setup_start: int, start: int, end: int) -> int:
    before_release = state.step_stage[step] == 0 and depart < state.release[state.step_order[step]]
    if (setup_start < 0 or (before_release and state.left_at[step] == NONE)) and not state.ignores_releases:
        state.failed = 1
    return put_times(state, BACKWARD, step, depart, setup_start, start, end)


def enqueue_predecessors(state: SearchState, first: int) -> None:
    previous = state.before[first]
    enqueue(state, BACKWARD, previous)
    if state.blocking[state.machine[first]] and previous < state.step_slots:
        step = first_in_load(state, previous)
        while step != NONE:
            if comes_from_blocking(state, step + 1):
                enqueue(state, BACKWARD, step + 1)
            step = next_in_load(state, step)
    step = first
    while step != NONE:
        if state.step_stage[step]:
            enqueue(state, BACKWARD, step - 1)
        else:
            order = state.step_order[step]
            for at in range(state.component_first[order], state.component_first[order + 1]):
                enqueue_operation(state, BACKWARD, state.component[at], state.route_length[state.component[at]])
            if state.supplied[order]:
                enqueue_suppliers(state, step)
        step = next_in_load(state, step)
