"""Runs simulated annealing at one temperature: it draws a move, propagates it, and applies the Metropolis rule.

The acceptance threshold is drawn first, so that a propagation can be abandoned once it is unlikely to meet it.
"""

import math

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.moves.baseline_moves import revert_order, toggle_baseline_starts
from lotwise_models.heuristic.kernel.moves.load_moves import change_load, move_load
from lotwise_models.heuristic.kernel.moves.order_moves import (
    move_beside_order,
    reinsert_order,
    reinsert_pair,
    swap_orders,
)
from lotwise_models.heuristic.kernel.moves.sequence_moves import move_block, reverse_critical_arc
from lotwise_models.heuristic.kernel.moves.size_moves import add_batch, drop_batch, swap_listing, trade_parts
from lotwise_models.heuristic.kernel.moves.step_moves import move_batch, move_operation, move_step, swap_machines
from lotwise_models.heuristic.kernel.moves.supply_moves import match_batches, pick_supplier
from lotwise_models.heuristic.kernel.random_numbers import random_below, uniform, with_probability
from lotwise_models.heuristic.kernel.search.statistics import count_move, draw_kind
from lotwise_models.heuristic.kernel.state import NONE, SearchState
from lotwise_models.heuristic.kernel.timing.criticality import find_critical_tree
from lotwise_models.heuristic.kernel.timing.pricing import score
from lotwise_models.heuristic.kernel.timing.propagation import confirm_change, evaluate_change
from lotwise_models.heuristic.kernel.timing.saving import beats_saved, save
from lotwise_models.heuristic.kernel.trail import begin_change, undo_change

(
    REINSERT_ORDER,
    REINSERT_PAIR,
    MOVE_BESIDE_ORDER,
    SWAP_ORDERS,
    MOVE_STEP,
    MOVE_OPERATION,
    MOVE_BATCH,
    SWAP_MACHINES,
    TRADE_PARTS,
    ADD_BATCH,
    DROP_BATCH,
    SWAP_LISTING,
    CHANGE_LOAD,
    MOVE_LOAD,
    REVERT_ORDER,
    TOGGLE_BASELINE_STARTS,
    MOVE_BLOCK,
    REVERSE_CRITICAL_ARC,
    MATCH_BATCHES,
) = range(MOVE_KINDS := 19)


def propose(state: SearchState, kind: int, order: int) -> None:
    if kind == REINSERT_ORDER:
        reinsert_order(state, order)
    elif kind == REINSERT_PAIR:
        reinsert_pair(state, order)
    elif kind == MOVE_BESIDE_ORDER:
        move_beside_order(state, order)
    elif kind == SWAP_ORDERS:
        swap_orders(state, order)
    elif kind == MOVE_STEP:
        move_step(state, order)
    elif kind == MOVE_OPERATION:
        move_operation(state, order)
    elif kind == MOVE_BATCH:
        move_batch(state, order)
    elif kind == SWAP_MACHINES:
        swap_machines(state, order)
    elif kind == TRADE_PARTS:
        trade_parts(state, order)
    elif kind == ADD_BATCH:
        add_batch(state, order)
    elif kind == DROP_BATCH:
        drop_batch(state, order)
    elif kind == SWAP_LISTING:
        swap_listing(state, order)
    elif kind == CHANGE_LOAD:
        change_load(state, order)
    elif kind == MOVE_LOAD:
        move_load(state, order)
    elif kind == REVERT_ORDER:
        revert_order(state, order)
    elif kind == TOGGLE_BASELINE_STARTS:
        toggle_baseline_starts(state, order)
    elif kind == MOVE_BLOCK:
        move_block(state, order)
    elif kind == REVERSE_CRITICAL_ARC:
        reverse_critical_arc(state, order)
    elif kind == MATCH_BATCHES:
        match_batches(state, order)


def violating_order(state: SearchState) -> int:
    """Returns an order that misses a firm target, a deadline, a pin or a frozen start, or NONE.

    It returns the same one several times before it goes on to the next.
    """
    state.violation_at += int(with_probability(state, parameters.NEXT_VIOLATION))
    for _ in range(parameters.VIOLATION_LOOKS):
        order = state.window[state.violation_at % state.window_length]
        shipment = state.shipment[order]
        behind = state.shipment_lateness[shipment] + state.shipment_shortfall[shipment]
        if behind + state.shipment_slip[shipment] + state.shipment_overrun[shipment]:
            return order
        state.violation_at += 1
    return NONE


def next_order(state: SearchState) -> int:
    """Returns the costlier of two orders from a window that slides through time, which keeps memory access local.

    Now and then it returns a violating order from anywhere.
    """
    state.window_at = (state.window_at + 1 / parameters.MOVES_PER_WINDOW_STEP) % state.window_length
    one = state.window[(int(state.window_at) + random_below(state, state.window_width)) % state.window_length]
    other = state.window[(int(state.window_at) + random_below(state, state.window_width)) % state.window_length]
    missed = state.firm_lateness + state.shortfall + state.slip + state.overrun
    if missed > 1 and with_probability(state, parameters.FOR_VIOLATION):
        violating = violating_order(state)
        if violating != NONE:
            return pick_supplier(state, violating, parameters.DOWN_THE_BILLS)
    order = other if state.shipment_cost[state.shipment[other]] > state.shipment_cost[state.shipment[one]] else one
    return pick_supplier(state, order, parameters.DOWN_THE_BILLS) if state.is_delivery[order] else order


def sample_increase(state: SearchState, increase: float) -> None:
    if parameters.LEAST_INCREASE * state.batch_tie_break < increase < math.inf:
        state.increases[state.increases_seen % parameters.INCREASE_SAMPLES] = increase
        state.increases_seen += 1


def anneal(state: SearchState, work: int, temperature: float) -> None:
    """Tries moves until about `work` steps have been timed. At temperature 0 it samples what they cost.

    In a replan, a move that changes the overrun or the slip is judged by that alone, whatever its price.
    """
    until, current = state.work + work, score(state)
    while state.work < until:
        if state.forward and state.work >= state.tree_serves_until:
            find_critical_tree(state)
        state.work += parameters.MOVE_WORK
        began = state.work
        begin_change(state)
        kind = draw_kind(state, MOVE_KINDS)
        propose(state, kind, next_order(state))
        allowed = -temperature * math.log(uniform(state))
        overrun, slip = state.overrun, state.slip
        if temperature and not (slip and with_probability(state, parameters.SLIP_AT_ANY_PRICE)):
            state.cutoff = current + allowed + state.cutoff_margin * temperature
        increase = score(state) - current if not state.failed and evaluate_change(state) else math.inf
        if temperature == 0 and kind != TRADE_PARTS:
            sample_increase(state, increase)
        if state.replanning and increase < math.inf and (overrun != state.overrun or slip != state.slip):
            better = state.overrun < overrun if overrun != state.overrun else state.slip < slip
            allowed = math.inf if better else -math.inf
        taken = increase <= allowed and increase < math.inf and confirm_change(state)
        count_move(state, kind, state.work - began, taken, increase)
        if taken:
            current = score(state)
            if state.save_every_best and beats_saved(state):
                save(state)
        else:
            undo_change(state)
