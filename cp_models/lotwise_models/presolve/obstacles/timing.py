"""Proves that work cannot be done before its deadline, or before its machines close for good."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lotwise_models.instance import OUTSIDE, BatchPin, Instance, Order
from lotwise_models.presolve.earliest_times import Barrier, EarliestTimes, earliest_times
from lotwise_models.presolve.links import components_first
from lotwise_models.presolve.obstacles.batches import barrier_obstacle
from lotwise_models.presolve.obstacles.obstacle import Obstacle, duration, instant, where
from lotwise_models.presolve.past import in_store
from lotwise_models.presolve.workload import SplitBounds, least_times, overloaded_groups
from lotwise_models.wording import quote


def out_of_time(
    instance: Instance,
    all_bounds: Sequence[SplitBounds | None],
    earliest_by_pin: Sequence[Sequence[EarliestTimes]],
) -> Iterator[tuple[int, Obstacle]]:
    """Yields the orders that run out of time even with the shop to themselves, each with its obstacle."""
    orders = instance.orders
    ends = [max([0, *(earliest.end for earliest in own)]) for own in earliest_by_pin]
    for position in components_first(orders):
        order, bounds = in_store(orders[position]), all_bounds[position]
        if not (bounds and bounds.size):
            continue
        start = max(instance.now, order.release, *(ends[part] for part in order.components))
        earliest = earliest_times(instance, replace(order, release=start), BatchPin(bounds.size))
        if any(why is Barrier.UNSTAFFED_FOR_GOOD for _, why in earliest.barriers):
            operation = quote(order.product.operations[len(earliest.runs)].id)
            reasons = barrier_obstacle(instance, earliest.barriers).text
            yield position, Obstacle("never_staffed", f"for operation {operation}, {reasons}")
        elif earliest.barriers:
            stuck_at = where(instance, order.product.operations[len(earliest.runs)])
            yield position, Obstacle("closed_for_good", f"{stuck_at} closes for good too soon")
        else:
            ends[position] = max(ends[position], earliest.end, start + _time_for_all(instance, order, bounds))
    for shipment in instance.shipments:
        last = max(shipment, key=ends.__getitem__)
        for position in shipment:
            if (deadline := orders[position].demand.deadline) is not None and deadline < ends[last]:
                who = "it" if last == position else f"order {quote(orders[last].id)} of its shipment"
                yield position, _missed(instance, deadline, who, ends[last])


def _time_for_all(instance: Instance, order: Order, bounds: SplitBounds) -> int:
    """Returns the work of the order's busiest operation, spread over its machines, plus the time to reach dispatch."""
    route, works = order.product.operations, []
    for operation in route:
        unit_time, batch_time = least_times(instance, operation)
        works.append((unit_time * order.quantity + batch_time * bounds.batches) // len(operation.modes))
    return max(works) + max(route[-1].min_wait, min(instance.move(m.machine, OUTSIDE).time for m in route[-1].modes))


def _missed(instance: Instance, deadline: int, who: str, end: int) -> Obstacle:
    if instance.present and deadline < instance.now <= end:
        why = f"it is now {instant(instance, instance.now)} and {who} still has work left"
    else:
        why = f"even with the shop to itself {who} cannot be ready before {instant(instance, end)}"
    return Obstacle("deadline_too_early", f"its deadline is {instant(instance, deadline)}, but {why}", ".deadline")


def closing_overloads(instance: Instance, all_bounds: Sequence[SplitBounds | None]) -> Iterator[tuple[int, Obstacle]]:
    """Yields an obstacle for each machine group that closes for good before all its work can be done."""
    for group in overloaded_groups(instance, all_bounds):
        if all(instance.machines[machine].open_time.closes_for_good is not None for machine in group.machines):
            _, order, stage = group.heaviest
            machines = where(instance, in_store(instance.orders[order]).product.operations[stage])
            text = f"{machines} closes for good before its {duration(instance, group.work)} of work can be done"
            yield order, Obstacle("closed_for_good", text)
