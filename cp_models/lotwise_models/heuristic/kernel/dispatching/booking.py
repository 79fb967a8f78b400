"""Gives a step that the dispatcher has chosen its times, after all that its machine has been given so far.

Steps that are tied by a `max_wait` or a blocking machine are booked together, so no deadlock can arise.
"""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.dispatching.profiles import add_needs, first_fit, shortage_ends
from lotwise_models.heuristic.kernel.dispatching.queues import can_hold, departs_from, mode_range, starts_from, task_of
from lotwise_models.heuristic.kernel.rules.calendars import fit_early
from lotwise_models.heuristic.kernel.rules.loads import inspect, space_of
from lotwise_models.heuristic.kernel.rules.resources import FITS
from lotwise_models.heuristic.kernel.rules.routing import move_into
from lotwise_models.heuristic.kernel.rules.setups import setup_due
from lotwise_models.heuristic.kernel.rules.staff import (
    NO_PASS,
    add_staff,
    fit_staffed_early,
    is_staffed,
    merged_calendar,
    needs_people,
    setup_end_of,
)
from lotwise_models.heuristic.kernel.state import FAR, FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import arrival_wanted, processing_time, step_at
from lotwise_models.heuristic.kernel.trail import put, put_float, undo_puts
from lotwise_models.heuristic.kernel.workload import undo_work

MOST_TRIES = 200  # of a chain of tied steps, or of a move that cannot wait


def run_time(state: SearchState, step: int, mode: int) -> int:
    size = state.size[state.step_batch[step]]
    return processing_time(state, step, mode, size) + inspect(state, step, size)[0]


def arrival_at(state: SearchState, step: int, machine: int) -> int:
    return departs_from(state, step) + state.move_time[move_into(state, step, machine)]


def needs_resources(state: SearchState, mode: int) -> bool:
    """Returns whether a mode needs resources or people."""
    return state.setup_needs[mode] + state.run_needs[mode] > 0 or is_staffed(state, mode)


def clears_reserved(state: SearchState, step: int, machine: int, end: int, reserved: int) -> bool:
    """Returns whether a run that is over by `end` leaves the machine's next reserved run as it is."""
    if end > state.reserved_from[reserved] or state.blocking[machine] or state.keep_together[state.step_order[step]]:
        return False
    following, own = state.reserved_step[reserved], state.reserved_own_setup[reserved]
    return setup_due(state, step, following, state.mode[following], own, 0.0)[0] <= state.reserved_setup[reserved]


def fit_step(
    state: SearchState, step: int, mode: int, run: int, arrival: int, with_resources: bool
) -> tuple[int, int, int]:
    """Returns a run's earliest setup start, start and end. Resources and busy people count only `with_resources`.

    It leaves the setup, and the reserved run that comes next, in the state's `fitted_` fields.
    """
    machine, whole = state.mode_machine[mode], state.uninterruptible[mode] == 1
    free, last, reserved = state.machine_free[machine], state.machine_last[machine], state.next_reserved[machine]
    start_from = max(arrival, starts_from(state, step), state.clock if with_resources else 0)
    if state.unlimited[machine] or state.replanning:
        start_from = max(start_from, state.task_start[task_of(state, step)])
    if state.setup_needs_batch[machine]:
        free = max(free, arrival)
    while True:
        setup, state.fitted_cost = setup_due(state, last, step, mode, state.setup_time[mode], state.setup_cost[mode])
        setup_from, run_from, end_from = free, start_from, state.end_from[step]
        while True:
            if is_staffed(state, mode):
                timing = FORWARD if with_resources else NO_PASS
                for_setup, for_run = state.setup_calendar[mode], state.run_calendar[mode]
                setup_start, start, end = fit_staffed_early(
                    state, timing, machine, for_setup, for_run, setup, run, whole, setup_from, run_from, end_from
                )
            else:
                setup_start, start, end = fit_early(state, machine, setup, run, whole, setup_from, run_from, end_from)
            if not with_resources or end >= FAR:
                break
            bound = shortage_ends(state, state.run_needs[mode], start, end)
            if bound != FITS:
                run_from = bound
                continue
            setup_from = shortage_ends(state, state.setup_needs[mode], setup_start, start)
            if setup_from == FITS:
                break
        if reserved == state.reserved_first[machine + 1] or clears_reserved(state, step, machine, end, reserved):
            state.fitted_setup, state.fitted_reserved = setup, reserved
            return setup_start, start, end
        last = last if state.reserved_step[reserved] == NONE else state.reserved_step[reserved]
        free, reserved = max(free, state.reserved_until[reserved]), reserved + 1


def take(state: SearchState, needs: int, start: int, end: int) -> None:
    """Takes a set of needs, and notes it in case a chain of tied steps has to be booked again."""
    if needs and start < end:
        add_needs(state, needs, 1, start, end)
        at = state.taken_length
        state.taken[at], state.taken[at + 1], state.taken[at + 2] = needs, start, end
        state.taken_length = at + 3 * state.recording


def take_people(state: SearchState, mode: int, setup: int, setup_start: int, start: int, end: int) -> None:
    for_setup, for_run = state.setup_calendar[mode], state.run_calendar[mode]
    if needs_people(state, for_setup):
        add_staff(state, FORWARD, for_setup, 1, setup_start, setup_end_of(state, for_setup, setup, setup_start))
    if needs_people(state, for_run):
        add_staff(state, FORWARD, for_run, 1, start, end)


def fit_with_vehicle(state: SearchState, step: int, mode: int, run: int, arrival: int) -> tuple[int, int, int, int]:
    """Returns the departure and then the times of `fit_step`, and takes the resources that the move needs."""
    machine, with_resources = state.mode_machine[mode], needs_resources(state, mode)
    move = state.move[step]
    needs, length = state.move_needs[move], state.move_time[move]
    can_wait = state.step_stage[step] == 0 or not state.blocking[state.machine[step - 1]]
    for _ in range(MOST_TRIES):
        setup_start, start, end = fit_step(state, step, mode, run, arrival, with_resources)
        depart = first_fit(state, needs, max(arrival, setup_start if can_wait else arrival) - length, length)
        if end >= FAR or depart >= FAR:
            break
        add_needs(state, needs, 1, depart, depart + length)
        setup_start, start, end = fit_step(state, step, mode, run, depart + length, with_resources)
        add_needs(state, needs, -1, depart, depart + length)
        arrival = arrival_wanted(state, machine, setup_start, start)
        if can_wait or arrival == depart + length:
            take(state, needs, depart, depart + length)
            return depart, setup_start, start, end
    return 0, FAR, FAR, FAR


def assign(state: SearchState, step: int, mode: int) -> None:
    """Gives a step its mode, and adds the costs that are its own."""
    machine, size = state.mode_machine[mode], state.size[state.step_batch[step]]
    move = move_into(state, step, machine) + state.moves * (state.replanning and state.left_at[step] != NONE)
    state.mode[step], state.machine[step], state.move[step] = mode, machine, move
    unit_cost = state.unit_cost[mode + state.mode_shift[step]]
    state.cost += state.move_cost[move] + unit_cost * size + inspect(state, step, size)[1]


def set_booked(state: SearchState, step: int, depart: int, setup_start: int, start: int, end: int) -> None:
    if state.replanning and state.left_at[step] != NONE:
        depart = state.left_at[step]
    state.early_depart[step], state.early_setup[step] = depart, setup_start
    state.early_start[step], state.early_end[step] = start, end
    if state.has_blocking and state.step_stage[step]:
        source = state.machine[step - 1]
        if state.blocking[source] and source != state.machine[step]:
            put(state, state.machine_free, source, max(depart, state.machine_free[source]))


def note_task(state: SearchState, step: int, machine: int) -> None:
    """Fails if a step would part runs that are kept together, as where a chain of tied steps meets a machine twice."""
    order, task = state.step_order[step], task_of(state, step)
    if state.keep_together[order] and state.last_task[machine] != task:
        for place in range(state.task_done[task]):
            state.failed |= state.machine[step_at(state, order, place, state.step_stage[step])] == machine
    put(state, state.last_task, machine, task)


def book_run(state: SearchState, step: int, mode: int, run: int, arrival: int) -> None:
    """Books a step as a run of its own, or as the first of a load."""
    machine = state.mode_machine[mode]
    assign(state, step, mode)
    if state.move_needs[state.move[step]]:
        depart, setup_start, start, end = fit_with_vehicle(state, step, mode, run, arrival)
    else:
        setup_start, start, end = fit_step(state, step, mode, run, arrival, needs_resources(state, mode))
        depart = arrival_wanted(state, machine, setup_start, start) - state.move_time[state.move[step]]
    if end >= FAR:
        state.failed = 1
        return
    state.cost += state.fitted_cost + state.machine_rate[machine] * (state.fitted_setup + run)
    if not state.unlimited[machine]:
        note_task(state, step, machine)
        put(state, state.machine_free, machine, end)
        put(state, state.machine_last, machine, step)
        put(state, state.next_reserved, machine, state.fitted_reserved)
    if state.shared[machine]:
        put(state, state.last_load, machine, step)
        put(state, state.load_members, machine, 1)
        put_float(state, state.load_room, machine, state.max_load[machine] - space_of(state, step))
    take(state, state.setup_needs[mode], setup_start, start)
    take(state, state.run_needs[mode], start, end)
    if state.has_staff:
        take_people(state, mode, state.fitted_setup, setup_start, start, end)
    set_booked(state, step, depart, setup_start, start, end)


def may_share(state: SearchState, step: int, mode: int, first: int, first_mode: int) -> bool:
    """Returns whether a step can be in another's load without changing its setup, needs, staff or right to pause."""
    machine = state.mode_machine[mode]
    for_setup, for_run = state.setup_calendar[first_mode], state.run_calendar[first_mode]
    return (
        state.family[step] == state.family[first]
        and state.setup_time[mode] <= state.setup_time[first_mode]
        and state.uninterruptible[mode] <= state.uninterruptible[first_mode]
        and (state.setup_needs[mode] == 0 or state.setup_needs[mode] == state.setup_needs[first_mode])
        and (state.run_needs[mode] == 0 or state.run_needs[mode] == state.run_needs[first_mode])
        and state.move_needs[move_into(state, step, machine)] == 0
        and merged_calendar(state, for_setup, state.setup_calendar[mode]) == for_setup
        and merged_calendar(state, for_run, state.run_calendar[mode]) == for_run
    )


def can_join_last_load(state: SearchState, step: int, mode: int) -> bool:
    """Returns whether the machine's last load begins late enough for a step, and would take no longer with it."""
    machine = state.mode_machine[mode]
    first = state.last_load[machine]
    if first == NONE or state.blocking[machine] or not may_share(state, step, mode, first, state.mode[first]):
        return False
    wanted = arrival_wanted(state, machine, state.early_setup[first], state.early_start[first])
    return (
        state.load_members[machine] < parameters.MOST_MEMBERS
        and space_of(state, step) <= state.load_room[machine]
        and run_time(state, step, mode) == state.batch_time[mode] <= state.batch_time[state.mode[first]]
        and arrival_at(state, step, machine) <= wanted
        and max(starts_from(state, step), state.task_start[task_of(state, step)]) <= state.early_start[first]
        and state.end_from[step] <= state.early_end[first]
    )


def join_last_load(state: SearchState, step: int, mode: int) -> None:
    machine = state.mode_machine[mode]
    first = state.last_load[machine]
    assign(state, step, mode)
    note_task(state, step, machine)
    put(state, state.load_members, machine, state.load_members[machine] + 1)
    put_float(state, state.load_room, machine, state.load_room[machine] - space_of(state, step))
    setup_start, start = state.early_setup[first], state.early_start[first]
    depart = arrival_wanted(state, machine, setup_start, start) - state.move_time[state.move[step]]
    set_booked(state, step, depart, setup_start, start, state.early_end[first])


def book_step(state: SearchState, step: int, mode: int) -> None:
    if can_join_last_load(state, step, mode):
        join_last_load(state, step, mode)
    else:
        book_run(state, step, mode, run_time(state, step, mode), arrival_at(state, step, state.mode_machine[mode]))


def book_dispatch(state: SearchState, step: int) -> None:
    """Sends a batch to dispatch after its last operation."""
    assign(state, step, state.mode_first[state.step_operation[step]])
    needs, length = state.move_needs[state.move[step]], state.move_time[state.move[step]]
    end = state.early_end[step - 1]
    depart = first_fit(state, needs, max(end, end + state.min_wait[state.step_operation[step - 1]] - length), length)
    state.failed |= depart >= FAR
    if not state.failed:
        take(state, needs, depart, depart + length)
        set_booked(state, step, depart, depart + length, depart + length, depart + length)


def mode_score(state: SearchState, step: int, mode: int, with_resources: bool) -> float:
    """Returns how poor a mode is for a step: when it would end there, plus a price on the time that it takes."""
    run = run_time(state, step, mode)
    end = fit_step(state, step, mode, run, arrival_at(state, step, state.mode_machine[mode]), with_resources)[2]
    return end + state.work_weight * (state.fitted_setup + run)


def best_mode(state: SearchState, step: int) -> int:
    best, least = NONE, float(FAR)
    low, high = mode_range(state, step)
    for mode in range(low, high):
        if can_hold(state, step, mode):
            if can_join_last_load(state, step, mode):
                return mode
            score = mode_score(state, step, mode, needs_resources(state, mode))
            if score < least:
                best, least = mode, score
    return best


def delay_chain(state: SearchState, first: int, step: int) -> None:
    """Has the runs of a chain that lead to a step end late enough for its start."""
    start = state.early_start[step]
    for earlier in range(step - 1, first - 1, -1):
        end = start - state.max_wait[state.step_operation[earlier]]
        if end <= state.early_end[earlier]:
            return
        state.end_from[earlier], start = end, end - (state.early_end[earlier] - state.early_start[earlier])


def book_chain(state: SearchState, first: int, first_mode: int) -> int:
    """Books a step and those tied to it, and returns the last. Too long a wait delays the run before it."""
    puts, float_puts, cost, last = state.trail_length, state.float_trail_length, state.cost, first
    while state.tied_to_next[state.step_operation[last]]:
        last += 1
    state.recording, settled = 1, False
    for _ in range(MOST_TRIES + last - first):
        settled = True
        for step in range(first, last + 1):
            mode = first_mode if step == first else best_mode(state, step)
            state.failed |= mode == NONE
            if not state.failed:
                book_step(state, step, mode)
            if state.failed:
                break
            state.work += 1
            if (
                step > first
                and state.early_start[step] - state.early_end[step - 1] > state.max_wait[state.step_operation[step - 1]]
            ):
                delay_chain(state, first, step)
                settled = False
                break
        if settled or state.failed:
            break
        undo_puts(state, puts, float_puts)
        undo_work(state)
        for at in range(0, state.taken_length, 3):
            add_needs(state, state.taken[at], -1, state.taken[at + 1], state.taken[at + 2])
        state.cost, state.taken_length = cost, 0
    state.failed |= not settled
    state.trail_length, state.float_trail_length, state.taken_length, state.recording = puts, float_puts, 0, 0
    state.work_trail_length = 0
    for step in range(first, last):
        state.end_from[step] = 0
    return last
