"""Moves that change an order's batches and leave them where they are."""

import math

from lotwise_models.heuristic.kernel.chance import below, chance, uniform
from lotwise_models.heuristic.kernel.loads import last_in_load
from lotwise_models.heuristic.kernel.routing import batch_at
from lotwise_models.heuristic.kernel.sequences import link, remove_batch, set_times
from lotwise_models.heuristic.kernel.shop import Shop
from lotwise_models.heuristic.kernel.sizing import (
    check_split,
    relist,
    resize,
    shift_parts,
    sizes_are_fixed,
    slots_of,
    split_anew,
)
from lotwise_models.heuristic.kernel.trail import put, rework


def trade_parts(shop: Shop, order: int) -> None:
    count = shop.count[order]
    if count < 2 or sizes_are_fixed(shop, order):
        shop.failed = 1
    elif shop.equal_sizes[order] or chance(shop, 0.05):
        split_anew(shop, order)
    else:
        source = below(shop, count)
        target = (source + 1 + below(shop, count - 1)) % count
        size, unit = shop.size[batch_at(shop, order, source)], shop.multiple_of[order]
        parts = unit * (1 + int(-math.log(uniform(shop)) * 0.08 * size / unit))
        shift_parts(shop, order, source, target, size % unit if size % unit and chance(shop, 0.3) else parts)
        check_split(shop, order)


def add_batch(shop: Shop, order: int) -> None:
    """Splits a batch in two that follow each other on every machine."""
    count = shop.count[order]
    if count == slots_of(shop, order) or sizes_are_fixed(shop, order):
        shop.failed = 1
        return
    place = below(shop, count)
    place = max(place, min(count, shop.fixed_places[order]) - 1)
    if shop.begun[batch_at(shop, order, place)]:
        shop.failed = 1
        return
    relist(shop, order, count, place + 1)
    put(shop, shop.count, order, count + 1)
    model, batch = shop.first_step[batch_at(shop, order, place)], batch_at(shop, order, place + 1)
    for operation in range(shop.route_length[order] + 1):
        twin, step = model + operation, shop.first_step[batch] + operation
        joins = shop.shared[shop.machine[twin]] == 1 and chance(shop, 0.7)
        link(shop, step, shop.mode[twin], last_in_load(shop, twin), joins)
        set_times(shop, step, shop.setup_start[twin], shop.start[twin] + (not joins), shop.end[twin])
    put(shop, shop.size, batch, 0)
    if shop.equal_sizes[order] or chance(shop, 0.6):
        split_anew(shop, order)
    else:
        size, unit = shop.size[batch_at(shop, order, place)], shop.multiple_of[order]
        shift_parts(shop, order, place, place + 1, unit * int(size / unit * (0.2 + 0.6 * uniform(shop)) + 0.5))
        check_split(shop, order)


def drop_batch(shop: Shop, order: int) -> None:
    """Gives a batch's parts to a neighbour, or to all the others."""
    count = shop.count[order] - 1
    too_few = (
        count < shop.pinned_count[order]
        if shop.pinned_count[order]
        else count * shop.max_size[order] < shop.quantity[order]
    )
    if too_few or sizes_are_fixed(shop, order):
        shop.failed = 1
        return
    place = below(shop, count + 1)
    place = count if place < shop.fixed_places[order] else place
    batch = batch_at(shop, order, place)
    remove_batch(shop, batch)
    relist(shop, order, place, count)
    put(shop, shop.count, order, count)
    way = uniform(shop)
    if shop.equal_sizes[order] or way < 0.4:
        split_anew(shop, order)
        return
    parts = shop.size[batch]
    if way < 0.7:
        taker = batch_at(shop, order, min(count - 1, max(0, place - below(shop, 2))))
        resize(shop, taker, shop.size[taker] + parts)
    else:
        for at in range(count):
            taker = batch_at(shop, order, at)
            resize(shop, taker, shop.size[taker] + (parts + at) // count)
    check_split(shop, order)


def swap_listing(shop: Shop, order: int) -> None:
    """Two batches that share no machine trade places in the list, which opens other sequences to them."""
    if shop.count[order] < 2 or sizes_are_fixed(shop, order):
        shop.failed = 1
        return
    place = below(shop, shop.count[order] - 1)
    relist(shop, order, place, place + 1)
    rework(shop, order)
