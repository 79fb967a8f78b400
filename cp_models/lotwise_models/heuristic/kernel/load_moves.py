"""Moves on machines with shared loads."""

import math

from lotwise_models.heuristic.kernel.chance import below, chance, uniform
from lotwise_models.heuristic.kernel.loads import first_in_load, last_in_load, next_in_load, room_in_load, space_of
from lotwise_models.heuristic.kernel.routing import step_at
from lotwise_models.heuristic.kernel.sequences import link, set_times, unlink
from lotwise_models.heuristic.kernel.shop import NONE, Shop
from lotwise_models.heuristic.kernel.step_moves import any_mode, mode_on, rival_on

LOAD_LIMIT = 64  # members; a larger load is not moved whole


def shared_step(shop: Shop, order: int) -> int:
    """A step of the order on a machine with shared loads, or NONE."""
    route = shop.route_length[order]
    first, offset = step_at(shop, order, below(shop, shop.count[order]), 0), below(shop, route)
    for operation in range(route):
        step = first + (operation + offset) % route
        if shop.shared[shop.machine[step]]:
            return step
    return NONE


def nearby_load(shop: Shop, step: int, same_family: bool) -> int:
    """The first step of another load, some way off on any machine with shared loads that can do the step; or NONE."""
    machine = shop.mode_machine[any_mode(shop, step)]
    load = rival_on(shop, step, machine) if shop.shared[machine] else NONE
    if load == NONE:
        return NONE
    onward, hops = chance(shop, 0.5), int(-math.log(uniform(shop)) * (0.7 if same_family else 2.0))
    own, found = first_in_load(shop, step), NONE
    for _ in range(40):
        load = first_in_load(shop, load)
        if load != own and (not same_family or shop.family[load] == shop.family[step]):
            found, hops = load, hops - 1
        load = shop.after[last_in_load(shop, load)] if onward else shop.before[load]
        if hops < 0 or load >= shop.step_slots:
            break
    return found


def member_of(shop: Shop, load: int) -> int:
    picked, step, seen = load, load, 1
    while step != NONE:
        if chance(shop, 1 / seen):
            picked = step
        step, seen = next_in_load(shop, step), seen + 1
    return picked


def put_beside(shop: Shop, step: int, machine: int, previous: int, joins: bool) -> None:
    """Moves a step into the load that `previous` ends, or into a load of its own after it."""
    mode = mode_on(shop, step, machine)
    if mode == NONE or shop.failed or shop.fact[step]:
        shop.failed = 1
        return
    unlink(shop, step)
    link(shop, step, mode, previous, joins)
    if previous < shop.step_slots:
        set_times(shop, step, shop.setup_start[previous], shop.start[previous] + (not joins), shop.end[previous])
    else:
        set_times(shop, step, 0, min(shop.start[step], shop.start[shop.after[step]] - 1), 0)


def change_load(shop: Shop, order: int) -> None:
    """A step joins another load of its family. If there is no room, or by chance, it trades places with a member."""
    step = shared_step(shop, order)
    load = NONE if step == NONE else nearby_load(shop, step, True)
    if load == NONE:
        shop.failed = 1
    elif room_in_load(shop, load) >= space_of(shop, step) and chance(shop, 0.8):
        put_beside(shop, step, shop.machine[load], last_in_load(shop, load), True)
    else:
        other, machine = member_of(shop, load), shop.machine[step]
        first, last = first_in_load(shop, step), last_in_load(shop, step)
        mate = last if last != step else shop.before[step]
        joins = first != last
        put_beside(shop, step, shop.machine[load], last_in_load(shop, load), True)
        if mate == other:
            mate = step
        put_beside(shop, other, machine, last_in_load(shop, mate) if mate != step else step, joins)


def carry_load(shop: Shop, load: int, machine: int, previous: int, merges: bool) -> int:
    """Moves a whole load to follow `previous`, or into its load. Returns the last step that it put there."""
    for moved in range(LOAD_LIMIT):
        following = next_in_load(shop, load)
        put_beside(shop, load, machine, previous, merges or moved > 0)
        if following == NONE or shop.failed:
            return load
        load, previous = following, load
    shop.failed = 1
    return load


def move_load(shop: Shop, order: int) -> None:
    """A load moves next to another, merges with it, or trades places with it."""
    step, way = shared_step(shop, order), uniform(shop)
    other = NONE if step == NONE else nearby_load(shop, step, way < 0.1)
    if other == NONE:
        shop.failed = 1
        return
    load, machine, other_machine = first_in_load(shop, step), shop.machine[step], shop.machine[other]
    old_place, last = shop.before[load], last_in_load(shop, load)
    if way < 0.3 and shop.before[other] == last:
        way = 0.3
    if 0.1 <= way < 0.3:
        carry_load(shop, load, other_machine, shop.before[other], False)
        return
    adjacent = old_place == last_in_load(shop, other)
    carry_load(shop, load, other_machine, last_in_load(shop, other), way < 0.1)
    if way > 0.55 and not shop.failed:
        carry_load(shop, other, machine, last if adjacent else old_place, False)
