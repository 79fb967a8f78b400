"""Prices the wait of parts in links by quantity, and finds when each delivery is ready, as `check/supply.py` does.

The wait is charged to the order that takes the parts, since a lot usually has more takers than an assembly has inputs.
"""

from lotwise_models.heuristic.kernel.rules.supply import add_ranked, count_made, last_part, parts_needed
from lotwise_models.heuristic.kernel.state import FAR, SearchState
from lotwise_models.heuristic.kernel.steps import batch_at, step_at
from lotwise_models.heuristic.kernel.timing.batch_times import batch_end, batch_start
from lotwise_models.heuristic.kernel.trail import mark_for_pricing, put


def update_output(state: SearchState, order: int) -> None:
    """Notes when a supplier's parts come, and marks for pricing the takers of those that come at another time now."""
    count, base = state.count[order], state.batch_first[order]
    for place in range(count):
        dispatch = step_at(state, order, place, state.route_length[order])
        add_ranked(state, place, dispatch, batch_end(state, dispatch))
    count_made(state, order, count)
    low, high = FAR, 0
    if count != state.priced_count[order]:
        low, high = 0, FAR
        put(state, state.priced_count, order, count)
    for rank in range(count):
        time, made = state.ranked_time[rank], state.ranked_made[rank]
        if time != state.priced_time[base + rank] or made != state.priced_made[base + rank]:
            low = min(low, state.ranked_made[rank - 1] if rank else 0)
            high = max(high, made if rank < count - 1 else FAR, state.priced_made[base + rank])
            put(state, state.priced_time, base + rank, time)
            put(state, state.priced_made, base + rank, made)
    for at in range(state.output_first[order], state.output_first[order + 1] if low < FAR else 0):
        link = state.output[at]
        if state.link_skipped[link] < high and last_part(state, link) > low:
            mark_for_pricing(state, state.link_assembly[link])
            state.work += 1


def delivery_ready(state: SearchState, order: int) -> int:
    ready = state.release[order]
    for link in range(state.input_first[order], state.input_first[order + 1]):
        component = state.link_component[link]
        for row in range(state.batch_first[component], state.batch_first[component] + state.priced_count[component]):
            ready = max(ready, state.priced_time[row])
            if state.priced_made[row] >= last_part(state, link):
                break
    return ready


def waited_before(state: SearchState, link: int, time: int) -> float:
    """Returns how long before a time each of a link's parts comes, in sum."""
    component, given, total = state.link_component[link], state.link_skipped[link], 0.0
    end = state.batch_first[component] + state.priced_count[component]
    for row in range(state.batch_first[component], end):
        made = min(last_part(state, link), state.priced_made[row] if row < end - 1 else FAR)
        if made > given:
            total += float(made - given) * (time - state.priced_time[row])
            given = made
    return total


def waited_after(state: SearchState, link: int, time: int) -> float:
    """Returns how long after a time each of a link's parts is taken by a batch, in sum."""
    order, given, started, total = state.link_assembly[link], state.link_skipped[link], 0, 0.0
    for place in range(state.count[order]):
        batch = batch_at(state, order, place)
        started += 0 if state.begun[batch] else state.size[batch]
        needed = parts_needed(state, link, started)
        if needed > given:
            total += float(needed - given) * (batch_start(state, state.first_step[batch]) - time)
            given = needed
    return total


def waiting_cost(state: SearchState, order: int, ships: int) -> float:
    """Returns the cost of holding an order's inputs: until its batches start or, for a delivery, until it `ships`."""
    cost = 0.0
    for link in range(state.input_first[order], state.input_first[order + 1] if state.count[order] else 0):
        if state.link_rate[link] and state.priced_count[state.link_component[link]]:
            taken_later = 0.0 if state.is_delivery[order] else waited_after(state, link, ships)
            cost += state.link_rate[link] * (waited_before(state, link, ships) + taken_later)
    return cost
