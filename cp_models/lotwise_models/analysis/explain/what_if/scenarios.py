"""The instances that what-ifs are about."""

from dataclasses import replace

from lotwise_models.analysis.explain.what_if.count_limits import open_count
from lotwise_models.instance import FREE_BATCH, BatchPin, Instance, MachineState, Objective, Order, Present, StepPin
from lotwise_models.sub_instance import sub_instance


def with_count(instance: Instance, number: int, count: int) -> Instance:
    """One order has exactly this many batches: empty pins make them exist, and `max_count` allows no more."""
    order = instance.orders[number]
    pins = order.pins + (FREE_BATCH,) * (count - len(order.pins))
    held = replace(order, pins=pins, sizing=replace(order.sizing, max_count=open_count(order, count)))
    empty_shop = Present(0, tuple(MachineState(0, machine.initial_family, 0) for machine in instance.machines))
    return replace(_with_order(instance, number, held), present=instance.present or empty_shop)


def on_time(instance: Instance, number: int) -> Instance:
    order = instance.orders[number]
    return _with_order(instance, number, order.with_deadline(order.demand.due))


def _with_order(instance: Instance, number: int, order: Order) -> Instance:
    return replace(instance, orders=(*instance.orders[:number], order, *instance.orders[number + 1 :]))


def alone(instance: Instance, number: int) -> Instance:
    """The order first, with its shipment and all their components, to be ready as soon as they can.

    What has happened stays, and so do the runs of other orders that are under way. Dates, pins and frozen runs go.
    """
    shipment = instance.shipments[instance.orders[number].shipment]
    members = list(dict.fromkeys((number, *shipment)))
    orders = {member: _undated(instance.orders[member], instance.now) for member in members}
    for member in members:
        for part in orders[member].components:
            if part not in orders:
                orders[part] = _undated(instance.orders[part], instance.now)
                members.append(part)
    return replace(
        sub_instance(instance, orders, ship_apart=True),
        objective=Objective.MAKESPAN,
        present=instance.present and replace(instance.present, change_penalty=0.0),
    )


def _undated(order: Order, now: int) -> Order:
    return replace(
        order,
        demand=replace(order.demand.without_due_date(), deadline=None),
        inputs=order.inputs if order.open_quantity else (),  # only batches that have not begun wait for components
        pins=tuple(kept for pin in order.pins if (kept := _under_way(pin, now))),
        baseline=(),
    )


def _under_way(pin: BatchPin, now: int) -> BatchPin | None:
    """What has happened to a batch, if anything. A setup that has begun stays, and so does a move to a machine."""
    bound = range(len(pin.facts), len(pin.departures))
    steps = tuple(
        StepPin(step.mode if stage in bound else None, frozen=step.frozen if _is_set_up(step, now) else None)
        for stage, step in enumerate(pin.steps)
    )
    return pin._replace(steps=steps) if pin.begun or any(step.frozen for step in steps) else None


def _is_set_up(step: StepPin, now: int) -> bool:
    return step.frozen is not None and step.frozen.setup_start < now
