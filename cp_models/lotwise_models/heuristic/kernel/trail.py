"""Changes that can be undone, and the lists of what a change has reached."""

from lotwise_models.heuristic.kernel.shop import Floats, Ints, Shop


def put(shop: Shop, column: Ints, index: int, value: int) -> None:
    at = shop.trail_length
    shop.trail_column[at] = column
    shop.trail_index[at] = index
    shop.trail_value[at] = column[index]
    shop.trail_length = at + shop.recording
    column[index] = value


def put_float(shop: Shop, column: Floats, index: int, value: float) -> None:
    at = shop.float_trail_length
    shop.float_trail_column[at] = column
    shop.float_trail_index[at] = index
    shop.float_trail_value[at] = column[index]
    shop.float_trail_length = at + shop.recording
    column[index] = value


def begin_change(shop: Shop) -> None:
    shop.change += 1
    shop.failed = shop.trail_length = shop.float_trail_length = shop.seeds = shop.reworks = shop.touches = 0
    saved = shop.saved_totals
    saved[0], saved[1], saved[2], saved[3] = shop.cost, shop.firm_lateness, shop.overrun, shop.guide
    saved[4], saved[5] = shop.first_shipment, shop.last_shipment


def undo_change(shop: Shop) -> None:
    for at in range(shop.trail_length - 1, -1, -1):
        shop.trail_column[at][shop.trail_index[at]] = shop.trail_value[at]
    for at in range(shop.float_trail_length - 1, -1, -1):
        shop.float_trail_column[at][shop.float_trail_index[at]] = shop.float_trail_value[at]
    saved = shop.saved_totals
    shop.cost, shop.firm_lateness, shop.overrun, shop.guide = saved[0], saved[1], saved[2], saved[3]
    shop.first_shipment, shop.last_shipment = int(saved[4]), int(saved[5])


def seed(shop: Shop, step: int) -> None:
    """Notes that a step's move, setup, run or times may have changed."""
    if step < shop.step_slots and shop.seeded_in[step] != shop.change:
        shop.seeded_in[step] = shop.change
        shop.seed[shop.seeds] = step
        shop.seeds += 1


def rework(shop: Shop, order: int) -> None:
    """Notes that the rules between an order's batches may no longer hold."""
    if shop.reworked_in[order] != shop.change:
        shop.reworked_in[order] = shop.change
        shop.reworked[shop.reworks] = order
        shop.reworks += 1
        touch(shop, order)


def touch(shop: Shop, order: int) -> None:
    """Notes that an order's price may have changed."""
    shipment = shop.shipment[order]
    if shop.touched_in[shipment] != shop.change:
        shop.touched_in[shipment] = shop.change
        shop.touched[shop.touches] = shipment
        shop.touches += 1
