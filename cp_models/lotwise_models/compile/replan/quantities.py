"""Works out how many parts each order has yet to start, after the losses of its begun batches."""

import math
from dataclasses import replace
from fractions import Fraction

from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.records import BatchRecord, OrderRecord


def settle_quantity(context: ReplanContext, record: OrderRecord) -> None:
    """Sets the order's quantity to the sum of the sizes that its batches will have."""
    for batch in record.batches:
        batch.counted = min(batch.counted, len(batch.runs))
    begun = record.begun_batches
    parts = sum(batch.size for batch in begun)
    if parts > record.order.quantity and not record.message.to_stock:
        _refuse_excess(context, record, begun)
    elif begun and (quantity := parts + parts_to_start(record)) != record.order.quantity:
        record.order = replace(record.order, quantity=quantity)


def parts_to_start(record: OrderRecord) -> int:
    """Returns the parts in the store: those of the batches that are named, within what the order's quantities need."""
    begun = record.begun_batches
    if not begun:
        return record.order.quantity
    named = sum(batch.size or batch.least_size for batch in record.batches if not batch.begun)
    if record.from_netting:
        return named
    message, product = record.message, record.order.product
    good = sum(batch.size * record.product_of(batch).yield_ for batch in begun)
    if record.in_baseline:
        named += product.started(message.quantity) - product.started(record.baseline_quantity)
    least = message.min_quantity if message.HasField("min_quantity") or message.to_stock else message.quantity
    for_least, for_all = (math.ceil((wanted - good) / Fraction(product.yield_)) for wanted in (least, message.quantity))
    return max(0, min(for_all, max(named, for_least)))


def _refuse_excess(context: ReplanContext, record: OrderRecord, begun: list[BatchRecord]) -> None:
    """Reports that the begun batches exceed the quantity, at the last report that enlarged one if there is any."""
    reported = [batch for batch in begun if batch.size_place]
    grown = [batch for batch in reported if not batch.planned or batch.size > batch.planned.size]
    places = (batch.size_place for batch in grown if batch.size_place)
    place = max(places, key=lambda place: place.position or 0, default=None)
    parts, wanted, started = sum(batch.size for batch in begun), record.message.quantity, record.order.quantity
    scrap = f", or {started} with the scrap" if started > wanted else ""
    text = f"the batches that have begun hold {parts} parts, but the order is for {wanted}{scrap}."
    advice = "Correct their sizes, or raise the quantity."
    context.faults.error("contradiction", place or record.place, "size" if place else "quantity", f"{text} {advice}")
