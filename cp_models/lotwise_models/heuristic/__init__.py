"""The first schedules, and the local search that improves them."""

from collections.abc import Generator, Iterator

from lotwise_models.heuristic.construction import Stop, constructions
from lotwise_models.heuristic.continuation import continuations
from lotwise_models.heuristic.first_dispatch import dispatched_schedule
from lotwise_models.heuristic.parameters import BACKWARD_IF_LATE_BELOW
from lotwise_models.instance import Instance
from lotwise_models.schedule import Schedule


def first_schedules(instance: Instance, stop: Stop, give_up: Stop = lambda: False) -> Iterator[Schedule]:
    """Valid schedules: a baseline's repairs, or else a dispatched one and perhaps one that is built backward.

    Where hard limits defeat those, orders are inserted one at a time. That can be slow, so it also ends on `give_up`.
    """

    def either() -> bool:
        return stop() or give_up()

    if instance.has_baseline and (yield from _any_of(continuations(instance, either))):
        return
    if dispatched := dispatched_schedule(instance, stop):
        yield dispatched
        if _may_fit_backward(instance, dispatched):
            yield from constructions(instance, stop, forward=False)
    elif instance.has_baseline or not (yield from _any_of(continuations(instance, either))):
        yield from constructions(instance, either)


def _any_of(schedules: Iterator[Schedule]) -> Generator[Schedule, None, bool]:
    """Passes schedules on, and returns whether there were any."""
    found = False
    for schedule in schedules:
        found = True
        yield schedule
    return found


def _may_fit_backward(instance: Instance, schedule: Schedule) -> bool:
    """Where many orders are late going forward, building backward only wastes time."""
    orders = zip(instance.orders, schedule, strict=True)
    late = sum(order.due is not None and max(batch.end for batch in batches) > order.due for order, batches in orders)
    return late <= BACKWARD_IF_LATE_BELOW * len(schedule)


def construct(instance: Instance, stop: Stop = lambda: False) -> Schedule | None:
    """A valid schedule, or None if none was found. That proves nothing."""
    return next(first_schedules(instance, stop), None)
