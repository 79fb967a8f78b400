"""The costs that depend on time, shipment by shipment. Every objective is a cost with rates of its own."""

from lotwise_models.heuristic.kernel.present import strays
from lotwise_models.heuristic.kernel.routing import assemblies_begin, batch_at, is_assembly, step_at
from lotwise_models.heuristic.kernel.shop import FAR, NONE, Ints, Shop
from lotwise_models.heuristic.kernel.trail import put, put_float


def objective(shop: Shop) -> float:
    end, penalty = shop.shipment_end[shop.last_shipment], shop.change_penalty * shop.changes
    if shop.makespan:
        return end + penalty
    return shop.cost + penalty + shop.span_rate * (end - shop.shipment_start[shop.first_shipment])


def score(shop: Shop) -> float:
    """What the annealing minimises."""
    guide = shop.guide + (shop.cost if shop.makespan else 0.0)
    return objective(shop) + guide + shop.lateness_price * shop.firm_lateness + shop.overrun_price * shop.overrun


def batch_start(shop: Shop, first: int) -> int:
    """When a batch leaves the store: at its release if waiting at the machine is cheaper, and nothing else minds."""
    order = shop.step_order[first]
    waits_at_machine = shop.raw_rate[order] > shop.wip_rate[order] and not is_assembly(shop, order)
    if waits_at_machine and not shop.move_needs[shop.move[first]] and shop.left_at[first] == NONE:
        return shop.release[order]
    return shop.depart[first]


def batch_end(shop: Shop, dispatch: int) -> int:
    """When a batch reaches dispatch: as soon as it can, unless that is when a vehicle is held for it."""
    move = shop.move[dispatch]
    if shop.move_needs[move] or shop.fact[dispatch]:
        return shop.depart[dispatch] + shop.move_time[move]
    end = shop.end[dispatch - 1]
    return max(max(end, shop.now) + shop.move_time[move], end + shop.min_wait[shop.step_operation[dispatch - 1]])


def order_end(shop: Shop, order: int) -> int:
    end = 0
    for place in range(shop.count[order]):
        end = max(end, batch_end(shop, step_at(shop, order, place, shop.route_length[order])))
    return end


def order_start(shop: Shop, order: int) -> int:
    """Its first batch start or setup start."""
    start = FAR
    for place in range(shop.count[order]):
        first = step_at(shop, order, place, 0)
        start = min(start, batch_start(shop, first))
        for step in range(first, first + shop.route_length[order]):
            start = min(start, shop.setup_start[step])
    return start


def batch_costs(shop: Shop, order: int, ready: int) -> float:
    """An order's holding and pallets."""
    due = shop.due[order]
    ships = ready if due == FAR else max(ready, due)
    needed = min(assemblies_begin(shop, order, shop.depart), shop.taken_at[order])
    if needed < FAR:
        ships = max(needed, ready) if shop.replanning else needed
    cost = shop.pallet_cost[order] * shop.count[order]
    for place in range(shop.count[order]):
        batch = batch_at(shop, order, place)
        first, size = shop.first_step[batch], shop.size[batch]
        last = first + shop.route_length[order] - 1
        start, unit_time = batch_start(shop, first), shop.unit_time[shop.mode[last]]
        if shop.ship_each_batch[order]:
            ships = batch_end(shop, last + 1)
        finished = shop.end[last] - unit_time * (size - 1) / 2
        cost += size * (
            shop.raw_rate[order] * (start - shop.material_at[order])
            + shop.wip_rate[order] * (finished - start - unit_time * shop.exclude_last_unit_time[order])
            + shop.finished_rate[order] * (ships - finished)
        )
    return cost


def price_shipment(shop: Shop, shipment: int) -> None:
    members = range(shop.member_first[shipment], shop.member_first[shipment + 1])
    ready, start = 0, FAR
    for at in members:
        ready = max(ready, order_end(shop, shop.member[at]))
    cost = lateness = overrun = 0.0
    guide = shop.end_guide * ready
    for at in members:
        order = shop.member[at]
        late = max(0, ready - shop.due[order]) if shop.count[order] else 0
        cost += batch_costs(shop, order, ready) + shop.late_rate[order] * late
        lateness += shop.firm_weight[order] * late
        overrun += max(0, ready - shop.deadline[order])
        guide += shop.batch_guide * shop.count[order]
        if shop.span_rate and not shop.makespan:
            start = min(start, order_start(shop, order))
    if shop.replanning:
        overrun += price_straying(shop, shipment)
    shop.cost += cost - shop.shipment_cost[shipment]
    put_float(shop, shop.shipment_cost, shipment, cost)
    if guide != shop.shipment_guide[shipment]:
        shop.guide += guide - shop.shipment_guide[shipment]
        put_float(shop, shop.shipment_guide, shipment, guide)
    if lateness != shop.shipment_lateness[shipment] or overrun != shop.shipment_overrun[shipment]:
        shop.firm_lateness += lateness - shop.shipment_lateness[shipment]
        shop.overrun += overrun - shop.shipment_overrun[shipment]
        put_float(shop, shop.shipment_lateness, shipment, lateness)
        put_float(shop, shop.shipment_overrun, shipment, overrun)
    put(shop, shop.shipment_end, shipment, ready)
    if shop.span_rate:
        put(shop, shop.shipment_start, shipment, start)


def price_straying(shop: Shop, shipment: int) -> float:
    """Counts a shipment's slip and changes. Returns by how much it misses its pinned starts."""
    missed = slip = changes = 0.0
    for at in range(shop.member_first[shipment], shop.member_first[shipment + 1]):
        own_missed, own_slip, own_changes = strays(shop, shop.member[at])
        missed, slip, changes = missed + own_missed, slip + own_slip, changes + own_changes
    if slip != shop.shipment_slip[shipment] or changes != shop.shipment_changes[shipment]:
        shop.slip += slip - shop.shipment_slip[shipment]
        shop.changes += changes - shop.shipment_changes[shipment]
        put_float(shop, shop.shipment_slip, shipment, slip)
        put_float(shop, shop.shipment_changes, shipment, changes)
    return missed


def outermost(shop: Shop, times: Ints, sign: int, holder: int, old_time: int) -> int:
    """The shipment with the greatest `sign × time`. All are looked at only if the one that had it fell back."""
    everyone = sign * times[holder] < sign * old_time
    for at in range(shop.shipments if everyone else shop.touches):
        shipment = at if everyone else shop.touched[at]
        if sign * times[shipment] > sign * times[holder]:
            holder = shipment
    return holder


def price_touched(shop: Shop) -> None:
    old_start, old_end = shop.shipment_start[shop.first_shipment], shop.shipment_end[shop.last_shipment]
    for at in range(shop.touches):
        price_shipment(shop, shop.touched[at])
    if shop.span_rate:
        shop.first_shipment = outermost(shop, shop.shipment_start, -1, shop.first_shipment, old_start)
        shop.last_shipment = outermost(shop, shop.shipment_end, 1, shop.last_shipment, old_end)
    for at in range(shop.touches):
        shop.touched_in[shop.touched[at]] = 0
    shop.touches = 0
