"""Reads the planner's pins, and refuses those that contradict each other."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.faults import Place
from lotwise_models.compile.replan.records import BatchDraft, BatchNames, Context, OrderDraft, find_stage, mode_number
from lotwise_models.instance import NO_MODE
from lotwise_models.wording import listing, quote


class _PinnedRun(NamedTuple):
    start: int
    end: int  # at the earliest
    place: Place


def read_pins(context: Context, names: BatchNames, order: pb.Order, draft: OrderDraft) -> None:
    for number, pin in enumerate(order.pins):
        place = Place(draft.place, "pins", number, "batch", pin.batch)
        size, start = context.reader.count(pin.size, place, "size"), context.reader.instant(pin, place, "start")
        if not (size or pin.machine or start is not None):
            context.faults.no_effect(place, "", "it pins no size, machine or start")
            continue
        batch = names.find(draft, pin.batch, place)
        if batch and size:
            batch.pinned_size = _once(context, batch.pinned_size, size, place, "size")
        if not (pin.machine or pin.operation or start is not None):
            continue
        stage = find_stage(context, draft, pin.operation, place)
        if batch is None or stage is None:
            continue
        if pin.machine and (machine := _find_machine(context, draft, stage, pin.machine, place)) is not None:
            batch.pinned_machines[stage] = _once(context, batch.pinned_machines.get(stage), machine, place, "machine")
        if start is not None:
            field = pin.WhichOneof("start_time") or ""
            batch.pinned_starts[stage] = _once(context, batch.pinned_starts.get(stage), start, place, field)


def _once(context: Context, known: tuple[int, Place] | None, value: int, place: Place, field: str) -> tuple[int, Place]:
    """The pinned value, with the place of its field."""
    if known and known[0] != value:
        context.faults.error("contradiction", place, field, f"{known[1].path()} pins it otherwise. Remove one of them.")
    return known or (value, Place(place, field))


def _find_machine(context: Context, draft: OrderDraft, stage: int, name: str, place: Place) -> int | None:
    machine, operation = context.machine_ids.find(name, place, "machine"), draft.route[stage]
    if machine >= 0 and mode_number(operation, machine) == NO_MODE:
        able = listing([quote(context.instance.machines[mode.machine].id) for mode in operation.modes], 5, " or ")
        text = f"machine {quote(name)} has no mode for operation {quote(operation.id)}. Use {able}."
        context.faults.error("unknown_reference", place, "machine", text)
        return None
    return machine if machine >= 0 else None


def check_pinned_starts(context: Context, drafts: list[OrderDraft]) -> None:
    """Refuses starts in the past, and pairs that overlap on a route or a machine whatever else is decided."""
    by_machine = defaultdict(list)
    for draft in drafts:
        for batch in draft.batches:
            route = []
            for stage in sorted(batch.pinned_starts):
                if stage >= len(batch.runs):
                    run, machine = _pinned_run(context, draft, batch, stage)
                    route.append(run._replace(end=run.end + draft.route[stage].min_wait))
                    by_machine[machine].append(run)
            _check_turns(context, route, "the operation before it")
    for machine, runs in by_machine.items():
        if machine is not None and not (found := context.instance.machines[machine]).unlimited:
            loads = {run.start: run for run in runs}.values() if found.shared_loads else runs
            _check_turns(context, sorted(loads, key=lambda run: run.start), f"a run on machine {quote(found.id)}")


def _pinned_run(context: Context, draft: OrderDraft, batch: BatchDraft, stage: int) -> tuple[_PinnedRun, int | None]:
    """The run, and its machine if it has no choice."""
    (start, place), operation = batch.pinned_starts[stage], draft.route[stage]
    if start < context.now:
        text = f"the run has not begun, so it cannot start at {context.instant(start)}, before now. Move the pin."
        context.faults.error("out_of_range", place, "", text)
    pinned = batch.pinned_machines.get(stage)
    modes = [mode for mode in operation.modes if pinned is None or mode.machine == pinned[0]]
    size = batch.size if batch.start is not None else batch.pinned_size[0] if batch.pinned_size else 1
    time = min(mode.time(size) for mode in modes)
    return _PinnedRun(start, start + time, place), modes[0].machine if len(modes) == 1 else None


def _check_turns(context: Context, runs: list[_PinnedRun], other: str) -> None:
    for earlier, later in pairwise(runs):
        if later.start < earlier.end:
            text = (
                f"it is pinned to {context.instant(later.start)}, but {earlier.place.path()} pins {other} that is not "
                f"over before {context.instant(earlier.end)}. Move or remove one of them."
            )
            context.faults.error("contradiction", later.place, "", text)
