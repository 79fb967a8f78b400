"""The first schedules, and the local search that improves them."""

from collections.abc import Iterator

from lotwise_models.heuristic.construction import Stop, constructions
from lotwise_models.heuristic.continuation import continuations
from lotwise_models.heuristic.dispatcher import dispatched_schedule
from lotwise_models.heuristic.parameters import BACKWARD_IF_LATE_BELOW
from lotwise_models.heuristic.passes import is_anchored, waiting_pays
from lotwise_models.instance import Instance
from lotwise_models.schedule import Schedule


def first_schedules(instance: Instance, stop: Stop) -> Iterator[Schedule]:
    """Valid schedules. Insertion follows dispatching only if that fails, or if the plan may fit backward."""
    if not instance.has_baseline and (dispatched := dispatched_schedule(instance, stop)):
        yield dispatched
        if _may_fit_backward(instance, dispatched):
            yield from constructions(instance, stop, forward=False)
        return
    followed = False
    for schedule in continuations(instance, stop):
        followed = True
        yield schedule
    if not followed and instance.has_baseline and (dispatched := dispatched_schedule(instance, stop)):
        yield dispatched
    elif not followed:
        yield from constructions(instance, stop)


def _may_fit_backward(instance: Instance, schedule: Schedule) -> bool:
    """Where many orders are late going forward, building backward only wastes time."""
    orders = zip(instance.orders, schedule, strict=True)
    late = sum(order.due is not None and max(batch.end for batch in batches) > order.due for order, batches in orders)
    return late <= BACKWARD_IF_LATE_BELOW * len(schedule)


def construct(instance: Instance, stop: Stop = lambda: False) -> Schedule | None:
    """A valid schedule, or None if none was found. That proves nothing."""
    return next(first_schedules(instance, stop), None)
