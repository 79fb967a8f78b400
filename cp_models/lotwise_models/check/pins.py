"""Pinned batches keep what is pinned of them, and other work does not begin before `Instance.not_before`."""

from lotwise_models.check.layout import Layout, Trip, Visit
from lotwise_models.check.violations import Violations
from lotwise_models.instance import BatchPin, StepPin
from lotwise_models.wording import quote

_FREE = StepPin()


def check_pins(layout: Layout, violations: Violations) -> None:
    for position, (order, trips) in enumerate(zip(layout.instance.orders, layout.trips, strict=True)):
        if len(trips) < len(order.pins):
            violations.of_order("pin", position, f"has {len(trips)} batches, but {len(order.pins)} are pinned")
        for number, trip in enumerate(trips if layout.instance.not_before else trips[: len(order.pins)]):
            _check_batch(layout, trip, order.pins[number] if number < len(order.pins) else None, violations)


def _check_batch(layout: Layout, trip: Trip, pin: BatchPin | None, violations: Violations) -> None:
    first = trip.visits[0]
    if pin and first.size != pin.size:
        violations.of_batch("pin", first.order, first.batch, f"has {first.size} parts, but is pinned to {pin.size}")
    for visit in trip.visits:
        _check_step(
            layout, visit, pin.steps[visit.stage] if pin and visit.stage < len(pin.steps) else _FREE, violations
        )


def _check_step(layout: Layout, visit: Visit, pin: StepPin, violations: Violations) -> None:
    if pin.mode is not None and (mode := visit.operation.modes[pin.mode]) is not visit.mode:
        violations.of_visit("pin", visit, f"it is pinned to {quote(layout.instance.machines[mode.machine].id)}")
    if pin.start is None:
        if visit.setup_start < (earliest := layout.instance.not_before):
            text = f"it begins at {violations.instant(visit.setup_start)}, but nothing new may begin before"
            violations.of_visit("too_early", visit, f"{text} {violations.instant(earliest)}")
    elif visit.start != pin.start:
        text = f"it starts at {violations.instant(visit.start)}, but is pinned to {violations.instant(pin.start)}"
        violations.of_visit("pin", visit, text)
