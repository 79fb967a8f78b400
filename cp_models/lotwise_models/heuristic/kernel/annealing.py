"""Simulated annealing at one temperature."""

import math

from lotwise_models.heuristic.kernel.baseline_moves import restick, return_order
from lotwise_models.heuristic.kernel.chance import below, chance, uniform
from lotwise_models.heuristic.kernel.keeping import beats_kept, keep
from lotwise_models.heuristic.kernel.load_moves import change_load, move_load
from lotwise_models.heuristic.kernel.order_moves import rank_order, reinsert_order, reinsert_pair, swap_orders
from lotwise_models.heuristic.kernel.pricing import score
from lotwise_models.heuristic.kernel.shop import NONE, Shop
from lotwise_models.heuristic.kernel.size_moves import add_batch, drop_batch, swap_listing, trade_parts
from lotwise_models.heuristic.kernel.step_moves import move_batch, move_lane, move_step, swap_machines
from lotwise_models.heuristic.kernel.trail import begin_change, undo_change
from lotwise_models.heuristic.kernel.waves import confirm_change, evaluate_change

(
    REINSERT_ORDER,
    REINSERT_PAIR,
    RANK_ORDER,
    SWAP_ORDERS,
    MOVE_STEP,
    MOVE_LANE,
    MOVE_BATCH,
    SWAP_MACHINES,
    TRADE_PARTS,
    ADD_BATCH,
    DROP_BATCH,
    SWAP_LISTING,
    CHANGE_LOAD,
    MOVE_LOAD,
    RETURN_ORDER,
    RESTICK,
) = range(MOVE_KINDS := 16)
MOVES_PER_FOCUS_STEP = 60
MOST_LOOKS = 50  # for a troubled order
RISES = 1024


def propose(shop: Shop, kind: int, order: int) -> None:
    if kind == REINSERT_ORDER:
        reinsert_order(shop, order)
    elif kind == REINSERT_PAIR:
        reinsert_pair(shop, order)
    elif kind == RANK_ORDER:
        rank_order(shop, order)
    elif kind == SWAP_ORDERS:
        swap_orders(shop, order)
    elif kind == MOVE_STEP:
        move_step(shop, order)
    elif kind == MOVE_LANE:
        move_lane(shop, order)
    elif kind == MOVE_BATCH:
        move_batch(shop, order)
    elif kind == SWAP_MACHINES:
        swap_machines(shop, order)
    elif kind == TRADE_PARTS:
        trade_parts(shop, order)
    elif kind == ADD_BATCH:
        add_batch(shop, order)
    elif kind == DROP_BATCH:
        drop_batch(shop, order)
    elif kind == SWAP_LISTING:
        swap_listing(shop, order)
    elif kind == CHANGE_LOAD:
        change_load(shop, order)
    elif kind == MOVE_LOAD:
        move_load(shop, order)
    elif kind == RETURN_ORDER:
        return_order(shop, order)
    else:
        restick(shop, order)


def troubled_order(shop: Shop) -> int:
    """An order that misses a firm date, a deadline, a pin or a frozen start, or NONE. It stays with each a while."""
    shop.trouble_at += int(chance(shop, 0.1))
    for _ in range(MOST_LOOKS):
        order = shop.focus[shop.trouble_at % shop.focus_length]
        shipment = shop.shipment[order]
        if shop.shipment_lateness[shipment] + shop.shipment_slip[shipment] + shop.shipment_overrun[shipment]:
            return order
        shop.trouble_at += 1
    return NONE


def next_order(shop: Shop) -> int:
    """The dearer of two orders from a window that sweeps through time, so that moves find their data close by.

    Now and then it is a troubled one from anywhere.
    """
    shop.focus_at = (shop.focus_at + 1 / MOVES_PER_FOCUS_STEP) % shop.focus_length
    one = shop.focus[(int(shop.focus_at) + below(shop, shop.focus_width)) % shop.focus_length]
    other = shop.focus[(int(shop.focus_at) + below(shop, shop.focus_width)) % shop.focus_length]
    if shop.firm_lateness + shop.slip + shop.overrun > 1 and chance(shop, 0.1):
        troubled = troubled_order(shop)
        if troubled != NONE:
            return troubled
    return other if shop.shipment_cost[shop.shipment[other]] > shop.shipment_cost[shop.shipment[one]] else one


def next_kind(shop: Shop) -> int:
    kind, draw = 0, uniform(shop)
    while kind < MOVE_KINDS - 1 and draw > shop.move_share[kind]:
        kind += 1
    return kind


def anneal(shop: Shop, work: int, temperature: float) -> None:
    """Tries moves until about `work` steps have been timed. At temperature 0 it samples what they cost."""
    until, current = shop.work + work, score(shop)
    while shop.work < until:
        shop.work += 3
        shop.moves_tried += 1
        begin_change(shop)
        kind = next_kind(shop)
        propose(shop, kind, next_order(shop))
        allowed = -temperature * math.log(uniform(shop))
        overrun, slip = shop.overrun, shop.slip
        if temperature and not (slip and chance(shop, 0.3)):  # less slip is worth any price
            shop.give_up_above = current + allowed + shop.hope * temperature
        rise = score(shop) - current if not shop.failed and evaluate_change(shop) else math.inf
        if temperature == 0 and kind != TRADE_PARTS and 10 * shop.batch_guide < rise < math.inf:
            shop.rises[shop.rises_seen % RISES] = rise
            shop.rises_seen += 1
        if shop.replanning and rise < math.inf and (overrun != shop.overrun or slip != shop.slip):
            better = shop.overrun < overrun if overrun != shop.overrun else shop.slip < slip
            allowed = math.inf if better else -math.inf
        if rise <= allowed and confirm_change(shop):
            current = score(shop)
            shop.moves_taken += rise != 0
            if shop.keep_every_best and beats_kept(shop):
                keep(shop)
        else:
            undo_change(shop)
