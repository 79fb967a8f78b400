"""The steps that a wave has yet to re-time, in a heap. Their old starts put each after those that it depends on."""

from lotwise_models.heuristic.kernel.routing import step_at
from lotwise_models.heuristic.kernel.shop import Shop


def enqueue(shop: Shop, direction: int, step: int) -> None:
    if step >= shop.step_slots:
        return
    while shop.joined[step]:
        step = shop.before[step]
    if shop.queued_in[step] >= shop.wave:
        return
    shop.queued_in[step] = shop.wave
    keys, steps = shop.heap_key, shop.heap_step
    key, at = shop.start[step] * direction, shop.heap_length
    shop.heap_length = at + 1
    while at:
        parent = (at - 1) >> 1
        if keys[parent] <= key:
            break
        keys[at], steps[at] = keys[parent], steps[parent]
        at = parent
    keys[at], steps[at] = key, step


def enqueue_operation(shop: Shop, direction: int, order: int, operation: int) -> None:
    for place in range(shop.count[order]):
        enqueue(shop, direction, step_at(shop, order, place, operation))


def dequeue(shop: Shop) -> int:
    keys, steps = shop.heap_key, shop.heap_step
    top = steps[0]
    length = shop.heap_length = shop.heap_length - 1
    key, at, child = keys[length], 0, 1
    while child < length:
        child += keys[child + 1] < keys[child]  # the entry being moved still stands at `length`
        if key <= keys[child]:
            break
        keys[at], steps[at] = keys[child], steps[child]
        at, child = child, 2 * child + 1
    keys[at], steps[at] = key, steps[length]
    shop.queued_in[top] = 0
    return top
