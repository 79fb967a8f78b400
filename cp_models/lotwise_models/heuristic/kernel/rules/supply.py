"""Links by quantity and arrivals: a batch starts once the inputs are there for it and for those listed before it.

A component's batches are *ranked* as their parts come, and a part is there when the batch that completes it is. The
backward pass keeps that ranking, and ends each batch when its parts are first needed. A delivery is timed like any
order but never moved, and it is priced as the checker does: see `waiting.py`.

Two things are left to CP-SAT. A batch does not leave the store early just because its inputs cost more to hold than it
does. And the links of a pool are used in a fixed turn: that of the incumbent, or else of the baseline.
"""

from lotwise_models.heuristic.kernel.heap import enqueue
from lotwise_models.heuristic.kernel.state import BACKWARD, FAR, FORWARD, NONE, Ints, SearchState
from lotwise_models.heuristic.kernel.steps import batch_at, step_at
from lotwise_models.heuristic.kernel.trail import mark_dirty, mark_edited

LINKS_PER_WORK = 8  # so many are looked at in the time that it takes to time a step


def is_supplier(state: SearchState, order: int) -> bool:
    return state.has_supply == 1 and state.output_first[order] != state.output_first[order + 1]


def last_part(state: SearchState, link: int) -> int:
    return state.link_skipped[link] + state.link_parts[link]


def last_linked_part(state: SearchState, order: int) -> int:
    """Returns the number of a supplier's last part that anything needs. Those after it are left over."""
    return last_part(state, state.output[state.output_first[order + 1] - 1])


def parts_needed(state: SearchState, link: int, started: int) -> int:
    """Does what `Link.needed` does."""
    wanted = (started * state.link_numerator[link] + state.link_denominator[link] - 1) // state.link_denominator[link]
    taken = min(state.link_parts[link], wanted - state.link_covered[link])
    return state.link_skipped[link] + taken if taken > 0 else 0


def parts_started(state: SearchState, batch: int) -> int:
    """Returns the parts of a batch and of those listed before it, begun ones aside. It is 0 if the batch has begun."""
    order, started = state.step_order[state.first_step[batch]], 0
    for place in range(0 if state.begun[batch] else state.count[order]):
        other = batch_at(state, order, place)
        started += 0 if state.begun[other] else state.size[other]
        if other == batch:
            break
    return started


def material_time(state: SearchState, order: int, started: int) -> int:
    """Does what `Order.material_for` does."""
    time = 0
    for arrival in range(state.arrival_first[order], state.arrival_first[order + 1]):
        if state.arrival_parts[arrival] < started:
            time = max(time, state.arrival_time[arrival])
    return time


def add_ranked(state: SearchState, length: int, dispatch: int, time: int) -> None:
    """Inserts a batch into a ranking of this length, behind all that are no later."""
    while length and state.ranked_time[length - 1] > time:
        state.ranked[length], state.ranked_time[length] = state.ranked[length - 1], state.ranked_time[length - 1]
        length -= 1
    state.ranked[length], state.ranked_time[length] = dispatch, time


def count_made(state: SearchState, order: int, length: int) -> None:
    expected, denominator = 0, state.yield_denominator[order]
    for rank in range(length):
        batch = state.step_batch[state.ranked[rank]]
        expected += state.size[batch] * state.yield_numerator[batch]
        state.ranked_made[rank] = expected if denominator == 1 else expected // denominator


def rank_by_time(state: SearchState, order: int, count: int, times: Ints) -> int:
    """Ranks those of an order's first batches that have been placed, and returns their number."""
    length = 0
    for place in range(count):
        dispatch = step_at(state, order, place, state.route_length[order])
        if state.mode[dispatch] != NONE:
            add_ranked(state, length, dispatch, times[dispatch])
            length += 1
    count_made(state, order, length)
    return length


def rank_for_backward(state: SearchState, order: int, by_early_times: bool) -> None:
    """Ranks all of an order's batches without their late times: the dispatched ones first, and on a tie as listed."""
    for place in range(state.count[order]):
        dispatch = step_at(state, order, place, state.route_length[order])
        time = state.early_start[dispatch]
        add_ranked(state, place, dispatch, time - FAR if state.fact[dispatch] else time if by_early_times else 0)
    count_made(state, order, state.count[order])


def rank_of_part(state: SearchState, length: int, part: int) -> int:
    """Returns the rank of the batch that completes a part, or the last if they make too few."""
    low, high = 0, length - 1
    while low < high:
        middle = (low + high) >> 1
        if state.ranked_made[middle] < part:
            low = middle + 1
        else:
            high = middle
    return low


def last_supply(state: SearchState, order: int, started: int, times: Ints) -> int:
    """Returns the dispatch step that brings the last input for so many of an order's parts, or NONE."""
    last = NONE
    for link in range(state.input_first[order], state.input_first[order + 1]):
        component, part = state.link_component[link], parts_needed(state, link, started)
        length = rank_by_time(state, component, state.count[component], times) if part else 0
        if length:
            dispatch = state.ranked[rank_of_part(state, length, part)]
            if last == NONE or times[dispatch] > times[last]:
                last = dispatch
    return last


def supply_time(state: SearchState, order: int, started: int, times: Ints) -> int:
    last = last_supply(state, order, started, times)
    return -FAR if last == NONE else times[last]


def inputs_ready(state: SearchState, batch: int, times: Ints) -> int:
    """Returns when a batch has its material and its components' parts, by the given times of dispatch."""
    order, started = state.step_order[state.first_step[batch]], parts_started(state, batch)
    return max(material_time(state, order, started), supply_time(state, order, started, times))


def binding_supply(state: SearchState, first: int) -> int:
    """Returns the dispatch step that a batch's first step waits for longest in the forward pass, or NONE."""
    return last_supply(state, state.step_order[first], parts_started(state, state.step_batch[first]), state.early_start)


def made_before(state: SearchState, dispatch: int, by_early_times: bool) -> int:
    """Returns the good parts of the batches that rank before this one."""
    rank_for_backward(state, state.step_order[dispatch], by_early_times)
    rank = 0
    while state.ranked[rank] != dispatch:
        rank += 1
    return state.ranked_made[rank - 1] if rank else 0


def first_needs(state: SearchState, order: int, made: int, times: Ints) -> tuple[int, int]:
    """Returns when an assembly, and when a delivery, first needs more than so many of an order's parts, or FAR."""
    for_assembly = for_delivery = FAR
    state.work += (state.output_first[order + 1] - state.output_first[order]) // LINKS_PER_WORK
    for at in range(state.output_first[order], state.output_first[order + 1]):
        link = state.output[at]
        taker, started = state.link_assembly[link], 0
        for place in range(state.count[taker] if last_part(state, link) > made else 0):
            batch = batch_at(state, taker, place)
            if state.is_delivery[taker]:
                for_delivery = min(for_delivery, times[state.first_step[batch]])
            elif not state.begun[batch]:
                started += state.size[batch]
                if parts_needed(state, link, started) > made:
                    for_assembly = min(for_assembly, times[state.first_step[batch]])
    return for_assembly, for_delivery


def needed_at(state: SearchState, dispatch: int) -> int:
    """Returns the latest that the backward pass lets a supplier's batch end.

    One that is all left over aims at the last need. Neither that nor a delivery moves a batch off its baseline end.
    """
    order = state.step_order[dispatch]
    made, last = made_before(state, dispatch, state.forward == 1), last_linked_part(state, order)
    for_assembly, for_delivery = first_needs(state, order, min(made, last - 1), state.late_depart)
    planned = state.baseline_start[dispatch] if state.keeps_start[dispatch] else -FAR
    if made < last:
        return min(for_assembly, max(for_delivery, planned))
    return max(min(for_assembly, for_delivery), planned, state.early_start[dispatch] if state.forward else -FAR)


def enqueue_takers(state: SearchState, dispatch: int) -> None:
    """Queues the batches that need one which has been timed forward, and those that now start too soon."""
    order = state.step_order[dispatch]
    length = rank_by_time(state, order, state.count[order], state.early_start)
    state.work += (state.output_first[order + 1] - state.output_first[order]) // LINKS_PER_WORK
    for at in range(state.output_first[order], state.output_first[order + 1]):
        link = state.output[at]
        taker, started = state.link_assembly[link], 0
        for place in range(state.count[taker]):
            batch = batch_at(state, taker, place)
            if not state.begun[batch]:
                started += state.size[batch]
                first, part = state.first_step[batch], parts_needed(state, link, started)
                time = state.ranked_time[rank_of_part(state, length, part)]
                if part and (time >= state.early_start[dispatch] or time > state.early_depart[first]):
                    enqueue(state, FORWARD, first)


def enqueue_suppliers(state: SearchState, first: int) -> None:
    """Queues the batches whose latest ends depend on a first step that has been timed backward."""
    order, started = state.step_order[first], parts_started(state, state.step_batch[first])
    for link in range(state.input_first[order], state.input_first[order + 1]):
        component, part = state.link_component[link], parts_needed(state, link, started)
        length = state.count[component]
        if part and length:
            rank_for_backward(state, component, state.forward == 1)
            if part < last_linked_part(state, component):
                length = rank_of_part(state, length, part) + 1
            for rank in range(length):
                enqueue(state, BACKWARD, state.ranked[rank])


def mark_operation(state: SearchState, order: int, stage: int) -> None:
    for place in range(state.count[order]):
        mark_dirty(state, step_at(state, order, place, stage))


def mark_resized(state: SearchState, order: int) -> None:
    """Notes that an order's batches may now need, or give, other parts."""
    if state.supplied[order] or is_supplier(state, order):
        state.resized_in[order] = state.change
        mark_edited(state, order)


def mark_handovers(state: SearchState, order: int) -> None:
    """Marks the steps on both sides of a resized order's links as dirty."""
    mark_operation(state, order, 0)
    mark_operation(state, order, state.route_length[order])
    for at in range(state.output_first[order], state.output_first[order + 1] if state.forward else 0):
        mark_operation(state, state.link_assembly[state.output[at]], 0)
    for link in range(state.input_first[order], state.input_first[order + 1] if state.backward else 0):
        mark_operation(state, state.link_component[link], state.route_length[state.link_component[link]])
