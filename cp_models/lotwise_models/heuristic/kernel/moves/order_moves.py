"""Defines the moves that remove whole orders and insert them elsewhere, as a small ruin-and-recreate step.

An order's *linked group* is all the orders that links connect it to. A move can carry a group of limited size.
"""

import math

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.moves.insertion import (
    entry_time,
    insert_order,
    remove_order,
    set_insertion,
    want_best_modes,
)
from lotwise_models.heuristic.kernel.moves.placing import entry_position
from lotwise_models.heuristic.kernel.random_numbers import (
    geometric,
    random_below,
    random_sign,
    uniform,
    with_probability,
)
from lotwise_models.heuristic.kernel.rules.links import group_member, group_size
from lotwise_models.heuristic.kernel.rules.sizing import sizes_are_fixed, slots_of, split_anew
from lotwise_models.heuristic.kernel.state import BACKWARD, FAR, FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import batch_at, step_at
from lotwise_models.heuristic.kernel.trail import put, trail_is_full


def pick_direction(state: SearchState) -> int:
    """Returns FORWARD or BACKWARD: that of the one pass in use, or else either."""
    if state.forward and state.backward:
        return random_sign(state)
    return FORWARD if state.forward else BACKWARD


def any_step(state: SearchState, order: int) -> int:
    return step_at(
        state, order, random_below(state, state.count[order]), random_below(state, state.route_length[order])
    )


def neighbour_of(state: SearchState, order: int, reach: float) -> int:
    """Returns an order that runs near this one on some machine, about `reach` orders away; or NONE."""
    step = any_step(state, order)
    neighbours = state.after if with_probability(state, 0.5) else state.before
    found, hops = NONE, 1 + geometric(state, reach)
    while hops and neighbours[step] < state.step_slots:
        step = neighbours[step]
        if state.step_order[step] != order and state.step_order[step] != found:
            found, hops = state.step_order[step], hops - 1
    return found


def present_entry(state: SearchState, direction: int, order: int) -> int:
    """Returns where an order now begins, seen from its origin."""
    if direction == FORWARD:
        return state.depart[step_at(state, order, 0, 0)]
    return -state.end[step_at(state, order, state.count[order] - 1, state.route_length[order] - 1)]


def lead_time(state: SearchState, order: int) -> int:
    return max(1, -present_entry(state, BACKWARD, order) - present_entry(state, FORWARD, order))


def pick_target(state: SearchState, direction: int, order: int) -> int:
    """Returns where to insert an order from: its origin if that is near, else somewhere about its present place."""
    entry, now = entry_time(state, direction, order), present_entry(state, direction, order)
    lead = lead_time(state, order)
    if direction == BACKWARD and state.forward and with_probability(state, parameters.LATER_STILL):
        entry = -FAR  # it may pay to be later still
    if now - entry < parameters.NEAR_ORIGIN * lead and with_probability(state, parameters.FROM_ORIGIN):
        return entry
    reach = lead * math.log(uniform(state))
    if not with_probability(state, parameters.SHORT_JUMP):
        reach *= parameters.LONG_JUMP_LENGTH
    return max(entry, now + int(reach * random_sign(state)))


def change_batch_count(state: SearchState, order: int) -> None:
    """Splits a removed order anew, perhaps into one batch more or fewer."""
    old, count = state.count[order], state.count[order] + random_below(state, 3) - 1
    if sizes_are_fixed(state, order) or not max(1, state.pinned_count[order]) <= count <= slots_of(state, order):
        return
    if count > old:
        model, new = state.first_step[batch_at(state, order, random_below(state, old))], step_at(state, order, old, 0)
        for stage in range(state.route_length[order]):
            state.wanted_mode[new + stage] = state.wanted_mode[model + stage]
    put(state, state.count, order, count)
    split_anew(state, order)


def randomise(state: SearchState, order: int, resplit: float, remode: float) -> None:
    """Draws new sizes for a removed order, and frees each operation's machines, with the given probabilities."""
    if with_probability(state, resplit):
        change_batch_count(state, order)
    for stage in range(state.route_length[order]):
        if with_probability(state, remode):
            want_best_modes(state, order, stage)


def can_carry(state: SearchState, order: int) -> bool:
    return group_size(state, order) <= parameters.MOST_LINKED_ORDERS


def carries_group(state: SearchState, order: int) -> bool:
    """Draws whether a move of one order takes its linked group along. Alone, it stays between its linked orders."""
    linked = group_size(state, order) > 1
    return linked and can_carry(state, order) and with_probability(state, parameters.GROUP_FOLLOWS)


def innermost_member(state: SearchState, direction: int, order: int) -> int:
    """Returns the order of a linked group that begins first or, going backward, ends last."""
    found = order
    for at in range(group_size(state, order)):
        member = group_member(state, direction, order, at)
        if present_entry(state, direction, member) < present_entry(state, direction, found):
            found = member
    return found


def remove_group(state: SearchState, order: int) -> None:
    for at in range(group_size(state, order)):
        state.failed |= trail_is_full(state)
        if not trail_is_full(state):
            remove_order(state, group_member(state, FORWARD, order, at))


def insert_group(state: SearchState, direction: int, order: int, target: int, resplit: float, remode: float) -> None:
    """Inserts a removed group in topological order. Only `order` itself may get new sizes and machines."""
    for at in range(group_size(state, order)):
        member = group_member(state, direction, order, at)
        state.failed |= trail_is_full(state)
        if member == order and resplit + remode > 0 and not trail_is_full(state):
            randomise(state, order, resplit, remode)
        if not state.failed:
            insert_order(state, direction, member, max(target, entry_time(state, direction, member)))


def reinsert_order(state: SearchState, order: int) -> None:
    """Removes an order, perhaps with its linked group, and inserts it from a random time."""
    direction, whole_group = pick_direction(state), carries_group(state, order)
    target = pick_target(state, direction, innermost_member(state, direction, order) if whole_group else order)
    set_insertion(state, uniform(state), parameters.ORDER_NOISE)
    state.adjacent = int(with_probability(state, parameters.ORDER_ADJACENT))
    state.may_join = int(with_probability(state, parameters.ORDER_JOINS))
    remode = parameters.NEW_MACHINE if with_probability(state, parameters.REINSERT_FREES_MACHINES) else 0.0
    if whole_group:
        remove_group(state, order)
        insert_group(state, direction, order, target, parameters.REINSERT_RESPLIT, remode)
    else:
        remove_order(state, order)
        randomise(state, order, parameters.REINSERT_RESPLIT, remode)
        insert_order(state, direction, order, target)


def can_carry_both(state: SearchState, order: int, other: int) -> bool:
    if other == NONE or state.group_of[order] == state.group_of[other]:
        return False
    return can_carry(state, order) and can_carry(state, other)


def reinsert_pair(state: SearchState, order: int) -> None:
    """Removes two neighbours with their linked groups, so that each can take the machines and the room of the other."""
    other = neighbour_of(state, order, parameters.PAIR_REACH)
    if not can_carry_both(state, order, other):
        state.failed = 1
        return
    direction = pick_direction(state)
    inner = min(
        present_entry(state, direction, innermost_member(state, direction, order)),
        present_entry(state, direction, innermost_member(state, direction, other)),
    )
    inner -= int(lead_time(state, order) * uniform(state))
    remove_group(state, order)
    remove_group(state, other)
    for which in range(2):
        set_insertion(state, uniform(state), parameters.ORDER_NOISE)
        insert_group(
            state, direction, other if which else order, inner, parameters.PAIR_RESPLIT, parameters.NEW_MACHINE
        )


def set_pivot(state: SearchState, pivot: int) -> None:
    """Makes the next insertion go ahead of exactly the orders that begin from `pivot` on."""
    set_insertion(state, 1.0, parameters.STEP_NOISE)
    state.pivot = pivot


def move_beside_order(state: SearchState, order: int) -> None:
    """Puts an order, perhaps with its linked group, just ahead of or behind another, on every machine alike."""
    other = neighbour_of(
        state, order, parameters.NEAR_BESIDE if with_probability(state, 0.5) else parameters.FAR_BESIDE
    )
    if other == NONE:
        state.failed = 1
        return
    direction = pick_direction(state)
    pivot = entry_position(state, direction, other)
    pivot += pivot > entry_position(state, direction, order)
    target = present_entry(state, direction, other)
    if carries_group(state, order):
        remove_group(state, order)
        set_pivot(state, pivot)
        insert_group(state, direction, order, target, 0.0, 0.0)
    else:
        remove_order(state, order)
        randomise(state, order, parameters.BESIDE_RESPLIT, parameters.BESIDE_NEW_MACHINE)
        set_pivot(state, pivot)
        insert_order(state, direction, order, max(target, entry_time(state, direction, order)))


def swap_orders(state: SearchState, order: int) -> None:
    """Lets two orders, each with its linked group, trade places on every machine."""
    other = neighbour_of(state, order, parameters.NEAR_SWAP if with_probability(state, 0.5) else parameters.FAR_SWAP)
    if not can_carry_both(state, order, other):
        state.failed = 1
        return
    direction = pick_direction(state)
    order, other = innermost_member(state, direction, order), innermost_member(state, direction, other)
    if entry_position(state, direction, other) < entry_position(state, direction, order):
        order, other = other, order
    inner_pivot, outer_pivot = entry_position(state, direction, order), entry_position(state, direction, other)
    inner_target, outer_target = present_entry(state, direction, order), present_entry(state, direction, other)
    remove_group(state, order)
    remove_group(state, other)
    set_pivot(state, inner_pivot)
    insert_group(state, direction, other, inner_target, 0.0, 0.0)
    set_pivot(state, outer_pivot)
    insert_group(state, direction, order, outer_target, 0.0, 0.0)
