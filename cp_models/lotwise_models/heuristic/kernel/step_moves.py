"""Moves that give some steps of one order another machine, or another place on their own."""

from lotwise_models.heuristic.kernel.chance import below, chance, uniform
from lotwise_models.heuristic.kernel.order_moves import any_step, pick_direction
from lotwise_models.heuristic.kernel.placing import far_edge, locate, near_edge
from lotwise_models.heuristic.kernel.routing import batch_at, step_at
from lotwise_models.heuristic.kernel.shop import FORWARD, NONE, Shop
from lotwise_models.heuristic.kernel.weaving import entry_time, lift, set_manners, want_best_modes, weave

CRITICAL_PATH_LIMIT = 200


def any_mode(shop: Shop, step: int) -> int:
    """One of the step's modes: the quicker of two drawn, as often as not."""
    first = shop.mode_first[shop.step_operation[step]]
    modes = shop.mode_first[shop.step_operation[step] + 1] - first
    mode, other = first + below(shop, modes), first + below(shop, modes)
    size = shop.size[shop.step_batch[step]]
    quicker = (
        shop.batch_time[other] + shop.unit_time[other] * size < shop.batch_time[mode] + shop.unit_time[mode] * size
    )
    return other if quicker and chance(shop, 0.5) else mode


def place_of(shop: Shop, step: int) -> int:
    place = 0
    while batch_at(shop, shop.step_order[step], place) != shop.step_batch[step]:
        place += 1
    return place


def critical_step(shop: Shop, order: int) -> int:
    """A step on the chain of waits that ends an order, by the early times."""
    step = step_at(shop, order, 0, shop.route_length[order] - 1)
    for place in range(1, shop.count[order]):
        other = step_at(shop, order, place, shop.route_length[order] - 1)
        if shop.early_end[other] > shop.early_end[step]:
            step = other
    picked = step
    for seen in range(2, CRITICAL_PATH_LIMIT):
        previous = shop.before[step]
        machine_free = shop.early_end[previous] + shop.setup[step] if previous < shop.step_slots else NONE
        arrival = shop.early_end[step - 1] + shop.move_time[shop.move[step]] if shop.step_place[step] else NONE
        if machine_free == NONE and arrival == NONE:
            break
        step = previous if machine_free > arrival or (machine_free == arrival and chance(shop, 0.5)) else step - 1
        if chance(shop, 1 / seen):
            picked = step
    return picked


def pick_step(shop: Shop, order: int) -> int:
    if shop.span_rate and shop.forward and chance(shop, 0.6):
        return critical_step(shop, shop.member[shop.member_first[shop.last_shipment]])
    return any_step(shop, order)


def target_around(shop: Shop, direction: int, step: int) -> int:
    """A time to place a step from: as far inward as its route allows, or somewhere up to its next step."""
    order = shop.step_order[step]
    edge = near_edge(shop, direction, step)
    length = 3 * (far_edge(shop, direction, step) - edge) * shop.count[order]
    place, route = shop.step_place[step], shop.route_length[order]
    low = max(entry_time(shop, direction, order), edge - 2 * length)
    if 0 <= place - direction < route:
        low = far_edge(shop, direction, step - direction)
    high = far_edge(shop, direction, step + direction) if 0 <= place + direction < route else edge + length
    return low if chance(shop, 0.4) else low + int((high - low) * uniform(shop))


def move_step(shop: Shop, order: int) -> None:
    step, direction = pick_step(shop, order), pick_direction(shop)
    order, place, operation = shop.step_order[step], place_of(shop, step), shop.step_place[step]
    target, mode = target_around(shop, direction, step), any_mode(shop, step)
    set_manners(shop, 0.7, 0.0)
    shop.adjacent, shop.may_split = int(chance(shop, 0.6)), int(chance(shop, 0.4))
    shop.may_join = int(chance(shop, 0.7))
    lift(shop, order, place, place, operation, operation)
    if chance(shop, 0.7):
        shop.wanted_mode[step] = mode
    weave(shop, direction, order, place, place, operation, operation, target)


def move_lane(shop: Shop, order: int) -> None:
    """Moves one operation of all the batches, perhaps with the rest of the route behind it."""
    step, direction = pick_step(shop, order), pick_direction(shop)
    order, operation = shop.step_order[step], shop.step_place[step]
    last_place, first, last = shop.count[order] - 1, operation, operation
    target = target_around(shop, direction, step_at(shop, order, 0 if direction == FORWARD else last_place, operation))
    if chance(shop, 0.4):
        first, last = (operation, shop.route_length[order] - 1) if direction == FORWARD else (0, operation)
    set_manners(shop, uniform(shop), 0.5)
    lift(shop, order, 0, last_place, first, last)
    pattern, one, other = below(shop, 5), any_mode(shop, step), any_mode(shop, step)
    if pattern == 1:
        for at in range(first, last + 1):
            want_best_modes(shop, order, at)
    for place in range(last_place + 1 if pattern > 1 else 0):
        shop.wanted_mode[step_at(shop, order, place, operation)] = other if pattern == 2 and place & 1 else one
    weave(shop, direction, order, 0, last_place, first, last, target)


def move_batch(shop: Shop, order: int) -> None:
    """Moves a stretch of one batch's route."""
    step, direction = pick_step(shop, order), pick_direction(shop)
    order, place, operation = shop.step_order[step], place_of(shop, step), shop.step_place[step]
    target = target_around(shop, direction, step)
    other = min(max(operation + direction * (1 + below(shop, 4)), 0), shop.route_length[order] - 1)
    first, last = min(operation, other), max(operation, other)
    set_manners(shop, uniform(shop), 0.5)
    shop.adjacent, shop.may_split = int(chance(shop, 0.6)), int(chance(shop, 0.4))
    lift(shop, order, place, place, first, last)
    for at in range(first, last + 1):
        if chance(shop, 0.6):
            shop.wanted_mode[step_at(shop, order, place, at)] = NONE
    weave(shop, direction, order, place, place, first, last, target)


def swap_machines(shop: Shop, order: int) -> None:
    """Two lanes or steps that run at about the same time on different machines trade them."""
    step, direction = pick_step(shop, order), pick_direction(shop)
    mode = any_mode(shop, step)
    rival = rival_on(shop, step, shop.mode_machine[mode])
    rival_mode = NONE if rival == NONE else mode_on(shop, rival, shop.machine[step])
    if rival_mode == NONE or shop.step_order[rival] == shop.step_order[step] or mode == shop.mode[step]:
        shop.failed = 1
        return
    whole = chance(shop, 0.7)
    for turn in range(2):
        moving, new_mode = (rival, rival_mode) if turn else (step, mode)
        order, operation, old_mode = shop.step_order[moving], shop.step_place[moving], shop.mode[moving]
        first = 0 if whole else place_of(shop, moving)
        last = shop.count[order] - 1 if whole else first
        inner = step_at(shop, order, first if direction == FORWARD else last, operation)
        target = max(
            entry_time(shop, direction, order), 2 * near_edge(shop, direction, inner) - far_edge(shop, direction, inner)
        )
        set_manners(shop, 0.5, 0.0)
        lift(shop, order, first, last, operation, operation)
        for place in range(first, last + 1):
            lifted = step_at(shop, order, place, operation)
            if shop.wanted_mode[lifted] == old_mode:
                shop.wanted_mode[lifted] = new_mode
        weave(shop, direction, order, first, last, operation, operation, target)
        if shop.failed:
            return


def rival_on(shop: Shop, step: int, machine: int) -> int:
    """A run on a machine at about the time of a step, or NONE."""
    if shop.unlimited[machine]:
        return NONE
    time = shop.start[step] + int((shop.end[step] - shop.start[step]) * (4 * uniform(shop) - 2))
    rival = locate(shop, FORWARD, machine, time, time)
    rival = shop.after[rival] if rival >= shop.step_slots or chance(shop, 0.3) else rival
    return rival if rival < shop.step_slots else NONE


def mode_on(shop: Shop, step: int, machine: int) -> int:
    operation = shop.step_operation[step]
    for mode in range(shop.mode_first[operation], shop.mode_first[operation + 1]):
        if shop.mode_machine[mode] == machine:
            return mode
    return NONE
