"""Checks that the past stays as it was, that nothing new begins before `now`, and that the planner's pins are kept."""

from lotwise_models.check.layout import Layout, Trip, Visit
from lotwise_models.check.violations import Violations
from lotwise_models.instance import FREE_STEP, Present, StepPin
from lotwise_models.wording import quote


def check_pins(layout: Layout, violations: Violations) -> None:
    present = layout.instance.present
    if present is None:
        return
    free_from = max([present.now, *(machine.free_from for machine in present.machines)])  # most runs lie beyond it
    for position, (order, trips) in enumerate(zip(layout.instance.orders, layout.trips, strict=True)):
        if len(trips) < len(order.pins):
            text = f"has {len(trips)} batches, but its first {len(order.pins)} have begun or are pinned or frozen"
            violations.of_order("pin", position, text)
        for trip in trips:
            first, size = trip.visits[0], trip.pin.size
            if size is not None and first.size != size:
                code, why = ("past_changed", "it began with") if trip.pin.begun else ("pin", "it is held to")
                violations.of_batch(code, first.order, first.batch, f"has {first.size} parts, but {why} {size}")
            if trip.pin.facts:
                _check_facts(trip, violations)
            _check_departures(trip, present.now, violations)
            for visit in trip.visits[len(trip.pin.facts) :]:
                pin = trip.pin.step(visit.stage)
                if visit.start < free_from or visit.setup_start < free_from:
                    _check_beginning(present, visit, pin, violations)
                if pin is not FREE_STEP or visit.mode.max_size == 0:
                    _check_pin(layout, visit, pin, violations)


def _check_facts(trip: Trip, violations: Violations) -> None:
    for visit, step, fact in zip(trip.visits, trip.batch.steps, trip.pin.facts, strict=False):
        if step.mode != fact.mode:
            violations.of_visit("past_changed", visit, "it has begun on another machine")
        elif step[1:4] != fact[1:4]:
            times = ", ".join(map(violations.instant, fact[1:4]))
            violations.of_visit("past_changed", visit, f"it has begun, and its setup_start, start and end are {times}")


def _check_departures(trip: Trip, now: int, violations: Violations) -> None:
    past, visits = trip.pin.departures, trip.visits
    for number in range(min(len(past), len(visits)) + 1):
        time = visits[number - 1].leave if number else trip.batch.start
        if number < len(past):
            if time != past[number]:
                _report_departure(
                    trip, number, "past_changed", f"it left at {violations.instant(past[number])}", violations
                )
        elif time < now:
            _report_departure(
                trip, number, "before_now", f"nothing new may begin before {violations.instant(now)}", violations
            )


def _report_departure(trip: Trip, number: int, code: str, objection: str, violations: Violations) -> None:
    first, last = trip.visits[0], trip.visits[number - 1]
    where, time = (f"operation {quote(last.operation.id)}", last.leave) if number else ("the store", trip.batch.start)
    text = f"leaves {where} at {violations.instant(time)}, but {objection}"
    violations.of_batch(code, first.order, first.batch, text)


def _check_beginning(present: Present, visit: Visit, pin: StepPin, violations: Violations) -> None:
    setup_from, free_from = present.now, present.machines[visit.mode.machine].free_from
    if pin.frozen and visit.operation.modes[pin.frozen.mode] is visit.mode:
        setup_from = min(setup_from, pin.frozen.setup_start)
    if visit.setup_start < setup_from or visit.start < present.now:
        text = f"it begins at {violations.instant(visit.setup_start)}, but nothing new may begin before"
        violations.of_visit("before_now", visit, f"{text} {violations.instant(present.now)}")
    elif visit.setup_start < free_from:
        text = f"it needs the machine from {violations.instant(visit.setup_start)}, but a run that has begun holds it"
        violations.of_visit("machine_overlap", visit, f"{text} until {violations.instant(free_from)}")


def _report_barred_mode(layout: Layout, visit: Visit, violations: Violations) -> None:
    order, modes = layout.instance.orders[visit.order], visit.operation.modes
    begun = {pin.facts[visit.stage].mode for pin in order.pins if visit.stage < len(pin.facts)}
    usable = [number for number, mode in enumerate(modes) if mode.max_size != 0]
    if order.sizing.one_machine and len(usable) == 1 and usable[0] in begun:
        machine = quote(layout.instance.machines[modes[usable[0]].machine].id)
        violations.of_visit("one_machine", visit, f"its order must stay on one machine, and has begun it on {machine}")
    else:
        violations.of_visit("max_load", visit, "the machine has no mode for it, or no room for one part")


def _check_pin(layout: Layout, visit: Visit, pin: StepPin, violations: Violations) -> None:
    if visit.mode.max_size == 0:
        _report_barred_mode(layout, visit, violations)
    if pin.mode is not None and (mode := visit.operation.modes[pin.mode]) is not visit.mode:
        violations.of_visit("pin", visit, f"it is pinned to {quote(layout.instance.machines[mode.machine].id)}")
    if pin.start is not None and visit.start != pin.start:
        text = f"it starts at {violations.instant(visit.start)}, but is pinned to {violations.instant(pin.start)}"
        violations.of_visit("pin", visit, text)
