"""The instances that what-ifs are about."""

from dataclasses import replace

from lotwise_models.analysis.explain.count_limits import open_count
from lotwise_models.instance import FREE_BATCH, BatchPin, Instance, MachineState, Objective, Order, Present, StepPin


def with_count(instance: Instance, number: int, count: int) -> Instance:
    """One order has exactly this many batches: empty pins make them exist, and `max_count` allows no more."""
    order = instance.orders[number]
    pins = order.pins + (FREE_BATCH,) * (count - len(order.pins))
    held = replace(order, pins=pins, sizing=replace(order.sizing, max_count=open_count(order, count)))
    empty_shop = Present(0, tuple(MachineState(0, machine.initial_family, 0) for machine in instance.machines))
    return replace(_with_order(instance, number, held), present=instance.present or empty_shop)


def on_time(instance: Instance, number: int) -> Instance:
    order = instance.orders[number]
    return _with_order(instance, number, replace(order, deadline=order.due))


def _with_order(instance: Instance, number: int, order: Order) -> Instance:
    return replace(instance, orders=(*instance.orders[:number], order, *instance.orders[number + 1 :]))


def alone(instance: Instance, number: int) -> Instance:
    """The order first, with its shipment and all their components, to be ready as soon as they can.

    What has happened stays, and so do the runs of other orders that are under way. Dates, pins and frozen runs go.
    """
    shipment = instance.shipments[instance.orders[number].shipment]
    members = list(dict.fromkeys((number, *shipment)))
    places = {member: place for place, member in enumerate(members)}
    for member in members:
        for part in _needed(instance.orders[member]):
            if places.setdefault(part, len(members)) == len(members):
                members.append(part)
    orders = tuple(_undated(instance, member, places) for member in members)
    return replace(
        instance,
        objective=Objective.MAKESPAN,
        orders=orders,
        shipments=tuple((place,) for place in range(len(orders))),
        present=instance.present and replace(instance.present, change_penalty=0.0),
    )


def _needed(order: Order) -> tuple[int, ...]:
    """Only batches that have not begun wait for components."""
    return order.components if order.open_quantity else ()


def _undated(instance: Instance, number: int, places: dict[int, int]) -> Order:
    orders, order = instance.orders, instance.orders[number]
    return replace(
        order,
        due=None,
        deadline=None,
        late_cost_rate=None,
        shipment=places[number],
        components=tuple(places[part] for part in _needed(order)),
        assemblies=tuple(places[whole] for whole in order.assemblies if whole in places and _needed(orders[whole])),
        pins=tuple(kept for pin in order.pins if (kept := _under_way(pin, instance.now))),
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
