"""Builds the model of a restriction by applying each rule of `rules/` in turn.

In a replan, a begun batch is a slot of constant size, outside its order's batching, and with its own figures if it was
counted after scrap. A fact has constant times and no run, so it is in no no-overlap, circuit or calendar. The past
reaches the rest of the model in four ways:

- Each machine begins with the family and variant of its last begun run, and no sooner than its end (`setups`, `pins`).
- That run's batches may still block the machine (`blocking`), or claim its next run for `keep_together` (`machines`).
- What begun runs and moves still hold, people included, is in the cumulatives (`resources`, `staff`).
- A batch cannot start an operation later than one that is listed after it and has begun there (`routing`).
"""

from collections.abc import Callable

from lotwise_models.cpsat.backend.model import Model
from lotwise_models.cpsat.objective import cuts
from lotwise_models.cpsat.objective.holding import is_pulled_to_shipping
from lotwise_models.cpsat.restriction.records import OrderRestriction, Restriction, StepRef, batch_positions_matter
from lotwise_models.cpsat.rules import (
    blocking,
    calendars,
    inspection,
    links,
    loads,
    machines,
    one_machine,
    pins,
    resources,
    routing,
    setups,
    sizing,
    steps,
)
from lotwise_models.cpsat.rules.staff import limits, work
from lotwise_models.cpsat.variables import OrderVars, ShopModel
from lotwise_models.instance import Order
from lotwise_models.presolve.past import setups_from


def formulate(restriction: Restriction, interrupted: Callable[[], bool]) -> ShopModel:
    """Returns the model with all its constraints and no objective. Raises `NoSchedule` or `OutOfTime`."""
    shop = ShopModel(Model(interrupted), restriction)
    shop.staffed_loads = work.machines_with_staffed_loads(restriction.instance)
    setup_machines = steps.machines_with_setup_time(restriction.instance)
    for order, order_restriction in zip(restriction.instance.orders, restriction.orders, strict=True):
        _add_order(shop, order, order_restriction, setup_machines)
    routing.add_shipments(shop)
    links.add_links(shop)
    loads.add_runs(shop)
    machines.add_fixed_runs(shop)
    blocking.add_blocking_by_facts(shop)
    for machine, runs in shop.runs.items():
        setups.add_setups(shop, machine, runs)
        machines.add_machine(shop, machine, runs)
    limits.add_limits(shop, work.add_work(shop))
    steps.add_durations(shop)
    resources.add_resources(shop)
    cuts.add_order_cuts(shop)
    cuts.add_link_cuts(shop)
    return shop


def _add_order(shop: ShopModel, order: Order, restriction: OrderRestriction, setup_machines: set[int]) -> None:
    number, instance = len(shop.orders), shop.restriction.instance
    # Where sizes, pins or a baseline refer to places in the order's list, each slot must be that place.
    by_place = restriction.sizes or batch_positions_matter(instance, order)
    empty_slots_first = not by_place and is_pulled_to_shipping(instance, order)
    earliest = max(restriction.earliest, setups_from(instance, order))
    variables = OrderVars(order, restriction, -shop.ticks(-earliest), shop.ticks(restriction.latest), empty_slots_first)
    shop.orders.append(variables)
    sizing.add_batches(shop, variables)
    inspection.add_size_literals(shop, variables)
    for slot, batch in enumerate(variables.batches):
        for operation, fact in enumerate(batch.pin.facts):
            steps.add_fact(shop, batch, StepRef(number, slot, operation), fact)
        for operation in range(len(batch.pin.facts), len(order.product.operations)):
            steps.add_step(shop, batch, StepRef(number, slot, operation), setup_machines)
        routing.add_route(shop, variables, batch)
        blocking.add_blocking(shop, batch)
    routing.add_listed_order(shop, variables)
    one_machine.add_one_machine(shop, variables)
    calendars.add_calendars(shop, variables)
    pins.add_pins(shop, variables)
