"""Lists an order's batches anew if the shop has run them in another sequence than the baseline's.

In a schedule, a batch may not overtake an earlier batch of its order on the same machine. The list must therefore agree
with the facts, or no schedule would be valid.
"""

from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.lookup import mode_number
from lotwise_models.compile.replan.records import BatchRecord, OrderRecord
from lotwise_models.compile.replan.step_pins import can_run, decided_machine
from lotwise_models.instance import NO_MODE
from lotwise_models.primitives.open_time import FOREVER


def sort_batches_as_run(context: ReplanContext, record: OrderRecord) -> None:
    if _has_overtaken(context, record):
        record.batches.sort(key=lambda batch: _progress_key(context, record, batch))


def _has_overtaken(context: ReplanContext, record: OrderRecord) -> bool:
    """Says whether a batch has begun an operation ahead of one that is listed before it and needs that machine."""
    for stage in range(len(record.route) if any(batch.runs for batch in record.batches[1:]) else 0):
        later: dict[int, int] = {}  # by machine: the first start of the batches listed after the one at hand
        for batch in reversed(record.batches):
            if stage < len(batch.runs):
                run = batch.runs[stage]
                if run.start > later.get(run.machine, run.start):
                    return True
                later[run.machine] = run.start
                continue
            machine = _likely_machine(context, record, batch, stage)
            if later and (machine is None or machine in later):
                return True
            blocked = _blocked_machine(context, batch) if stage == len(batch.runs) else None
            if (
                blocked is not None
                and machine in (blocked, None)
                and mode_number(record.route[stage], blocked) != NO_MODE
            ):
                later[blocked] = FOREVER  # it stays on the machine, so its run is the next
    return False


def _progress_key(context: ReplanContext, record: OrderRecord, batch: BatchRecord) -> tuple[int, bool, bool, list[int]]:
    """Returns a sort key that puts the batch which has got furthest first.

    Among equals, a batch that blocks a machine which can do its next operation goes first, since it runs next there.
    """
    blocked, following = _blocked_machine(context, batch), record.route[len(batch.runs) :]
    stays = blocked is not None and bool(following) and mode_number(following[0], blocked) != NO_MODE
    return -len(batch.runs), not stays, blocked is None, [run.start for run in reversed(batch.runs)]


def _blocked_machine(context: ReplanContext, batch: BatchRecord) -> int | None:
    """Returns the blocking machine, if any, whose latest run is the batch's last."""
    last = batch.runs[-1] if batch.runs else None
    return last.machine if last and last.is_last and context.instance.machines[last.machine].blocking else None


def _likely_machine(context: ReplanContext, record: OrderRecord, batch: BatchRecord, stage: int) -> int | None:
    """Returns the decided or else planned machine of a coming run, or None if the run could go anywhere."""
    machine, planned = decided_machine(context, record, batch, stage), batch.planned_step(stage)
    if machine is None and planned:
        machine = planned.machine
    return machine if can_run(context, record.route_of(batch)[stage], machine, batch) else None
