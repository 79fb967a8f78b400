"""Moves that take whole orders off the machines and put them back elsewhere."""

import math

from lotwise_models.heuristic.kernel.chance import below, chance, uniform
from lotwise_models.heuristic.kernel.placing import entry_turn
from lotwise_models.heuristic.kernel.routing import batch_at, is_assembly, is_component, step_at
from lotwise_models.heuristic.kernel.shop import BACKWARD, FAR, FORWARD, NONE, Shop
from lotwise_models.heuristic.kernel.sizing import sizes_are_fixed, slots_of, split_anew
from lotwise_models.heuristic.kernel.trail import put
from lotwise_models.heuristic.kernel.weaving import entry_time, lift_order, set_manners, want_best_modes, weave_order


def pick_direction(shop: Shop) -> int:
    if shop.forward and shop.backward:
        return FORWARD if chance(shop, 0.5) else BACKWARD
    return FORWARD if shop.forward else BACKWARD


def any_step(shop: Shop, order: int) -> int:
    return step_at(shop, order, below(shop, shop.count[order]), below(shop, shop.route_length[order]))


def neighbour_of(shop: Shop, order: int, reach: float) -> int:
    """An order that runs near this one on some machine, about `reach` orders away; or NONE."""
    step = any_step(shop, order)
    links = shop.after if chance(shop, 0.5) else shop.before
    found, hops = NONE, 1 + int(-reach * math.log(uniform(shop)))
    while hops and links[step] < shop.step_slots:
        step = links[step]
        if shop.step_order[step] != order and shop.step_order[step] != found:
            found, hops = shop.step_order[step], hops - 1
    return found


def present_entry(shop: Shop, direction: int, order: int) -> int:
    """Where an order now begins, seen from its anchor."""
    if direction == FORWARD:
        return shop.depart[step_at(shop, order, 0, 0)]
    return -shop.end[step_at(shop, order, shop.count[order] - 1, shop.route_length[order] - 1)]


def lead_time(shop: Shop, order: int) -> int:
    return max(1, -present_entry(shop, BACKWARD, order) - present_entry(shop, FORWARD, order))


def pick_target(shop: Shop, direction: int, order: int) -> int:
    """Where to weave an order from: its anchor if that is near, else somewhere about its present place."""
    entry, now, lead = entry_time(shop, direction, order), present_entry(shop, direction, order), lead_time(shop, order)
    if direction == BACKWARD and shop.forward and chance(shop, 0.3):
        entry = -FAR  # it may pay to be later still
    if now - entry < 4 * lead and chance(shop, 0.6):
        return entry
    reach = lead * math.log(uniform(shop)) * (1.0 if chance(shop, 0.8) else 6.0)
    return max(entry, now + int(reach if chance(shop, 0.5) else -reach))


def recount(shop: Shop, order: int) -> None:
    """Splits a lifted order anew, perhaps into one batch more or fewer."""
    old, count = shop.count[order], shop.count[order] + below(shop, 3) - 1
    if sizes_are_fixed(shop, order) or not max(1, shop.pinned_count[order]) <= count <= slots_of(shop, order):
        return
    if count > old:
        model, new = shop.first_step[batch_at(shop, order, below(shop, old))], step_at(shop, order, old, 0)
        for operation in range(shop.route_length[order]):
            shop.wanted_mode[new + operation] = shop.wanted_mode[model + operation]
    put(shop, shop.count, order, count)
    split_anew(shop, order)


def loosen(shop: Shop, order: int, resplit: float, remode: float) -> None:
    """Frees a lifted order's sizes, and each operation's machines, with the given chances."""
    if chance(shop, resplit):
        recount(shop, order)
    for operation in range(shop.route_length[order]):
        if chance(shop, remode):
            want_best_modes(shop, order, operation)


def reinsert_order(shop: Shop, order: int) -> None:
    direction = pick_direction(shop)
    target = pick_target(shop, direction, order)
    set_manners(shop, uniform(shop), 0.2)
    shop.adjacent, shop.may_join = int(chance(shop, 0.9)), int(chance(shop, 0.8))
    lift_order(shop, order)
    loosen(shop, order, 0.2, 0.4 if chance(shop, 0.6) else 0.0)
    weave_order(shop, direction, order, target)


def reinsert_pair(shop: Shop, order: int) -> None:
    """Lifts two neighbours, so that each can take the machines and the room of the other."""
    other = neighbour_of(shop, order, 0.7)
    if other == NONE or linked(shop, order) or linked(shop, other):
        shop.failed = 1
        return
    direction = pick_direction(shop)
    inner = min(present_entry(shop, direction, order), present_entry(shop, direction, other))
    inner -= int(lead_time(shop, order) * uniform(shop))
    lift_order(shop, order)
    lift_order(shop, other)
    for turn in range(2):
        next_order = other if turn else order
        set_manners(shop, uniform(shop), 0.2)
        loosen(shop, next_order, 0.1, 0.4)
        weave_order(shop, direction, next_order, max(inner, entry_time(shop, direction, next_order)))


def linked(shop: Shop, order: int) -> bool:
    return is_assembly(shop, order) or is_component(shop, order)


def weave_at_rank(shop: Shop, direction: int, order: int, pivot: int, target: int) -> None:
    set_manners(shop, 1.0, 0.5)
    shop.pivot = pivot
    weave_order(shop, direction, order, max(target, entry_time(shop, direction, order)))


def rank_order(shop: Shop, order: int) -> None:
    """Puts an order just ahead of or behind another, on every machine alike."""
    other = neighbour_of(shop, order, 1.5 if chance(shop, 0.5) else 6.0)
    if other == NONE:
        shop.failed = 1
        return
    direction = pick_direction(shop)
    pivot = entry_turn(shop, direction, other)
    pivot += pivot > entry_turn(shop, direction, order)
    target = present_entry(shop, direction, other)
    lift_order(shop, order)
    loosen(shop, order, 0.05, 0.1)
    weave_at_rank(shop, direction, order, pivot, target)


def swap_orders(shop: Shop, order: int) -> None:
    other = neighbour_of(shop, order, 2.0 if chance(shop, 0.5) else 8.0)
    if other == NONE or linked(shop, order) or linked(shop, other):
        shop.failed = 1
        return
    direction = pick_direction(shop)
    if entry_turn(shop, direction, other) < entry_turn(shop, direction, order):
        order, other = other, order
    inner_pivot, outer_pivot = entry_turn(shop, direction, order), entry_turn(shop, direction, other)
    inner_target, outer_target = present_entry(shop, direction, order), present_entry(shop, direction, other)
    lift_order(shop, order)
    lift_order(shop, other)
    weave_at_rank(shop, direction, other, inner_pivot, inner_target)
    weave_at_rank(shop, direction, order, outer_pivot, outer_target)
