"""Prices the costs that depend on time, shipment by shipment. Every objective is a cost with rates of its own."""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.rules.dates import shortfall_at
from lotwise_models.heuristic.kernel.rules.links import assemblies_begin
from lotwise_models.heuristic.kernel.rules.pins import deviations
from lotwise_models.heuristic.kernel.rules.supply import is_supplier
from lotwise_models.heuristic.kernel.state import FAR, Ints, SearchState
from lotwise_models.heuristic.kernel.steps import batch_at, step_at
from lotwise_models.heuristic.kernel.timing.batch_times import batch_end, batch_start
from lotwise_models.heuristic.kernel.timing.waiting import delivery_ready, update_output, waiting_cost
from lotwise_models.heuristic.kernel.trail import put, put_float


def objective(state: SearchState) -> float:
    end, penalty = state.shipment_end[state.last_shipment], state.change_penalty * state.changes
    if state.makespan:
        return end + penalty
    return state.cost + penalty + state.span_rate * (end - state.shipment_start[state.first_shipment])


def score(state: SearchState) -> float:
    """Returns what the searches minimise: the objective, the tie-break, and prices on what ranks before it."""
    tie_break = state.tie_break + (state.cost if state.makespan else 0.0)
    behind = state.firm_lateness + parameters.SHORTFALL_SHARE * state.shortfall
    return objective(state) + tie_break + state.lateness_price * behind + state.overrun_price * state.overrun


def order_end(state: SearchState, order: int) -> int:
    if state.is_delivery[order] and state.count[order]:
        return delivery_ready(state, order)
    end = 0
    for place in range(state.count[order]):
        end = max(end, batch_end(state, step_at(state, order, place, state.route_length[order])))
    return end


def order_start(state: SearchState, order: int) -> int:
    """Returns an order's first batch start or setup start."""
    start = FAR
    for place in range(0 if state.is_delivery[order] else state.count[order]):
        first = step_at(state, order, place, 0)
        start = min(start, batch_start(state, first))
        for step in range(first, first + state.route_length[order]):
            start = min(start, state.setup_start[step])
    return start


def batch_costs(state: SearchState, order: int, ready: int) -> float:
    """Returns an order's holding and pallets, and the holding of the parts that it takes through links by quantity."""
    due = state.due[order]
    ships = ready if due == FAR else max(ready, due)
    cost = waiting_cost(state, order, ships) if state.supplied[order] else 0.0
    if state.is_delivery[order]:
        return cost
    needed = min(assemblies_begin(state, order, state.depart), state.taken_at[order])
    if needed < FAR:
        ships = max(needed, ready) if state.replanning else needed
    cost += state.pallet_cost[order] * state.count[order]
    for place in range(state.count[order]):
        batch = batch_at(state, order, place)
        first, size = state.first_step[batch], state.size[batch]
        last = first + state.route_length[order] - 1
        start, unit_time = batch_start(state, first), state.unit_time[state.mode[last] + state.mode_shift[last]]
        if state.ship_each_batch[order]:
            ships = batch_end(state, last + 1)
        finished = state.end[last] - unit_time * (size - 1) / 2
        cost += size * (
            state.raw_rate[order] * (start - state.material_at[order])
            + state.wip_rate[order] * (finished - start - unit_time * state.exclude_last_unit_time[order])
            + state.finished_rate[order] * state.finished_factor[batch] * (ships - finished)
        )
    return cost


def price_shipment(state: SearchState, shipment: int) -> None:
    members = range(state.member_first[shipment], state.member_first[shipment + 1])
    ready, start = 0, FAR
    for at in members:
        ready = max(ready, order_end(state, state.member[at]))
    cost = lateness = shortfall = overrun = 0.0
    tie_break = state.end_tie_break * ready
    for at in members:
        order = state.member[at]
        late = max(0, ready - state.due[order]) if state.count[order] else 0
        cost += batch_costs(state, order, ready) + state.late_rate[order] * late
        lateness += state.firm_weight[order] * late
        if state.safety_time[order] and state.count[order]:
            cost += state.late_rate[order] * shortfall_at(state, order, ready)
            shortfall += state.firm_weight[order] * shortfall_at(state, order, ready)
        overrun += max(0, ready - state.deadline[order])
        tie_break += state.batch_tie_break * state.count[order]
        if state.span_rate and not state.makespan:
            start = min(start, order_start(state, order))
    if state.replanning:
        overrun += price_deviations(state, shipment)
    state.cost += cost - state.shipment_cost[shipment]
    put_float(state, state.shipment_cost, shipment, cost)
    if tie_break != state.shipment_tie_break[shipment]:
        state.tie_break += tie_break - state.shipment_tie_break[shipment]
        put_float(state, state.shipment_tie_break, shipment, tie_break)
    if lateness != state.shipment_lateness[shipment] or overrun != state.shipment_overrun[shipment]:
        state.firm_lateness += lateness - state.shipment_lateness[shipment]
        state.overrun += overrun - state.shipment_overrun[shipment]
        put_float(state, state.shipment_lateness, shipment, lateness)
        put_float(state, state.shipment_overrun, shipment, overrun)
    if shortfall != state.shipment_shortfall[shipment]:
        state.shortfall += shortfall - state.shipment_shortfall[shipment]
        put_float(state, state.shipment_shortfall, shipment, shortfall)
    put(state, state.shipment_end, shipment, ready)
    if state.span_rate:
        put(state, state.shipment_start, shipment, start)


def price_deviations(state: SearchState, shipment: int) -> float:
    """Counts a shipment's slip and changes. Returns by how much it misses its pinned starts."""
    missed = slip = changes = 0.0
    for at in range(state.member_first[shipment], state.member_first[shipment + 1]):
        own_missed, own_slip, own_changes = deviations(state, state.member[at])
        missed, slip, changes = missed + own_missed, slip + own_slip, changes + own_changes
    if slip != state.shipment_slip[shipment] or changes != state.shipment_changes[shipment]:
        state.slip += slip - state.shipment_slip[shipment]
        state.changes += changes - state.shipment_changes[shipment]
        put_float(state, state.shipment_slip, shipment, slip)
        put_float(state, state.shipment_changes, shipment, changes)
    return missed


def outermost(state: SearchState, times: Ints, sign: int, holder: int, old_time: int) -> int:
    """Returns the shipment with the greatest `sign × time`. All are looked at only if the one that had it fell back."""
    everyone = sign * times[holder] < sign * old_time
    for at in range(state.shipments if everyone else state.to_price_length):
        shipment = at if everyone else state.to_price[at]
        if sign * times[shipment] > sign * times[holder]:
            holder = shipment
    return holder


def price_marked(state: SearchState) -> None:
    old_start, old_end = state.shipment_start[state.first_shipment], state.shipment_end[state.last_shipment]
    for at in range(state.to_price_length if state.has_supply else 0):
        for member in range(state.member_first[state.to_price[at]], state.member_first[state.to_price[at] + 1]):
            if is_supplier(state, state.member[member]):
                update_output(state, state.member[member])
    for at in range(state.to_price_length):
        price_shipment(state, state.to_price[at])
    if state.span_rate:
        state.first_shipment = outermost(state, state.shipment_start, -1, state.first_shipment, old_start)
        state.last_shipment = outermost(state, state.shipment_end, 1, state.last_shipment, old_end)
    for at in range(state.to_price_length):
        state.to_price_in[state.to_price[at]] = 0
    state.to_price_length = 0


def clear_prices(state: SearchState) -> None:
    """Takes every shipment's price as 0, and leaves `cost` to the caller."""
    state.firm_lateness = state.shortfall = state.overrun = state.slip = state.changes = state.tie_break = 0.0
    for shipment in range(state.shipments):
        state.shipment_cost[shipment] = state.shipment_lateness[shipment] = state.shipment_shortfall[shipment] = 0.0
        state.shipment_overrun[shipment] = state.shipment_tie_break[shipment] = 0.0
        state.shipment_slip[shipment] = state.shipment_changes[shipment] = 0.0
        state.shipment_start[shipment], state.shipment_end[shipment] = FAR, 0
    for order in range(state.orders if state.has_supply else 0):
        state.priced_count[order] = 0


def price_all(state: SearchState) -> None:
    """Prices every shipment afresh. `cost` must hold only the costs that do not depend on time."""
    clear_prices(state)
    for shipment in range(state.shipments):
        state.to_price[shipment], state.to_price_in[shipment] = shipment, state.change
    state.to_price_length = state.shipments
    price_marked(state)
