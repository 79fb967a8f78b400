"""Keeps the dispatcher's resource profiles: for each resource, the amount in use as a step function of time.

A profile's first segment begins at -FAR, and a last one with nothing in use begins at FAR.
"""

from lotwise_models.heuristic.kernel.rules.resources import FITS
from lotwise_models.heuristic.kernel.state import FAR, SearchState


def clear_profiles(state: SearchState) -> None:
    for resource in range(state.resources):
        first = state.profile_cursor[resource] = state.profile_first[resource]
        state.profile_last[resource] = first + 1
        state.profile_time[first], state.profile_time[first + 1] = -FAR, FAR
        state.profile_level[first] = state.profile_level[first + 1] = 0


def segment_at(state: SearchState, resource: int, time: int) -> int:
    times, at = state.profile_time, min(state.profile_cursor[resource], state.profile_last[resource] - 1)
    while times[at] > time:
        at -= 1
    while times[at + 1] <= time:
        at += 1
    state.profile_cursor[resource] = at
    return at


def add_from(state: SearchState, resource: int, time: int, amount: int) -> None:
    """Adds an amount to all use from a time on."""
    times, levels, last = state.profile_time, state.profile_level, state.profile_last[resource]
    at = segment_at(state, resource, time)
    if times[at] < time:
        for later in range(last, at, -1):
            times[later + 1], levels[later + 1] = times[later], levels[later] + amount
        times[at + 1], levels[at + 1] = time, levels[at] + amount
        state.profile_last[resource] = last + 1
    elif levels[at] + amount == levels[at - 1]:
        for later in range(at, last):
            times[later], levels[later] = times[later + 1], levels[later + 1] + amount
        state.profile_last[resource] = last - 1
    else:
        for later in range(at, last + 1):
            levels[later] += amount


def add_use(state: SearchState, resource: int, amount: int, start: int, end: int) -> None:
    if amount and start < end:
        add_from(state, resource, start, amount)
        add_from(state, resource, min(end, FAR - 1), -amount)


def add_needs(state: SearchState, needs: int, sign: int, start: int, end: int) -> None:
    """Takes a set of needs over a stretch of time or, with a sign of -1, gives it back."""
    for need in range(state.need_first[needs], state.need_first[needs + 1]):
        add_use(state, state.need_resource[need], sign * state.need_amount[need], start, end)


def shortage_ends(state: SearchState, needs: int, start: int, end: int) -> int:
    """Returns FITS if a set of needs can be met over an interval, else the next start that is worth trying."""
    bound, times, levels = FITS, state.profile_time, state.profile_level
    for need in range(state.need_first[needs], state.need_first[needs + 1] if start < end else 0):
        resource = state.need_resource[need]
        room = state.capacity[resource] - state.need_amount[need]
        if room < 0 or end >= FAR:
            return FAR
        at = segment_at(state, resource, start)
        while times[at] < end or (levels[at] > room and times[at] == bound):
            if levels[at] > room:
                bound = max(bound, times[at + 1])
            at += 1
    return bound


def first_fit(state: SearchState, needs: int, start: int, length: int) -> int:
    """Returns the first time from `start` on at which a set of needs can be met for a length of time, or FAR."""
    while start < FAR:
        bound = shortage_ends(state, needs, start, start + length)
        if bound == FITS:
            break
        start = bound
    return start
