"""Does right-shift repair by a serial schedule generation scheme, in which no step moves one listed before it.

The saved columns hold the list (`saved_by_start`), and each step's wanted mode and earliest times, or NONE for new
work. A step claims its resources before those listed after it, so a small delay is passed on and does not grow.
"""

from lotwise_models.heuristic.kernel.moves.placing import belong_together, locate
from lotwise_models.heuristic.kernel.rules.loads import last_in_load, measure_load
from lotwise_models.heuristic.kernel.rules.one_machine import common_mode, holds_every_batch
from lotwise_models.heuristic.kernel.rules.sequencing import head_of, insert_after
from lotwise_models.heuristic.kernel.state import FAR, FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import processing_time
from lotwise_models.heuristic.kernel.timing.forward import free_to_depart, time_early
from lotwise_models.heuristic.kernel.timing.saving import clear, load_saved_sizes
from lotwise_models.heuristic.kernel.trail import begin_change, undo_change


def take_list(state: SearchState) -> None:
    """Empties the machines, and takes the saved sizes, for placing the saved list."""
    clear(state, 1, 0)
    state.may_split = 1
    load_saved_sizes(state)
    for machine in range(state.machines):
        state.last_in_sequence[machine] = state.before[head_of(state, machine) + 1]
    for at in range(state.saved_steps):
        step = state.saved_by_start[at]
        state.early_depart[step] = state.early_start[step] = state.early_end[step] = NONE


def sibling_start(state: SearchState, step: int, mode: int) -> int:
    """Returns the start of the nearest earlier sibling in this mode, which the step may not overtake, or NONE."""
    order = state.step_order[step]
    for batch in range(state.step_batch[step] - 1, state.batch_first[order] - 1, -1):
        sibling = state.first_step[batch] + state.step_stage[step]
        if state.mode[sibling] == mode:
            return state.early_start[sibling]
    return NONE


def is_overtaken(state: SearchState, step: int) -> bool:
    """Returns whether a later batch of the order has been placed before the step, in its mode."""
    for batch in range(state.step_batch[step] + 1, state.batch_first[state.step_order[step] + 1]):
        sibling = state.first_step[batch] + state.step_stage[step]
        if state.mode[sibling] == state.mode[step] and state.early_start[sibling] < state.early_start[step]:
            return state.fact[sibling] == 0
    return False


def may_take_mode(state: SearchState, step: int, mode: int) -> bool:
    """Returns whether a step in this mode leaves its order on one machine, if it must stay on one."""
    if not state.one_machine[state.step_order[step]] or state.mode_machine[mode] == state.machines:
        return True
    common = common_mode(state, step)
    return holds_every_batch(state, step, mode) if common == NONE else mode == common


def load_length(state: SearchState, at: int) -> int:
    """Returns how many steps of the list, from this one on, shared a load."""
    first, length = state.saved_by_start[at], 1
    machine = state.mode_machine[state.saved_mode[first]]
    while state.shared[machine] and state.saved_start[first] != NONE and at + length < state.saved_steps:
        step = state.saved_by_start[at + length]
        if state.saved_start[step] != state.saved_start[first] or state.family[step] != state.family[first]:
            break
        mode = state.saved_mode[step]
        if mode == NONE or state.mode_machine[mode] != machine or not may_take_mode(state, step, mode):
            break
        length += 1
    return length


def time_after(state: SearchState, at: int, length: int, mode: int, inner: int) -> bool:
    """Puts a run after `inner`, as a change that may be undone. Returns False if it has no valid times."""
    first = previous = state.saved_by_start[at]
    begin_change(state)
    insert_after(state, first, mode, inner, False)
    for member in range(at + 1, at + length):
        step = state.saved_by_start[member]
        insert_after(state, step, state.saved_mode[step], previous, True)
        previous = step
    measure_load(state, first)
    if not state.failed:
        time_early(state, first)
    return not state.failed


def keeps_its_start(state: SearchState, outer: int) -> bool:
    """Returns whether a run can stay, with the setup that is due after the run that has been put before it."""
    if outer >= state.step_slots:
        return True
    start = state.early_start[outer]
    measure_load(state, outer)
    time_early(state, outer)
    return not state.failed and state.early_start[outer] == start


def fit(state: SearchState, at: int, length: int, mode: int, lower: int) -> bool:
    """Puts a run into the first gap that holds it, behind the runs that start by `lower`. That can be undone."""
    first, machine = state.saved_by_start[at], state.mode_machine[mode]
    if state.unlimited[machine]:
        if machine != state.machines:
            state.saved_start[first] = max(state.saved_start[first], sibling_start(state, first, mode))
        if time_after(state, at, length, mode, NONE):
            return True
        undo_change(state)
        return False
    for member in range(at, at + length):
        step = state.saved_by_start[member]
        lower = max(lower, sibling_start(state, step, mode if step == first else state.saved_mode[step]))
    ready = max(state.saved_start[first], free_to_depart(state, first))
    run = processing_time(state, first, mode, state.size[state.step_batch[first]])
    inner = locate(state, FORWARD, machine, ready, lower)
    while True:
        outer = state.after[inner]
        room = state.early_start[outer] - max(ready, state.early_end[inner])
        if room >= run and not state.fact[outer] and not belong_together(state, inner, outer):
            if time_after(state, at, length, mode, inner):
                ready = state.early_start[first]  # resources may be taken for many gaps on
                if state.early_end[first] <= state.early_start[outer] and keeps_its_start(state, outer):
                    return True
            undo_change(state)
        if outer >= state.step_slots:
            return False
        inner = last_in_load(state, outer)


def fit_on_any_machine(state: SearchState, at: int) -> bool:
    step = state.saved_by_start[at]
    operation, lower, best, best_end = state.step_operation[step], state.saved_start[step], NONE, FAR
    for mode in range(state.mode_first[operation], state.mode_first[operation + 1]):
        if may_take_mode(state, step, mode) and fit(state, at, 1, mode, NONE):
            if state.early_end[step] < best_end and not is_overtaken(state, step):
                best, best_end = mode, state.early_end[step]
            undo_change(state)
        state.saved_start[step] = lower
    return best != NONE and fit(state, at, 1, best, NONE)


def fit_in_sequence(state: SearchState, at: int, length: int, in_sequence: bool) -> bool:
    """Fits a run on its wanted machine and, if `in_sequence`, behind those that the baseline has before it there."""
    first = state.saved_by_start[at]
    mode = state.saved_mode[first]
    machine = state.mode_machine[mode]
    if not in_sequence or state.saved_start[first] == NONE or state.unlimited[machine]:
        return fit(state, at, length, mode, NONE)
    if not fit(state, at, length, mode, state.early_start[state.last_in_sequence[machine]]):
        return False
    state.last_in_sequence[machine] = first
    return True


def repair(state: SearchState, urgent: int, overtaking: int) -> bool:
    """Places the list. Its first `urgent` steps, or with `overtaking` all, may leave their machine's sequence.

    Blocking and `max_wait` are left to `restore`.
    """
    take_list(state)
    at = 0
    while at < state.saved_steps:
        mode = state.saved_mode[state.saved_by_start[at]]
        length = load_length(state, at) if mode != NONE and may_take_mode(state, state.saved_by_start[at], mode) else 0
        in_sequence = length > 0 and at >= urgent and (overtaking == 0 or state.blocking[state.mode_machine[mode]] == 1)
        while length and not fit_in_sequence(state, at, length, in_sequence):
            length -= 1
        if length == 0 and not fit_on_any_machine(state, at):
            return False
        for _ in range(max(1, length)):
            step = state.saved_by_start[at]
            state.saved_start[step], state.saved_depart[step] = state.early_start[step], state.early_depart[step]
            at += 1
    return True
