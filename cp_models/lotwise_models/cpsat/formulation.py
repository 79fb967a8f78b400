"""Puts the rules together into the model of a frame. A rule that a problem does not use adds nothing."""

from collections.abc import Callable

from lotwise_models.cpsat import (
    blocking,
    calendars,
    cuts,
    inspection,
    loads,
    machines,
    pins,
    resources,
    routing,
    setups,
    sizing,
    steps,
)
from lotwise_models.cpsat.frame import Frame, OrderFrame, Place, keeps_places
from lotwise_models.cpsat.holding import is_pulled_to_shipping
from lotwise_models.cpsat.model import Model
from lotwise_models.cpsat.variables import OrderVars, Shop
from lotwise_models.instance import Order
from lotwise_models.presolve.past import setups_from


def formulate(frame: Frame, interrupted: Callable[[], bool]) -> Shop:
    """The model, as yet without an objective. Raises `NoSchedule` or `OutOfTime`."""
    shop = Shop(Model(interrupted), frame)
    setup_machines = steps.machines_with_setup_time(frame.instance)
    for order, order_frame in zip(frame.instance.orders, frame.orders, strict=True):
        _add_order(shop, order, order_frame, setup_machines)
    routing.add_readiness(shop)
    loads.add_runs(shop)
    machines.add_fixed_runs(shop)
    blocking.add_blocking_by_facts(shop)
    for machine, runs in shop.runs.items():
        setups.add_setups(shop, machine, runs)
        machines.add_machine(shop, machine, runs)
    steps.add_durations(shop)
    resources.add_resources(shop)
    cuts.add_order_cuts(shop)
    return shop


def _add_order(shop: Shop, order: Order, frame: OrderFrame, setup_machines: set[int]) -> None:
    number, instance = len(shop.orders), shop.frame.instance
    backward = not (frame.sizes or keeps_places(instance, order)) and is_pulled_to_shipping(instance, order)
    earliest = max(frame.earliest, setups_from(instance, order))
    variables = OrderVars(order, frame, -shop.ticks(-earliest), shop.ticks(frame.latest), backward)
    shop.orders.append(variables)
    sizing.add_batches(shop, variables)
    inspection.add_size_literals(shop, variables)
    for slot, batch in enumerate(variables.batches):
        for operation, fact in enumerate(batch.pin.facts):
            steps.add_fact(shop, batch, Place(number, slot, operation), fact)
        for operation in range(len(batch.pin.facts), len(order.product.operations)):
            steps.add_step(shop, batch, Place(number, slot, operation), setup_machines)
        routing.add_route(shop, variables, batch)
        blocking.add_blocking(shop, batch)
    routing.add_listed_order(shop, variables)
    calendars.add_calendars(shop, variables)
    pins.add_pins(shop, variables)
