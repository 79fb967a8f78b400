"""Firm lateness, shortfall and the objective (total cost, actual flow time or makespan), in the checker's units.

Each is a `ScaledSum` that a search can minimise or cap. `check/cost.py` prices a schedule independently. A replan's
past is priced too, so that the two agree.

A firm order's shortfall stops growing at its due date. An order with a price on lateness simply pays from its target.
"""

from collections.abc import Iterator

from lotwise_models.cpsat.backend.model import Expr
from lotwise_models.cpsat.backend.scaling import ScaledSum, Term, scaled_sum
from lotwise_models.cpsat.objective import cuts
from lotwise_models.cpsat.objective.baseline import change_penalties
from lotwise_models.cpsat.objective.holding import price_holding
from lotwise_models.cpsat.objective.waiting import waiting_costs
from lotwise_models.cpsat.rules.inspection import inspection_costs
from lotwise_models.cpsat.variables import OrderVars, ShopModel
from lotwise_models.instance import Objective


def firm_lateness(shop: ShopModel) -> ScaledSum:
    firm = [order for order in shop.orders if order.order.demand.firm]
    return scaled_sum(
        shop.model, [(order.order.demand.weight * shop.restriction.tick, _lateness(shop, order)) for order in firm]
    )


def shortfall(shop: ShopModel) -> ScaledSum:
    firm = [order for order in shop.orders if order.order.demand.firm and order.order.demand.safety_time]
    return scaled_sum(
        shop.model, [(order.order.demand.weight * shop.restriction.tick, _shortfall(shop, order)) for order in firm]
    )


def objective(shop: ShopModel) -> ScaledSum:
    """Returns the instance's objective with its change penalties, and adds the cuts that go with it."""
    model, kind = shop.model, shop.restriction.instance.objective
    terms = list(change_penalties(shop))
    if kind is Objective.MAKESPAN:
        others = shop.restriction.fixed_part.span  # a change pays only if it ends the whole plant sooner
        last = _last_end(shop, shop.ticks(others[1]) if others and terms else 0)
        cuts.add_makespan_cuts(shop, last)
        return scaled_sum(model, [(shop.restriction.tick, last), *terms])
    for order in shop.orders:
        holding = price_holding(shop, order)
        cuts.add_holding_cuts(shop, order, holding)
        terms += holding.terms
    terms += waiting_costs(shop)
    if kind is Objective.TOTAL_COST:
        terms += [term for order in shop.orders for term in _order_costs(shop, order)]
        terms += [*_machine_costs(shop), *_begun_run_costs(shop), *_shop_costs(shop)]
    return scaled_sum(model, terms)


def _lateness(shop: ShopModel, order: OrderVars) -> Expr:
    return shop.model.variable(shop.ready[order.order.shipment] - shop.ticks(order.order.demand.due or 0))


def _past_target(shop: ShopModel, order: OrderVars) -> Expr:
    """Returns a variable that is at least the order's lateness plus its shortfall, and equal where it is minimised."""
    model, target = shop.model, shop.ticks(order.order.demand.target or 0)
    shipment = [shop.orders[number] for number in shop.restriction.instance.shipments[order.order.shipment]]
    past = model.integer(0, max(0, *(other.latest - target for other in shipment)))
    for batch in (batch for other in shipment for batch in other.batches):
        model.add(past >= batch.end - target)
    return past


def _shortfall(shop: ShopModel, order: OrderVars) -> Expr:
    """Returns the time past the order's target, up to its safety time. That is concave, so it may need a literal."""
    model, past, safety_time = shop.model, _past_target(shop, order), shop.ticks(order.order.demand.safety_time)
    if model.range_of(past)[1] <= safety_time:
        return past
    used, all_used = model.integer(0, safety_time), model.boolean()
    model.add(used >= safety_time * all_used)
    model.require(used >= past, ~all_used)
    model.add(used + _lateness(shop, order) >= past)  # a cut, which is tight while firm lateness is capped
    return used


def _last_end(shop: ShopModel, least: int) -> Expr:
    """Returns a variable that is at least `least` and every batch's end."""
    last = shop.model.integer(least, max(least, *(order.latest for order in shop.orders)))
    for batch in shop.batches():
        shop.model.add(last >= batch.end)
    return last


def _order_costs(shop: ShopModel, order: OrderVars) -> Iterator[Term]:
    if (demand := order.order.demand).late_cost_rate:
        charged = _past_target(shop, order) if demand.safety_time else _lateness(shop, order)
        yield demand.late_cost_rate * shop.restriction.tick, charged
    yield from inspection_costs(order)
    for batch in order.batches:
        yield order.order.product.pallet_cost, batch.present
        yield from ((move.cost, made) for trip in batch.trips for made, move in trip.moves)
        yield from ((option.mode.unit_cost, option.parts) for step in batch.steps for option in step.options)


def _machine_costs(shop: ShopModel) -> Iterator[Term]:
    for number, runs in shop.runs.items():
        rate = shop.restriction.instance.machines[number].cost_rate * shop.restriction.tick
        for run in runs:
            yield from run.setup_costs
            yield rate, run.setup_time + run.run_time


def _begun_run_costs(shop: ShopModel) -> Iterator[Term]:
    """Yields the constant costs of the runs that are facts, counting each load once."""
    options = (option for batch in shop.batches() for step in batch.steps for option in step.options)
    runs = {(option.mode.machine, fact.position): fact for option in options if (fact := option.step.fact)}
    for (number, _), fact in runs.items():
        yield fact.setup.cost, 1
        yield shop.restriction.instance.machines[number].cost_rate, fact.setup.time + fact.run_time


def _shop_costs(shop: ShopModel) -> Iterator[Term]:
    """Yields the shop's cost rate over the span from the first start to the last end."""
    model, rate, others = shop.model, shop.restriction.instance.shop_cost_rate, shop.restriction.fixed_part.span
    if not rate:
        return
    first = model.integer(0, shop.ticks(others[0]) if others else max(order.latest for order in shop.orders))
    for batch in shop.batches():
        setups = (step.setup_start for step in batch.steps if step.fact or step.setup_start is not step.start)
        for begins in (batch.start, *setups):
            model.add(first <= begins)
    last = _last_end(shop, shop.ticks(others[1]) if others else 0)
    span = model.variable(last - first)
    if shop.restriction.instance.present:
        cuts.add_makespan_cuts(shop, last)
    cuts.add_span_cuts(shop, span)
    yield rate * shop.restriction.tick, span
