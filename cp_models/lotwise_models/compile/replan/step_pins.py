"""Works out what is already decided of each step that has not begun, as a `StepPin`.

A step's machine is fixed by a pin, or by a report that the batch waits there. Its start is fixed only by a pin. A
*frozen* step should keep its baseline machine and times, but may slip if it must.
"""

from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.lookup import mode_number
from lotwise_models.compile.replan.progress import WAITING
from lotwise_models.compile.replan.records import BatchRecord, OrderRecord
from lotwise_models.instance import FREE_STEP, NO_MODE, Mode, Operation, StepPin
from lotwise_models.schedule import Step
from lotwise_models.wording import quote


def step_pins(context: ReplanContext, record: OrderRecord, batch: BatchRecord) -> tuple[StepPin, ...]:
    """Returns a pin for each operation of the batch, or an empty tuple if nothing is decided of any."""
    if is_unconstrained(context, batch):
        return ()
    for stage, run in enumerate(batch.runs):
        for pinned, actual in ((batch.pinned_machines, run.machine), (batch.pinned_starts, run.start)):
            if stage in pinned and pinned[stage].value != actual:
                where = f"on {quote(context.instance.machines[run.machine].id)} at {context.instant(run.start)}"
                text = f"the run has begun, {where}, so it cannot be moved."
                context.faults.warn("no_effect", pinned[stage].place, "", text)
    coming = (_step_pin(context, record, batch, stage) for stage in range(len(batch.runs), len(record.route)))
    pins = (*[FREE_STEP] * len(batch.runs), *coming)
    return pins if any(pin != FREE_STEP for pin in pins) else ()


def is_unconstrained(context: ReplanContext, batch: BatchRecord) -> bool:
    """Says quickly that no coming run of a batch is pinned, reported or frozen. False means that one may be."""
    if batch.reports or batch.pinned_machines or batch.pinned_starts or batch.planned is None:
        return False
    coming, until = batch.planned.steps[len(batch.runs) :], max(context.now, context.frozen_until)
    return not (coming and batch.runs) and all(step is None or step.setup_start >= until for step in coming)


def decided_machine(context: ReplanContext, record: OrderRecord, batch: BatchRecord, stage: int) -> int | None:
    """Returns the machine of a coming run, if the run is pinned to it or the batch waits there."""
    if stage in batch.pinned_machines:
        return batch.pinned_machines[stage].value
    report, operation = batch.reports.get(stage), record.route_of(batch)[stage]
    waits = report and report.state == WAITING and can_run(context, operation, report.machine, batch)
    return report.machine if report and waits else None


def can_run(context: ReplanContext, operation: Operation, machine: int | None, batch: BatchRecord) -> bool:
    """Says whether the machine has a mode that fits the batch, and is never lost for good."""
    number = mode_number(operation, machine)
    if number == NO_MODE:
        return False
    return operation.modes[number].fits(batch.size) and not closes_for_good(context, operation.modes[number])


def closes_for_good(context: ReplanContext, mode: Mode) -> bool:
    """Says whether a time comes after which a mode never again has its machine and its people."""
    open_times = (context.instance.open_time(mode.machine, staff) for staff in (mode.setup_staff, mode.run_staff))
    return any(open_time.closes_for_good is not None for open_time in open_times)


def _step_pin(context: ReplanContext, record: OrderRecord, batch: BatchRecord, stage: int) -> StepPin:
    """Returns the pin of one coming step. A step that is pinned or waits elsewhere is not frozen."""
    operation, report = record.route[stage], batch.reports.get(stage)
    machine = decided_machine(context, record, batch, stage)
    start, _ = batch.pinned_starts.get(stage, (None, None))
    came_from = batch.runs[-1].machine if batch.runs else None
    if report and report.state == WAITING and report.machine not in (None, machine, came_from):
        reason = "the run is pinned elsewhere" if machine is not None else "it is not sure to be able to do the run"
        context.faults.no_effect(report.place, "machine", reason)
    mode = None if machine is None else mode_number(operation, machine)
    frozen = _frozen_step(context, record, batch, stage)
    if frozen and (mode not in (None, frozen.mode) or start not in (None, frozen.start)):
        frozen = None
    return StepPin(mode, start, frozen)


def _frozen_step(context: ReplanContext, record: OrderRecord, batch: BatchRecord, stage: int) -> Step | None:
    """Returns the baseline's step if it is frozen, and otherwise None.

    A step is frozen if its setup starts before `frozen_until` or has begun, or if the batch is already on its way to
    it from a blocking machine.

    A machine that the baseline has set up by `now` waits for its run. If the batch is reported as still waiting after
    its planned start, the machine is set up again, unless the baseline was itself planned after the setup began.
    """
    planned, now = batch.planned_step(stage), context.now
    if planned is None:
        return None
    setting_up = planned.setup_start < now <= planned.start or (planned.was_set_up and not planned.was_fact)
    last = batch.runs[-1] if batch.runs and len(batch.runs) == stage else None
    left_blocking_machine = (
        last is not None and last.leave is not None and context.instance.machines[last.machine].blocking
    )
    if not (
        planned.setup_start < context.frozen_until or setting_up or (left_blocking_machine and planned.start >= now)
    ):
        return None
    if (mode := mode_number(record.route[stage], planned.machine)) == NO_MODE:
        text = f"this run is frozen, but machine {quote(planned.machine_id)} can no longer do it. It is planned anew."
        context.faults.warn("frozen_run_moved", planned.place, "machine", text)
        return None
    setup_start = planned.setup_start if setting_up else max(now, planned.setup_start)
    return Step(mode, setup_start, planned.start, planned.end, planned.leave)
