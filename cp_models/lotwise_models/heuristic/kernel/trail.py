"""Changes that can be undone, and the lists of what a change has reached."""

import math

from lotwise_models.heuristic.kernel.shop import FORWARD, Floats, Ints, Shop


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


def put_times(shop: Shop, direction: int, step: int, depart: int, setup_start: int, start: int, end: int) -> int:
    """Sets a step's early or late times. Returns 1 if it may now be in the way, -1 if it only made room, else 0."""
    if direction == FORWARD:
        departs, setups, starts, ends = shop.early_depart, shop.early_setup, shop.early_start, shop.early_end
    else:
        departs, setups, starts, ends = shop.late_depart, shop.late_setup, shop.late_start, shop.late_end
    old_depart, old_setup, old_start, old_end = departs[step], setups[step], starts[step], ends[step]
    if (depart ^ old_depart) | (setup_start ^ old_setup) | (start ^ old_start) | (end ^ old_end) == 0:
        return 0
    trail, at = shop.time_trail, shop.time_trail_length
    trail[at], trail[at + 1], trail[at + 2] = 2 * step + (direction == FORWARD), old_depart, old_setup
    trail[at + 3], trail[at + 4] = old_start, old_end
    shop.time_trail_length = at + 5 * shop.recording
    departs[step], setups[step], starts[step], ends[step] = depart, setup_start, start, end
    given_up = max(direction * (depart - old_depart), direction * (setup_start - old_setup))
    return 1 if max(given_up, direction * (start - old_start), direction * (end - old_end)) > 0 else -1


def trail_is_full(shop: Shop) -> bool:
    return shop.trail_length + shop.float_trail_length + shop.time_trail_length > shop.trail_room


def begin_change(shop: Shop) -> None:
    shop.change += 1
    shop.give_up_above, shop.lateness_rise = math.inf, 0.0
    shop.failed = shop.trail_length = shop.float_trail_length = shop.time_trail_length = 0
    shop.seeds = shop.reworks = shop.touches = 0
    saved = shop.saved_totals
    saved[0], saved[1], saved[2], saved[3] = shop.cost, shop.firm_lateness, shop.overrun, shop.guide
    saved[4], saved[5], saved[6], saved[7] = shop.first_shipment, shop.last_shipment, shop.slip, shop.changes


def undo_change(shop: Shop) -> None:
    for at in range(shop.trail_length - 1, -1, -1):
        shop.trail_column[at][shop.trail_index[at]] = shop.trail_value[at]
    for at in range(shop.float_trail_length - 1, -1, -1):
        shop.float_trail_column[at][shop.float_trail_index[at]] = shop.float_trail_value[at]
    trail = shop.time_trail
    for at in range(shop.time_trail_length - 5, -1, -5):
        step = trail[at] >> 1
        if trail[at] & 1:
            shop.early_depart[step], shop.early_setup[step] = trail[at + 1], trail[at + 2]
            shop.early_start[step], shop.early_end[step] = trail[at + 3], trail[at + 4]
        else:
            shop.late_depart[step], shop.late_setup[step] = trail[at + 1], trail[at + 2]
            shop.late_start[step], shop.late_end[step] = trail[at + 3], trail[at + 4]
    saved = shop.saved_totals
    shop.cost, shop.firm_lateness, shop.overrun, shop.guide = saved[0], saved[1], saved[2], saved[3]
    shop.first_shipment, shop.last_shipment = int(saved[4]), int(saved[5])
    shop.slip, shop.changes = saved[6], saved[7]


def seed(shop: Shop, step: int) -> None:
    """Notes that a step's move, setup, run or times may have changed."""
    if step < shop.step_slots and shop.seeded_in[step] < shop.change:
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
