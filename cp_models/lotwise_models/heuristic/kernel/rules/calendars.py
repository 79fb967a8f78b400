"""Fits work into a calendar's open time. An *offset* is a time counted in open time only.

Each calendar begins with a stretch that ends at time 0 and closes with one that begins at FAR, so every time and
offset has a stretch. Work that lands in either is not valid.
"""

from lotwise_models.heuristic.kernel.state import FAR, FORWARD, Ints, SearchState


def has_calendar(state: SearchState, calendar: int) -> bool:
    return state.open_first[calendar] != state.open_last[calendar]


def stretch_by(state: SearchState, calendar: int, column: Ints, value: int) -> int:
    """Returns the calendar's last stretch whose entry in `column` is at most `value`."""
    low, high, hint = state.open_first[calendar], state.open_last[calendar], state.open_hint[calendar]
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
    state.open_hint[calendar] = low
    return low


def open_time_by(state: SearchState, calendar: int, time: int) -> int:
    stretch = stretch_by(state, calendar, state.open_start, time)
    return state.open_before[stretch] + min(time, state.open_end[stretch]) - state.open_start[stretch]


def start_at(state: SearchState, calendar: int, at: int) -> int:
    """Returns the time of an offset, with the calendar open just after it."""
    stretch = stretch_by(state, calendar, state.open_before, at)
    return state.open_start[stretch] + at - state.open_before[stretch]


def end_at(state: SearchState, calendar: int, at: int) -> int:
    """Returns the time of an offset, with the calendar open just before it."""
    return start_at(state, calendar, at - 1) + 1


def last_start_by(state: SearchState, calendar: int, time: int) -> int:
    """Returns the last offset at which work starts no later than `time`."""
    at = open_time_by(state, calendar, time)
    return at if start_at(state, calendar, at) <= time else at - state.grid


def is_open_throughout(state: SearchState, calendar: int, since: int, until: int) -> bool:
    if not has_calendar(state, calendar):
        return True
    return until <= state.open_end[stretch_by(state, calendar, state.open_start, since)]


def fit_early(
    state: SearchState,
    calendar: int,
    setup: int,
    run: int,
    whole: bool,
    setup_from: int,
    start_from: int,
    end_from: int,
) -> tuple[int, int, int]:
    """Returns the earliest setup start, start and end. A `whole` run does not pause."""
    start = max(setup_from + setup, start_from, end_from - run)
    if is_open_throughout(state, calendar, start - setup, start + run):
        return start - setup, start, start + run
    return fit_across_closed_time(state, calendar, setup, run, whole, setup_from, start_from, end_from)


def fit_across_closed_time(
    state: SearchState,
    calendar: int,
    setup: int,
    run: int,
    whole: bool,
    setup_from: int,
    start_from: int,
    end_from: int,
) -> tuple[int, int, int]:
    at = open_time_by(state, calendar, start_from)
    if setup_from + setup > start_from or setup:
        at = max(at, open_time_by(state, calendar, setup_from) + setup)
    if end_from > 0:
        end = open_time_by(state, calendar, end_from)
        at = max(at, end - run + (state.grid if end_at(state, calendar, end) < end_from else 0))
    if whole:
        stretch = stretch_by(state, calendar, state.open_before, at)
        while stretch < state.open_last[calendar] and at + run > state.open_before[stretch + 1]:
            stretch += 1
            at = state.open_before[stretch]
    return start_at(state, calendar, at - setup), start_at(state, calendar, at), end_at(state, calendar, at + run)


def fit_late(
    state: SearchState, calendar: int, setup: int, run: int, whole: bool, setup_by: int, start_by: int, end_by: int
) -> tuple[int, int, int]:
    """Returns the latest setup start, start and end."""
    start = min(setup_by + setup, start_by, end_by - run)
    if is_open_throughout(state, calendar, start - setup, start + run):
        return start - setup, start, start + run
    at = open_time_by(state, calendar, min(end_by, FAR - 1)) - run
    if start_by < end_by:
        at = min(at, last_start_by(state, calendar, start_by))
    if setup_by < end_by:
        at = min(at, last_start_by(state, calendar, setup_by) + setup)
    if whole:
        stretch = stretch_by(state, calendar, state.open_before, at + run - 1)
        while stretch > state.open_first[calendar] and at < state.open_before[stretch]:
            at = state.open_before[stretch] - run
            stretch -= 1
    return start_at(state, calendar, at - setup), start_at(state, calendar, at), end_at(state, calendar, at + run)


def advance(state: SearchState, calendar: int, direction: int, time: int, work: int) -> int:
    """Returns where `work` ends if it begins at `time`. Both times are multiplied by the direction."""
    if not has_calendar(state, calendar):
        return time + work
    if direction == FORWARD:
        return end_at(state, calendar, open_time_by(state, calendar, time) + work)
    return -start_at(state, calendar, open_time_by(state, calendar, -time) - work)
