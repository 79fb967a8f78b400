"""Firm lateness and the three objectives, in the checker's units."""

from collections.abc import Iterator

from lotwise_models.cpsat import cuts
from lotwise_models.cpsat.baseline import change_penalties
from lotwise_models.cpsat.holding import price_holding
from lotwise_models.cpsat.inspection import inspection_costs
from lotwise_models.cpsat.model import Expr
from lotwise_models.cpsat.scaling import Figure, Term, figure
from lotwise_models.cpsat.variables import OrderVars, Shop
from lotwise_models.instance import Objective


def firm_lateness(shop: Shop) -> Figure:
    firm = [order for order in shop.orders if order.order.demand.firm]
    return figure(shop.model, [(order.order.demand.weight * shop.frame.tick, _lateness(shop, order)) for order in firm])


def objective(shop: Shop) -> Figure:
    model, kind = shop.model, shop.frame.instance.objective
    terms = list(change_penalties(shop))
    if kind is Objective.MAKESPAN:
        others = shop.frame.surroundings.span  # a change pays only if it ends the whole plant sooner
        last = _last_end(shop, shop.ticks(others[1]) if others and terms else 0)
        cuts.add_makespan_cuts(shop, last)
        return figure(model, [(shop.frame.tick, last), *terms])
    for order in shop.orders:
        holding = price_holding(shop, order)
        cuts.add_holding_cuts(shop, order, holding)
        terms += holding.terms
    if kind is Objective.TOTAL_COST:
        terms += [term for order in shop.orders for term in _order_costs(shop, order)]
        terms += [*_machine_costs(shop), *_begun_run_costs(shop), *_shop_costs(shop)]
    return figure(model, terms)


def _lateness(shop: Shop, order: OrderVars) -> Expr:
    return shop.model.variable(shop.ready[order.order.shipment] - shop.ticks(order.order.demand.due or 0))


def _last_end(shop: Shop, least: int) -> Expr:
    last = shop.model.integer(least, max(least, *(order.latest for order in shop.orders)))
    for batch in shop.batches():
        shop.model.add(last >= batch.end)
    return last


def _order_costs(shop: Shop, order: OrderVars) -> Iterator[Term]:
    if order.order.demand.late_cost_rate:
        yield order.order.demand.late_cost_rate * shop.frame.tick, _lateness(shop, order)
    yield from inspection_costs(order)
    for batch in order.batches:
        yield order.order.product.pallet_cost, batch.present
        yield from ((move.cost, made) for trip in batch.trips for made, move in trip.moves)
        yield from ((visit.mode.unit_cost, visit.parts) for step in batch.steps for visit in step.visits)


def _machine_costs(shop: Shop) -> Iterator[Term]:
    for number, runs in shop.runs.items():
        rate = shop.frame.instance.machines[number].cost_rate * shop.frame.tick
        for run in runs:
            yield from run.setup_costs
            yield rate, run.setup_time + run.run_time


def _begun_run_costs(shop: Shop) -> Iterator[Term]:
    visits = (visit for batch in shop.batches() for step in batch.steps for visit in step.visits)
    runs = {(visit.mode.machine, fact.position): fact for visit in visits if (fact := visit.step.fact)}
    for (number, _), fact in runs.items():
        yield fact.setup.cost, 1
        yield shop.frame.instance.machines[number].cost_rate, fact.setup.time + fact.run_time


def _shop_costs(shop: Shop) -> Iterator[Term]:
    model, rate, others = shop.model, shop.frame.instance.shop_cost_rate, shop.frame.surroundings.span
    if not rate:
        return
    first = model.integer(0, shop.ticks(others[0]) if others else max(order.latest for order in shop.orders))
    for batch in shop.batches():
        setups = (step.setup_start for step in batch.steps if step.fact or step.setup_start is not step.start)
        for begins in (batch.start, *setups):
            model.add(first <= begins)
    last = _last_end(shop, shop.ticks(others[1]) if others else 0)
    span = model.variable(last - first)
    if shop.frame.instance.present:
        cuts.add_makespan_cuts(shop, last)
    cuts.add_span_cuts(shop, span)
    yield rate * shop.frame.tick, span
