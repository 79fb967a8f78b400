"""Fits work into a machine's open time. A *position* is a time counted in open time only.

Each calendar begins with a stretch that ends at time 0 and closes with one that begins at FAR, so every time and
position has a stretch. Work that lands in either is not valid.
"""

from lotwise_models.heuristic.kernel.shop import FAR, FORWARD, Ints, Shop


def has_calendar(shop: Shop, machine: int) -> bool:
    return shop.open_first[machine] != shop.open_last[machine]


def stretch_by(shop: Shop, machine: int, column: Ints, value: int) -> int:
    """The machine's last stretch whose entry in `column` is at most `value`."""
    low, high, hint = shop.open_first[machine], shop.open_last[machine], shop.open_hint[machine]
    if column[hint] <= value:
        if hint == high or value < column[hint + 1]:
            return hint
        low = hint + 1
        if low < high and value < column[low + 1]:
            high = low
    elif hint > low and column[hint - 1] <= value:
        low = high = hint - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if column[middle] <= value:
            low = middle
        else:
            high = middle - 1
    shop.open_hint[machine] = low
    return low


def position(shop: Shop, machine: int, time: int) -> int:
    stretch = stretch_by(shop, machine, shop.open_start, time)
    return shop.open_before[stretch] + min(time, shop.open_end[stretch]) - shop.open_start[stretch]


def start_at(shop: Shop, machine: int, at: int) -> int:
    """The time of a position, with the machine open just after it."""
    stretch = stretch_by(shop, machine, shop.open_before, at)
    return shop.open_start[stretch] + at - shop.open_before[stretch]


def end_at(shop: Shop, machine: int, at: int) -> int:
    """The time of a position, with the machine open just before it."""
    return start_at(shop, machine, at - 1) + 1


def last_start_by(shop: Shop, machine: int, time: int) -> int:
    """The last position at which work starts no later than `time`."""
    at = position(shop, machine, time)
    return at if start_at(shop, machine, at) <= time else at - shop.grid


def fit_early(
    shop: Shop, machine: int, setup: int, run: int, whole: bool, setup_from: int, start_from: int, end_from: int
) -> tuple[int, int, int]:
    """The earliest setup start, start and end. A `whole` run does not pause."""
    start = max(setup_from + setup, start_from, end_from - run)
    if not has_calendar(shop, machine):
        return start - setup, start, start + run
    stretch = stretch_by(shop, machine, shop.open_start, start - setup)
    if start + run <= shop.open_end[stretch]:
        return start - setup, start, start + run
    at = position(shop, machine, start_from)
    if setup_from + setup > start_from or setup:
        at = max(at, position(shop, machine, setup_from) + setup)
    if end_from > 0:
        end = position(shop, machine, end_from)
        at = max(at, end - run + (shop.grid if end_at(shop, machine, end) < end_from else 0))
    if whole:
        stretch = stretch_by(shop, machine, shop.open_before, at)
        while stretch < shop.open_last[machine] and at + run > shop.open_before[stretch + 1]:
            stretch += 1
            at = shop.open_before[stretch]
    return start_at(shop, machine, at - setup), start_at(shop, machine, at), end_at(shop, machine, at + run)


def fit_late(
    shop: Shop, machine: int, setup: int, run: int, whole: bool, setup_by: int, start_by: int, end_by: int
) -> tuple[int, int, int]:
    """The latest setup start, start and end."""
    start = min(setup_by + setup, start_by, end_by - run)
    if not has_calendar(shop, machine):
        return start - setup, start, start + run
    stretch = stretch_by(shop, machine, shop.open_start, start - setup)
    if start + run <= shop.open_end[stretch]:
        return start - setup, start, start + run
    at = position(shop, machine, min(end_by, FAR - 1)) - run
    if start_by < end_by:
        at = min(at, last_start_by(shop, machine, start_by))
    if setup_by < end_by:
        at = min(at, last_start_by(shop, machine, setup_by) + setup)
    if whole:
        stretch = stretch_by(shop, machine, shop.open_before, at + run - 1)
        while stretch > shop.open_first[machine] and at < shop.open_before[stretch]:
            at = shop.open_before[stretch] - run
            stretch -= 1
    return start_at(shop, machine, at - setup), start_at(shop, machine, at), end_at(shop, machine, at + run)


def advance(shop: Shop, machine: int, direction: int, time: int, work: int) -> int:
    """Where `work` ends if it begins at `time`. Both times are multiplied by the direction."""
    if not has_calendar(shop, machine):
        return time + work
    if direction == FORWARD:
        return end_at(shop, machine, position(shop, machine, time) + work)
    return -start_at(shop, machine, position(shop, machine, -time) - work)
