"""Changes to how an order is split."""

from lotwise_models.heuristic.kernel.chance import below, chance, uniform
from lotwise_models.heuristic.kernel.routing import batch_at
from lotwise_models.heuristic.kernel.shop import Shop
from lotwise_models.heuristic.kernel.trail import put, seed, touch


def slots_of(shop: Shop, order: int) -> int:
    return shop.batch_first[order + 1] - shop.batch_first[order]


def sizes_are_fixed(shop: Shop, order: int) -> bool:
    return shop.given_sizes[order] == 1 or shop.order_zone[order] != shop.own_zone


def resize(shop: Shop, batch: int, size: int) -> None:
    if size != shop.size[batch]:
        shop.failed |= shop.held_size[batch] != 0
        put(shop, shop.size, batch, size)
        first = shop.first_step[batch]
        order = shop.step_order[first]
        touch(shop, order)
        for step in range(first, first + shop.route_length[order]):
            seed(shop, step)


def relist(shop: Shop, order: int, source: int, target: int) -> None:
    """Moves a batch slot from one place in its order's list to another."""
    base, towards = shop.batch_first[order], 1 if target > source else -1
    batch = shop.listed[base + source]
    shop.failed |= source != target and min(source, target) < shop.fixed_places[order]
    for place in range(source, target, towards):
        put(shop, shop.listed, base + place, shop.listed[base + place + towards])
    put(shop, shop.listed, base + target, batch)


def check_split(shop: Shop, order: int) -> None:
    """Fails the change unless the sizes obey the order's batching. They always add up."""
    largest = odd = at_largest = count = 0
    for place in range(shop.count[order]):
        batch = batch_at(shop, order, place)
        if not shop.begun[batch]:
            size, count = shop.size[batch], count + 1
            if not shop.min_size[order] <= size <= shop.max_size[order]:
                shop.failed = 1
            odd += size % shop.multiple_of[order] != 0
            at_largest = 1 if size > largest else at_largest + (size == largest)
            largest = max(largest, size)
    if odd > 1 or (shop.equal_sizes[order] and at_largest < count - 1):
        shop.failed = 1


def free_batch(shop: Shop, order: int, number: int) -> int:
    """An order's batch by its number among those whose size is not held."""
    for place in range(shop.pinned_count[order]):
        number += shop.held_size[batch_at(shop, order, place)] != 0 and place <= number
    return batch_at(shop, order, number)


def split_anew(shop: Shop, order: int) -> None:
    """Shares the quantity out over the order's batches: evenly, or growing or shrinking along the list."""
    count, quantity, unit = shop.count[order], shop.quantity[order], shop.multiple_of[order]
    for place in range(shop.pinned_count[order]):
        held = shop.held_size[batch_at(shop, order, place)]
        count, quantity = count - (held != 0), quantity - held
    if count <= 0 or quantity < count:
        shop.failed = 1
        return
    odd_place = (0 if chance(shop, 0.5) else count - 1) if chance(shop, 0.8) else below(shop, count)
    if shop.equal_sizes[order] and count > 1:
        least = (quantity + count * unit - 1) // (count * unit)
        size = unit * (least + below(shop, max(0, (quantity - 1) // ((count - 1) * unit) - least) + 1))
        for place in range(count):
            resize(shop, free_batch(shop, order, place), quantity - size * (count - 1) if place == odd_place else size)
    else:
        units = (quantity + unit - 1) // unit
        spare = units * unit - quantity
        if spare and chance(shop, 0.5) and units > count:
            units, spare = units - 1, spare - unit
        mean = units / count
        reach = max(0.0, min(shop.max_size[order] // unit - mean, mean - shop.min_size[order] / unit, 0.6 * mean))
        tilt = 0.0 if count == 1 or chance(shop, 0.3) else reach * (2 * uniform(shop) - 1) / (count - 1)
        given = 0
        for place in range(count):
            so_far = int((place + 1) * (mean + tilt * (place + 1 - count)) + 0.5)
            resize(shop, free_batch(shop, order, place), (so_far - given) * unit - (spare if place == odd_place else 0))
            given = so_far
    check_split(shop, order)


def shift_parts(shop: Shop, order: int, source: int, target: int, parts: int) -> None:
    """Moves parts between two batches, given by their places in the list."""
    giver, taker = batch_at(shop, order, source), batch_at(shop, order, target)
    resize(shop, giver, shop.size[giver] - parts)
    resize(shop, taker, shop.size[taker] + parts)
