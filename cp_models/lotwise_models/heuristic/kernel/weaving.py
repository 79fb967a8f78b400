"""Takes part of an order off the machines, and weaves it back in: a range of its batches, over a range of its route."""

from lotwise_models.heuristic.kernel.chance import chance, uniform
from lotwise_models.heuristic.kernel.loads import is_history
from lotwise_models.heuristic.kernel.placing import place, turn
from lotwise_models.heuristic.kernel.routing import assemblies_begin, batch_at, components_ready, step_at
from lotwise_models.heuristic.kernel.sequences import clear_lanes, link, remove_batch, set_times, unlink
from lotwise_models.heuristic.kernel.shop import FAR, FORWARD, NONE, Shop
from lotwise_models.heuristic.kernel.trail import put


def set_manners(shop: Shop, boldness: float, noise: float) -> None:
    """Resets how steps are placed: whole lanes, into gaps or ahead of a share of the other orders."""
    shop.boldness, shop.noise, shop.pivot = boldness, noise, FAR
    shop.weighing, shop.tact = int(chance(shop, 0.95)), 1.5 * uniform(shop)
    shop.rival_salt = shop.random_state & 0xFFFFFF
    shop.adjacent, shop.may_split, shop.may_join = 1, 0, 1


def lift(shop: Shop, order: int, first_place: int, last_place: int, first_operation: int, last_operation: int) -> None:
    for at in range(first_place, last_place + 1):
        for operation in range(first_operation, last_operation + 1):
            unlink(shop, step_at(shop, order, at, operation))


def lift_order(shop: Shop, order: int) -> None:
    for at in range(shop.count[order]):
        remove_batch(shop, batch_at(shop, order, at))


def want_best_modes(shop: Shop, order: int, operation: int) -> None:
    for at in range(shop.count[order]):
        shop.wanted_mode[step_at(shop, order, at, operation)] = NONE


def entry_time(shop: Shop, direction: int, order: int) -> int:
    """The time from which an order is woven if nothing is in its way, times the direction."""
    if direction == FORWARD:
        return max(shop.release[order], components_ready(shop, order, shop.end))
    wanted = min(shop.due[order], shop.deadline[order]) if shop.due[order] < FAR else shop.anchor[order]
    return -min(wanted, assemblies_begin(shop, order, shop.depart))


def open_lanes(shop: Shop, direction: int, order: int, first_place: int, last_place: int, operation: int) -> None:
    """Notes, for each machine of an operation, the nearest batches on both sides that stay where they are."""
    clear_lanes(shop, shop.step_operation[step_at(shop, order, 0, operation)])
    earlier, later = (shop.lane_last, shop.lane_next) if direction == FORWARD else (shop.lane_next, shop.lane_last)
    for at in range(first_place):
        step = step_at(shop, order, at, operation)
        if not is_history(shop, step):
            earlier[shop.mode[step]] = step
    for at in range(shop.count[order] - 1, last_place, -1):
        step = step_at(shop, order, at, operation)
        later[shop.mode[step]] = step
    for at in range(first_place, min(last_place + 1, shop.pinned_count[order]) if direction == FORWARD else 0):
        step = step_at(shop, order, at, operation)
        if shop.fact[step] and shop.keep_together[order] and not is_history(shop, step):
            earlier[shop.mode[step]] = step


def weave(
    shop: Shop,
    direction: int,
    order: int,
    first_place: int,
    last_place: int,
    first_operation: int,
    last_operation: int,
    target: int,
) -> None:
    """Places the lifted steps batch by batch, none of them inward of `target`."""
    route, parts = shop.route_length[order], 0
    for operation in range(first_operation, last_operation + 1):
        open_lanes(shop, direction, order, first_place, last_place, operation)
    for at in range(first_place, last_place + 1):
        batch = batch_at(shop, order, at)
        parts += shop.size[batch] * (shop.facts[batch] <= last_operation)
    if direction == FORWARD:
        order_floor = components_ready(shop, order, shop.start)
    else:
        order_floor = 1 - assemblies_begin(shop, order, shop.start)
    for done in range(last_place - first_place + 1):
        batch = batch_at(shop, order, first_place + done if direction == FORWARD else last_place - done)
        first, low = shop.first_step[batch], max(first_operation, shop.facts[batch])
        entry, exit_ = (low, last_operation) if direction == FORWARD else (last_operation, low)
        source, free, floor, ceiling = shop.machines, target, order_floor, FAR
        if 0 <= entry - direction < route:
            inner = first + entry - direction
            source, floor = shop.machine[inner], turn(shop, direction, inner)
            free = max(target, shop.end[inner] if direction == FORWARD else floor)
        if 0 <= exit_ + direction < route:
            ceiling = turn(shop, direction, first + exit_ + direction)
        for step in range(
            first + entry, first + exit_ + direction if low <= last_operation else first + entry, direction
        ):
            free = place(shop, direction, step, source, free, floor, ceiling, parts)
            if shop.failed:
                return
            source, floor = shop.machine[step], max(floor, turn(shop, direction, step))
        if last_operation == route - 1 and not shop.fact[first + route]:
            place_dispatch(shop, first + route)
        parts -= shop.size[batch] * (low <= last_operation)


def place_dispatch(shop: Shop, dispatch: int) -> None:
    link(shop, dispatch, shop.mode_first[shop.step_operation[dispatch]], NONE, False)
    set_times(shop, dispatch, shop.end[dispatch - 1], shop.start[dispatch - 1] + 1, shop.end[dispatch - 1])


def open_gate(shop: Shop, order: int) -> None:
    if shop.gate[order] != shop.release[order] and shop.backward:
        put(shop, shop.gate, order, shop.release[order])


def weave_order(shop: Shop, direction: int, order: int, target: int) -> None:
    open_gate(shop, order)
    if not shop.failed:
        weave(shop, direction, order, 0, shop.count[order] - 1, 0, shop.route_length[order] - 1, target)
