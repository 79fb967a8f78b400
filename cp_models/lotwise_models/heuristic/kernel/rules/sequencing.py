"""Edits the machines' sequences, which are doubly linked lists, and checks the order of siblings on them.

Siblings are the steps of one operation of one order on one machine. They must run in their batches' listed order.
"""

from lotwise_models.heuristic.kernel.rules.blocking import stays_for_next_run
from lotwise_models.heuristic.kernel.rules.loads import (
    first_in_load,
    is_superseded,
    last_in_load,
    next_in_load,
    set_step_cost,
)
from lotwise_models.heuristic.kernel.rules.one_machine import check_one_machine
from lotwise_models.heuristic.kernel.rules.resources import release_holds
from lotwise_models.heuristic.kernel.state import BACKWARD, FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import step_at
from lotwise_models.heuristic.kernel.trail import mark_dirty, mark_edited, put, put_times


def head_of(state: SearchState, machine: int) -> int:
    """Returns the marker before a machine's first run. The one after its last follows it in number."""
    return state.step_slots + 1 + 2 * machine


def remove_step(state: SearchState, step: int) -> None:
    """Takes a step off its machine. A fact stays."""
    if state.fact[step]:
        return
    if state.keeps_start[step]:
        put(state, state.keeps_start, step, 0)
    previous, following, machine = state.before[step], state.after[step], state.machine[step]
    state.failed |= state.period[step] != state.own_period
    if not state.unlimited[machine]:
        put(state, state.after, previous, following)
        put(state, state.before, following, previous)
        if state.joined[step]:
            put(state, state.joined, step, 0)
        elif state.joined[following]:
            put(state, state.joined, following, 0)
        put(state, state.cursor, machine, previous)
        mark_dirty(state, previous)
        mark_dirty(state, following)
        if state.shared[machine]:
            mark_run_edited(state, previous)
    if state.has_resources:
        release_holds(state, FORWARD, step)
        release_holds(state, BACKWARD, step)
    state.wanted_mode[step] = state.mode[step]
    put(state, state.mode, step, NONE)
    mark_edited(state, state.step_order[step])


def insert_after(state: SearchState, step: int, mode: int, previous: int, joins: bool) -> None:
    """Puts a step on a machine after `previous`, which ends a load, and into that load if it `joins`."""
    machine = state.mode_machine[mode]
    if state.replanning and not state.unlimited[machine]:  # it goes after the facts in any case
        while state.fact[state.after[previous]]:
            previous = state.after[previous]
        joins = joins and not state.fact[previous]
    state.failed |= state.keeps_machine[step] == 1 and state.machine[step] != machine
    put(state, state.mode, step, mode)
    put(state, state.machine, step, machine)
    if state.unlimited[machine]:
        put(state, state.before, step, state.step_slots)
        put(state, state.after, step, state.step_slots)
    else:
        following = state.after[previous]
        state.failed |= state.period[previous] > state.own_period or state.period[following] < state.own_period
        state.failed |= joins and state.period[previous] != state.own_period
        mark_run_edited(state, previous)
        put(state, state.before, step, previous)
        put(state, state.after, step, following)
        put(state, state.after, previous, step)
        put(state, state.before, following, step)
        put(state, state.cursor, machine, step)
        if joins:
            put(state, state.joined, step, 1)
        mark_dirty(state, following)
    state.placed_in[step] = state.change
    mark_dirty(state, step)
    if machine != state.machines:
        mark_dirty(state, step + 1)
    mark_edited(state, state.step_order[step])


def mark_run_edited(state: SearchState, step: int) -> None:
    """Marks the orders in a run for checking, if blocking or `keep_together` restricts what comes right after it."""
    member = first_in_load(state, step) if step < state.step_slots else NONE
    while member != NONE:
        if state.keep_together[state.step_order[member]] or state.blocking[state.machine[member]]:
            mark_edited(state, state.step_order[member])
        member = next_in_load(state, member)


def set_times(state: SearchState, step: int, setup_start: int, start: int, end: int) -> None:
    """Gives a step just placed provisional times. The start only has to sort it among the steps around it."""
    put_times(state, BACKWARD if state.backward else FORWARD, step, setup_start, setup_start, start, end)


def remove_batch(state: SearchState, batch: int) -> None:
    """Takes all of a batch's steps off their machines, with their costs."""
    first = state.first_step[batch]
    for step in range(first, first + state.route_length[state.step_order[first]] + 1):
        remove_step(state, step)
        set_step_cost(state, step, 0.0)


def clear_siblings(state: SearchState, operation: int) -> None:
    for mode in range(state.mode_first[operation], state.mode_first[operation + 1]):
        state.last_sibling[mode] = state.next_sibling[mode] = NONE


def make_neighbours(state: SearchState, earlier: int, step: int) -> None:
    """Makes two siblings on an unlimited machine neighbours. Either may be the marker for none."""
    if step < state.step_slots and state.before[step] != earlier:
        put(state, state.before, step, earlier)
        mark_dirty(state, step)
    if earlier < state.step_slots and state.after[earlier] != step:
        put(state, state.after, earlier, step)
        mark_dirty(state, earlier)


def follows(state: SearchState, earlier: int, step: int) -> bool:
    """Returns whether a step is validly placed after an earlier sibling."""
    if state.fact[step] or is_superseded(state, earlier):
        return state.fact[earlier] == 1
    first = first_in_load(state, step)
    if state.after[last_in_load(state, earlier)] == first or first_in_load(state, earlier) == first:
        return True
    in_sequence = state.fact[earlier] == 1 or state.start[earlier] < state.start[step]
    return in_sequence and not state.keep_together[state.step_order[step]]


def check_batch_order(state: SearchState, order: int) -> None:
    """Fails the change if a batch overtakes, `keep_together` or `one_machine` is broken, or a batch blocks itself."""
    if state.count[order] == 0:
        return
    if state.one_machine[order]:
        check_one_machine(state, order)
    for stage in range(state.route_length[order]):
        operation = state.step_operation[step_at(state, order, 0, stage)]
        clear_siblings(state, operation)
        for place in range(state.count[order]):
            step = step_at(state, order, place, stage)
            mode = state.mode[step]
            earlier = state.last_sibling[mode]
            if state.unlimited[state.machine[step]]:
                make_neighbours(state, state.step_slots if earlier == NONE else earlier, step)
            elif (earlier != NONE and not follows(state, earlier, step)) or not stays_for_next_run(state, step):
                state.failed = 1
            if earlier == NONE or state.unlimited[state.machine[step]] or not is_superseded(state, step):
                state.last_sibling[mode] = step
        for mode in range(state.mode_first[operation], state.mode_first[operation + 1]):
            if state.last_sibling[mode] != NONE and state.unlimited[state.mode_machine[mode]]:
                make_neighbours(state, state.last_sibling[mode], state.step_slots)


def check_overtaking(state: SearchState, order: int) -> None:
    """Repeats the test for overtaking with true times, since provisional ones can tie."""
    for stage in range(state.route_length[order] if state.count[order] > 1 else 0):
        clear_siblings(state, state.step_operation[step_at(state, order, 0, stage)])
        for place in range(state.count[order]):
            step = step_at(state, order, place, stage)
            earlier = state.last_sibling[state.mode[step]]
            if earlier != NONE and state.start[earlier] > state.start[step] and not state.fact[earlier]:
                state.failed = 1
            state.last_sibling[state.mode[step]] = step
