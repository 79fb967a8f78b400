"""Keeps the rest of a begun operation on its machine, where an order has `one_machine`.

The checker holds only the coming runs to one machine. The order therefore gets a copy of its product in which the
operation's other modes have a `max_size` of 0.
"""

from dataclasses import replace

from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.lookup import is_placeholder, mode_number
from lotwise_models.compile.replan.progress import WAITING
from lotwise_models.compile.replan.records import BatchRecord, OrderRecord
from lotwise_models.compile.replan.sizes import can_split
from lotwise_models.compile.replan.step_pins import can_run, closes_for_good
from lotwise_models.instance import NO_MODE, Order
from lotwise_models.wording import quote


def keep_on_one_machine(context: ReplanContext, records: list[OrderRecord]) -> None:
    """Changes the records' orders. It warns where facts, pins or a machine that closes put the rule out of reach.

    The rest of the operation then shares some other machine. Pins on two machines lift the rule altogether.
    """
    last_end = max((batch.planned.end for record in records for batch in record.batches if batch.planned), default=0)
    for record in records:
        if record.order.sizing.one_machine and record.batches and _pins_allow_it(context, record):
            for stage in range(len(record.route)):
                if len(record.route[stage].modes) > 1 and _parts_to_come(record, stage):
                    _bind_operation(context, record, stage, max(context.now, last_end))


def _pins_allow_it(context: ReplanContext, record: OrderRecord) -> bool:
    """Drops the rule, and returns False, if the order's pins leave an operation no one machine."""
    for stage, operation in enumerate(record.route):
        pinned = _pinned_machines(record.batches, stage)
        coming = _pinned_machines(_coming(record, stage), stage)
        if len(pinned) > 1 or not all(_holds_the_rest(record, stage, machine) for machine in coming):
            text = f"its pins put operation {quote(operation.id)} on several machines. one_machine no longer binds it."
            context.faults.warn("batching_eased", record.place, "batching", text)
            record.order = replace(record.order, sizing=replace(record.order.sizing, one_machine=False))
            return False
    return True


def _bind_operation(context: ReplanContext, record: OrderRecord, stage: int, last_end: int) -> None:
    operation, coming = record.route[stage], _coming(record, stage)
    begun = (batch.runs[stage] for batch in record.batches if stage < len(batch.runs))
    used = {run.machine for run in begun if not is_placeholder(run, operation)}
    machine = min(_pinned_machines(coming, stage), default=None)
    if used:
        own = min(used)
        stays = len(used) == 1 and machine in (None, own) and _holds_the_rest(record, stage, own)
        if stays and _lasts(context, record, stage, own, last_end):
            record.order, machine = _restricted(record.order, stage, own), own
        else:
            text = (
                f"operation {quote(operation.id)} has begun on {quote(context.instance.machines[own].id)}, but cannot "
                "all be done there. one_machine binds only the rest of it."
            )
            context.faults.warn("batching_eased", record.place, "batching", text)
    for batch in coming:  # the first to wait at a machine decides, and the others are carried there
        report = batch.reports.get(stage)
        if report and report.state == WAITING and (there := report.machine) is not None and there != machine:
            if not can_run(context, record.route_of(batch)[stage], there, batch):
                continue
            if machine is None and _holds_the_rest(record, stage, there):
                machine = there
            else:
                context.faults.no_effect(report.place, "machine", "the order does the operation on one machine")
                batch.reports[stage] = report._replace(machine=None)


def _coming(record: OrderRecord, stage: int) -> list[BatchRecord]:
    return [batch for batch in record.batches if len(batch.runs) <= stage]


def _parts_to_come(record: OrderRecord, stage: int) -> int:
    return max(0, record.order.quantity - sum(batch.size for batch in record.batches if stage < len(batch.runs)))


def _pinned_machines(batches: list[BatchRecord], stage: int) -> set[int]:
    return {batch.pinned_machines[stage].value for batch in batches if stage in batch.pinned_machines}


def _holds_the_rest(record: OrderRecord, stage: int, machine: int) -> bool:
    """Says whether the machine has a mode with room for each batch that has yet to do the operation."""
    if (number := mode_number(record.route[stage], machine)) == NO_MODE:
        return False
    if (most := record.route[stage].modes[number].max_size) is None:
        return True
    if not most or any(
        batch.least_size > (record.route_of(batch)[stage].modes[number].max_size or 0)
        for batch in _coming(record, stage)
    ):
        return False
    return can_split(record, _restricted(record.order, stage, machine)) or not can_split(record, record.order)


def _lasts(context: ReplanContext, record: OrderRecord, stage: int, machine: int, last_end: int) -> bool:
    """Says whether the machine and its people are sure to be there for long enough.

    If they go for good, the baseline must have the rest there, and it must fit even after all the baseline's work.
    """
    operation = record.route[stage]
    mode = operation.modes[mode_number(operation, machine)]
    if not closes_for_good(context, mode):
        return True
    coming = _coming(record, stage)
    if not coming or not all((step := batch.planned_step(stage)) and step.machine == machine for batch in coming):
        return False
    work = sum(mode.setup.time + operation.run_time(mode, batch.size) for batch in coming)
    open_times = (context.instance.open_time(machine, staff) for staff in (mode.setup_staff, mode.run_staff))
    return all(open_time.finish(last_end, work, context.instance.latest_time) for open_time in open_times)


def _restricted(order: Order, stage: int, machine: int) -> Order:
    route = list(order.product.operations)
    modes = (mode if mode.machine == machine else replace(mode, max_size=0) for mode in route[stage].modes)
    route[stage] = replace(route[stage], modes=tuple(modes))
    return replace(order, product=replace(order.product, operations=tuple(route)))
