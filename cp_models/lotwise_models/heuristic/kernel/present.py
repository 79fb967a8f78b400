"""What a replan ties a step to: the present moment, the facts before it, its pins and its place in the baseline.

Facts stand at the head of their machines' sequences, and nothing re-times or moves them. A *sticky* step keeps its
start in the baseline for as long as its neighbours let it.
"""

from lotwise_models.heuristic.kernel.routing import batch_at
from lotwise_models.heuristic.kernel.shop import FAR, NONE, Shop


def is_as_planned(shop: Shop, step: int) -> bool:
    batch = shop.step_batch[step]
    return shop.mode[step] == shop.aim_mode[step] and shop.size[batch] == shop.aim_size[batch]


def setup_floor(shop: Shop, step: int) -> int:
    under_way = shop.frozen[step] and shop.mode[step] == shop.aim_mode[step]
    return max(shop.free_from[shop.machine[step]], min(shop.now, shop.aim_setup[step]) if under_way else shop.now)


def fixed_start(shop: Shop, step: int) -> int:
    """The start that is pinned or frozen, or NONE."""
    return shop.aim_start[step] if shop.frozen[step] else shop.pin_start[step]


def start_floor(shop: Shop, step: int) -> int:
    waits = shop.sticky[step] and not shop.backward and shop.machine[step] != shop.machines
    return max(shop.now, fixed_start(shop, step), shop.aim_start[step] if waits and is_as_planned(shop, step) else 0)


def start_cap(shop: Shop, step: int) -> int:
    """The latest that the backward pass should start a step. It asks nothing that the forward pass found impossible."""
    earliest, cap = shop.early_start[step] if shop.forward else 0, shop.wait_until[step]
    if fixed_start(shop, step) != NONE:
        cap = min(cap, fixed_start(shop, step))
    if shop.sticky[step] and earliest <= shop.aim_start[step] and is_as_planned(shop, step):
        cap = min(cap, shop.aim_start[step])
    return max(cap, earliest) if cap < FAR else FAR


def is_too_soon(shop: Shop, step: int, depart: int, setup_start: int, start: int) -> bool:
    """Whether the backward pass has pushed a step into the past."""
    if setup_start < setup_floor(shop, step) or start < shop.now:
        return True
    follows_fact = shop.step_place[step] > 0 and shop.fact[step - 1] == 1
    if follows_fact and start < shop.end[step - 1] + shop.min_wait[shop.step_operation[step - 1]]:
        return True
    if shop.left_at[step] != NONE:
        return depart < shop.left_at[step]
    return follows_fact and depart < max(shop.now, shop.end[step - 1])


def planned_end(shop: Shop, order: int) -> int:
    """When the last of an order's batches ends that stick to the baseline, or 0."""
    end = 0
    for place in range(shop.count[order] if shop.aim_count[order] else 0):
        dispatch = shop.first_step[batch_at(shop, order, place)] + shop.route_length[order]
        if shop.sticky[dispatch]:
            end = max(end, shop.aim_start[dispatch])
    return end


def strays(shop: Shop, order: int) -> tuple[float, float, float]:
    """By how much an order misses its pinned starts, its slip, and the number of its changed runs."""
    missed = slip = 0.0
    changed = shop.open_runs[order] if shop.count[order] else 0
    for place in range(min(shop.count[order], shop.fixed_places[order])):
        batch = batch_at(shop, order, place)
        first = shop.first_step[batch]
        for step in range(first + shop.facts[batch], first + shop.route_length[order]):
            start = shop.start[step]
            if shop.pin_start[step] != NONE:
                missed += abs(start - shop.pin_start[step])
            if shop.frozen[step]:
                slip += abs(start - shop.aim_start[step]) + shop.switch_slip * (shop.mode[step] != shop.aim_mode[step])
            slip += shop.wait_slip * max(0, start - shop.wait_until[step])
            if changed and start == shop.aim_start[step] and is_as_planned(shop, step):
                changed -= 1
    return missed, slip, float(changed)
