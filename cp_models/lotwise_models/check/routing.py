"""Checks that each batch follows its route in time: from its release, through each move and wait, to dispatch."""

from lotwise_models.check.layout import Layout, Trip, Visit
from lotwise_models.check.violations import Violations


def check_routing(layout: Layout, violations: Violations) -> None:
    needs_batch = [machine.setup_needs_batch for machine in layout.instance.machines]
    for order, trips in zip(layout.instance.orders, layout.trips, strict=True):
        waits = any(op.min_wait or op.max_wait is not None for op in order.product.operations)
        for trip in trips:
            for visit in trip.visits:
                if not 0 <= visit.setup_start <= visit.start <= visit.end <= visit.leave:
                    _report_times(visit, violations)
                wanted = visit.setup_start if needs_batch[visit.mode.machine] else visit.start
                if visit.arrival > min(wanted, visit.start) and not visit.fact:
                    _report_arrival(visit, needs_batch[visit.mode.machine], violations)
            _check_ends(trip, order.release, violations)
            if waits:
                _check_waits(trip, violations)


def _report_times(visit: Visit, violations: Violations) -> None:
    times = ", ".join(violations.instant(time) for time in (visit.setup_start, visit.start, visit.end, visit.leave))
    text = f"setup_start, start, end and leave must follow each other from time 0, but are {times}"
    violations.of_visit("time_order", visit, text)


def _report_arrival(visit: Visit, needs_batch: bool, violations: Violations) -> None:
    what, wanted = ("its setup needs it", visit.setup_start) if needs_batch else ("its run starts", visit.start)
    text = f"the batch arrives at {violations.instant(visit.arrival)}, but {what} at {violations.instant(wanted)}"
    violations.of_visit("before_arrival", visit, text)


def _check_ends(trip: Trip, release: int, violations: Violations) -> None:
    batch, last = trip.batch, trip.visits[-1]
    if batch.start < release and not trip.pin.begun:
        text = f"starts at {violations.instant(batch.start)}, before its release at {violations.instant(release)}"
        violations.of_batch("before_release", last.order, last.batch, text)
    if batch.end != (arrival := last.leave + trip.last_move.time):
        text = f"ends at {violations.instant(batch.end)}, but reaches dispatch at {violations.instant(arrival)}"
        violations.of_batch("batch_end", last.order, last.batch, text)


def _check_waits(trip: Trip, violations: Violations) -> None:
    """Checks the least and greatest waits. A `max_wait` that began with a fact counts as slip, in `baseline.py`."""
    onward = [visit.start for visit in trip.visits[1:]] + [trip.batch.end]
    over = len(trip.visits) if trip.dispatched else max(0, len(trip.pin.facts) - 1)
    for visit, time in zip(trip.visits[over:], onward[over:], strict=True):
        wait, least, most = time - visit.end, visit.operation.min_wait, visit.operation.max_wait
        if least and wait < least:
            text = f"the batch then waits {violations.duration(wait)}, but min_wait is {violations.duration(least)}"
            violations.of_visit("min_wait", visit, text)
        if most is not None and wait > most and not visit.fact:
            text = f"the batch then waits {violations.duration(wait)}, but max_wait is {violations.duration(most)}"
            violations.of_visit("max_wait", visit, text)
