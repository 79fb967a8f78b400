"""The first schedules, and the local search that improves them."""

from collections.abc import Iterator

from lotwise_models.heuristic.construction import Stop, constructions
from lotwise_models.heuristic.continuation import continuations
from lotwise_models.instance import Instance
from lotwise_models.schedule import Schedule


def first_schedules(instance: Instance, stop: Stop) -> Iterator[Schedule]:
    """Valid schedules. Under a change penalty, one that ignores the baseline is only a last resort."""
    followed = False
    for schedule in continuations(instance, stop):
        followed = True
        yield schedule
    if not (followed and instance.change_penalty):
        yield from constructions(instance, stop)


def construct(instance: Instance, stop: Stop = lambda: False) -> Schedule | None:
    """A valid schedule, or None if none was found. That proves nothing."""
    return next(first_schedules(instance, stop), None)
