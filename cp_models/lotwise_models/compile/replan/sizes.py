"""Works out the batching for the parts still in the store, and the sizes that pinned and frozen batches keep."""

from bisect import bisect_left
from collections import Counter
from dataclasses import replace
from typing import TypeAlias

from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.records import BatchRecord, OrderRecord
from lotwise_models.instance import Order, Sizing, StepPin
from lotwise_models.presolve.splits import count_range, split_around
from lotwise_models.wording import quote

_Sizes: TypeAlias = dict[BatchRecord, int | None]  # None: any size


def unstarted_part(context: ReplanContext, record: OrderRecord) -> Order:
    """Returns the order reduced to its parts in the store, with the batching that the begun batches leave.

    If no split of those parts obeys that batching, it is relaxed to `max_size` alone, with a warning.

    `max_count` counts the begun batches too, and an order with `equal_sizes` keeps the size that it began with.
    """
    order, begun = record.order, record.begun_batches
    if not begun:
        return order
    rest = order.quantity - sum(batch.size for batch in begun)
    if rest <= 0:
        return replace(order, quantity=0, sizing=replace(order.sizing, max_count=0, sizes=()))
    remainder = replace(order, quantity=rest, sizing=_remaining_sizing(record, begun, rest))
    if remainder.sizing.max_count > 0 and count_range(remainder):
        return remainder
    text = (
        f"its begun batches leave {rest} parts that no split can batch by its rules. Only the largest size binds them."
    )
    context.faults.warn("batching_eased", record.place, "batching", text)
    kept = order.sizing
    relaxed = Sizing(1, min(kept.max_size, rest), rest, 1, False, (), kept.keep_together, kept.one_machine)
    return replace(remainder, sizing=relaxed)


def can_split(record: OrderRecord, order: Order) -> bool:
    """Says whether the parts in the store could be batched by their rules, if the record had this order's modes."""
    begun = record.begun_batches
    rest = order.quantity - sum(batch.size for batch in begun)
    if rest <= 0:
        return True
    sizing = _remaining_sizing(record, begun, rest) if begun else order.sizing
    return sizing.max_count > 0 and count_range(replace(order, quantity=rest, sizing=sizing)) is not None


def _remaining_sizing(record: OrderRecord, begun: list[BatchRecord], rest: int) -> Sizing:
    sizing = record.order.sizing
    left = replace(sizing, max_size=min(sizing.max_size, rest), max_count=min(sizing.max_count - len(begun), rest))
    if sizing.sizes:
        sizes = _remaining_sizes(sizing.sizes, [batch.size for batch in begun])
        planned = [batch.size for batch in record.batches if not batch.begun]
        return replace(left, sizes=tuple(planned if sorted(planned) == sorted(sizes) else sizes) or (0,))
    if sizing.equal_sizes:
        common = max(batch.size for batch in record.batches)
        return replace(left, max_size=min(left.max_size, common), multiple_of=common, equal_sizes=False)
    return left


def _remaining_sizes(given: tuple[int, ...], begun: list[int]) -> list[int]:
    """Returns the given sizes less one for each begun batch: its own size, or else the first that is left."""
    unmatched, left = Counter(begun), []
    for size in given:
        if unmatched[size]:
            unmatched[size] -= 1
        else:
            left.append(size)
    return left[unmatched.total() :]


def required_sizes(
    context: ReplanContext, record: OrderRecord, remainder: Order, steps: dict[BatchRecord, tuple[StepPin, ...]]
) -> _Sizes:
    """Returns the batches in the store that must exist, with the sizes that they must have.

    These are the pinned, frozen and waiting batches. If the remaining parts cannot be split around them all, a binary
    search finds the fewest concessions that allow a split: first sizes that are not pinned are freed, and then batches
    that are not pinned are dropped, each from the last batch backwards. The record's batches may be reordered.
    """
    pinned = _pinned_sizes(context, record, remainder.quantity)
    wanted = {
        batch: pinned.get(batch) or (batch.size if batch.size_place or any(s.frozen for s in steps[batch]) else None)
        for batch in record.batches
        if not batch.begun and (steps[batch] or batch.size_place or batch in pinned)
    }
    resizable = [batch for batch in reversed(wanted) if wanted[batch] and not pinned.get(batch)]
    droppable = [batch for batch in reversed(wanted) if batch not in pinned]

    def after_concessions(concessions: int) -> _Sizes:
        gone = set(droppable[: max(0, concessions - len(resizable))])
        sizes = wanted | dict.fromkeys(resizable[:concessions])
        return {batch: size for batch, size in sizes.items() if batch not in gone}

    concessions = 0
    if not _has_split(record, remainder, wanted):
        most = len(resizable) + len(droppable)
        concessions = bisect_left(
            range(most), True, key=lambda count: _has_split(record, remainder, after_concessions(count))
        )
    for batch in resizable[:concessions]:
        _warn_of_lost_size(context, record, batch)
    required = after_concessions(concessions)
    if not _has_split(record, remainder, required):  # too few parts for the batches in between: list those last
        record.batches.sort(key=lambda batch: not batch.begun and batch not in required)
    return required


def required_batches(record: OrderRecord, required: _Sizes) -> list[BatchRecord]:
    """Returns the order's batches up to the last that has begun or is required: a batch is known by its position."""
    last = max((n for n, batch in enumerate(record.batches) if batch.begun or batch in required), default=-1)
    return record.batches[: last + 1]


def _warn_of_lost_size(context: ReplanContext, record: OrderRecord, batch: BatchRecord) -> None:
    if batch.size_place:
        context.faults.no_effect(batch.size_place, "size", "the batch has not begun, and the order does not allow it")
    else:
        text = f"frozen batch {quote(batch.id)} cannot keep its size of {batch.size}: the order no longer allows it."
        context.faults.warn("frozen_run_moved", record.place, "quantity", text)


def _pinned_sizes(context: ReplanContext, record: OrderRecord, rest: int) -> _Sizes:
    """Returns the pinned batches in the store with their pinned sizes, and refuses pins that need too many parts."""
    pinned: _Sizes = {}
    parts = 0
    for batch in record.batches:
        places = [place for _, place in (*batch.pinned_machines.values(), *batch.pinned_starts.values())]
        size, place = batch.pinned_size or (None, next(iter(places), None))
        if batch.begun:
            if place and size and size != batch.size:
                context.faults.no_effect(place, "", f"the batch has begun with {batch.size} parts")
        elif place:
            pinned[batch], parts = size, parts + (size or 1)
            if parts - (size or 1) <= rest < parts:
                text = f"the pinned batches need at least {parts} parts, but the order has {rest} left. Remove a pin."
                context.faults.error("contradiction", place, "", text)
    return pinned


def _has_split(record: OrderRecord, remainder: Order, required: _Sizes) -> bool:
    """Says whether the remaining parts can be split into batches that include the required ones."""
    wanted = [required.get(batch) for batch in required_batches(record, required) if not batch.begun]
    return not wanted or split_around(remainder, wanted) is not None
