"""Works out what a change to the sequences leads to: new times, spreading until slack absorbs them, and a new price."""

import math

from lotwise_models.heuristic.kernel.agenda import dequeue, enqueue
from lotwise_models.heuristic.kernel.backward import enqueue_leaders, time_late, time_plain_late
from lotwise_models.heuristic.kernel.forward import enqueue_followers, time_early, time_plain_early
from lotwise_models.heuristic.kernel.loads import first_in_load, measure_load, next_in_load
from lotwise_models.heuristic.kernel.present import planned_end, start_cap
from lotwise_models.heuristic.kernel.pricing import price_touched, score
from lotwise_models.heuristic.kernel.resources import release
from lotwise_models.heuristic.kernel.routing import is_assembly, is_component, step_at
from lotwise_models.heuristic.kernel.sequences import check_lane_times, check_lanes
from lotwise_models.heuristic.kernel.shop import BACKWARD, FAR, FORWARD, NONE, Shop
from lotwise_models.heuristic.kernel.trail import put, seed, touch, trail_is_full
from lotwise_models.heuristic.kernel.waits import enforce_waits, wait_limit


def evaluate_change(shop: Shop) -> bool:
    """Brings times and prices up to date. False if the sequences have no valid times, or finding out takes too long."""
    measure_seeds(shop)
    if shop.forward and not shop.failed:
        spread(shop, FORWARD)
    if shop.backward and not shop.failed:
        if shop.forward:
            shop.failed = score_so_far(shop, FORWARD) > shop.give_up_above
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
        if trail_is_full(shop):
            shop.failed = 1
        if shop.mode[step] != NONE and not shop.failed:
            first = first_in_load(shop, step)
            if first == step or shop.seeded_in[first] != shop.change:
                measure_load(shop, first)
            mark_plain(shop, step)
    shop.work += shop.seeds


def mark_plain(shop: Shop, step: int) -> None:
    machine, mode = shop.machine[step], shop.mode[step]
    tied = shop.has_blocking or shop.shared[machine] or shop.unlimited[machine] or shop.setup_needs_batch[machine]
    tied |= shop.tidying
    if shop.replanning:  # the first run to come keeps all behind it out of the past
        tied |= shop.tied[step] or shop.fact[shop.before[step]] or shop.before[step] >= shop.step_slots
    if shop.step_place[step] == 0:
        tied |= is_assembly(shop, shop.step_order[step])
    elif shop.has_max_wait:
        tied |= wait_limit(shop, step - 1) < FAR
    if shop.has_max_wait:
        tied |= wait_limit(shop, step) < FAR
    if shop.has_resources:
        tied |= shop.run_needs[mode] or shop.move_needs[shop.move[step]] or shop.setup[step] * shop.setup_needs[mode]
    if shop.plain[step] != (tied == 0):
        put(shop, shop.plain, step, tied == 0)
        if shop.has_resources and not tied:
            release(shop, FORWARD, step)
            release(shop, BACKWARD, step)


def move_anchors(shop: Shop) -> None:
    """Lets each order end at its due date or, if the forward pass finds that it cannot, as soon as it can."""
    for at in range(shop.touches):
        shipment = shop.touched[at]
        members = range(shop.member_first[shipment], shop.member_first[shipment + 1])
        ready, planned, deadline = 0, 0, FAR
        for member in members:
            order = shop.member[member]
            planned, deadline = max(planned, planned_end(shop, order)), min(deadline, shop.deadline[order])
            for place in range(shop.count[order]):
                ready = max(ready, shop.early_start[step_at(shop, order, place, shop.route_length[order])])
        for member in members:
            order = shop.member[member]
            wanted = shop.due[order] if shop.due[order] < FAR or is_component(shop, order) else 0
            anchor = max(ready, min(max(wanted, planned), deadline, shop.latest_end))
            if anchor != shop.anchor[order]:
                rate = shop.late_rate[order] + shop.lateness_price * shop.firm_weight[order]
                shop.lateness_rise += rate * (max(anchor, shop.due[order]) - max(shop.anchor[order], shop.due[order]))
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
    last_seed = -FAR
    for at in range(shop.seeds):
        if shop.mode[shop.seed[at]] != NONE:
            enqueue(shop, direction, shop.seed[at])
            last_seed = max(last_seed, shop.start[shop.seed[at]] * direction)
    next_look, outlook = 0 if shop.give_up_above < math.inf else FAR, -math.inf
    while shop.heap_length and not shop.failed:
        if visited >= next_look and shop.heap_key[0] > last_seed:
            before, outlook = outlook, score_so_far(shop, direction)
            shop.failed = outlook > shop.give_up_above and outlook >= before
            next_look = visited + 16 + visited // 3
        first = dequeue(shop)
        visited += 1
        visits = shop.visits[first] = shop.visits[first] + 1 if shop.visited_in[first] == shop.wave else 1
        shop.visited_in[first] = shop.wave
        if visits > shop.max_visits or visited > 3 * shop.patience or trail_is_full(shop):
            shop.failed = 1  # sequences that wait for each other in a circle would never settle
        elif shop.plain[first]:
            visit_plain(shop, direction, first, visited < shop.patience)
        else:
            visit(shop, direction, first, visited < shop.patience)
    shop.work += visited


def score_so_far(shop: Shop, direction: int) -> float:
    """The score with the times that a wave has reached. Before a backward pass, only lateness is known."""
    if direction == FORWARD and shop.backward:
        move_anchors(shop)
        return score(shop) + shop.lateness_rise
    price_touched(shop)
    return score(shop)


def visit_plain(shop: Shop, direction: int, step: int, patient: bool) -> None:
    """As `visit`, for the steps that most waves consist of."""
    moved = time_plain_early(shop, step) if direction == FORWARD else time_plain_late(shop, step)
    if shop.placed_in[step] == shop.change and shop.visits[step] == 1:
        moved = 1
    if moved:
        touch(shop, shop.step_order[step])
        if moved == 1 or patient:
            enqueue(shop, direction, shop.after[step] if direction == FORWARD else shop.before[step])
            if direction == FORWARD or shop.step_place[step]:
                enqueue(shop, direction, step + direction)


def visit(shop: Shop, direction: int, first: int, patient: bool) -> None:
    """Times a run, and queues those that depend on it if it has moved or is new where it is."""
    moved = time_early(shop, first) if direction == FORWARD else time_late(shop, first)
    step = first
    while step != NONE:
        shop.visited_in[step] = shop.wave
        new_here = shop.placed_in[step] == shop.change or (shop.has_blocking and shop.seeded_in[step] == shop.change)
        if new_here and shop.visits[first] == 1:
            moved = 1
        step = next_in_load(shop, step)
    step = first
    while step != NONE:
        if shop.has_max_wait:
            enforce_waits(shop, direction, step)
        if shop.replanning and direction == FORWARD and shop.backward:
            note_cap(shop, step)
        if moved:
            touch_with_components(shop, step)
        step = next_in_load(shop, step)
    if moved == 1 or (moved and patient):
        if direction == FORWARD:
            enqueue_followers(shop, first)
        else:
            enqueue_leaders(shop, first)


def note_cap(shop: Shop, step: int) -> None:
    """Has the backward pass time a step again if its early start has changed what it is held to."""
    cap = start_cap(shop, step)
    if cap != shop.cap[step]:
        put(shop, shop.cap, step, cap)
        seed(shop, step)


def touch_with_components(shop: Shop, step: int) -> None:
    order = shop.step_order[step]
    touch(shop, order)
    if shop.step_place[step] == 0:  # they are held until it starts
        for at in range(shop.component_first[order], shop.component_first[order + 1]):
            touch(shop, shop.component[at])
