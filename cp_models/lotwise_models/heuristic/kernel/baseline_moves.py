"""Moves that take an order back to the baseline, or let it go."""

from lotwise_models.heuristic.kernel.chance import below, chance
from lotwise_models.heuristic.kernel.placing import locate
from lotwise_models.heuristic.kernel.routing import batch_at, step_at
from lotwise_models.heuristic.kernel.sequences import link, set_times
from lotwise_models.heuristic.kernel.shop import FAR, FORWARD, NONE, Shop
from lotwise_models.heuristic.kernel.sizing import check_split, resize
from lotwise_models.heuristic.kernel.trail import put, seed, touch
from lotwise_models.heuristic.kernel.weaving import lift_order, open_gate


def return_order(shop: Shop, order: int) -> None:
    """Gives an order the sizes, machines and places that it has in the baseline."""
    if not shop.may_return[order] or (shop.shipment_changes[shop.shipment[order]] == 0 and shop.slip == 0):
        shop.failed = 1
        return
    lift_order(shop, order)
    open_gate(shop, order)
    put(shop, shop.count, order, shop.aim_count[order])
    for place in range(shop.count[order]):
        batch = batch_at(shop, order, place)
        if not shop.begun[batch]:
            resize(shop, batch, shop.aim_size[batch])
        for step in range(shop.first_step[batch], shop.first_step[batch] + shop.route_length[order] + 1):
            if not shop.fact[step]:
                return_step(shop, step)
    check_split(shop, order)


def return_step(shop: Shop, step: int) -> None:
    mode, start = shop.aim_mode[step], shop.aim_start[step]
    machine = shop.mode_machine[mode]
    previous = NONE if shop.unlimited[machine] else locate(shop, FORWARD, machine, -FAR, start)
    joins = shop.shared[machine] == 1 and shop.start[previous] == start and shop.family[previous] == shop.family[step]
    link(shop, step, mode, previous, joins and previous < shop.step_slots)
    set_times(shop, step, shop.aim_setup[step], start, shop.aim_end[step])
    put(shop, shop.sticky, step, 1)


def restick(shop: Shop, order: int) -> None:
    """Turns over whether some of an order's steps keep their starts: one batch's or all, over part of the route."""
    count, route = min(shop.count[order], shop.aim_count[order]), shop.route_length[order]
    if count == 0:
        shop.failed = 1
        return
    one, stage = below(shop, count), below(shop, route)
    sticky, all_batches = 1 - shop.sticky[step_at(shop, order, one, stage)], chance(shop, 0.5)
    first, last = stage if chance(shop, 0.5) else 0, stage if chance(shop, 0.3) else route
    for place in range(0 if all_batches else one, count if all_batches else one + 1):
        for step in range(step_at(shop, order, place, first), step_at(shop, order, place, last) + 1):
            if shop.aim_start[step] != NONE:
                put(shop, shop.sticky, step, sticky)
                seed(shop, step)
    touch(shop, order)
