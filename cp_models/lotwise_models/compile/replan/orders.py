"""Builds the `Order` that the searches see from an order's record: its pins, baseline and remaining batching."""

from dataclasses import replace
from fractions import Fraction

from lotwise_models.compile.replan.batch_order import sort_batches_as_run
from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.lookup import mode_number
from lotwise_models.compile.replan.records import BatchRecord, OrderRecord, PlannedBatch
from lotwise_models.compile.replan.sizes import required_batches, required_sizes, unstarted_part
from lotwise_models.compile.replan.step_pins import is_unconstrained, step_pins
from lotwise_models.instance import NO_MODE, BatchPin, Fact, Operation, Order, Product, StepPin
from lotwise_models.schedule import Batch, Step
from lotwise_models.wording import quote


def lower_order(context: ReplanContext, record: OrderRecord) -> Order:
    """Returns the order with a `BatchPin` for each batch that must exist. It may reorder the record's batches."""
    if not record.batches:
        return record.order
    if all(
        not batch.begun and not batch.size_place and not batch.pinned_size and is_unconstrained(context, batch)
        for batch in record.batches
    ):
        return replace(record.order, baseline=_baseline(record))
    sort_batches_as_run(context, record)
    steps = {batch: step_pins(context, record, batch) for batch in record.batches}
    remainder = unstarted_part(context, record)
    required = required_sizes(context, record, remainder, steps)
    _warn_of_free_sizes(context, record, remainder, required)
    product = _with_remaining_waits(record, _with_modes_for_facts(record))
    pins = [
        _begun_pin(product, batch, steps[batch], _counted_product(context, record, product, batch))
        if batch.begun
        else BatchPin(required.get(batch), steps[batch] if batch in required else ())
        for batch in required_batches(record, required)
    ]
    return replace(record.order, product=product, sizing=remainder.sizing, pins=tuple(pins), baseline=_baseline(record))


def _warn_of_free_sizes(
    context: ReplanContext, record: OrderRecord, rest: Order, required: dict[BatchRecord, int | None]
) -> None:
    """Warns of a batch whose machine or start is pinned while the search is free to shrink it."""
    if rest.sizing.sizes or rest.sizing.min_size >= rest.sizing.max_size:
        return
    for batch, size in required.items():
        places = [place for _, place in (*batch.pinned_starts.values(), *batch.pinned_machines.values())]
        if places and batch.planned and size is None:
            text = (
                "the pin does not hold the batch's size, so the plan may leave as little as one part in it. "
                f"To move the batch whole, pin its size of {batch.planned.size:,} too."
            )
            context.faults.warn("size_not_pinned", places[0].parent or places[0], "size", text)


def _baseline(record: OrderRecord) -> tuple[Batch, ...]:
    return tuple([_as_batch(record.route, batch.planned) for batch in record.batches if batch.planned])


def _with_modes_for_facts(record: OrderRecord) -> Product:
    """Returns the product with a mode added for each fact on a machine that has none.

    The added mode has a `max_size` of 0, so that no coming run can use it.
    """
    route = list(record.route)
    for batch in record.batches:
        for stage, run in enumerate(batch.runs):
            if mode_number(route[stage], run.machine) == NO_MODE:
                added = replace(route[stage].modes[0], machine=run.machine, max_size=0)
                route[stage] = replace(route[stage], modes=(*route[stage].modes, added))
    product = record.order.product
    return product if tuple(route) == record.route else replace(product, operations=tuple(route))


def _with_remaining_waits(record: OrderRecord, product: Product) -> Product:
    """Returns the product with each `min_wait` shortened by the part that passed before time 0.

    A run that ended before time 0 is shown as ending at 0, so its wait would otherwise start again. All batches of an
    order share one `min_wait`, which therefore stays whole if any of them has yet to run the operation.
    """
    if sum(batch.size for batch in record.begun_batches) < record.order.quantity:
        return product
    route = list(product.operations)
    for stage, operation in enumerate(route):
        waiting = [batch for batch in record.batches if batch.begun and len(batch.runs) <= stage + 1]
        passed = min(
            (batch.reports[stage].end_before_zero if stage in batch.reports else 0 for batch in waiting), default=0
        )
        if passed and operation.min_wait:
            route[stage] = replace(operation, min_wait=max(0, operation.min_wait - passed))
    return product if tuple(route) == product.operations else replace(product, operations=tuple(route))


def _counted_product(
    context: ReplanContext, record: OrderRecord, product: Product, batch: BatchRecord
) -> Product | None:
    """Returns the batch's own product, if it was counted after some scrap.

    A batch with more parts left than expected may then fit no machine of an operation. It is taken to fill the largest.
    """
    if (counted := record.scrap.counted(product, batch.counted)) is product:
        return None
    route = list(counted.operations)
    for stage in range(len(batch.runs), len(route)):
        operation, modes = route[stage], product.operations[stage].modes
        too_large = not any(mode.fits(batch.size) for mode in operation.modes)
        if too_large and any((mode.max_size or 0) >= batch.size for mode in modes):  # so many could have been started
            loads = [(context.instance.machines[mode.machine].max_load or 0) * bool(mode.max_size) for mode in modes]
            own = zip(operation.modes, loads, strict=True)
            filled = (replace(mode, max_size=batch.size) if load == max(loads) else mode for mode, load in own)
            route[stage] = replace(operation, modes=tuple(filled), unit_space=Fraction(max(loads), batch.size))
            text = (
                f"batch {quote(batch.id)} has {batch.size:,} parts left, which is more than operation "
                f"{quote(operation.id)} has room for. It is planned as one full load all the same."
            )
            context.faults.warn("batching_eased", record.place, "batching", text)
    return counted if tuple(route) == counted.operations else replace(counted, operations=tuple(route))


def _begun_pin(product: Product, batch: BatchRecord, steps: tuple[StepPin, ...], own: Product | None) -> BatchPin:
    facts = tuple(
        Fact(
            mode_number(operation, run.machine),
            run.setup_start,
            run.start,
            run.end,
            run.position,
            run.setup,
            run.run_time,
        )
        for operation, run in zip(product.operations, batch.runs, strict=False)
    )
    departures = (batch.start, *(run.leave for run in batch.runs))
    return BatchPin(batch.size, steps, facts, tuple(time for time in departures if time is not None), own)


def _as_batch(route: tuple[Operation, ...], planned: PlannedBatch) -> Batch:
    steps = [
        Step(mode_number(operation, step.machine), step.setup_start, step.start, step.end, step.leave)
        if step
        else Step(NO_MODE, 0, 0, 0, 0)
        for operation, step in zip(route, planned.steps, strict=True)
    ]
    return Batch(planned.size, planned.start, planned.end, tuple(steps))
