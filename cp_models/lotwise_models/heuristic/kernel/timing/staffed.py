"""Times a run of a plant with people, in either pass.

A run waits for the people whom others hold, but not for those of the runs that it pushes anyway: the next on its
machine and on its route. Otherwise one operator's run, a minute late, would wait until all their others were done.
"""

from lotwise_models.heuristic.kernel.heap import enqueue
from lotwise_models.heuristic.kernel.rules.calendars import fit_early, fit_late
from lotwise_models.heuristic.kernel.rules.loads import first_in_load, last_in_load
from lotwise_models.heuristic.kernel.rules.resources import release_load
from lotwise_models.heuristic.kernel.rules.staff import (
    calendar_of_load,
    fit_staffed_early,
    fit_staffed_late,
    holds_staff,
    keeps_planned_setup,
    needs_people,
)
from lotwise_models.heuristic.kernel.state import BACKWARD, FAR, FORWARD, SearchState
from lotwise_models.heuristic.kernel.trail import trail_is_full


def release_pushed(state: SearchState, direction: int, step: int) -> bool:
    """Takes a run's people and resources, and queues it to be timed again. Returns False if it held no people."""
    first = first_in_load(state, step)
    if not holds_staff(state, direction, first):
        return False
    release_load(state, direction, first)
    enqueue(state, direction, first)
    return True


def push_next(state: SearchState, direction: int, first: int, setup_start: int, start: int, end: int) -> bool:
    """Releases the nearest run that holds people and must give way to these times. Returns False if there is none."""
    if state.repairing or state.failed or trail_is_full(state):
        return False
    step = first
    while not state.unlimited[state.machine[first]]:
        step = state.after[last_in_load(state, step)] if direction == FORWARD else state.before[step]
        if step >= state.step_slots or state.fact[step]:
            break
        step = first_in_load(state, step)
        pushed = state.early_setup[step] < end if direction == FORWARD else state.late_end[step] > setup_start
        if pushed and release_pushed(state, direction, step):
            return True
        if not pushed and state.placed_in[step] != state.change:  # a step just placed has no true times
            break
    step = first + direction
    while 0 <= state.step_stage[first] + step - first < state.route_length[state.step_order[first]]:
        pushed = state.early_start[step] < end if direction == FORWARD else state.late_end[step] > start
        if not pushed or state.fact[step]:
            break
        if release_pushed(state, direction, step):
            return True
        step += direction
    return False


def fit_early_with_people(
    state: SearchState, first: int, whole: bool, setup_from: int, start_from: int, end_from: int
) -> tuple[int, int, int]:
    machine, setup, run = state.machine[first], state.setup[first], state.run[first]
    for_setup = calendar_of_load(state, first, state.setup_calendar)
    for_run = calendar_of_load(state, first, state.run_calendar)
    if not needs_people(state, max(for_setup, for_run)):
        return fit_early(state, machine, setup, run, whole, setup_from, start_from, end_from)
    start = max(setup_from + setup, start_from)
    while push_next(state, FORWARD, first, start, start, start + run):
        pass
    while True:
        setup_start, start, end = fit_staffed_early(
            state, FORWARD, machine, for_setup, for_run, setup, run, whole, setup_from, start_from, end_from
        )
        if not push_next(state, FORWARD, first, setup_start, start, end):
            break
    may_keep = state.replanning == 1 and setup_from <= state.baseline_setup[first] != setup_start and end < FAR
    if may_keep and keeps_planned_setup(state, FORWARD, first, for_setup, start):
        return state.baseline_setup[first], start, end
    return setup_start, start, end


def fit_late_with_people(
    state: SearchState, first: int, whole: bool, setup_by: int, start_by: int, end_by: int
) -> tuple[int, int, int]:
    setup, run = state.setup[first], state.run[first]
    for_setup = calendar_of_load(state, first, state.setup_calendar)
    for_run = calendar_of_load(state, first, state.run_calendar)
    if not needs_people(state, max(for_setup, for_run)):
        return fit_late(state, state.machine[first], setup, run, whole, setup_by, start_by, end_by)
    start = min(start_by, end_by - run)
    while push_next(state, BACKWARD, first, start - setup, start, start + run):
        pass
    while True:
        setup_start, start, end = fit_staffed_late(
            state, for_setup, for_run, setup, run, whole, setup_by, start_by, end_by
        )
        if not push_next(state, BACKWARD, first, setup_start, start, end):
            break
    planned = state.baseline_setup[first]
    may_keep = (
        state.replanning == 1 and planned < setup_start and (not state.forward or state.early_setup[first] <= planned)
    )
    if may_keep and keeps_planned_setup(state, BACKWARD, first, for_setup, start):
        return planned, start, end
    return setup_start, start, end
