"""Defines the moves that change an order's batch sizes or their number, and leave the batches where they are."""

import math

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.random_numbers import random_below, uniform, with_probability
from lotwise_models.heuristic.kernel.rules.loads import last_in_load
from lotwise_models.heuristic.kernel.rules.sequencing import insert_after, remove_batch, set_times
from lotwise_models.heuristic.kernel.rules.sizing import (
    check_split,
    relist,
    resize,
    shift_parts,
    sizes_are_fixed,
    slots_of,
    split_anew,
)
from lotwise_models.heuristic.kernel.state import SearchState
from lotwise_models.heuristic.kernel.steps import batch_at
from lotwise_models.heuristic.kernel.timing.propagation import mark_with_components
from lotwise_models.heuristic.kernel.trail import mark_edited, put


def trade_parts(state: SearchState, order: int) -> None:
    """Shifts some parts from one batch to another or, now and then, splits the order anew."""
    count = state.count[order]
    if count < 2 or sizes_are_fixed(state, order):
        state.failed = 1
    elif state.equal_sizes[order] or with_probability(state, parameters.TRADE_RESPLIT):
        split_anew(state, order)
    else:
        source = random_below(state, count)
        target = (source + 1 + random_below(state, count - 1)) % count
        size, unit = state.size[batch_at(state, order, source)], state.multiple_of[order]
        parts = unit * (1 + int(-math.log(uniform(state)) * parameters.TRADE_SHARE * size / unit))
        if size % unit and with_probability(state, parameters.TRADE_LOOSE_PARTS):
            parts = size % unit
        shift_parts(state, order, source, target, parts)
        check_split(state, order)


def new_share(state: SearchState) -> float:
    """Draws the share of the parts that goes to a new batch."""
    return parameters.LEAST_NEW_SHARE + (1 - 2 * parameters.LEAST_NEW_SHARE) * uniform(state)


def add_empty_batch(state: SearchState, order: int, place: int) -> None:
    """Puts a batch with no parts yet behind the one at a place, in the list and on every machine."""
    count = state.count[order]
    relist(state, order, count, place + 1)
    put(state, state.count, order, count + 1)
    model, batch = state.first_step[batch_at(state, order, place)], batch_at(state, order, place + 1)
    for stage in range(state.route_length[order] + 1):
        original, step = model + stage, state.first_step[batch] + stage
        joins = state.shared[state.machine[original]] == 1 and with_probability(state, parameters.NEW_BATCH_JOINS)
        insert_after(state, step, state.mode[original], last_in_load(state, original), joins)
        set_times(state, step, state.setup_start[original], state.start[original] + (not joins), state.end[original])
    put(state, state.size, batch, 0)


def add_batch(state: SearchState, order: int) -> None:
    """Splits a batch in two that follow each other on every machine."""
    count = state.count[order]
    if count == slots_of(state, order) or sizes_are_fixed(state, order):
        state.failed = 1
        return
    place = random_below(state, count)
    place = max(place, min(count, state.fixed_places[order]) - 1)
    if state.begun[batch_at(state, order, place)]:
        state.failed = 1
        return
    add_empty_batch(state, order, place)
    if state.equal_sizes[order] or with_probability(state, parameters.ADD_RESPLIT):
        split_anew(state, order)
    else:
        size, unit = state.size[batch_at(state, order, place)], state.multiple_of[order]
        shift_parts(state, order, place, place + 1, unit * int(size / unit * new_share(state) + 0.5))
        check_split(state, order)


def drop_batch(state: SearchState, order: int) -> None:
    """Gives a batch's parts to a neighbour, or to all the others."""
    count = state.count[order] - 1
    pinned = state.pinned_count[order]
    too_few = count < pinned if pinned else count * state.max_size[order] < state.quantity[order]
    if too_few or sizes_are_fixed(state, order):
        state.failed = 1
        return
    place = random_below(state, count + 1)
    place = count if place < state.fixed_places[order] else place
    batch = batch_at(state, order, place)
    remove_batch(state, batch)
    mark_with_components(state, state.first_step[batch])  # its order may now start later, though no run moves
    relist(state, order, place, count)
    put(state, state.count, order, count)
    way = uniform(state)
    if state.equal_sizes[order] or way < parameters.DROP_RESPLIT:
        split_anew(state, order)
        return
    parts = state.size[batch]
    if way < parameters.DROP_RESPLIT + parameters.DROP_TO_NEIGHBOUR:
        taker = batch_at(state, order, min(count - 1, max(0, place - random_below(state, 2))))
        resize(state, taker, state.size[taker] + parts)
    else:
        for at in range(count):
            taker = batch_at(state, order, at)
            resize(state, taker, state.size[taker] + (parts + at) // count)
    check_split(state, order)


def swap_listing(state: SearchState, order: int) -> None:
    """Swaps two batches in their order's list. If they share no machine, that opens other sequences to them."""
    if state.count[order] < 2 or sizes_are_fixed(state, order):
        state.failed = 1
        return
    place = random_below(state, state.count[order] - 1)
    relist(state, order, place, place + 1)
    mark_edited(state, order)
