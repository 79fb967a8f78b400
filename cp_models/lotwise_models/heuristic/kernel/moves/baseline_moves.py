"""Moves that take an order back to the baseline, or let it go."""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.moves.insertion import remove_order, reset_earliest_start
from lotwise_models.heuristic.kernel.moves.placing import locate
from lotwise_models.heuristic.kernel.random_numbers import below, chance
from lotwise_models.heuristic.kernel.rules.sequencing import link, set_times
from lotwise_models.heuristic.kernel.rules.sizing import check_split, resize
from lotwise_models.heuristic.kernel.state import FAR, FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import batch_at, step_at
from lotwise_models.heuristic.kernel.trail import mark_dirty, put, touch


def return_order(state: SearchState, order: int) -> None:
    """Gives an order the sizes, machines and places that it has in the baseline."""
    if not state.may_return[order] or (state.shipment_changes[state.shipment[order]] == 0 and state.slip == 0):
        state.failed = 1
        return
    remove_order(state, order)
    reset_earliest_start(state, order)
    put(state, state.count, order, state.aim_count[order])
    for place in range(state.count[order]):
        batch = batch_at(state, order, place)
        if not state.begun[batch]:
            resize(state, batch, state.aim_size[batch])
        for step in range(state.first_step[batch], state.first_step[batch] + state.route_length[order] + 1):
            if not state.fact[step]:
                return_step(state, step)
    check_split(state, order)


def return_step(state: SearchState, step: int) -> None:
    mode, start = state.aim_mode[step], state.aim_start[step]
    machine = state.mode_machine[mode]
    previous = NONE if state.unlimited[machine] else locate(state, FORWARD, machine, -FAR, start)
    joins = (
        state.shared[machine] == 1 and state.start[previous] == start and state.family[previous] == state.family[step]
    )
    link(state, step, mode, previous, joins and previous < state.step_slots)
    set_times(state, step, state.aim_setup[step], start, state.aim_end[step])
    put(state, state.sticky, step, 1)


def restick(state: SearchState, order: int) -> None:
    """Turns over whether some of an order's steps keep their starts: one batch's or all, over part of the route."""
    count, route = min(state.count[order], state.aim_count[order]), state.route_length[order]
    if count == 0:
        state.failed = 1
        return
    one, stage = below(state, count), below(state, route)
    sticky, all_batches = 1 - state.sticky[step_at(state, order, one, stage)], chance(state, 0.5)
    first, last = stage if chance(state, 0.5) else 0, stage if chance(state, parameters.RESTICK_ENDS) else route
    for place in range(0 if all_batches else one, count if all_batches else one + 1):
        for step in range(step_at(state, order, place, first), step_at(state, order, place, last) + 1):
            if state.aim_start[step] != NONE:
                put(state, state.sticky, step, sticky)
                mark_dirty(state, step)
    touch(state, order)
