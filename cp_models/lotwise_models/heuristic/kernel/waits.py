"""Greatest waits, which tie a step back to the one that it otherwise leads.

A wave first times a step as if it had no such tie, so that two tied steps can gain slack together. The tie binds only
once the other step finds it broken.
"""

from lotwise_models.heuristic.kernel.agenda import enqueue
from lotwise_models.heuristic.kernel.shop import FAR, FORWARD, Shop


def wait_limit(shop: Shop, step: int) -> int:
    """The most time from a step's end to the next step's start, or FAR. After a fact, `wait_until` has it."""
    return FAR if shop.fact[step] else shop.max_wait[shop.step_operation[step]]


def enforce_waits(shop: Shop, direction: int, step: int) -> None:
    """Queues the steps that are tied to one that has just been timed."""
    limit_before = wait_limit(shop, step - 1) if shop.step_place[step] else FAR
    limit_after = wait_limit(shop, step)
    if direction == FORWARD:
        led, leading = limit_after, limit_before
        wait = shop.early_start[step] - shop.early_end[step - 1] if leading < FAR else 0
    else:
        led, leading = limit_before, limit_after
        wait = shop.late_start[step + 1] - shop.late_end[step] if leading < FAR else 0
    if led < FAR:
        enqueue(shop, direction, step + direction)
    if leading < FAR:
        leader = step - direction
        if wait > leading:
            shop.wait_binds_in[leader] = shop.wave
        if wait > leading or shop.visited_in[leader] != shop.wave:
            enqueue(shop, direction, leader)
