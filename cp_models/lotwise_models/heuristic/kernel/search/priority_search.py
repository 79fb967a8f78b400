"""Runs a local search over the dispatcher's inputs: priorities, release dates, machines and sizes.

Each move is judged by dispatching the whole plant again, so one move can decide that an order waits for weeks, or take
an operator from one machine to another.
"""

import math

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.dispatching.generation import begin_dispatch, dispatch
from lotwise_models.heuristic.kernel.moves.step_moves import any_mode
from lotwise_models.heuristic.kernel.moves.supply_moves import pick_supplier
from lotwise_models.heuristic.kernel.random_numbers import random_below, random_sign, uniform, with_probability
from lotwise_models.heuristic.kernel.rules.sizing import slots_of, split_anew
from lotwise_models.heuristic.kernel.search.statistics import count_move, draw_kind
from lotwise_models.heuristic.kernel.state import FAR, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import step_at
from lotwise_models.heuristic.kernel.timing.pricing import score
from lotwise_models.heuristic.kernel.timing.saving import beats_saved, save
from lotwise_models.heuristic.kernel.trail import begin_change, mark_edited, put, trail_is_full, undo_change

(
    ADVANCE_ORDER,
    POSTPONE_ORDER,
    SWAP_PRIORITIES,
    SHIFT_OPERATION,
    JOIN_FAMILY,
    CHANGE_MACHINE,
    CHANGE_SPLIT,
    CHANGE_RELEASE,
    ADVANCE_LATE_ORDERS,
) = range(PRIORITY_MOVE_KINDS := 9)


def priority_of(state: SearchState, order: int) -> int:
    return state.priority[step_at(state, order, state.count[order] - 1, state.route_length[order] - 1)]


def any_shift(state: SearchState) -> int:
    """Returns a length of time from a typical run to the whole plan, with each order of magnitude as likely."""
    shift = state.typical_run * math.exp(uniform(state) * math.log(max(2.0, state.priority_span / state.typical_run)))
    return max(1, int(shift) // state.grid) * state.grid


def shift_steps(state: SearchState, order: int, first: int, last: int, shift: int) -> None:
    """Shifts the priorities of a range of an order's operations. Their release dates follow."""
    for place in range(state.count[order]):
        for step in range(step_at(state, order, place, first), step_at(state, order, place, last) + 1):
            put(state, state.priority, step, state.priority[step] + shift)
            if state.not_before[step] > 0:
                put(state, state.not_before, step, max(1, state.not_before[step] + shift // state.grid * state.grid))


def follows_taker(state: SearchState, link: int, shift: int) -> bool:
    """Returns whether a lot shifts with one of its takers: with the first, and with any that would get ahead of it."""
    component, taker = state.link_component[link], state.link_assembly[link]
    is_first = state.output[state.output_first[component]] == link
    return is_first or (shift < 0 and priority_of(state, component) > state.priority[step_at(state, taker, 0, 0)])


def shift_order(state: SearchState, order: int, shift: int, with_components: bool) -> None:
    at = state.edited_orders
    mark_edited(state, order)
    while at < state.edited_orders and not trail_is_full(state):
        order, at = state.edited[at], at + 1
        shift_steps(state, order, 0, state.route_length[order] - 1, shift)
        for row in range(state.component_first[order], state.component_first[order + 1] if with_components else 0):
            mark_edited(state, state.component[row])
        for link in range(state.input_first[order], state.input_first[order + 1] if with_components else 0):
            if follows_taker(state, link, shift):
                mark_edited(state, state.link_component[link])


def any_order(state: SearchState) -> int:
    return state.window[random_below(state, state.window_length)]


def lateness_cost_of(state: SearchState, order: int) -> float:
    """Returns what an order's lateness adds to the score of the current schedule."""
    return state.accepted_lateness_cost[state.shipment[order]]


def late_order(state: SearchState) -> int:
    """Returns the one of a few random orders whose lateness costs most or, at random, one of its components."""
    order = any_order(state)
    for look in range(parameters.LATE_ORDER_LOOKS):
        other = any_order(state)
        if lateness_cost_of(state, other) > lateness_cost_of(state, order):
            order = other
        if look >= 1 and lateness_cost_of(state, order) > 0:
            break
    components = state.component_first[order + 1] - state.component_first[order]
    if components and with_probability(state, parameters.FOR_COMPONENT):
        return state.component[state.component_first[order] + random_below(state, components)]
    return pick_supplier(state, order, parameters.FOR_COMPONENT)


def nearby_order(state: SearchState, order: int, operation: int) -> int:
    """Returns the closest in priority of a few other orders. Unless `operation` is NONE, it must begin with that."""
    found, least = NONE, FAR
    for _ in range(parameters.NEARBY_LOOKS if operation == NONE else parameters.FAMILY_LOOKS):
        other = any_order(state)
        distance = abs(priority_of(state, other) - priority_of(state, order))
        alike = operation == NONE or state.step_operation[step_at(state, other, 0, 0)] == operation
        if other != order and alike and distance < least:
            found, least = other, distance
    return found


def change_split(state: SearchState, order: int) -> None:
    old = state.count[order]
    count = old + (random_below(state, 3) - 1 if old > 1 else 1)
    if state.given_sizes[order] or not max(1, state.pinned_count[order]) <= count <= slots_of(state, order):
        state.failed = 1
        return
    for stage in range(state.route_length[order] if count > old else 0):
        model, step = step_at(state, order, old - 1, stage), step_at(state, order, old, stage)
        put(state, state.priority, step, state.priority[model])
        put(state, state.not_before, step, state.not_before[model])
        put(state, state.wanted_mode, step, state.wanted_mode[model])
    put(state, state.count, order, count)
    split_anew(state, order)


def change_machine(state: SearchState, order: int, stage: int) -> None:
    """Ties an operation's batches to one machine, or leaves the choice to the dispatcher again."""
    step = step_at(state, order, 0, stage)
    mode = any_mode(state, step) if state.wanted_mode[step] == NONE or with_probability(state, 0.5) else NONE
    modes = state.mode_first[state.step_operation[step] + 1] - state.mode_first[state.step_operation[step]]
    state.failed |= modes == 1 or mode == state.wanted_mode[step]
    for place in range(state.count[order]):
        put(state, state.wanted_mode, step_at(state, order, place, stage), mode)


def change_release(state: SearchState, order: int) -> None:
    """Lets an order start as soon as it can, or holds it back to some time near its present start."""
    start = state.accepted_start[order] + any_shift(state) * random_sign(state)
    time = max(0, start) if with_probability(state, parameters.HOLD_BACK) else 0
    for place in range(state.count[order]):
        first = step_at(state, order, place, 0)
        for step in range(first, first + state.route_length[order]):
            put(state, state.not_before, step, time if step == first else 0)


def advance_late_orders(state: SearchState) -> None:
    """Advances a random share of the orders that miss a firm target or a deadline, each by about its lateness."""
    share, factor = uniform(state), 2 * uniform(state)
    for order in range(state.orders):
        if state.accepted_lateness[order] and with_probability(state, share):
            shift_order(state, order, -int(factor * state.accepted_lateness[order]) - state.typical_run, True)
    state.failed |= state.edited_orders == 0


def move_to_nearby(state: SearchState, order: int, swaps: bool) -> None:
    """Lets an order trade priorities with a nearby one or, unless it `swaps`, follow one of its own product."""
    other = nearby_order(state, order, NONE if swaps else state.step_operation[step_at(state, order, 0, 0)])
    if other == NONE:
        state.failed = 1
        return
    distance = priority_of(state, other) - priority_of(state, order)
    shift_order(state, order, distance + (not swaps), with_probability(state, parameters.COMPONENTS_FOLLOW))
    if swaps:
        shift_order(state, other, -distance, with_probability(state, parameters.COMPONENTS_FOLLOW))


def shift_operation(state: SearchState, order: int, stage: int) -> None:
    """Shifts the priorities of one operation, perhaps with those before it or those after it."""
    first = stage if with_probability(state, parameters.PART_OF_ROUTE) else 0
    last = stage if first == 0 or with_probability(state, parameters.PART_OF_ROUTE) else state.route_length[order] - 1
    shift_steps(state, order, first, last, any_shift(state) * random_sign(state))


def mutate(state: SearchState, kind: int) -> None:
    for_late = kind == ADVANCE_ORDER or with_probability(state, parameters.FOR_LATE_ORDER)
    order = late_order(state) if for_late else any_order(state)
    if state.is_delivery[order]:
        order = pick_supplier(state, order, 0.0)
    stage = random_below(state, state.route_length[order])
    if kind == ADVANCE_ORDER:
        shift_order(state, order, -any_shift(state), with_probability(state, parameters.COMPONENTS_FOLLOW))
    elif kind == POSTPONE_ORDER:
        shift_order(state, order, any_shift(state), with_probability(state, parameters.COMPONENTS_FOLLOW))
    elif kind in (SWAP_PRIORITIES, JOIN_FAMILY):
        move_to_nearby(state, order, kind == SWAP_PRIORITIES)
    elif kind == SHIFT_OPERATION:
        shift_operation(state, order, stage)
    elif kind == CHANGE_MACHINE:
        change_machine(state, order, stage)
    elif kind == CHANGE_SPLIT:
        change_split(state, order)
    elif kind == CHANGE_RELEASE:
        change_release(state, order)
    elif kind == ADVANCE_LATE_ORDERS:
        advance_late_orders(state)


def accept(state: SearchState) -> None:
    """Makes the schedule that has just been dispatched the current one."""
    state.accepted_score = score(state)
    for order in range(state.orders):
        shipment = state.shipment[order]
        late = state.late_rate[order] * max(0, state.shipment_end[shipment] - state.target[order])
        behind = state.shipment_lateness[shipment] + parameters.SHORTFALL_SHARE * state.shipment_shortfall[shipment]
        hard = state.lateness_price * behind + state.overrun_price * state.shipment_overrun[shipment]
        state.accepted_lateness_cost[shipment] = late + hard + state.span_rate * state.shipment_end[shipment]
        date = min(state.deadline[order], state.target[order] if state.firm_weight[order] else FAR)
        state.accepted_lateness[order] = max(0, state.shipment_end[shipment] - date)
        state.accepted_start[order] = state.early_start[step_at(state, order, 0, 0)]
    if beats_saved(state):
        save(state)


def search_priorities(state: SearchState, work: int, temperature: float) -> None:
    """Tries moves, with the acceptance rule of simulated annealing, until about this much work is done."""
    until = state.work + work
    while state.work < until:
        state.work += parameters.MOVE_WORK
        begin_change(state)
        kind = draw_kind(state, PRIORITY_MOVE_KINDS)
        mutate(state, kind)
        began, increase = state.work, math.inf
        if not state.failed:
            begin_dispatch(state)
            dispatch(state, FAR)
            increase = math.inf if state.failed else score(state) - state.accepted_score
        taken = increase <= -temperature * math.log(uniform(state))
        count_move(state, kind, state.work - began, taken, increase)
        if taken:
            accept(state)
        else:
            undo_change(state)
