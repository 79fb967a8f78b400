"""Moves that take whole orders off the machines and put them back elsewhere."""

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
from lotwise_models.heuristic.kernel.random_numbers import random_below, uniform, with_probability
from lotwise_models.heuristic.kernel.rules.links import is_assembly, is_component
from lotwise_models.heuristic.kernel.rules.sizing import sizes_are_fixed, slots_of, split_anew
from lotwise_models.heuristic.kernel.state import BACKWARD, FAR, FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import batch_at, step_at
from lotwise_models.heuristic.kernel.trail import put


def pick_direction(state: SearchState) -> int:
    if state.forward and state.backward:
        return FORWARD if with_probability(state, 0.5) else BACKWARD
    return FORWARD if state.forward else BACKWARD


def any_step(state: SearchState, order: int) -> int:
    return step_at(
        state, order, random_below(state, state.count[order]), random_below(state, state.route_length[order])
    )


def neighbour_of(state: SearchState, order: int, reach: float) -> int:
    """An order that runs near this one on some machine, about `reach` orders away; or NONE."""
    step = any_step(state, order)
    links = state.after if with_probability(state, 0.5) else state.before
    found, hops = NONE, 1 + int(-reach * math.log(uniform(state)))
    while hops and links[step] < state.step_slots:
        step = links[step]
        if state.step_order[step] != order and state.step_order[step] != found:
            found, hops = state.step_order[step], hops - 1
    return found


def present_entry(state: SearchState, direction: int, order: int) -> int:
    """Where an order now begins, seen from its origin."""
    if direction == FORWARD:
        return state.depart[step_at(state, order, 0, 0)]
    return -state.end[step_at(state, order, state.count[order] - 1, state.route_length[order] - 1)]


def lead_time(state: SearchState, order: int) -> int:
    return max(1, -present_entry(state, BACKWARD, order) - present_entry(state, FORWARD, order))


def pick_target(state: SearchState, direction: int, order: int) -> int:
    """Where to insert an order from: its origin if that is near, else somewhere about its present place."""
    entry, now, lead = (
        entry_time(state, direction, order),
        present_entry(state, direction, order),
        lead_time(state, order),
    )
    if direction == BACKWARD and state.forward and with_probability(state, parameters.LATER_STILL):
        entry = -FAR  # it may pay to be later still
    if now - entry < parameters.NEAR_ORIGIN * lead and with_probability(state, parameters.FROM_ORIGIN):
        return entry
    reach = (
        lead
        * math.log(uniform(state))
        * (1.0 if with_probability(state, parameters.SHORT_JUMP) else parameters.LONG_JUMP_LENGTH)
    )
    return max(entry, now + int(reach if with_probability(state, 0.5) else -reach))


def change_batch_count(state: SearchState, order: int) -> None:
    """Splits a removed order anew, perhaps into one batch more or fewer."""
    old, count = state.count[order], state.count[order] + random_below(state, 3) - 1
    if sizes_are_fixed(state, order) or not max(1, state.pinned_count[order]) <= count <= slots_of(state, order):
        return
    if count > old:
        model, new = state.first_step[batch_at(state, order, random_below(state, old))], step_at(state, order, old, 0)
        for operation in range(state.route_length[order]):
            state.wanted_mode[new + operation] = state.wanted_mode[model + operation]
    put(state, state.count, order, count)
    split_anew(state, order)


def randomise(state: SearchState, order: int, resplit: float, remode: float) -> None:
    """Frees a removed order's sizes, and each operation's machines, with the given chances."""
    if with_probability(state, resplit):
        change_batch_count(state, order)
    for operation in range(state.route_length[order]):
        if with_probability(state, remode):
            want_best_modes(state, order, operation)


def reinsert_order(state: SearchState, order: int) -> None:
    direction = pick_direction(state)
    target = pick_target(state, direction, order)
    set_insertion(state, uniform(state), parameters.ORDER_NOISE)
    state.adjacent, state.may_join = (
        int(with_probability(state, parameters.ORDER_ADJACENT)),
        int(with_probability(state, parameters.ORDER_JOINS)),
    )
    remove_order(state, order)
    randomise(
        state,
        order,
        parameters.REINSERT_RESPLIT,
        parameters.NEW_MACHINE if with_probability(state, parameters.REINSERT_FREES_MACHINES) else 0.0,
    )
    insert_order(state, direction, order, target)


def reinsert_pair(state: SearchState, order: int) -> None:
    """Removes two neighbours, so that each can take the machines and the room of the other."""
    other = neighbour_of(state, order, parameters.PAIR_REACH)
    if other == NONE or linked(state, order) or linked(state, other):
        state.failed = 1
        return
    direction = pick_direction(state)
    inner = min(present_entry(state, direction, order), present_entry(state, direction, other))
    inner -= int(lead_time(state, order) * uniform(state))
    remove_order(state, order)
    remove_order(state, other)
    for which in range(2):
        next_order = other if which else order
        set_insertion(state, uniform(state), parameters.ORDER_NOISE)
        randomise(state, next_order, parameters.PAIR_RESPLIT, parameters.NEW_MACHINE)
        insert_order(state, direction, next_order, max(inner, entry_time(state, direction, next_order)))


def linked(state: SearchState, order: int) -> bool:
    return is_assembly(state, order) or is_component(state, order)


def insert_at_rank(state: SearchState, direction: int, order: int, pivot: int, target: int) -> None:
    set_insertion(state, 1.0, parameters.STEP_NOISE)
    state.pivot = pivot
    insert_order(state, direction, order, max(target, entry_time(state, direction, order)))


def rank_order(state: SearchState, order: int) -> None:
    """Puts an order just ahead of or behind another, on every machine alike."""
    other = neighbour_of(state, order, parameters.NEAR_RANK if with_probability(state, 0.5) else parameters.FAR_RANK)
    if other == NONE:
        state.failed = 1
        return
    direction = pick_direction(state)
    pivot = entry_position(state, direction, other)
    pivot += pivot > entry_position(state, direction, order)
    target = present_entry(state, direction, other)
    remove_order(state, order)
    randomise(state, order, parameters.RANK_RESPLIT, parameters.RANK_NEW_MACHINE)
    insert_at_rank(state, direction, order, pivot, target)


def swap_orders(state: SearchState, order: int) -> None:
    other = neighbour_of(state, order, parameters.NEAR_SWAP if with_probability(state, 0.5) else parameters.FAR_SWAP)
    if other == NONE or linked(state, order) or linked(state, other):
        state.failed = 1
        return
    direction = pick_direction(state)
    if entry_position(state, direction, other) < entry_position(state, direction, order):
        order, other = other, order
    inner_pivot, outer_pivot = entry_position(state, direction, order), entry_position(state, direction, other)
    inner_target, outer_target = present_entry(state, direction, order), present_entry(state, direction, other)
    remove_order(state, order)
    remove_order(state, other)
    insert_at_rank(state, direction, other, inner_pivot, inner_target)
    insert_at_rank(state, direction, order, outer_pivot, outer_target)
