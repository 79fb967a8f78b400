"""Splits a replan into what is already certain, and a sub-instance of the parts in the store, which has no past.

Any schedule of the replan has at least the certain figures, plus those that its unbegun batches have in the
sub-instance. So the other files of this folder need to know nothing of replans.

The certain figures are what the facts cost, the least for the rest of each begun batch's route with the shop to itself
(`presolve/under_way.py`), and the lateness and the changes that follow from those. The sub-instance is released at
`now`, on machines that keep their families. The two parts do not compete for machines, and pins and frozen runs are
left out. So the bound does not see what a large change penalty or a long frozen stretch costs. It closes in as the plan
is carried out, and is exact once every order is finished.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from lotwise_models.instance import Instance, Objective, Order, Present
from lotwise_models.presolve.past import in_store, setups_from, waiting_assemblies
from lotwise_models.presolve.under_way import UnderWay
from lotwise_models.sub_instance import sub_instance


class Remainder(NamedTuple):
    """The sub-instance that is left to bound, and what to add to its bounds."""

    instance: Instance  # it may have no orders
    firm_lateness: float = 0.0  # to add to the instance's
    objective: float = 0.0  # likewise
    least_objective: float = 0.0  # a bound by itself
    since: int = 0  # none of the instance's setups begins before
    prepared: frozenset[int] = frozenset()  # the families that begun batches may yet set machines up for
    shortfall: float = 0.0  # to add to the instance's


def remainder_of(instance: Instance) -> Remainder:
    if (present := instance.present) is None:
        return Remainder(instance)
    under_way, orders = UnderWay(instance), instance.orders
    parts = {number: _part(instance, under_way, number) for number, order in enumerate(orders) if order.open_quantity}
    since = min(setups_from(instance, order) for order in orders)
    firm_lateness = instance.firm_lateness(under_way.ready)
    sure = least = under_way.objective() + present.change_penalty * sum(map(_sure_changes, orders))
    if instance.objective is Objective.MAKESPAN:
        least += max(under_way.ready)
    elif instance.objective is Objective.TOTAL_COST:
        sure += math.fsum(
            (order.demand.late_cost_rate or 0.0) * (order.demand.lateness(ready) + order.demand.shortfall(ready))
            for order, ready in zip(orders, under_way.ready, strict=True)
        )
        for number, part in parts.items():
            sure += part.product.holding.raw * part.quantity * (part.release - orders[number].release)
        least = sure
        if (first := _first_start(instance)) is not None:
            least += instance.shop_cost_rate * (max(under_way.ready) - first)
            sure += instance.shop_cost_rate * max(0, since - first)
    prepared = (
        operation.family
        for order, batches in zip(orders, under_way.batches, strict=True)
        for batch in batches
        for operation in order.product.operations[len(batch.pin.facts) :]
    )
    rest, shortfall = _without_past(instance, present, parts), instance.shortfall(under_way.ready)
    return Remainder(rest, firm_lateness, sure, least, since, frozenset(prepared), shortfall)


def _part(instance: Instance, under_way: UnderWay, number: int) -> Order:
    """Returns an order's parts in the store as an order. Its due date and target move by what is certain."""
    order = in_store(instance.orders[number])
    demand = replace(
        order.demand,
        due=None if order.demand.due is None else max(order.demand.due, under_way.ready[number]),
        safety_time=order.demand.safety_time - int(order.demand.shortfall(under_way.ready[number])),
        # A component does not wait for its due date, so with no assembly left it is only sure to wait for its own end.
        ship_each_batch=order.demand.ship_each_batch or bool(order.outputs and not waiting_assemblies(instance, order)),
    )
    release = max(order.release, instance.now, *(under_way.ends[other] for other in order.components))
    return replace(order, release=release, demand=demand, baseline=())


def _without_past(instance: Instance, present: Present, parts: dict[int, Order]) -> Instance:
    states = zip(instance.machines, present.machines, strict=True)
    machines = tuple(replace(machine, initial_family=state.family) for machine, state in states)
    return replace(sub_instance(instance, parts, ship_apart=True), machines=machines, present=None)


def _first_start(instance: Instance) -> int | None:
    begun = (pin for order in instance.orders for pin in order.pins if pin.begun)
    return min((min([pin.departures[0], *(fact.setup_start for fact in pin.facts)]) for pin in begun), default=None)


def _sure_changes(order: Order) -> int:
    """Counts the baseline's runs that must change, since their batch has another size or no parts left."""
    changes, emptied = 0, not order.open_quantity
    for number, planned in enumerate(order.baseline):
        pin = order.pin(number)
        if emptied if pin.size is None else pin.size != planned.size:
            changes += len(planned.steps) - len(pin.facts)
    return changes
