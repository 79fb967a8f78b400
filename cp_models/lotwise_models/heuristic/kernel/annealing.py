"""Simulated annealing at one temperature."""

import math

from lotwise_models.heuristic.kernel.chance import below, uniform
from lotwise_models.heuristic.kernel.keeping import beats_kept, keep
from lotwise_models.heuristic.kernel.load_moves import change_load, move_load
from lotwise_models.heuristic.kernel.order_moves import rank_order, reinsert_order, reinsert_pair, swap_orders
from lotwise_models.heuristic.kernel.pricing import score
from lotwise_models.heuristic.kernel.shop import Shop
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
) = range(MOVE_KINDS := 14)
MOVES_PER_FOCUS_STEP = 60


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
    else:
        move_load(shop, order)


def next_order(shop: Shop) -> int:
    """An order from a window that sweeps through time, so that one move finds its data where the last left it."""
    shop.focus_at = (shop.focus_at + 1 / MOVES_PER_FOCUS_STEP) % shop.focus_length
    return shop.focus[(int(shop.focus_at) + below(shop, shop.focus_width)) % shop.focus_length]


def anneal(shop: Shop, work: int, temperature: float) -> None:
    """Tries moves until about `work` steps have been timed."""
    until, current = shop.work + work, score(shop)
    while shop.work < until:
        kind, draw, began = 0, uniform(shop), shop.work
        while kind < MOVE_KINDS - 1 and draw > shop.move_share[kind]:
            kind += 1
        shop.work += 3
        begin_change(shop)
        propose(shop, kind, next_order(shop))
        valid = not shop.failed and evaluate_change(shop)
        rise = score(shop) - current if valid else math.inf
        uphill = valid and rise > 1e-9 * abs(current)
        shop.uphill_tried += uphill
        shop.move_tried[kind] += 1
        shop.move_work[kind] += shop.work - began
        if rise <= -temperature * math.log(uniform(shop)) and confirm_change(shop):
            current = score(shop)
            shop.uphill_taken += uphill
            shop.move_taken[kind] += abs(rise) > 1e-9 * abs(current)
            shop.move_gain[kind] += abs(rise)
            if shop.keep_every_best and beats_kept(shop):
                keep(shop)
        else:
            undo_change(shop)
