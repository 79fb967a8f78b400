"""Defines the moves that reorder one machine's sequence: Or-opt, and the reversal of a critical arc."""

import math

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.moves.order_moves import any_step
from lotwise_models.heuristic.kernel.moves.step_moves import critical_step
from lotwise_models.heuristic.kernel.random_numbers import (
    geometric,
    random_below,
    random_sign,
    uniform,
    with_probability,
)
from lotwise_models.heuristic.kernel.rules.dates import delay_rate, is_behind
from lotwise_models.heuristic.kernel.rules.sequencing import insert_after, remove_step, set_times
from lotwise_models.heuristic.kernel.rules.setups import setup_due
from lotwise_models.heuristic.kernel.state import BACKWARD, FORWARD, NONE, SearchState


def is_free_run(state: SearchState, step: int) -> bool:
    return step < state.step_slots and not state.fact[step] and state.period[step] == state.own_period


def walk(state: SearchState, direction: int, step: int, runs: int) -> int:
    """Returns the step this many runs further along its machine, or the last before a fact or the end of the period."""
    neighbours = state.after if direction == FORWARD else state.before
    while runs > 0 and is_free_run(state, neighbours[step]):
        step, runs = neighbours[step], runs - 1
    return step


def shift_runs(state: SearchState, direction: int, first: int, runs: int, passed: int) -> None:
    """Moves up to this many runs, from `first` on against the direction, past the next `passed` runs in it.

    It stops short of a run that would pass the start of its neighbour on its route, which might close a cycle.
    """
    beside, back = walk(state, direction, first, passed), state.before if direction == FORWARD else state.after
    machine, step, start = state.machine[first], first, state.start[beside]
    state.failed |= (
        beside == first or state.unlimited[machine] or state.shared[machine] or not is_free_run(state, first)
    )
    for moved in range(0 if state.failed else runs):
        routed = 0 <= state.step_stage[step] + direction < state.route_length[state.step_order[step]]
        if routed and direction * (state.start[step + direction] - start) <= 0 and runs + passed > 2:
            state.failed |= moved == 0
            return
        mode, following = state.mode[step], back[step]
        remove_step(state, step)
        insert_after(state, step, mode, beside if direction == FORWARD else state.before[beside], False)
        set_times(state, step, state.setup_start[step], start + direction * (runs - moved), state.end[step])
        if not is_free_run(state, following):
            return
        step = following


def setup_between(state: SearchState, before: int, step: int, time_price: float) -> float:
    if step >= state.step_slots:
        return 0.0
    mode = state.mode[step]
    time, cost = setup_due(state, before, step, mode, state.setup_time[mode], state.setup_cost[mode])
    return cost + time_price * time


def cheapest_place(state: SearchState, direction: int, step: int, runs: int, most: int) -> int:
    """Returns how many runs a block should pass: of some places within reach, the one where it adds least in setups."""
    other_end, order = walk(state, -direction, step, runs - 1), state.step_order[step]
    first, last = (other_end, step) if direction == FORWARD else (step, other_end)
    time_price = state.machine_rate[state.machine[step]] + state.urgency[order] * state.quantity[order]
    best, least = most, math.inf
    for passed in range(1, most + 1):
        step = state.after[step] if direction == FORWARD else state.before[step]
        if not is_free_run(state, step):
            break
        if with_probability(state, parameters.BLOCK_PLACE_TRIED):
            before, after = (step, state.after[step]) if direction == FORWARD else (state.before[step], step)
            added = setup_between(state, before, first, time_price) + setup_between(state, last, after, time_price)
            added -= setup_between(state, before, after, time_price)
            if added <= least:
                best, least = passed, added
    return best


def move_block(state: SearchState, order: int) -> None:
    """Moves a few consecutive runs along their machine together, which keeps the setups between them (Or-opt)."""
    direction = random_sign(state)
    runs = 1 + geometric(state, parameters.SHORT_BLOCK if with_probability(state, 0.5) else parameters.LONG_BLOCK)
    is_near = with_probability(state, parameters.NEAR_BLOCK)
    passed = 1 + geometric(state, parameters.FEW_PASSED if is_near else parameters.MANY_PASSED)
    step = any_step(state, order)
    if state.unlimited[state.machine[step]] or not is_free_run(state, step):
        state.failed = 1
    else:
        shift_runs(state, direction, step, runs, cheapest_place(state, direction, step, runs, passed))


def costly_late_order(state: SearchState, order: int) -> int:
    """Returns the last order if the span counts. Otherwise returns a late one, more likely a costly one, or NONE."""
    if state.span_rate and with_probability(state, parameters.LAST_ORDER):
        return state.member[state.member_first[state.last_shipment]]
    found, most = NONE, 0.0
    for _ in range(parameters.LATE_LOOKS):
        ready = state.shipment_end[state.shipment[order]]
        rate = delay_rate(state, order, ready) * uniform(state)
        if rate > most and is_behind(state, order, ready):
            found, most = order, rate
        order = state.window[random_below(state, state.window_length)]
    return found


def reverse_critical_arc(state: SearchState, order: int) -> None:
    """Reverses two runs on a late order's critical path, of which one waits for the other to leave the machine."""
    order = costly_late_order(state, order) if state.forward else NONE
    step = NONE if order == NONE else critical_step(state, order, True)
    if step == NONE:
        state.failed = 1
    elif with_probability(state, 0.5):
        shift_runs(state, BACKWARD, step, 1, 1 + geometric(state, parameters.CRITICAL_PASSED))
    else:
        shift_runs(state, FORWARD, state.before[step], 1, 1 + geometric(state, parameters.CRITICAL_PASSED))
