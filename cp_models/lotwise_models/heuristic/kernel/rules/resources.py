"""Books cumulative resources, such as setters, fixtures and vehicles, for the timing passes.

A *hold* is an amount of a resource over an interval. Each pass has its own holds, and a step waits for those that are
there. Holds are filed by their start in a hierarchical hashed grid, each at the level whose cells are at least as long
as it is. So those that overlap an interval are found in a few cells, however large the plant.

A step never takes a resource from one that holds it, so only dispatching can give it to a more urgent machine.
"""

from lotwise_models.heuristic.kernel.rules.loads import next_in_load
from lotwise_models.heuristic.kernel.rules.staff import release_staff
from lotwise_models.heuristic.kernel.state import FAR, FORWARD, NONE, Ints, SearchState
from lotwise_models.heuristic.kernel.trail import put

LEVEL_BITS = 3
FITS = -4 * FAR  # in place of the time to move a hold to


def first_hold(state: SearchState, direction: int, step: int) -> int:
    return (2 * step + (direction == FORWARD)) * state.holds_per_step


def cell_of(state: SearchState, pool: int, level: int, number: int) -> int:
    return (number + 7919 * level + 104729 * pool) & state.cell_mask


def file_hold(state: SearchState, hold: int, pool: int, amount: int, start: int, end: int) -> None:
    level = 0
    while state.cell_width + LEVEL_BITS * level < 60 and (end - start) >> (state.cell_width + LEVEL_BITS * level):
        level += 1
    state.cell_levels = max(state.cell_levels, level + 1)
    cell = cell_of(state, pool, level, start >> (state.cell_width + LEVEL_BITS * level))
    put(state, state.hold_resource, hold, pool * 32 + level)
    put(state, state.hold_amount, hold, amount)
    put(state, state.hold_start, hold, start)
    put(state, state.hold_end, hold, end)
    put(state, state.hold_cell, hold, cell)
    put(state, state.hold_next, hold, state.cell_head[cell])
    put(state, state.cell_head, cell, hold)


def release_holds(state: SearchState, direction: int, step: int) -> None:
    """Gives back all that a step holds in one pass, its people too."""
    if state.has_staff:
        release_staff(state, direction, step)
    first = first_hold(state, direction, step)
    for hold in range(first, first + state.holds_per_step):
        cell = state.hold_cell[hold]
        if cell == NONE:
            return
        column, index = state.cell_head, cell
        while column[index] != hold:
            column, index = state.hold_next, column[index]
        put(state, column, index, state.hold_next[hold])
        put(state, state.hold_cell, hold, NONE)


def release_load(state: SearchState, direction: int, first: int) -> None:
    step = first
    while step != NONE:
        release_holds(state, direction, step)
        step = next_in_load(state, step)


def gather_overlapping(state: SearchState, pool: int, start: int, end: int) -> tuple[int, int]:
    """Lists the holds that overlap a stretch in `state.overlapping`. Returns their number and their total."""
    found = total = 0
    for level in range(state.cell_levels):
        bits = state.cell_width + LEVEL_BITS * level
        low = (start >> bits) - 1
        for number in range(low, min((end - 1) >> bits, low + state.cell_mask) + 1):
            hold = state.cell_head[cell_of(state, pool, level, number)]
            while hold != NONE:
                if state.hold_resource[hold] == pool * 32 + level and state.hold_start[hold] < end:  # noqa: SIM102
                    if state.hold_end[hold] > start:
                        state.overlapping[found] = hold
                        found += 1
                        total += state.hold_amount[hold]
                hold = state.hold_next[hold]
    return found, total


def conflict_bound(state: SearchState, direction: int, resource: int, amount: int, start: int, end: int) -> int:
    """Returns FITS, or the next time at which a hold might fit: its start going forward, its end going backward."""
    room = state.capacity[resource] - amount
    if room < 0:
        state.failed = 1
        return FITS
    found, total = gather_overlapping(state, 2 * resource + (direction == FORWARD), start, end)
    bound = FITS
    for peak in range(found if total > room else 0):
        time = max(start, state.hold_start[state.overlapping[peak]])
        held, freed_at = 0, FAR
        for other in range(found):
            hold = state.overlapping[other]
            if state.hold_start[hold] <= time < state.hold_end[hold]:
                held += state.hold_amount[hold]
                freed_at = min(freed_at, state.hold_end[hold] if direction == FORWARD else -state.hold_start[hold])
        if held > room:
            bound = max(bound, freed_at)
    return bound if bound == FITS else bound * direction


def claim(state: SearchState, direction: int, step: int, resource: int, amount: int, start: int, end: int) -> int:
    """Holds a resource for a step if it fits. Returns as `conflict_bound` does."""
    if amount <= 0 or start >= end:
        return FITS
    bound = conflict_bound(state, direction, resource, amount, start, end)
    if bound == FITS:
        hold = first_hold(state, direction, step)
        while state.hold_cell[hold] != NONE:
            hold += 1
        file_hold(state, hold, 2 * resource + (direction == FORWARD), amount, start, end)
    return bound


def claim_for_load(state: SearchState, direction: int, first: int, needs_of: Ints, start: int, end: int) -> int:
    """Holds what a load's setup or run needs. Each member adds what it needs beyond those before it."""
    step = first
    while step != NONE:
        needs = needs_of[state.mode[step]]
        for need in range(state.need_first[needs], state.need_first[needs + 1]):
            resource, held, earlier = state.need_resource[need], 0, first
            while earlier != step:
                others = needs_of[state.mode[earlier]]
                for other in range(state.need_first[others], state.need_first[others + 1]):
                    if state.need_resource[other] == resource:
                        held = max(held, state.need_amount[other])
                earlier = state.after[earlier]
            bound = claim(state, direction, step, resource, state.need_amount[need] - held, start, end)
            if bound != FITS:
                return bound
        step = next_in_load(state, step)
    return FITS


def claim_move(state: SearchState, direction: int, step: int, depart: int) -> int:
    """Holds all that the move into a step needs, or nothing."""
    move = state.move[step]
    needs, arrival = state.move_needs[move], depart + state.move_time[move]
    for need in range(state.need_first[needs], state.need_first[needs + 1]):
        bound = conflict_bound(state, direction, state.need_resource[need], state.need_amount[need], depart, arrival)
        if bound != FITS:
            return bound
    for need in range(state.need_first[needs], state.need_first[needs + 1]):
        claim(state, direction, step, state.need_resource[need], state.need_amount[need], depart, arrival)
    return FITS


def claim_next_move(state: SearchState, direction: int, step: int, depart: int) -> int:
    """Holds the move into a step at the first time that fits, from `depart` on in the pass's direction."""
    while not state.failed:
        bound = claim_move(state, direction, step, depart)
        if bound == FITS:
            break
        depart = bound if direction == FORWARD else bound - state.move_time[state.move[step]]
    return depart
