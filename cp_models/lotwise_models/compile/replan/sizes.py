"""The batching that remains for the parts in the store, and the sizes that frozen and pinned batches keep."""

from bisect import bisect_left
from collections import Counter
from dataclasses import replace
from typing import TypeAlias

from lotwise_models.compile.faults import Place
from lotwise_models.compile.replan.records import BatchDraft, Context, OrderDraft
from lotwise_models.instance import Order, Sizing, StepPin
from lotwise_models.presolve.splits import count_range, split_around
from lotwise_models.wording import quote

_Held: TypeAlias = dict[BatchDraft, int | None]  # None: any size


def open_order(context: Context, draft: OrderDraft) -> Order:
    """The parts that are still in the store, with the batching that the begun batches leave them."""
    order, begun = draft.order, [batch for batch in draft.batches if batch.start is not None]
    if not begun:
        return order
    rest = order.quantity - sum(batch.size for batch in begun)
    if rest < 0:
        _refuse_excess(context, draft, begun)
    if rest <= 0:
        return replace(order, quantity=0, sizing=replace(order.sizing, max_count=0, sizes=()))
    remainder = replace(order, quantity=rest, sizing=_sizing_left(draft, begun, rest))
    if remainder.sizing.max_count > 0 and count_range(remainder):
        return remainder
    text = (
        f"its begun batches leave {rest} parts that no split can batch by its rules. Only the largest size binds them."
    )
    context.faults.warn("batching_eased", draft.place, "batching", text)
    eased = Sizing(1, min(order.sizing.max_size, rest), rest, 1, False, (), order.sizing.keep_together)
    return replace(remainder, sizing=eased)


def _refuse_excess(context: Context, draft: OrderDraft, begun: list[BatchDraft]) -> None:
    reported = [batch for batch in begun if batch.size_place]
    grown = [batch for batch in reported if not batch.planned or batch.size > batch.planned.size]
    place = max((batch.size_place for batch in grown if batch.size_place), key=_position, default=None)
    parts = sum(batch.size for batch in begun)
    text = f"the batches that have begun hold {parts} parts, but the order is for {draft.order.quantity}."
    advice = "Correct their sizes, or raise the quantity."
    context.faults.error("contradiction", place or draft.place, "size" if place else "quantity", f"{text} {advice}")


def _position(place: Place) -> int:
    return place.position or 0


def _sizing_left(draft: OrderDraft, begun: list[BatchDraft], rest: int) -> Sizing:
    sizing = draft.order.sizing
    left = replace(sizing, max_size=min(sizing.max_size, rest), max_count=min(sizing.max_count - len(begun), rest))
    if sizing.sizes:
        sizes = _sizes_left(sizing.sizes, [batch.size for batch in begun])
        planned = [batch.size for batch in draft.batches if batch.start is None]
        return replace(left, sizes=tuple(planned if sorted(planned) == sorted(sizes) else sizes) or (0,))
    if sizing.equal_sizes:
        common = max(batch.size for batch in draft.batches)
        return replace(left, max_size=min(left.max_size, common), multiple_of=common, equal_sizes=False)
    return left


def _sizes_left(given: tuple[int, ...], begun: list[int]) -> list[int]:
    """Each begun batch takes its own size from those given or, if that is not among them, the first."""
    unmatched, left = Counter(begun), []
    for size in given:
        if unmatched[size]:
            unmatched[size] -= 1
        else:
            left.append(size)
    return left[unmatched.total() :]


def held_sizes(
    context: Context, draft: OrderDraft, remainder: Order, steps: dict[BatchDraft, tuple[StepPin, ...]]
) -> _Held:
    """The batches in the store that must exist, with the sizes that they must have.

    Where the parts do not go round, frozen and waiting batches give up their size and then their place, the last first.
    """
    pinned = _pinned(context, draft, remainder.quantity)
    wished = {
        batch: pinned.get(batch) or (batch.size if batch.size_place or any(s.frozen for s in steps[batch]) else None)
        for batch in draft.batches
        if batch.start is None and (steps[batch] or batch.size_place or batch in pinned)
    }
    resized = [batch for batch in reversed(wished) if wished[batch] and not pinned.get(batch)]
    dropped = [batch for batch in reversed(wished) if batch not in pinned]

    def after(concessions: int) -> _Held:
        gone = set(dropped[: max(0, concessions - len(resized))])
        sizes = wished | dict.fromkeys(resized[:concessions])
        return {batch: size for batch, size in sizes.items() if batch not in gone}

    concessions = 0
    if not _splits(draft, remainder, wished):
        most = len(resized) + len(dropped)
        concessions = bisect_left(range(most), True, key=lambda count: _splits(draft, remainder, after(count)))
    for batch in resized[:concessions]:
        _warn_of_lost_size(context, draft, batch)
    held = after(concessions)
    if not _splits(draft, remainder, held):  # no parts are left for those that are listed in between
        draft.batches.sort(key=lambda batch: batch.start is None and batch not in held)
    return held


def required_batches(draft: OrderDraft, held: _Held) -> list[BatchDraft]:
    """Those that have begun or are held, and all that are listed before one."""
    last = max((n for n, batch in enumerate(draft.batches) if batch.start is not None or batch in held), default=-1)
    return draft.batches[: last + 1]


def _warn_of_lost_size(context: Context, draft: OrderDraft, batch: BatchDraft) -> None:
    if batch.size_place:
        context.faults.no_effect(batch.size_place, "size", "the batch has not begun, and the order does not allow it")
    else:
        text = f"frozen batch {quote(batch.id)} cannot keep its size of {batch.size}: the order no longer allows it."
        context.faults.warn("frozen_run_moved", draft.place, "quantity", text)


def _pinned(context: Context, draft: OrderDraft, rest: int) -> _Held:
    pinned: _Held = {}
    parts = 0
    for batch in draft.batches:
        places = [place for _, place in (*batch.pinned_machines.values(), *batch.pinned_starts.values())]
        size, place = batch.pinned_size or (None, next(iter(places), None))
        if batch.start is not None:
            if place and size and size != batch.size:
                context.faults.no_effect(place, "", f"the batch has begun with {batch.size} parts")
        elif place:
            pinned[batch], parts = size, parts + (size or 1)
            if parts - (size or 1) <= rest < parts:
                text = f"the pinned batches need at least {parts} parts, but the order has {rest} left. Remove a pin."
                context.faults.error("contradiction", place, "", text)
    return pinned


def _splits(draft: OrderDraft, remainder: Order, held: _Held) -> bool:
    wanted = [held.get(batch) for batch in required_batches(draft, held) if batch.start is None]
    return not wanted or split_around(remainder, wanted) is not None
