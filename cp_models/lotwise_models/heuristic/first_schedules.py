"""Chooses how the first schedules of a solve are built: by repair, by dispatching or by insertion."""

from collections.abc import Callable, Generator, Iterator

from lotwise_models.budget import Stop
from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.construction.insertion import constructions
from lotwise_models.heuristic.dispatching.first_dispatch import dispatched_schedule
from lotwise_models.heuristic.rates import end_orders
from lotwise_models.heuristic.replan.repair import repaired_schedules
from lotwise_models.instance import Instance
from lotwise_models.schedule import Schedule


def first_schedules(
    instance: Instance, stop: Stop, share_used: Callable[[], float] = lambda: 0.0
) -> Iterator[Schedule]:
    """Yields valid schedules: a baseline's repairs, or else a dispatched one and perhaps one built backward.

    Where hard limits defeat those, orders are inserted one at a time. Insertion can be slow, so it ends at a share of
    the time limit.
    """

    def until(share: float) -> Stop:
        return lambda: stop() or share_used() > share

    give_up = until(parameters.FALLBACK_SHARE)
    if instance.has_baseline and (yield from _any_of(repaired_schedules(instance, give_up))):
        return
    if dispatched := dispatched_schedule(instance, stop):
        yield dispatched
        if _may_fit_backward(instance, dispatched):
            yield from constructions(instance, until(parameters.BACKWARD_SHARE), forward=False)
    elif instance.has_baseline or not (yield from _any_of(repaired_schedules(instance, give_up))):
        yield from constructions(instance, give_up)


def _any_of(schedules: Iterator[Schedule]) -> Generator[Schedule, None, bool]:
    """Yields the schedules, and returns whether there were any."""
    found = False
    for schedule in schedules:
        found = True
        yield schedule
    return found


def _may_fit_backward(instance: Instance, schedule: Schedule) -> bool:
    """Returns whether few orders are late. Otherwise building backward only wastes time."""
    orders = zip(instance.orders, schedule, strict=True)
    late = sum(
        order.demand.due is not None and max(batch.end for batch in batches) > order.demand.due
        for order, batches in orders
    )
    return late <= parameters.BACKWARD_IF_LATE_BELOW * end_orders(instance)


def construct(instance: Instance, stop: Stop = lambda: False) -> Schedule | None:
    """Returns a valid schedule, or None if none was found. That proves nothing."""
    return next(first_schedules(instance, stop), None)
