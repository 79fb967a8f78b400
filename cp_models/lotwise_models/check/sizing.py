"""Checks that an order's sizes add up to its quantity, and that the batches that have not begun obey its batching."""

from lotwise_models.check.layout import Layout
from lotwise_models.check.violations import Violations
from lotwise_models.instance import Order
from lotwise_models.wording import listing


def check_sizing(layout: Layout, violations: Violations) -> None:
    for position, (order, batches) in enumerate(zip(layout.instance.orders, layout.schedule, strict=True)):
        if batches:
            if (parts := sum(batch.size for batch in batches)) != order.quantity:
                text = f"is for {order.quantity} parts, but its batches hold {parts}"
                violations.of_order("quantity", position, text)
            if sizes := {number: batch.size for number, batch in enumerate(batches) if not order.pin(number).begun}:
                _check_split(order, position, list(sizes.values()), violations)
                _check_sizes(order, position, sizes, violations)
        else:
            violations.of_order("missing_order", position, "has no batches")


def _check_split(order: Order, position: int, sizes: list[int], violations: Violations) -> None:
    sizing = order.sizing
    if len(sizes) > sizing.max_count:
        violations.of_order("batch_count", position, f"has {len(sizes)} batches, but may have {sizing.max_count}")
    if sizing.multiple_of > 1 and len(odd := [size for size in sizes if size % sizing.multiple_of]) > 1:
        text = f"has batches of {_text(odd)}, but only one may be no multiple of {sizing.multiple_of}"
        violations.of_order("multiple_of", position, text)
    if sizing.equal_sizes and sizes.count(max(sizes)) < len(sizes) - 1:
        text = f"has batches of {_text(sizes)}, but all must be equal except for one smaller"
        violations.of_order("equal_sizes", position, text)
    if sizing.sizes and tuple(sizes) != sizing.sizes:
        text = f"has batches of {_text(sizes)}, but its sizes are given as {_text(list(sizing.sizes))}"
        violations.of_order("given_sizes", position, text)


def _check_sizes(order: Order, position: int, sizes: dict[int, int], violations: Violations) -> None:
    least, most = order.sizing.min_size, order.sizing.max_size
    for number, size in sizes.items():
        if size < least:
            violations.of_batch("batch_size", position, number, f"has {size} parts, but the least is {least}")
        elif size > most:
            violations.of_batch("batch_size", position, number, f"has {size} parts, but the most is {most}")


def _text(sizes: list[int]) -> str:
    return listing([str(size) for size in sizes], shown=12)
