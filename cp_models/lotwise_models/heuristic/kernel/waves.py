"""Works out what a change to the sequences leads to: new times, spreading until slack absorbs them, and a new price."""

from lotwise_models.heuristic.kernel.agenda import dequeue, enqueue
from lotwise_models.heuristic.kernel.backward import enqueue_leaders, time_late
from lotwise_models.heuristic.kernel.forward import enqueue_followers, time_early
from lotwise_models.heuristic.kernel.loads import first_in_load, measure_load, next_in_load
from lotwise_models.heuristic.kernel.pricing import price_touched
from lotwise_models.heuristic.kernel.routing import is_component, step_at
from lotwise_models.heuristic.kernel.sequences import check_lane_times, check_lanes
from lotwise_models.heuristic.kernel.shop import BACKWARD, FAR, FORWARD, NONE, Shop
from lotwise_models.heuristic.kernel.trail import put, seed, touch
from lotwise_models.heuristic.kernel.waits import enforce_waits


def evaluate_change(shop: Shop) -> bool:
    """Brings times and prices up to date. False if the sequences have no valid times, or finding out takes too long."""
    measure_seeds(shop)
    if shop.forward and not shop.failed:
        spread(shop, FORWARD)
    if shop.backward and not shop.failed:
        if shop.forward:
            move_anchors(shop)
        spread(shop, BACKWARD)
    if not shop.failed:
        price_touched(shop)
    return not shop.failed


def confirm_change(shop: Shop) -> bool:
    """The last test of a change, left until it is known to be wanted."""
    for at in range(shop.reworks):
        check_lane_times(shop, shop.reworked[at])
    return not shop.failed


def measure_seeds(shop: Shop) -> None:
    for at in range(shop.reworks):
        if not shop.failed:
            check_lanes(shop, shop.reworked[at])
    for at in range(shop.seeds):
        step = shop.seed[at]
        if shop.trail_length > shop.trail_room:
            shop.failed = 1
        if shop.mode[step] != NONE and not shop.failed:
            first = first_in_load(shop, step)
            if first == step or shop.seeded_in[first] != shop.change:
                measure_load(shop, first)
    shop.work += shop.seeds


def move_anchors(shop: Shop) -> None:
    """Lets each order end at its due date or, if the forward pass finds that it cannot, as soon as it can."""
    for at in range(shop.touches):
        shipment = shop.touched[at]
        members = range(shop.member_first[shipment], shop.member_first[shipment + 1])
        ready, deadline = 0, FAR
        for member in members:
            order = shop.member[member]
            deadline = min(deadline, shop.deadline[order])
            for place in range(shop.count[order]):
                ready = max(ready, shop.early_start[step_at(shop, order, place, shop.route_length[order])])
        for member in members:
            order = shop.member[member]
            wanted = shop.due[order] if shop.due[order] < FAR or is_component(shop, order) else 0
            anchor = max(ready, min(wanted, deadline))
            if anchor != shop.anchor[order]:
                put(shop, shop.anchor, order, anchor)
                for place in range(shop.count[order]):
                    seed(shop, step_at(shop, order, place, shop.route_length[order]))


def spread(shop: Shop, direction: int) -> None:
    """One pass, from the seeds outward.

    Runs that must give way always do. Runs that could take up new room are left as they are once the wave has used up
    its patience, so that its cost does not grow with the plant.
    """
    shop.wave += 1
    shop.heap_length = visited = 0
    for at in range(shop.seeds):
        if shop.mode[shop.seed[at]] != NONE:
            enqueue(shop, direction, shop.seed[at])
    while shop.heap_length and not shop.failed:
        first = dequeue(shop)
        visited += 1
        visits = shop.visits[first] = shop.visits[first] + 1 if shop.visited_in[first] == shop.wave else 1
        if visits > shop.max_visits or visited > 3 * shop.patience or shop.trail_length > shop.trail_room:
            shop.failed = 1  # sequences that wait for each other in a circle would never settle
            break
        moved = time_early(shop, first) if direction == FORWARD else time_late(shop, first)
        step = first
        while step != NONE:
            shop.visited_in[step] = shop.wave
            if visits == 1 and (shop.placed_in[step] == shop.change or (shop.has_blocking and is_seed(shop, step))):
                moved = 1
            step = next_in_load(shop, step)
        note_visit(shop, direction, first, moved)
        if moved == 1 or (moved and visited < shop.patience):
            if direction == FORWARD:
                enqueue_followers(shop, first)
            else:
                enqueue_leaders(shop, first)
    shop.work += visited


def is_seed(shop: Shop, step: int) -> bool:
    return shop.seeded_in[step] == shop.change


def note_visit(shop: Shop, direction: int, first: int, moved: int) -> None:
    step = first
    while step != NONE:
        if shop.has_max_wait:
            enforce_waits(shop, direction, step)
        if moved:
            order = shop.step_order[step]
            touch(shop, order)
            if shop.step_place[step] == 0:
                for at in range(shop.component_first[order], shop.component_first[order + 1]):
                    touch(shop, shop.component[at])
        step = next_in_load(shop, step)
