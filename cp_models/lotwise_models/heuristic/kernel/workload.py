"""Keeps each team's workload in each pass: how many setups and runs need each role, as a step function of time.

A workload is a linked list of *levels*, in each of which the counts are constant. They are packed, several to a word.
Who serves is not kept, since that may change at any moment.
"""

from lotwise_models.heuristic.kernel.state import BACKWARD, FAR, FORWARD, NONE, SearchState


def workload_of(team: int, direction: int) -> int:
    return 2 * team + (direction == FORWARD)


def clear_workloads(state: SearchState) -> None:
    """Leaves only the fixed work."""
    state.levels_used, state.free_level, state.freed_spans = 4 * state.teams, NONE, 0
    for workload in range(2 * state.teams):
        first = state.level_cursor[workload] = 2 * workload
        state.level_start[first], state.level_start[first + 1] = -4 * FAR, 4 * FAR
        state.level_after[first], state.level_before[first + 1] = first + 1, first
    for at in range(0, state.fixed_work_length, 3):
        role, start, end = state.fixed_work[at], state.fixed_work[at + 1], state.fixed_work[at + 2]
        change_counts(state, FORWARD, role, 1, start, end)
        if state.backward:
            change_counts(state, BACKWARD, role, 1, start, end)


def level_at(state: SearchState, workload: int, time: int) -> int:
    level = state.level_cursor[workload]
    while state.level_start[level] > time:
        level = state.level_before[level]
    while state.level_start[state.level_after[level]] <= time:
        level = state.level_after[level]
    state.level_cursor[workload] = level
    return level


def split_level(state: SearchState, level: int, time: int) -> int:
    """Returns the level that begins at a time which lies in the given one."""
    if state.level_start[level] == time:
        return level
    new, following, words = state.free_level, state.level_after[level], state.words
    if new == NONE:
        new = state.levels_used
        state.levels_used += 1
    else:
        state.free_level = state.level_after[new]
    state.level_start[new], state.level_before[new], state.level_after[new] = time, level, following
    state.level_after[level] = state.level_before[following] = new
    for word in range(words):
        state.level_counts[new * words + word] = state.level_counts[level * words + word]
    return new


def merge_level(state: SearchState, level: int) -> int:
    """Drops a level if it equals the one before. Returns the level that then holds its time."""
    previous, following, words = state.level_before[level], state.level_after[level], state.words
    for word in range(words):
        if state.level_counts[level * words + word] != state.level_counts[previous * words + word]:
            return level
    state.level_after[previous], state.level_before[following] = following, previous
    state.level_after[level], state.free_level = state.free_level, level
    return previous


def change_counts(state: SearchState, direction: int, role: int, sign: int, start: int, end: int) -> None:
    workload = workload_of(state.role_team[role], direction)
    state.freed_spans *= sign < 0
    word, amount, words = state.role_word[role], sign * (1 << state.role_shift[role]), state.words
    level = first = split_level(state, level_at(state, workload, start), start)
    while state.level_start[level] < end:
        if state.level_start[state.level_after[level]] > end:
            split_level(state, level, end)
        state.level_counts[level * words + word] += amount
        level = state.level_after[level]
    merge_level(state, level)
    state.level_cursor[workload] = merge_level(state, first)


def add_work(state: SearchState, direction: int, role: int, sign: int, start: int, end: int) -> None:
    """Adds work without a pause or, with a sign of -1, takes it away. That can be undone."""
    trail, at = state.work_trail, state.work_trail_length
    if at + 5 > state.work_trail_slots:
        state.failed = 1
    elif start < end:
        trail[at], trail[at + 1], trail[at + 2], trail[at + 3], trail[at + 4] = direction, role, sign, start, end
        state.work_trail_length = at + 5 * state.recording
        change_counts(state, direction, role, sign, start, end)


def undo_work(state: SearchState) -> None:
    trail = state.work_trail
    for at in range(state.work_trail_length - 5, -1, -5):
        change_counts(state, trail[at], trail[at + 1], -trail[at + 2], trail[at + 3], trail[at + 4])
    state.work_trail_length = 0
