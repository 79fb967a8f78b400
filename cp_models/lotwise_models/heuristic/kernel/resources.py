"""Setters, fixtures and vehicles. Each pass keeps its own holds, and a step yields to those that are there.

Holds are filed by their start in a hashed grid, each at the level whose cells are at least as long as it is. So those
that overlap a stretch are found in a few cells, however large the plant.
"""

from lotwise_models.heuristic.kernel.loads import next_in_load
from lotwise_models.heuristic.kernel.shop import FAR, FORWARD, NONE, Ints, Shop
from lotwise_models.heuristic.kernel.trail import put

LEVEL_BITS = 3
FITS = -4 * FAR  # in place of the time to move a hold to


def first_hold(shop: Shop, direction: int, step: int) -> int:
    return (2 * step + (direction == FORWARD)) * shop.holds_per_step


def cell_of(shop: Shop, pool: int, level: int, number: int) -> int:
    return (number + 7919 * level + 104729 * pool) & shop.cell_mask


def file_hold(shop: Shop, hold: int, pool: int, amount: int, start: int, end: int) -> None:
    level = 0
    while shop.cell_width + LEVEL_BITS * level < 60 and (end - start) >> (shop.cell_width + LEVEL_BITS * level):
        level += 1
    shop.cell_levels = max(shop.cell_levels, level + 1)
    cell = cell_of(shop, pool, level, start >> (shop.cell_width + LEVEL_BITS * level))
    put(shop, shop.hold_resource, hold, pool * 32 + level)
    put(shop, shop.hold_amount, hold, amount)
    put(shop, shop.hold_start, hold, start)
    put(shop, shop.hold_end, hold, end)
    put(shop, shop.hold_cell, hold, cell)
    put(shop, shop.hold_next, hold, shop.cell_head[cell])
    put(shop, shop.cell_head, cell, hold)


def release(shop: Shop, direction: int, step: int) -> None:
    """Gives back all that a step holds in one pass."""
    first = first_hold(shop, direction, step)
    for hold in range(first, first + shop.holds_per_step):
        cell = shop.hold_cell[hold]
        if cell == NONE:
            return
        column, index = shop.cell_head, cell
        while column[index] != hold:
            column, index = shop.hold_next, column[index]
        put(shop, column, index, shop.hold_next[hold])
        put(shop, shop.hold_cell, hold, NONE)


def release_load(shop: Shop, direction: int, first: int) -> None:
    step = first
    while step != NONE:
        release(shop, direction, step)
        step = next_in_load(shop, step)


def gather_overlapping(shop: Shop, pool: int, start: int, end: int) -> tuple[int, int]:
    """Lists the holds that overlap a stretch in `shop.overlapping`. Returns their number and their total."""
    found = total = 0
    for level in range(shop.cell_levels):
        bits = shop.cell_width + LEVEL_BITS * level
        low = (start >> bits) - 1
        for number in range(low, min((end - 1) >> bits, low + shop.cell_mask) + 1):
            hold = shop.cell_head[cell_of(shop, pool, level, number)]
            while hold != NONE:
                if shop.hold_resource[hold] == pool * 32 + level and shop.hold_start[hold] < end:  # noqa: SIM102
                    if shop.hold_end[hold] > start:
                        shop.overlapping[found] = hold
                        found += 1
                        total += shop.hold_amount[hold]
                hold = shop.hold_next[hold]
    return found, total


def clash(shop: Shop, direction: int, resource: int, amount: int, start: int, end: int) -> int:
    """FITS, or the next time from which a hold might fit: its start going forward, its end going backward."""
    room = shop.capacity[resource] - amount
    if room < 0:
        shop.failed = 1
        return FITS
    found, total = gather_overlapping(shop, 2 * resource + (direction == FORWARD), start, end)
    bound = FITS
    for peak in range(found if total > room else 0):
        time = max(start, shop.hold_start[shop.overlapping[peak]])
        held, relief = 0, FAR
        for other in range(found):
            hold = shop.overlapping[other]
            if shop.hold_start[hold] <= time < shop.hold_end[hold]:
                held += shop.hold_amount[hold]
                relief = min(relief, shop.hold_end[hold] if direction == FORWARD else -shop.hold_start[hold])
        if held > room:
            bound = max(bound, relief)
    return bound if bound == FITS else bound * direction


def claim(shop: Shop, direction: int, step: int, resource: int, amount: int, start: int, end: int) -> int:
    """Holds a resource for a step if it fits. Returns as `clash` does."""
    if amount <= 0 or start >= end:
        return FITS
    bound = clash(shop, direction, resource, amount, start, end)
    if bound == FITS:
        hold = first_hold(shop, direction, step)
        while shop.hold_cell[hold] != NONE:
            hold += 1
        file_hold(shop, hold, 2 * resource + (direction == FORWARD), amount, start, end)
    return bound


def claim_for_load(shop: Shop, direction: int, first: int, needs_of: Ints, start: int, end: int) -> int:
    """Holds what a load's setup or run needs. Each member adds what it needs beyond those before it."""
    step = first
    while step != NONE:
        needs = needs_of[shop.mode[step]]
        for need in range(shop.need_first[needs], shop.need_first[needs + 1]):
            resource, held, earlier = shop.need_resource[need], 0, first
            while earlier != step:
                others = needs_of[shop.mode[earlier]]
                for other in range(shop.need_first[others], shop.need_first[others + 1]):
                    if shop.need_resource[other] == resource:
                        held = max(held, shop.need_amount[other])
                earlier = shop.after[earlier]
            bound = claim(shop, direction, step, resource, shop.need_amount[need] - held, start, end)
            if bound != FITS:
                return bound
        step = next_in_load(shop, step)
    return FITS


def claim_move(shop: Shop, direction: int, step: int, depart: int) -> int:
    """Holds all that the move into a step needs, or nothing."""
    move = shop.move[step]
    needs, arrival = shop.move_needs[move], depart + shop.move_time[move]
    for need in range(shop.need_first[needs], shop.need_first[needs + 1]):
        bound = clash(shop, direction, shop.need_resource[need], shop.need_amount[need], depart, arrival)
        if bound != FITS:
            return bound
    for need in range(shop.need_first[needs], shop.need_first[needs + 1]):
        claim(shop, direction, step, shop.need_resource[need], shop.need_amount[need], depart, arrival)
    return FITS


def claim_next_move(shop: Shop, direction: int, step: int, depart: int) -> int:
    """Holds the move into a step at the first time that fits, from `depart` on in the pass's direction."""
    while not shop.failed:
        bound = claim_move(shop, direction, step, depart)
        if bound == FITS:
            break
        depart = bound if direction == FORWARD else bound - shop.move_time[shop.move[step]]
    return depart
