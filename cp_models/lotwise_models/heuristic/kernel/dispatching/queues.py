"""Keeps the dispatcher's events: steps that have yet to arrive, each machine's queue, and when each machine next acts.

A *task* is one operation of one order. Its batches are dispatched in their listed order, so it has at most one step
waiting.
"""

from lotwise_models.heuristic.kernel.heap import push
from lotwise_models.heuristic.kernel.rules.one_machine import first_to_run, holds_every_batch
from lotwise_models.heuristic.kernel.rules.routing import move_into
from lotwise_models.heuristic.kernel.rules.supply import (
    material_time,
    parts_needed,
    parts_started,
    rank_by_time,
    rank_of_part,
)
from lotwise_models.heuristic.kernel.state import FAR, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import batch_at, holds_batch, step_at


def task_of(state: SearchState, step: int) -> int:
    return state.task_first[state.step_order[step]] + state.step_stage[step]


def can_hold(state: SearchState, step: int, mode: int) -> bool:
    """Returns whether a mode has room for a step. Under `one_machine`, the first batch chooses for all."""
    if state.one_machine[state.step_order[step]] and first_to_run(state, step) == step:
        return holds_every_batch(state, step, mode)
    return holds_batch(state, step, mode)


def mode_range(state: SearchState, step: int) -> tuple[int, int]:
    """Returns the modes that the dispatcher may give a step, as far as they hold its batch."""
    mode = state.wanted_mode[step] if state.pin_mode[step] == NONE else state.pin_mode[step]
    if state.one_machine[state.step_order[step]] and first_to_run(state, step) != step:
        mode = state.mode[first_to_run(state, step)]
        return mode, mode + 1
    if mode != NONE and can_hold(state, step, mode):
        return mode, mode + 1
    return state.mode_first[state.step_operation[step]], state.mode_first[state.step_operation[step] + 1]


def departs_from(state: SearchState, step: int) -> int:
    """Returns the earliest time at which a step's batch can set off for it."""
    if state.replanning and state.left_at[step] != NONE:
        return state.left_at[step]
    if state.step_stage[step]:
        return max(state.early_end[step - 1], state.now)
    return state.order_from[state.step_order[step]]


def starts_from(state: SearchState, step: int) -> int:
    """Returns the earliest start of a step on any machine, moves aside."""
    if state.step_stage[step]:
        return max(state.not_before[step], state.early_end[step - 1] + state.min_wait[state.step_operation[step - 1]])
    return state.not_before[step]


def set_wake(state: SearchState, machine: int, time: int) -> None:
    """Sets when a machine next acts, in a tournament tree whose root is the machine that acts first."""
    wake, winners = state.wake, state.wake_winner
    wake[machine] = time
    node = machine + state.machines
    while node > 1:
        other = winners[node ^ 1]
        if wake[other] < time:
            machine, time = other, wake[other]
        node >>= 1
        winners[node] = machine


def reconsider(state: SearchState, machine: int) -> None:
    """Has a machine choose again, as soon as it is free."""
    state.choice[machine] = NONE
    time = max(state.clock, state.machine_free[machine])
    if time != state.wake[machine] and state.queue_end[machine] > state.queue_first[machine]:
        set_wake(state, machine, time)


def join_queues(state: SearchState, step: int) -> None:
    """Puts a step in the queue of each of its machines. The most urgent step is a queue's last."""
    queue, priority = state.queue, state.priority[step]
    low, high = mode_range(state, step)
    for mode in range(low, high):
        if can_hold(state, step, mode):
            machine = state.mode_machine[mode]
            at, first = state.queue_end[machine], state.queue_first[machine]
            state.queue_end[machine] = at + 1
            while at > first and state.priority[queue[at - 1]] < priority:
                queue[at] = queue[at - 1]
                at -= 1
            queue[at] = step
            state.work += (state.queue_end[machine] - at) >> 4
            reconsider(state, machine)


def leave_queues(state: SearchState, step: int) -> None:
    queue = state.queue
    low, high = mode_range(state, step)
    for mode in range(low, high):
        if can_hold(state, step, mode):
            machine = state.mode_machine[mode]
            at = state.queue_end[machine] = state.queue_end[machine] - 1
            carried = queue[at]
            while carried != step:
                at -= 1
                carried, queue[at] = queue[at], carried
            reconsider(state, machine)


def rank_booked(state: SearchState, order: int) -> tuple[int, int]:
    """Ranks the fully booked batches. Returns their number, and their good parts or, if that is all, FAR."""
    length = rank_by_time(state, order, state.task_done[state.task_first[order + 1] - 1], state.early_start)
    return length, FAR if length == state.count[order] else state.ranked_made[length - 1] if length else 0


def gather_inputs(state: SearchState, first: int) -> bool:
    """Returns whether the batches that supply a first step have been booked, and if so notes when it can start."""
    order, batch = state.step_order[first], state.step_batch[first]
    started = parts_started(state, batch)
    for place in range(state.count[order] if state.keep_together[order] else 0):  # they are all booked at once
        started = max(started, parts_started(state, batch_at(state, order, place)))
    ready = material_time(state, order, started)
    for link in range(state.input_first[order], state.input_first[order + 1]):
        component, part = state.link_component[link], parts_needed(state, link, started)
        if part:
            length, made = rank_booked(state, component)
            if made < part:
                return False
            ready = max(ready, state.ranked_time[rank_of_part(state, length, part)])
    state.order_from[order] = max(state.order_from[order], ready)
    return True


def release_task(state: SearchState, order: int, stage: int) -> None:
    """Lets a task's next step arrive, if all that it waits for has been dispatched."""
    task = state.task_first[order] + stage
    place = state.task_taken[task]
    if place >= state.count[order] or state.task_released[task] > place:
        return
    step = step_at(state, order, place, stage)
    if stage:
        if state.task_done[task - 1] <= place:
            return
    elif not state.begun[state.step_batch[step]]:  # noqa: SIM102
        if state.components_left[order] or (state.supplied[order] and not gather_inputs(state, step)):
            return
    state.task_released[task] = place + 1
    move = move_into(state, step, state.mode_machine[state.mode_first[state.step_operation[step]]])
    seen = max(departs_from(state, step) + state.move_time[move], starts_from(state, step)) - state.look_ahead
    if seen > state.clock:
        push(state, seen, step)
    elif state.opening:  # the least urgent first, so that each goes to the end of its queues
        push(state, -FAR - state.priority[step], step)
    else:
        join_queues(state, step)


def release_takers(state: SearchState, order: int) -> None:
    """Releases the first steps that were waiting for the batches of a supplier that have now been booked."""
    made = rank_booked(state, order)[1]
    for at in range(state.output_first[order], state.output_first[order + 1]):
        if state.link_skipped[state.output[at]] >= made:
            break
        release_task(state, state.link_assembly[state.output[at]], 0)
