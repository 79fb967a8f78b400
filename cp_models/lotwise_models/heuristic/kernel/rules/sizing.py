"""Edits an order's batch sizes, and checks them against its batching rules."""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.random_numbers import random_below, uniform, with_probability
from lotwise_models.heuristic.kernel.rules.supply import mark_resized
from lotwise_models.heuristic.kernel.state import SearchState
from lotwise_models.heuristic.kernel.steps import batch_at
from lotwise_models.heuristic.kernel.trail import mark_dirty, mark_for_pricing, put


def slots_of(state: SearchState, order: int) -> int:
    return state.batch_first[order + 1] - state.batch_first[order]


def sizes_are_fixed(state: SearchState, order: int) -> bool:
    return state.given_sizes[order] == 1 or state.order_period[order] != state.own_period


def resize(state: SearchState, batch: int, size: int) -> None:
    if size != state.size[batch]:
        state.failed |= state.held_size[batch] != 0
        put(state, state.size, batch, size)
        first = state.first_step[batch]
        order = state.step_order[first]
        mark_for_pricing(state, order)
        mark_resized(state, order)
        for step in range(first, first + state.route_length[order]):
            mark_dirty(state, step)


def relist(state: SearchState, order: int, source: int, target: int) -> None:
    """Moves a batch slot from one place in its order's list to another."""
    base, towards = state.batch_first[order], 1 if target > source else -1
    batch = state.listed[base + source]
    state.failed |= source != target and min(source, target) < state.fixed_places[order]
    for place in range(source, target, towards):
        put(state, state.listed, base + place, state.listed[base + place + towards])
    put(state, state.listed, base + target, batch)
    mark_resized(state, order)


def check_split(state: SearchState, order: int) -> None:
    """Fails the change unless the sizes obey the order's batching. They always add up."""
    largest = odd = at_largest = count = 0
    for place in range(state.count[order]):
        batch = batch_at(state, order, place)
        if not state.begun[batch]:
            size, count = state.size[batch], count + 1
            if not state.min_size[order] <= size <= state.max_size[order]:
                state.failed = 1
            odd += size % state.multiple_of[order] != 0
            at_largest = 1 if size > largest else at_largest + (size == largest)
            largest = max(largest, size)
    if odd > 1 or (state.equal_sizes[order] and at_largest < count - 1):
        state.failed = 1


def free_batch(state: SearchState, order: int, number: int) -> int:
    """Returns an order's batch by its number among those whose size is not held."""
    for place in range(state.pinned_count[order]):
        number += state.held_size[batch_at(state, order, place)] != 0 and place <= number
    return batch_at(state, order, number)


def split_anew(state: SearchState, order: int) -> None:
    """Shares the quantity out over the order's batches: evenly, or growing or shrinking along the list."""
    count, quantity = state.count[order], state.quantity[order]
    for place in range(state.pinned_count[order]):
        held = state.held_size[batch_at(state, order, place)]
        count, quantity = count - (held != 0), quantity - held
    if count <= 0 or quantity < count:
        state.failed = 1
        return
    if with_probability(state, parameters.ODD_AT_AN_END):
        odd_place = 0 if with_probability(state, 0.5) else count - 1
    else:
        odd_place = random_below(state, count)
    if state.equal_sizes[order] and count > 1:
        split_equally(state, order, count, quantity, odd_place)
    else:
        split_with_tilt(state, order, count, quantity, odd_place)
    check_split(state, order)


def split_equally(state: SearchState, order: int, count: int, quantity: int, odd_place: int) -> None:
    """Gives the free batches one random size. The one at `odd_place` takes the rest."""
    unit = state.multiple_of[order]
    least = (quantity + count * unit - 1) // (count * unit)
    size = unit * (least + random_below(state, max(0, (quantity - 1) // ((count - 1) * unit) - least) + 1))
    rest = quantity - size * (count - 1)
    for place in range(count):
        resize(state, free_batch(state, order, place), rest if place == odd_place else size)


def split_with_tilt(state: SearchState, order: int, count: int, quantity: int, odd_place: int) -> None:
    """Gives the free batches sizes on a random slope, which are whole multiples but for the one at `odd_place`."""
    unit = state.multiple_of[order]
    units = (quantity + unit - 1) // unit
    spare = units * unit - quantity
    if spare and with_probability(state, 0.5) and units > count:
        units, spare = units - 1, spare - unit
    mean, tilt, given = units / count, 0.0, 0
    if count > 1 and not with_probability(state, parameters.EVEN_SPLIT):
        room = min(state.max_size[order] // unit - mean, mean - state.min_size[order] / unit)
        tilt = max(0.0, min(room, parameters.MOST_TILT * mean)) * (2 * uniform(state) - 1) / (count - 1)
    for place in range(count):
        so_far = int((place + 1) * (mean + tilt * (place + 1 - count)) + 0.5)
        resize(state, free_batch(state, order, place), (so_far - given) * unit - (spare if place == odd_place else 0))
        given = so_far


def shift_parts(state: SearchState, order: int, source: int, target: int, parts: int) -> None:
    """Moves parts between two batches, given by their places in the list."""
    giver, taker = batch_at(state, order, source), batch_at(state, order, target)
    resize(state, giver, state.size[giver] - parts)
    resize(state, taker, state.size[taker] + parts)
