"""Defines the moves that trade a change penalty against cost.

A step with `keeps_start` starts exactly as in the baseline while its neighbours allow it, and so avoids the penalty.
Any other step is timed for the least cost.
"""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.moves.insertion import remove_order, reset_earliest_start
from lotwise_models.heuristic.kernel.moves.placing import locate
from lotwise_models.heuristic.kernel.random_numbers import random_below, with_probability
from lotwise_models.heuristic.kernel.rules.sequencing import insert_after, set_times
from lotwise_models.heuristic.kernel.rules.sizing import check_split, resize
from lotwise_models.heuristic.kernel.state import FAR, FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import batch_at, step_at
from lotwise_models.heuristic.kernel.trail import mark_dirty, mark_for_pricing, put


def revert_order(state: SearchState, order: int) -> None:
    """Gives an order its baseline sizes, machines and times, unless that is impossible or would undo no change."""
    if not state.may_revert[order] or (state.shipment_changes[state.shipment[order]] == 0 and state.slip == 0):
        state.failed = 1
        return
    remove_order(state, order)
    reset_earliest_start(state, order)
    put(state, state.count, order, state.baseline_count[order])
    for place in range(state.count[order]):
        batch = batch_at(state, order, place)
        if not state.begun[batch]:
            resize(state, batch, state.baseline_size[batch])
        for step in range(state.first_step[batch], state.first_step[batch] + state.route_length[order] + 1):
            if not state.fact[step]:
                revert_step(state, step)
    check_split(state, order)


def revert_step(state: SearchState, step: int) -> None:
    """Puts a step on its baseline machine at its baseline start, in the load that starts there if there is one."""
    mode, start = state.baseline_mode[step], state.baseline_start[step]
    machine = state.mode_machine[mode]
    previous = NONE if state.unlimited[machine] else locate(state, FORWARD, machine, -FAR, start)
    joins = (
        state.shared[machine] == 1 and state.start[previous] == start and state.family[previous] == state.family[step]
    )
    insert_after(state, step, mode, previous, joins and previous < state.step_slots)  # higher numbers are markers
    set_times(state, step, state.baseline_setup[step], start, state.baseline_end[step])
    put(state, state.keeps_start, step, 1)


def toggle_baseline_starts(state: SearchState, order: int) -> None:
    """Toggles `keeps_start` for some of an order's steps: those of one batch or of all, over part of the route."""
    count, route = min(state.count[order], state.baseline_count[order]), state.route_length[order]
    if count == 0:
        state.failed = 1
        return
    chosen, stage = random_below(state, count), random_below(state, route)
    keeps_start = 1 - state.keeps_start[step_at(state, order, chosen, stage)]
    all_batches = with_probability(state, 0.5)
    first = stage if with_probability(state, 0.5) else 0
    last = stage if with_probability(state, parameters.TOGGLE_ENDS_EARLY) else route
    for place in range(0 if all_batches else chosen, count if all_batches else chosen + 1):
        for step in range(step_at(state, order, place, first), step_at(state, order, place, last) + 1):
            if state.baseline_start[step] != NONE:
                put(state, state.keeps_start, step, keeps_start)
                mark_dirty(state, step)
    mark_for_pricing(state, order)
