"""Measures how far a replan strays from its baseline. That breaks no rule, but counts in the schedule's rank.

*Slip* is the time by which frozen runs move, plus a multiple of the time by which begun batches overrun a `max_wait`.
"""

from collections.abc import Iterator
from typing import NamedTuple

from lotwise_models.check.layout import Layout, Trip, Visit
from lotwise_models.instance import FREE_BATCH
from lotwise_models.schedule import Step

WAIT_SLIP = 1000  # the slip of each millisecond over a max_wait: parts that spoil matter more than runs that move


class Slip(NamedTuple):
    """The slip that one run causes."""

    visit: Visit
    amount: int
    frozen: Step | None  # where the run should have stayed. None: it starts after its batch's max_wait


def slips(layout: Layout) -> list[Slip]:
    present = layout.instance.present
    if present is None:
        return []
    return [
        slip
        for trips in layout.trips
        for trip in trips
        if trip.pin is not FREE_BATCH
        for slip in _slips_of(trip, present.switch_slip)
    ]


def _slips_of(trip: Trip, switch_slip: int) -> Iterator[Slip]:
    done = len(trip.pin.facts)
    if 0 < done < len(trip.visits):
        last, visit = trip.visits[done - 1 : done + 1]
        if last.operation.max_wait is not None and (excess := visit.start - last.end - last.operation.max_wait) > 0:
            yield Slip(visit, WAIT_SLIP * excess, None)
    for visit, step, pin in zip(trip.visits, trip.batch.steps, trip.pin.steps, strict=False):
        if pin.frozen and (amount := abs(step.start - pin.frozen.start) + switch_slip * (step.mode != pin.frozen.mode)):
            yield Slip(visit, amount, pin.frozen)


def changed_runs(layout: Layout) -> int:
    """Counts the baseline's runs that have not begun, and have another machine, start or size, or are dropped."""
    changed = 0
    for order, batches in zip(layout.instance.orders, layout.schedule, strict=True):
        if batches == order.baseline:
            continue
        for number, planned in enumerate(order.baseline):
            done = len(order.pin(number).facts)
            changed += len(planned.steps) - done
            if number < len(batches) and batches[number].size == planned.size:
                pairs = zip(planned.steps[done:], batches[number].steps[done:], strict=True)
                changed -= sum(old.mode == new.mode and old.start == new.start for old, new in pairs)
    return changed
