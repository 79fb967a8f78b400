"""Reads the planner's pins into the batch records, and refuses pins that contradict each other.

A pin fixes a batch's size, or the machine or start of one of its operations.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.faults import Place
from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.lookup import BatchNames, find_stage, mode_number
from lotwise_models.compile.replan.records import BatchRecord, OrderRecord, Pinned
from lotwise_models.instance import NO_MODE
from lotwise_models.wording import listing, quote


class _PinnedRun(NamedTuple):
    start: int
    end: int  # at the earliest
    place: Place


def read_pins(
    context: ReplanContext, names: BatchNames, entries: Iterable[tuple[pb.Pin, Place]], record: OrderRecord
) -> None:
    for pin, place in entries:
        size, start = context.reader.count(pin.size, place, "size"), context.reader.instant(pin, place, "start")
        if not (size or pin.machine or start is not None):
            context.faults.no_effect(place, "", "it pins no size, machine or start")
            continue
        batch = names.find(record, pin.batch, place)
        if batch and size:
            batch.pinned_size = _merge_pin(context, batch.pinned_size, size, place, "size")
        if not (pin.machine or pin.operation or start is not None):
            continue
        stage = find_stage(context, record, pin.operation, place)
        if batch is None or stage is None:
            continue
        if pin.machine and (machine := _find_machine(context, record, stage, pin.machine, place)) is not None:
            batch.pinned_machines[stage] = _merge_pin(
                context, batch.pinned_machines.get(stage), machine, place, "machine"
            )
        if start is not None:
            field = pin.WhichOneof("start_time") or ""
            batch.pinned_starts[stage] = _merge_pin(context, batch.pinned_starts.get(stage), start, place, field)


def _merge_pin(context: ReplanContext, known: Pinned | None, value: int, place: Place, field: str) -> Pinned:
    """Returns what a field pins. An earlier pin of the same thing must agree."""
    if known and known.value != value:
        context.faults.error(
            "contradiction", place, field, f"{known.place.path()} pins it otherwise. Remove one of them."
        )
    return known or Pinned(value, Place(place, field))


def _find_machine(context: ReplanContext, record: OrderRecord, stage: int, name: str, place: Place) -> int | None:
    machine, operation = context.machine_ids.find(name, place, "machine"), record.route[stage]
    if machine >= 0 and mode_number(operation, machine) == NO_MODE:
        able = listing([quote(context.instance.machines[mode.machine].id) for mode in operation.modes], 5, " or ")
        text = f"machine {quote(name)} cannot do operation {quote(operation.id)}. Use {able}."
        context.faults.error("unknown_reference", place, "machine", text)
        return None
    return machine if machine >= 0 else None


def check_pinned_starts(context: ReplanContext, records: list[OrderRecord]) -> None:
    """Refuses pinned starts in the past, and pairs that must overlap within a batch or on a machine."""
    by_machine = defaultdict(list)
    for record in records:
        for batch in record.batches:
            route = []
            for stage in sorted(batch.pinned_starts):
                if stage >= len(batch.runs):
                    run, machine = _pinned_run(context, record, batch, stage)
                    route.append(run._replace(end=run.end + record.route[stage].min_wait))
                    by_machine[machine].append(run)
            _check_no_overlap(context, route, "the operation before it")
    for machine, runs in by_machine.items():
        if machine is not None and not (found := context.instance.machines[machine]).unlimited:
            loads = {run.start: run for run in runs}.values() if found.shared_loads else runs
            _check_no_overlap(context, sorted(loads, key=lambda run: run.start), f"a run on machine {quote(found.id)}")


def _pinned_run(
    context: ReplanContext, record: OrderRecord, batch: BatchRecord, stage: int
) -> tuple[_PinnedRun, int | None]:
    """Returns the shortest run that a pinned start allows, and its machine if only one is possible."""
    (start, place), operation = batch.pinned_starts[stage], record.route_of(batch)[stage]
    if start < context.now:
        text = f"the run has not begun, so it cannot start at {context.instant(start)}, before now. Give a later time."
        context.faults.error("out_of_range", place, "", text)
    pinned = batch.pinned_machines.get(stage)
    modes = [mode for mode in operation.modes if pinned is None or mode.machine == pinned.value]
    time = min(mode.time(batch.least_size) for mode in modes)
    return _PinnedRun(start, start + time, place), modes[0].machine if len(modes) == 1 else None


def _check_no_overlap(context: ReplanContext, runs: list[_PinnedRun], other: str) -> None:
    for earlier, later in pairwise(runs):
        if later.start < earlier.end:
            text = (
                f"it is pinned to {context.instant(later.start)}, but {earlier.place.path()} pins {other} that is not "
                f"over before {context.instant(earlier.end)}. Move or remove one of them."
            )
            context.faults.error("contradiction", later.place, "", text)
