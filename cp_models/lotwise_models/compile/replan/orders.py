"""From an order's drafts to its pins and its baseline."""

from dataclasses import replace

from lotwise_models.compile.replan.progress import WAITING
from lotwise_models.compile.replan.records import BatchDraft, Context, OrderDraft, PlannedBatch, mode_number
from lotwise_models.compile.replan.sizes import held_sizes, open_order, required_batches
from lotwise_models.instance import FREE_STEP, NO_MODE, BatchPin, Fact, Operation, Order, Product, StepPin
from lotwise_models.primitives.open_time import FOREVER
from lotwise_models.schedule import Batch, Step
from lotwise_models.wording import quote


def lower_order(context: Context, draft: OrderDraft) -> Order:
    if not draft.batches:
        return draft.order
    if all(
        batch.start is None and not batch.size_place and not batch.pinned_size and _is_free(context, batch)
        for batch in draft.batches
    ):
        return replace(draft.order, baseline=_baseline(draft))
    if _ran_out_of_turn(context, draft):
        draft.batches.sort(key=lambda batch: _standing(context, draft, batch))
    steps = {batch: _step_pins(context, draft, batch) for batch in draft.batches}
    remainder = open_order(context, draft)
    held = held_sizes(context, draft, remainder, steps)
    _warn_of_free_sizes(context, draft, remainder, held)
    product = _with_waits_left(draft, _with_modes_for_facts(draft))
    pins = [
        _begun_pin(product, batch, steps[batch])
        if batch.start is not None
        else BatchPin(held.get(batch), steps[batch] if batch in held else ())
        for batch in required_batches(draft, held)
    ]
    return replace(draft.order, product=product, sizing=remainder.sizing, pins=tuple(pins), baseline=_baseline(draft))


def _warn_of_free_sizes(context: Context, draft: OrderDraft, rest: Order, held: dict[BatchDraft, int | None]) -> None:
    if rest.sizing.sizes or rest.sizing.min_size >= rest.sizing.max_size:
        return
    for batch, size in held.items():
        places = [place for _, place in (*batch.pinned_starts.values(), *batch.pinned_machines.values())]
        if places and batch.planned and size is None:
            text = (
                "the pin does not hold the batch's size, so the plan may leave as little as one part in it. "
                f"To move the batch whole, pin its size of {batch.planned.size:,} too."
            )
            context.faults.warn("size_not_pinned", places[0].parent or places[0], "size", text)


def _is_free(context: Context, batch: BatchDraft) -> bool:
    """Whether it is plain that no coming run of a batch is pinned, reported or frozen. Most batches are so."""
    if batch.reports or batch.pinned_machines or batch.pinned_starts or batch.planned is None:
        return False
    coming, until = batch.planned.steps[len(batch.runs) :], max(context.now, context.frozen_until)
    return not (coming and batch.runs) and all(step is None or step.setup_start >= until for step in coming)


def _baseline(draft: OrderDraft) -> tuple[Batch, ...]:
    return tuple([_as_batch(draft.route, batch.planned) for batch in draft.batches if batch.planned])


def _standing(context: Context, draft: OrderDraft, batch: BatchDraft) -> tuple[int, bool, bool, list[int]]:
    """Sorts the batch that has got furthest first. One that blocks the machine of its next run is that run."""
    blocked, onward = _blocked_machine(context, batch), draft.route[len(batch.runs) :]
    stays = blocked is not None and bool(onward) and mode_number(onward[0], blocked) != NO_MODE
    return -len(batch.runs), not stays, blocked is None, [run.start for run in reversed(batch.runs)]


def _blocked_machine(context: Context, batch: BatchDraft) -> int | None:
    last = batch.runs[-1] if batch.runs else None
    return last.machine if last and last.is_last and context.instance.machines[last.machine].blocking else None


def _ran_out_of_turn(context: Context, draft: OrderDraft) -> bool:
    """Whether a batch has begun an operation ahead of one that is listed before it and needs the same machine."""
    for stage in range(len(draft.route) if any(batch.runs for batch in draft.batches[1:]) else 0):
        later: dict[int, int] = {}  # by machine: the first start of the batches listed after the one at hand
        for batch in reversed(draft.batches):
            if stage < len(batch.runs):
                run = batch.runs[stage]
                if run.start > later.get(run.machine, run.start):
                    return True
                later[run.machine] = run.start
                continue
            machine = _likely_machine(context, draft, batch, stage)
            if later and (machine is None or machine in later):
                return True
            blocked = _blocked_machine(context, batch) if stage == len(batch.runs) else None
            if (
                blocked is not None
                and machine in (blocked, None)
                and mode_number(draft.route[stage], blocked) != NO_MODE
            ):
                later[blocked] = FOREVER  # it stays on the machine, so its run is the next
    return False


def _likely_machine(context: Context, draft: OrderDraft, batch: BatchDraft, stage: int) -> int | None:
    machine, planned = _decided_machine(context, draft, batch, stage), batch.planned_step(stage)
    if machine is None and planned:
        machine = planned.machine
    return machine if _can_run(context, draft.route[stage], machine, batch) else None


def _decided_machine(context: Context, draft: OrderDraft, batch: BatchDraft, stage: int) -> int | None:
    """The machine of a coming run, if it is pinned or the batch waits there."""
    if stage in batch.pinned_machines:
        return batch.pinned_machines[stage][0]
    report = batch.reports.get(stage)
    waits = report and report.state == WAITING and _can_run(context, draft.route[stage], report.machine, batch)
    return report.machine if report and waits else None


def _can_run(context: Context, operation: Operation, machine: int | None, batch: BatchDraft) -> bool:
    """Whether a machine is sure to be able to do an operation of a batch, sooner or later."""
    number = mode_number(operation, machine)
    if machine is None or number == NO_MODE or context.instance.machines[machine].open_time.closes_for_good is not None:
        return False
    return (room := operation.modes[number].max_size) is None or room >= batch.size


def _step_pins(context: Context, draft: OrderDraft, batch: BatchDraft) -> tuple[StepPin, ...]:
    if _is_free(context, batch):
        return ()
    for stage, run in enumerate(batch.runs):
        for pinned, actual in ((batch.pinned_machines, run.machine), (batch.pinned_starts, run.start)):
            if stage in pinned and pinned[stage][0] != actual:
                context.faults.no_effect(pinned[stage][1], "", "the run has begun otherwise")
    coming = (_step_pin(context, draft, batch, stage) for stage in range(len(batch.runs), len(draft.route)))
    pins = (*[FREE_STEP] * len(batch.runs), *coming)
    return pins if any(pin != FREE_STEP for pin in pins) else ()


def _step_pin(context: Context, draft: OrderDraft, batch: BatchDraft, stage: int) -> StepPin:
    operation, report = draft.route[stage], batch.reports.get(stage)
    machine = _decided_machine(context, draft, batch, stage)
    start, _ = batch.pinned_starts.get(stage, (None, None))
    came_from = batch.runs[-1].machine if batch.runs else None
    if report and report.state == WAITING and report.machine not in (None, machine, came_from):
        reason = "the run is pinned elsewhere" if machine is not None else "it is not sure to be able to do the run"
        context.faults.no_effect(report.place, "machine", reason)
    mode = None if machine is None else mode_number(operation, machine)
    frozen = _frozen(context, draft, batch, stage)
    if frozen and (mode not in (None, frozen.mode) or start not in (None, frozen.start)):
        frozen = None
    return StepPin(mode, start, frozen)


def _frozen(context: Context, draft: OrderDraft, batch: BatchDraft, stage: int) -> Step | None:
    planned, now = batch.planned_step(stage), context.now
    if planned is None:
        return None
    setting_up = planned.setup_start < now <= planned.start
    last = batch.runs[-1] if batch.runs and len(batch.runs) == stage else None
    no_buffer = last is not None and last.leave is not None and context.instance.machines[last.machine].blocking
    if not (planned.setup_start < context.frozen_until or setting_up or (no_buffer and planned.start >= now)):
        return None
    if (mode := mode_number(draft.route[stage], planned.machine)) == NO_MODE:
        text = f"this run is frozen, but machine {quote(planned.machine_id)} can no longer do it. It is planned anew."
        context.faults.warn("frozen_run_moved", planned.place, "machine", text)
        return None
    return Step(mode, planned.setup_start if setting_up else max(now, planned.setup_start), *planned[3:6])


def _with_modes_for_facts(draft: OrderDraft) -> Product:
    """A fact on a machine with no mode gets one, with no room so that nothing else can take it."""
    route = list(draft.route)
    for batch in draft.batches:
        for stage, run in enumerate(batch.runs):
            if mode_number(route[stage], run.machine) == NO_MODE:
                added = replace(route[stage].modes[0], machine=run.machine, max_size=0)
                route[stage] = replace(route[stage], modes=(*route[stage].modes, added))
    return draft.order.product if tuple(route) == draft.route else replace(draft.order.product, operations=tuple(route))


def _with_waits_left(draft: OrderDraft, product: Product) -> Product:
    """Runs that ended before time 0 are shown at time 0, so their `min_wait` is shortened by what has passed.

    All batches of an order share that wait. It stays whole if any of them has yet to run the operation.
    """
    if sum(batch.size for batch in draft.batches if batch.start is not None) < draft.order.quantity:
        return product
    route = list(product.operations)
    for stage, operation in enumerate(route):
        waiting = [batch for batch in draft.batches if batch.start is not None and len(batch.runs) <= stage + 1]
        passed = min(
            (batch.reports[stage].ended_early if stage in batch.reports else 0 for batch in waiting), default=0
        )
        if passed and operation.min_wait:
            route[stage] = replace(operation, min_wait=max(0, operation.min_wait - passed))
    return product if tuple(route) == product.operations else replace(product, operations=tuple(route))


def _begun_pin(product: Product, batch: BatchDraft, steps: tuple[StepPin, ...]) -> BatchPin:
    facts = tuple(
        Fact(
            mode_number(operation, run.machine), run.setup_start, run.start, run.end, run.turn, run.setup, run.run_time
        )
        for operation, run in zip(product.operations, batch.runs, strict=False)
    )
    departures = (batch.start, *(run.leave for run in batch.runs))
    return BatchPin(batch.size, steps, facts, tuple(time for time in departures if time is not None))


def _as_batch(route: tuple[Operation, ...], planned: PlannedBatch) -> Batch:
    steps = [
        Step(mode_number(operation, step.machine), *step[2:6]) if step else Step(NO_MODE, 0, 0, 0, 0)
        for operation, step in zip(route, planned.steps, strict=True)
    ]
    return Batch(planned.size, planned.start, planned.end, tuple(steps))
