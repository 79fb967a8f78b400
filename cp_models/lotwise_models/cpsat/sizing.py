"""How many batches an order has, and how large each is."""

from itertools import pairwise

from lotwise_models.cpsat.model import Model, NoSchedule, total
from lotwise_models.cpsat.variables import BatchVars, OrderVars, Shop
from lotwise_models.instance import Order
from lotwise_models.splits import largest_size


def add_batches(shop: Shop, order: OrderVars) -> None:
    model, frame = shop.model, order.frame
    if frame.fewest > frame.most:
        raise NoSchedule
    spare = frame.most - frame.fewest
    smallest, largest = _size_range(shop, order)
    release = max(order.earliest, shop.ticks(order.order.release))
    for slot in range(frame.most):
        optional = slot < spare if order.backward else slot >= frame.fewest
        present = model.boolean() if optional else model.true
        if slot < len(frame.sizes):
            size = model.integer(max(smallest, frame.sizes[slot]), min(largest, frame.sizes[slot]))
        else:
            size = model.integer(0 if optional else smallest, largest)
        if optional:
            model.add(size >= smallest * present)
            model.add(size <= largest * present)
        start, end = model.integer(release, order.latest), model.integer(release, order.latest)
        order.batches.append(BatchVars(present, size, start, end))
    model.add(total(batch.size for batch in order.batches) == order.order.quantity)
    _park_empty_slots(model, order)
    _add_multiples(model, order.order, order.batches)
    if order.order.sizing.equal_sizes:
        _add_equal_sizes(model, order.batches, smallest, largest)


def _size_range(shop: Shop, order: OrderVars) -> tuple[int, int]:
    quantity, frame = order.order.quantity, order.frame
    smallest, largest = order.order.sizing.min_size, largest_size(order.order)
    for operation in order.order.product.operations:
        if quickest := min(shop.ticks(mode.unit_time) for mode in operation.modes):
            largest = min(largest, order.latest // quickest)
    return max(smallest, quantity - (frame.most - 1) * largest), min(largest, quantity - (frame.fewest - 1) * smallest)


def _park_empty_slots(model: Model, order: OrderVars) -> None:
    """Empty slots lie together at one end, at an instant where they disturb nothing."""
    for inner, outer in pairwise(order.batches[::-1] if order.backward else order.batches):
        if outer.present is not model.true:
            model.add_implication(outer.present, inner.present)
            model.require(outer.start == inner.start, ~outer.present)
            model.require(outer.end == outer.start, ~outer.present)


def _add_multiples(model: Model, order: Order, batches: list[BatchVars]) -> None:
    multiple = order.sizing.multiple_of
    if multiple == 1:
        return
    rest = order.quantity % multiple
    takes_rest = model.choice(len(batches), model.true) if rest else [model.true] * len(batches)
    for batch, odd in zip(batches, takes_rest, strict=True):
        multiples = model.integer(0, model.range_of(batch.size)[1] // multiple)
        model.add(batch.size == multiple * multiples + rest * odd)


def _add_equal_sizes(model: Model, batches: list[BatchVars], smallest: int, largest: int) -> None:
    common = model.integer(smallest, largest)
    for batch, excused in zip(batches, model.choice(len(batches), model.true), strict=True):
        model.add(batch.size <= common)
        model.add_implication(excused, batch.present)
        model.require(batch.size == common, batch.present, ~excused)
