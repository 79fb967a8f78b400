"""Lot sizing: how many batches an order has, and how large each is.

Each slot gets a presence literal and an integer size. The sizes sum to the quantity and obey the order's batching.
"""

from itertools import pairwise

from lotwise_models.cpsat.backend.model import Model, total
from lotwise_models.cpsat.restriction.records import NoSchedule
from lotwise_models.cpsat.variables import BatchVars, OrderVars, ShopModel
from lotwise_models.instance import Order
from lotwise_models.presolve.past import open_part
from lotwise_models.presolve.splits import largest_size


def add_batches(shop: ShopModel, order: OrderVars) -> None:
    model, restriction = shop.model, order.restriction
    if restriction.fewest > restriction.most:
        raise NoSchedule
    spare = restriction.most - restriction.fewest
    part = open_part(order.order)
    smallest, largest = _size_range(shop, order, part)
    release = max(order.earliest, shop.ticks(max(order.order.release, shop.restriction.instance.now)))
    for slot in range(restriction.most):
        pin = order.order.pin(slot)
        if pin.begun:
            size, end = model.integer(pin.size or 0, pin.size or 0), model.integer(0, order.latest)
            order.batches.append(BatchVars(model.true, size, shop.instant(pin.departures[0]), end, pin))
            continue
        optional = slot < spare if order.empty_slots_first else slot >= restriction.fewest
        present = model.boolean() if optional else model.true
        if slot < len(restriction.sizes) and (fixed := restriction.sizes[slot]) is not None:
            size = model.integer(max(smallest, fixed), min(largest, fixed))
        else:
            size = model.integer(0 if optional else smallest, largest)
        if optional:
            model.add(size >= smallest * present)
            model.add(size <= largest * present)
        start, end = model.integer(release, order.latest), model.integer(release, order.latest)
        order.batches.append(BatchVars(present, size, start, end, pin))
    if not (batches := order.in_store):
        return
    model.add(total(batch.size for batch in batches) == part.quantity)
    _order_empty_slots(model, order)
    _add_multiples(model, part, batches)
    if order.order.sizing.equal_sizes:
        _add_equal_sizes(model, batches, smallest, largest)


def _size_range(shop: ShopModel, order: OrderVars, part: Order) -> tuple[int, int]:
    """Returns the least and greatest size of a batch that has not begun."""
    quantity, begun = part.quantity, order.order.begun_batches
    fewest, most = order.restriction.fewest - begun, order.restriction.most - begun
    smallest, largest = part.sizing.min_size, largest_size(part)
    for operation in order.order.product.operations:
        if quickest := min(shop.ticks(mode.unit_time) for mode in operation.modes):
            largest = min(largest, order.latest // quickest)
    return max(smallest, quantity - (most - 1) * largest), min(largest, quantity - (fewest - 1) * smallest)


def _order_empty_slots(model: Model, order: OrderVars) -> None:
    """Breaks symmetry: empty slots lie together at one end of the list, at the start time of their neighbour."""
    for inner, outer in pairwise(order.in_store[::-1] if order.empty_slots_first else order.in_store):
        if outer.present is not model.true:
            model.add_implication(outer.present, inner.present)
            model.require(outer.start == inner.start, ~outer.present)
            model.require(outer.end == outer.start, ~outer.present)


def _add_multiples(model: Model, order: Order, batches: list[BatchVars]) -> None:
    """Makes every size a multiple of `multiple_of`, except that one batch takes the remainder."""
    multiple = order.sizing.multiple_of
    if multiple == 1:
        return
    rest = order.quantity % multiple
    takes_rest = model.choice(len(batches), model.true) if rest else [model.true] * len(batches)
    for batch, has_rest in zip(batches, takes_rest, strict=True):
        multiples = model.integer(0, model.range_of(batch.size)[1] // multiple)
        model.add(batch.size == multiple * multiples + rest * has_rest)


def _add_equal_sizes(model: Model, batches: list[BatchVars], smallest: int, largest: int) -> None:
    """Gives all batches a common size, except that one may be smaller."""
    common = model.integer(smallest, largest)
    for batch, is_remainder in zip(batches, model.choice(len(batches), model.true), strict=True):
        model.add(batch.size <= common)
        model.add_implication(is_remainder, batch.present)
        model.require(batch.size == common, batch.present, ~is_remainder)
