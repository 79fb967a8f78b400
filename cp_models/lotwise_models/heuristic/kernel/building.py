"""Adds orders to a schedule one at a time, each into the first gaps that it finds."""

from lotwise_models.heuristic.kernel.calendars import advance
from lotwise_models.heuristic.kernel.chance import chance
from lotwise_models.heuristic.kernel.placing import far_edge, outward
from lotwise_models.heuristic.kernel.routing import step_at
from lotwise_models.heuristic.kernel.sequences import head_of
from lotwise_models.heuristic.kernel.shop import BACKWARD, FAR, FORWARD, NONE, Shop
from lotwise_models.heuristic.kernel.step_moves import any_mode
from lotwise_models.heuristic.kernel.trail import begin_change, put, undo_change
from lotwise_models.heuristic.kernel.waves import confirm_change, evaluate_change
from lotwise_models.heuristic.kernel.weaving import entry_time, set_manners, weave_order

ATTEMPTS = 24


def clear_of_all(shop: Shop, direction: int, order: int) -> int:
    """A time beyond every run on the machines that an order can use."""
    time = -FAR
    for step in range(step_at(shop, order, 0, 0), step_at(shop, order, 0, shop.route_length[order])):
        operation = shop.step_operation[step]
        for mode in range(shop.mode_first[operation], shop.mode_first[operation + 1]):
            marker = head_of(shop, shop.mode_machine[mode]) + (direction == FORWARD)
            time = max(time, far_edge(shop, direction, outward(shop, -direction, marker)))
    return time


def can_keep_machine(shop: Shop, step: int) -> bool:
    """Whether a step has a machine in the baseline, which is not closed for good by then."""
    mode = shop.aim_mode[step]
    return mode != NONE and advance(shop, shop.mode_machine[mode], FORWARD, max(shop.now, shop.aim_end[step]), 1) < FAR


def disturbs(shop: Shop, order: int, strayed: float) -> bool:
    """Whether an order that is free to go anywhere has pushed pinned or frozen runs aside."""
    others = shop.slip + shop.overrun - shop.shipment_overrun[shop.shipment[order]]
    return shop.replanning == 1 and shop.pinned_count[order] == 0 and others > strayed


def add_order(shop: Shop, order: int) -> bool:
    """Places an order with its kept sizes. Waits and blocking can defeat a try, so later ones take fewer risks."""
    for batch in range(shop.batch_first[order], shop.batch_first[order + 1]):
        shop.listed[batch], shop.size[batch] = shop.kept_listed[batch], shop.kept_size[batch]
    count = shop.kept_count[order]
    direction = FORWARD if shop.forward else BACKWARD
    strayed = shop.slip + shop.overrun
    for attempt in range(ATTEMPTS):
        begin_change(shop)
        shop.max_visits = 6 if attempt < 6 else 40  # among other orders, a try that does not settle is dear
        put(shop, shop.count, order, count)
        set_manners(shop, 0.0, 0.0)
        shop.may_join, shop.adjacent = int(attempt == 0), int(attempt < 2 or attempt % 2 == 0)
        for place in range(count):
            for step in range(step_at(shop, order, place, 0), step_at(shop, order, place, shop.route_length[order])):
                shop.wanted_mode[step] = any_mode(shop, step) if attempt > 7 and chance(shop, 0.6) else NONE
                if attempt < 2 and can_keep_machine(shop, step):
                    shop.wanted_mode[step] = shop.aim_mode[step]
        target = entry_time(shop, direction, order)
        if direction == FORWARD:
            target = max(target, shop.gate[order])
        if attempt in (3, 4, 5):
            target += (attempt - 2) ** 2 * shop.typical_run
        elif attempt > 5:
            target = max(target, clear_of_all(shop, direction, order))
        weave_order(shop, direction, order, target)
        if evaluate_change(shop) and (attempt > 7 or not disturbs(shop, order, strayed)) and confirm_change(shop):
            return True
        undo_change(shop)
    return False
