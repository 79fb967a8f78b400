"""Builds copies of the instance, each with the one change that a what-if asks about."""

from dataclasses import replace

from lotwise_models.analysis.explain.what_if.count_limits import open_count
from lotwise_models.instance import FREE_BATCH, BatchPin, Instance, MachineState, Objective, Order, Present, StepPin
from lotwise_models.sub_instance import sub_instance


def with_count(instance: Instance, number: int, count: int) -> Instance:
    """Returns the instance in which one order has exactly `count` batches.

    Empty pins make the batches exist, and `max_count` allows no more. An instance with pins must have a `present`.
    """
    order = instance.orders[number]
    pins = order.pins + (FREE_BATCH,) * (count - len(order.pins))
    fixed = replace(order, pins=pins, sizing=replace(order.sizing, max_count=open_count(order, count)))
    empty_shop = Present(0, tuple(MachineState(0, machine.initial_family, 0) for machine in instance.machines))
    return replace(_with_order(instance, number, fixed), present=instance.present or empty_shop)


def on_time(instance: Instance, number: int) -> Instance:
    """Returns the instance in which the order's due date is a deadline."""
    order = instance.orders[number]
    return _with_order(instance, number, order.with_deadline(order.demand.due))


def _with_order(instance: Instance, number: int, order: Order) -> Instance:
    return replace(instance, orders=(*instance.orders[:number], order, *instance.orders[number + 1 :]))


def alone(instance: Instance, number: int) -> Instance:
    """Returns a makespan instance of only the order, its shipment and all their components. The order is first.

    What has happened stays, and so does the other orders' work under way. Dates, pins and frozen runs are dropped.
    Sizes and machines are free, but the pegs stay: the parts of a component that go to earlier needs are made first.
    Where it needs only some of a component's parts, the rest may end after it, so a firm date of 0 puts it first.
    """
    shipment = instance.shipments[instance.orders[number].shipment]
    members = list(dict.fromkeys((number, *shipment)))
    orders = {member: _undated(instance.orders[member], instance.now) for member in members}
    for member in members:
        for part in orders[member].components:
            if part not in orders:
                orders[part] = _undated(instance.orders[part], instance.now)
                members.append(part)
    by_quantity = any(not link.whole for order in orders.values() for link in order.inputs)
    if by_quantity:
        orders |= {n: replace(orders[n], demand=replace(orders[n].demand, due=0, weight=1.0)) for n in shipment}
        orders |= {n: replace(each, shipment=-1 - n) for n, each in orders.items() if n not in shipment}
    return replace(
        sub_instance(instance, orders, ship_apart=not by_quantity),
        objective=Objective.MAKESPAN,
        present=instance.present and replace(instance.present, change_penalty=0.0, stays_close=False),
    )


def _undated(order: Order, now: int) -> Order:
    return replace(
        order,
        demand=replace(order.demand.without_due_date(), deadline=None),
        inputs=order.inputs if order.open_quantity else (),  # only batches that have not begun wait for components
        pins=tuple(kept for pin in order.pins if (kept := _past_of(pin, now))),
        baseline=(),
    )


def _past_of(pin: BatchPin, now: int) -> BatchPin | None:
    """Returns a pin with only what has happened to the batch, or None if nothing has.

    A setup that has begun stays frozen, and a move that has begun fixes the machine that it goes to.
    """
    bound = range(len(pin.facts), len(pin.departures))
    steps = tuple(
        StepPin(step.mode if stage in bound else None, frozen=step.frozen if _setup_has_begun(step, now) else None)
        for stage, step in enumerate(pin.steps)
    )
    return pin._replace(steps=steps) if pin.begun or any(step.frozen for step in steps) else None


def _setup_has_begun(step: StepPin, now: int) -> bool:
    return step.frozen is not None and step.frozen.setup_start < now
