"""Checks the sequence on each machine: one run at a time, no overtaking, `keep_together` and `one_machine`.

No overtaking means that a machine takes the batches of one operation of an order in their listed order.
"""

from lotwise_models.check.layout import Layout, Run, Trip, Visit
from lotwise_models.check.violations import Violations
from lotwise_models.wording import quote


def check_sequencing(layout: Layout, violations: Violations) -> None:
    together = {position for position, order in enumerate(layout.instance.orders) if order.sizing.keep_together}
    for number, (machine, runs) in enumerate(zip(layout.instance.machines, layout.coming, strict=True)):
        if runs and not machine.unlimited:
            _check_overlaps(runs, violations)
            if together:
                _check_together(layout.from_last_fact(number), together, violations)
    for order, trips in zip(layout.instance.orders, layout.trips, strict=True):
        if len(trips) > 1:
            _check_overtaking(trips, violations)
            if order.sizing.one_machine:
                _check_one_machine(layout, trips, violations)


def _check_overlaps(runs: list[Run], violations: Violations) -> None:
    holder = runs[0].first
    for run in runs[1:]:
        visit = run.first
        if visit.setup_start < holder.end:
            text = f"{violations.name(holder)} holds it until {violations.instant(holder.end)}"
            wanted = violations.instant(visit.setup_start)
            violations.of_visit("machine_overlap", visit, f"it needs the machine from {wanted}, but {text}")
        if visit.end > holder.end:
            holder = visit


def _check_overtaking(trips: list[Trip], violations: Violations) -> None:
    latest: dict[tuple[int, int], Visit] = {}  # by stage and machine
    for trip in trips:
        for visit in trip.visits:
            ahead = latest.get(key := (visit.stage, visit.mode.machine))
            if ahead is not None and visit.start < ahead.start and not (visit.fact and ahead.fact):
                text = (
                    f"{violations.name(ahead)}, which is listed before it, starts at {violations.instant(ahead.start)}"
                )
                violations.of_visit("overtaking", visit, f"it starts at {violations.instant(visit.start)}, but {text}")
            latest[key] = visit


def _check_one_machine(layout: Layout, trips: list[Trip], violations: Violations) -> None:
    first: dict[int, Visit] = {}  # by stage
    for visit in (visit for trip in trips for visit in trip.visits if not visit.fact):
        if (other := first.setdefault(visit.stage, visit)).mode.machine != visit.mode.machine:
            text = f"{violations.name(other)} does it on {quote(layout.instance.machines[other.mode.machine].id)}"
            violations.of_visit("one_machine", visit, f"its order must stay on one machine, but {text}")


def _check_together(runs: list[Run], orders: set[int], violations: Violations) -> None:
    last_run: dict[tuple[int, int], int] = {}
    for number, run in enumerate(runs):
        for visit in run.visits:
            if visit.order in orders:
                if last_run.get((visit.order, visit.stage), number) < number - 1:
                    text = f"{violations.name(runs[number - 1].first)} runs between it and its order's run before"
                    violations.of_visit("keep_together", visit, text)
                last_run[visit.order, visit.stage] = number
