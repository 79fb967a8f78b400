"""Defines the move that matches batches across links by quantity, and finds the order to move for a demand.

An assembly gains from starting on part of a lot only if both are split, and the lot's first batches make enough. A
*cut* is a number of an order's open parts after which one batch ends and the next begins.
"""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.moves.size_moves import add_empty_batch, drop_batch, new_share
from lotwise_models.heuristic.kernel.random_numbers import random_below, with_probability
from lotwise_models.heuristic.kernel.rules.sizing import check_split, shift_parts, sizes_are_fixed, slots_of
from lotwise_models.heuristic.kernel.rules.supply import last_supply, parts_needed, parts_started, rank_for_backward
from lotwise_models.heuristic.kernel.state import NONE, Ints, SearchState
from lotwise_models.heuristic.kernel.steps import batch_at
from lotwise_models.heuristic.kernel.trail import trail_is_full


def any_row(state: SearchState, firsts: Ints, order: int) -> int:
    """Returns one of the rows that an order owns, or NONE."""
    rows = firsts[order + 1] - firsts[order]
    return firsts[order] + random_below(state, rows) if rows else NONE


def any_cut(state: SearchState, order: int) -> int:
    return parts_started(state, batch_at(state, order, random_below(state, state.count[order])))


def pick_supplier(state: SearchState, order: int, descent: float) -> int:
    """Returns a supplier in place of a delivery, and goes on down the bills with this probability at each level.

    It mostly follows the input that comes last.
    """
    while state.input_first[order] < state.input_first[order + 1]:
        if not (state.is_delivery[order] or with_probability(state, descent)):
            break
        last = last_supply(state, order, any_cut(state, order), state.early_start if state.forward else state.start)
        if last == NONE or with_probability(state, parameters.ANY_INPUT):
            supplier = state.link_component[any_row(state, state.input_first, order)]
        else:
            supplier = state.step_order[last]
        if state.finished[supplier] and not state.is_delivery[order]:
            break
        order = supplier
    return order


def cut_for(state: SearchState, order: int, good: int) -> int:
    """Returns the fewest open parts, in whole multiples, that give so many good ones with the begun batches."""
    wanted, share = good * state.yield_denominator[order], 1
    for place in range(state.count[order]):
        batch = batch_at(state, order, place)
        if state.begun[batch]:
            wanted -= state.size[batch] * state.yield_numerator[batch]
        else:
            share = max(1, state.yield_numerator[batch]) * state.multiple_of[order]
    return (wanted + share - 1) // share * state.multiple_of[order]


def draw_cut(state: SearchState, order: int) -> int:
    """Returns a cut that suits one of an order's takers, arrivals or components, or else any."""
    output, link = any_row(state, state.output_first, order), any_row(state, state.input_first, order)
    if output != NONE and with_probability(state, parameters.CUT_FOR_TAKER):
        link = state.output[output]
        return cut_for(state, order, parts_needed(state, link, any_cut(state, state.link_assembly[link])))
    arrival = any_row(state, state.arrival_first, order)
    if arrival != NONE and with_probability(state, parameters.CUT_AT_ARRIVAL):
        cut = state.arrival_parts[arrival]
    elif link != NONE and with_probability(state, parameters.CUT_FOR_COMPONENT):
        component = state.link_component[link]
        rank_for_backward(state, component, state.forward == 1)
        rank = random_below(state, state.count[component])
        given = min(state.link_parts[link], (state.ranked_made[rank - 1] if rank else 0) - state.link_skipped[link])
        cut = (max(0, given) + state.link_covered[link]) * state.link_denominator[link] // state.link_numerator[link]
    elif state.count[order] > 1 and with_probability(state, 0.5):
        return any_cut(state, order)
    else:
        cut = int(new_share(state) * parts_started(state, batch_at(state, order, state.count[order] - 1)) + 0.5)
    return cut - cut % state.multiple_of[order]


def may_resize(state: SearchState, order: int) -> bool:
    return not (state.failed or trail_is_full(state) or sizes_are_fixed(state, order))


def is_free_size(state: SearchState, order: int, place: int) -> bool:
    return 0 <= place < state.count[order] and state.held_size[batch_at(state, order, place)] == 0


def make_cut(state: SearchState, order: int, cut: int) -> None:
    """Splits the batch in which a cut lies, or gives its parts on one side to a neighbour. It may do nothing."""
    count, place, head = state.count[order], 0, cut
    while place < count:
        batch = batch_at(state, order, place)
        if not state.begun[batch] and head < state.size[batch]:
            break
        place, head = place + 1, head - (0 if state.begun[batch] else state.size[batch])
    if head <= 0 or not (may_resize(state, order) and is_free_size(state, order, place)):
        return
    tail = state.size[batch_at(state, order, place)] - head
    to_previous, to_next = is_free_size(state, order, place - 1), is_free_size(state, order, place + 1)
    can_split = count < slots_of(state, order) and min(head, tail) >= state.min_size[order]
    can_split &= place + 1 >= min(count, state.fixed_places[order])
    if can_split and (not (to_previous or to_next) or with_probability(state, parameters.CUT_SPLITS)):
        add_empty_batch(state, order, place)
        shift_parts(state, order, place, place + 1, tail)
    elif to_previous and (head <= tail or not to_next):
        shift_parts(state, order, place, place - 1, head)
    elif to_next:
        shift_parts(state, order, place, place + 1, tail)
    check_split(state, order)


def cut_with_components(state: SearchState, order: int, cut: int) -> None:
    """Makes a cut, and those that its parts need in the components. It may go on below one of them."""
    make_cut(state, order, cut)
    while order != NONE and with_probability(state, parameters.COMPONENTS_ARE_CUT):
        below, cut_below, onward = NONE, 0, any_row(state, state.input_first, order)
        for link in range(state.input_first[order], state.input_first[order + 1]):
            component, needed = state.link_component[link], parts_needed(state, link, cut)
            if needed:
                own = cut_for(state, component, needed)
                make_cut(state, component, own)
                if link == onward:
                    below, cut_below = component, own
        order, cut = below, cut_below


def match_batches(state: SearchState, order: int) -> None:
    """Splits an order and its components at matching parts or, now and then, takes a batch from each."""
    if state.has_supply and state.count[order] > 1 and with_probability(state, parameters.MERGE_WITH_COMPONENTS):
        drop_batch(state, order)
        for link in range(state.input_first[order], state.input_first[order + 1]):
            component = state.link_component[link]
            if state.count[component] > max(1, state.pinned_count[component]) and may_resize(state, component):
                drop_batch(state, component)
    elif state.has_supply:
        cut_with_components(state, order, draw_cut(state, order))
    state.failed |= state.dirty_steps == 0
