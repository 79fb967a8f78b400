"""Builds a schedule in time order from priorities: a parallel schedule generation scheme.

A free machine takes the most urgent step in its queue. With a look-ahead of 0 the result is a non-delay schedule. With
more, a machine or a resource may stand idle for a more urgent step, as in Giffler and Thompson's algorithm. The
schedule is left in the early times.
"""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.dispatching.booking import (
    arrival_at,
    best_mode,
    book_chain,
    book_dispatch,
    book_run,
    book_step,
    fit_step,
    join_last_load,
    may_share,
    mode_score,
    needs_resources,
    run_time,
)
from lotwise_models.heuristic.kernel.dispatching.profiles import add_use, clear_profiles
from lotwise_models.heuristic.kernel.dispatching.queues import (
    can_hold,
    join_queues,
    leave_queues,
    mode_range,
    reconsider,
    release_takers,
    release_task,
    set_wake,
    starts_from,
    task_of,
)
from lotwise_models.heuristic.kernel.heap import dequeue
from lotwise_models.heuristic.kernel.rules.calendars import advance
from lotwise_models.heuristic.kernel.rules.loads import space_of
from lotwise_models.heuristic.kernel.rules.routing import move_into
from lotwise_models.heuristic.kernel.rules.sequencing import head_of
from lotwise_models.heuristic.kernel.rules.supply import is_supplier
from lotwise_models.heuristic.kernel.state import FAR, FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import arrival_wanted, holds_batch, mode_on, step_at
from lotwise_models.heuristic.kernel.timing.pricing import price_all
from lotwise_models.heuristic.kernel.workload import clear_workloads


def take_reserved(state: SearchState) -> None:
    """Gives the reserved steps their saved modes and times, for all the schedules that are dispatched from now on."""
    for step in range(state.step_slots):
        if state.reserved[step] and not state.fact[step]:
            state.mode[step], state.machine[step] = state.saved_mode[step], state.mode_machine[state.saved_mode[step]]
            state.move[step] = move_into(state, step, state.machine[step])
            state.early_depart[step], state.early_setup[step] = state.saved_depart[step], state.saved_setup[step]
            state.early_start[step], state.early_end[step] = state.saved_start[step], state.saved_end[step]


def begin_dispatch(state: SearchState) -> None:
    """Empties the schedule of all but facts and reserved steps, and releases the steps that wait for nothing."""
    state.recording = state.failed = state.stalled = state.heap_length = 0
    state.clock, state.cost, state.orders_left = state.now, state.sunk_cost, state.orders
    clear_profiles(state)
    clear_workloads(state)
    for at in range(0, state.reserved_holds, 4):
        holds = state.reserved_hold
        add_use(state, holds[at], holds[at + 1], holds[at + 2], holds[at + 3])
    reset_machines(state)
    reset_orders(state)
    state.opening = 1
    for order in range(state.orders):
        finish_order(state, order)
        for stage in range(state.route_length[order] if state.replanning else 1):
            release_task(state, order, stage)
    state.opening = 0


def reset_machines(state: SearchState) -> None:
    for machine in range(state.machines):
        state.machine_free[machine] = max(state.now, state.free_from[machine]) if state.replanning else 0
        state.machine_last[machine] = state.before[head_of(state, machine) + 1]
        state.next_reserved[machine] = state.reserved_first[machine]
        state.queue_end[machine] = state.queue_first[machine]
        state.last_task[machine] = state.last_load[machine] = state.choice[machine] = NONE
        state.wake[machine], state.wake_winner[state.machines + machine] = FAR, machine
    for node in range(state.machines - 1, 0, -1):
        state.wake_winner[node] = state.wake_winner[2 * node]


def reset_orders(state: SearchState) -> None:
    for order in range(state.orders):
        state.order_from[order] = state.release[order]
        state.components_left[order] = state.component_first[order + 1] - state.component_first[order]
        for task in range(state.task_first[order], state.task_first[order + 1]):
            state.task_taken[task] = state.task_released[task] = state.task_reserved[task]
            state.task_done[task], state.task_start[task] = 0, state.now
            for place in range(state.task_reserved[task]):
                note_booked(state, step_at(state, order, place, task - state.task_first[order]))


def note_booked(state: SearchState, step: int) -> None:
    task = task_of(state, step)
    state.task_done[task] += 1
    state.task_start[task] = max(state.task_start[task], state.early_start[step])


def finish_order(state: SearchState, order: int) -> None:
    """Tells an order's assemblies when it is ready, if all of it has been dispatched."""
    if state.task_done[state.task_first[order + 1] - 1] < state.count[order] or state.components_left[order] == NONE:
        return
    state.orders_left, state.components_left[order], ready = state.orders_left - 1, NONE, 0
    for place in range(state.count[order]):
        ready = max(ready, state.early_start[step_at(state, order, place, state.route_length[order])])
    for at in range(state.assembly_first[order], state.assembly_first[order + 1]):
        assembly = state.assembly[at]
        if state.components_left[assembly] > 0:
            state.components_left[assembly] -= 1
            state.order_from[assembly] = max(state.order_from[assembly], ready)
            release_task(state, assembly, 0)


def has_better_mode(state: SearchState, step: int, mode: int, score: float) -> bool:
    low, high = mode_range(state, step)
    for other in range(low, high):
        fits = other != mode and can_hold(state, step, other)
        if fits and mode_score(state, step, other, False) < score:
            return True
    return False


def choose(state: SearchState, machine: int) -> None:
    """Picks the queued step with the least priority plus a price on the machine's lost time, or none.

    A step that another machine would do better is left to that one.
    """
    least, free = float(FAR), advance(state, machine, FORWARD, state.machine_free[machine], 1) - 1
    last = state.queue_end[machine] - 1
    for at in range(last, state.queue_first[machine] - 1, -1):
        step = state.queue[at]
        most = parameters.MOST_DECLINED if state.choice[machine] == NONE else parameters.MOST_CANDIDATES
        if state.priority[step] >= least or (last - at >= most and not state.stalled):
            break
        state.work += 1
        mode = mode_on(state, step, machine)
        run = run_time(state, step, mode)
        setup_start, _, end = fit_step(state, step, mode, run, arrival_at(state, step, machine), False)
        setup = state.fitted_setup
        idle = min(max(0, setup_start - max(free, state.clock)), state.look_ahead + run)
        score = state.priority[step] + state.setup_weight * (setup + idle)
        own_score = end + state.work_weight * (setup + run)  # as in `mode_score`
        if end < FAR and score < least and not has_better_mode(state, step, mode, own_score):
            least, state.choice[machine], state.choice_mode[machine] = score, step, mode
            state.choice_from[machine] = setup_start


def update_wake(state: SearchState, machine: int) -> int:
    """Works out when a machine can begin to set up for its choice, and returns that time."""
    if state.choice[machine] == NONE:
        choose(state, machine)
    step, mode, time = state.choice[machine], state.choice_mode[machine], FAR
    if step != NONE:
        time = state.choice_from[machine]
        if needs_resources(state, mode):
            state.work += 1
            time = fit_step(state, step, mode, run_time(state, step, mode), arrival_at(state, step, machine), True)[0]
    time = min(max(time, state.clock), FAR)
    if time != state.wake[machine]:
        set_wake(state, machine, time)
    return time


def most_urgent_claimant(state: SearchState, machine: int) -> int:
    """Returns, of the machines that need resources within the look-ahead, the one with the most urgent step."""
    until, priority = state.clock + state.resource_look_ahead, state.priority[state.choice[machine]]
    for other in range(state.machines):
        if state.wake[other] > until or state.queue_end[other] == state.queue_first[other]:
            continue
        if state.priority[state.queue[state.queue_end[other] - 1]] >= priority or update_wake(state, other) > until:
            continue
        if state.priority[state.choice[other]] < priority and needs_resources(state, state.choice_mode[other]):
            machine, priority = other, state.priority[state.choice[other]]
    return machine


def is_tied(state: SearchState, step: int) -> bool:
    """Returns whether other steps are booked at once with this one."""
    return state.tied_to_next[state.step_operation[step]] == 1 or state.keep_together[state.step_order[step]] == 1


def pass_on(state: SearchState, step: int) -> None:
    """Sends a batch that has been booked to its next operation or to dispatch."""
    order, stage = state.step_order[step], state.step_stage[step]
    note_booked(state, step)
    if stage + 1 < state.route_length[order]:
        release_task(state, order, stage + 1)
    else:
        book_dispatch(state, step + 1)
        finish_order(state, order)
        if is_supplier(state, order):
            release_takers(state, order)


def take_from_queue(state: SearchState, step: int, mode: int) -> None:
    state.mode[step] = mode  # under `one_machine`, the next batch follows it
    leave_queues(state, step)
    state.task_taken[task_of(state, step)] += 1
    release_task(state, state.step_order[step], state.step_stage[step])


def next_member(state: SearchState, machine: int, first: int, first_mode: int, room: float, by: int) -> int:
    """Returns the most urgent queued step that could be in a load which takes its batches at `by`, or NONE."""
    for at in range(state.queue_end[machine] - 1, state.queue_first[machine] - 1, -1):
        step = state.queue[at]
        if state.family[step] == state.family[first] and space_of(state, step) <= room and not is_tied(state, step):
            ready = max(
                arrival_at(state, step, machine), starts_from(state, step), state.task_start[task_of(state, step)]
            )
            if ready <= by and may_share(state, step, mode_on(state, step, machine), first, first_mode):
                return step
    return NONE


def dispatch_load(state: SearchState, first: int, first_mode: int) -> None:
    """Fills a load from the queue, and books it."""
    machine, run = state.mode_machine[first_mode], run_time(state, first, first_mode)
    arrival, longest = arrival_at(state, first, machine), state.batch_time[first_mode]
    setup_start, start, _ = fit_step(state, first, first_mode, run, arrival, needs_resources(state, first_mode))
    by = arrival_wanted(state, machine, setup_start, start)
    members, room = 0, state.max_load[machine] - space_of(state, first)
    take_from_queue(state, first, first_mode)
    while members < parameters.MOST_MEMBERS - 1 and not state.blocking[machine]:
        step = next_member(state, machine, first, first_mode, room, by)
        if step == NONE:
            break
        mode = mode_on(state, step, machine)
        longer = run + run_time(state, step, mode) - min(longest, state.batch_time[mode])
        if longer > run and fit_step(state, first, first_mode, longer, by, False)[2] >= FAR:
            break
        run, longest, arrival = longer, max(longest, state.batch_time[mode]), by
        state.load[members], members, room = step, members + 1, room - space_of(state, step)
        take_from_queue(state, step, mode)
    book_run(state, first, first_mode, run, arrival)
    for at in range(0 if state.failed else members):
        join_last_load(state, state.load[at], mode_on(state, state.load[at], machine))
    for at in range(0 if state.failed else members + 1):
        pass_on(state, state.load[at - 1] if at else first)


def dispatch_tied(state: SearchState, step: int, mode: int) -> None:
    """Books a chain of tied steps and, if its order is kept together, that of each later batch."""
    order, stage, task = state.step_order[step], state.step_stage[step], task_of(state, step)
    leave_queues(state, step)
    while True:
        last = book_chain(state, step, mode)
        if state.failed:
            return
        for booked in range(step, last + 1):
            state.task_taken[task + booked - step] += 1
            if booked < last:
                note_booked(state, booked)
            reconsider_rivals(state, booked)
        pass_on(state, last)
        if not state.keep_together[order] or state.task_done[task] == state.count[order]:
            break
        step = step_at(state, order, state.task_done[task], stage)
        if not holds_batch(state, step, mode) or state.pin_mode[step] != NONE:
            mode = best_mode(state, step)
        if mode == NONE:
            state.failed = 1
            return
    release_task(state, order, stage)


def reconsider_rivals(state: SearchState, step: int) -> None:
    """Has a step's machine choose again, and those that may have left work to it."""
    operation = state.step_operation[step]
    for mode in range(state.mode_first[operation], state.mode_first[operation + 1]):
        reconsider(state, state.mode_machine[mode])


def dispatch_choice(state: SearchState, machine: int) -> None:
    step, mode = state.choice[machine], state.choice_mode[machine]
    if is_tied(state, step):
        dispatch_tied(state, step, mode)
    elif state.shared[machine]:
        dispatch_load(state, step, mode)
    else:
        book_step(state, step, mode)
        take_from_queue(state, step, mode)
        if not state.failed:
            pass_on(state, step)
    reconsider(state, machine)
    if state.queue_end[machine] > state.queue_first[machine]:
        reconsider_rivals(state, state.queue[state.queue_end[machine] - 1])


def dispatch(state: SearchState, work: int) -> bool:
    """Goes on for about this much work. Returns True once it has ended, with a priced schedule or with `failed` set."""
    until = state.work + work
    while state.work < until:
        state.work += 1
        machine = state.wake_winner[1]
        if state.failed or not state.orders_left:
            if not state.failed:
                price_all(state)
            state.recording = 1
            return True
        if state.heap_length and state.heap_key[0] <= state.wake[machine]:
            state.clock = max(state.clock, state.heap_key[0])
            join_queues(state, dequeue(state))
        elif state.wake[machine] >= FAR:  # a machine may have left a step to another that has since taken other work
            state.failed, state.stalled = state.stalled, 1
            for other in range(state.machines):
                reconsider(state, other)
        else:
            state.clock = max(state.clock, state.wake[machine])
            if update_wake(state, machine) <= state.clock:
                with_resources = needs_resources(state, state.choice_mode[machine])
                dispatch_choice(state, most_urgent_claimant(state, machine) if with_resources else machine)
                state.stalled = 0
    return False
