"""Adds one order to a partial schedule, into the first gaps that hold it. Each further attempt is more cautious."""

from lotwise_models.heuristic.kernel.moves.insertion import (
    batch_entry,
    entry_time,
    insert_order,
    insert_steps,
    set_insertion,
)
from lotwise_models.heuristic.kernel.moves.placing import far_edge, outward
from lotwise_models.heuristic.kernel.moves.step_moves import any_mode
from lotwise_models.heuristic.kernel.random_numbers import uniform, with_probability
from lotwise_models.heuristic.kernel.rules.calendars import advance
from lotwise_models.heuristic.kernel.rules.sequencing import head_of
from lotwise_models.heuristic.kernel.state import BACKWARD, FAR, FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import batch_at, step_at
from lotwise_models.heuristic.kernel.timing.propagation import confirm_change, evaluate_change
from lotwise_models.heuristic.kernel.timing.saving import MANY_VISITS
from lotwise_models.heuristic.kernel.trail import begin_change, extend_change, put, undo_change

ATTEMPTS, STRICT_ATTEMPTS = 24, 100  # for one order. Those beyond the first number enter at a random time
# From each of these attempts on, an order is inserted more cautiously:
LATER_FROM = 3  # it enters a little later
BEHIND_ALL_FROM = 6  # it goes behind all other work
ANY_MODE_FROM = 8  # its modes are drawn at random, and it may push frozen runs aside

FEW_VISITS = 6  # to one run; among other orders, a try that does not converge is costly
RANDOM_MODE_PROBABILITY = 0.6


def clear_of_all(state: SearchState, direction: int, order: int) -> int:
    """Returns a time beyond every run on the machines that an order can use."""
    time = -FAR
    for step in range(step_at(state, order, 0, 0), step_at(state, order, 0, state.route_length[order])):
        operation = state.step_operation[step]
        for mode in range(state.mode_first[operation], state.mode_first[operation + 1]):
            marker = head_of(state, state.mode_machine[mode]) + (direction == FORWARD)
            time = max(time, far_edge(state, direction, outward(state, -direction, marker)))
    return time


def can_keep_machine(state: SearchState, step: int) -> bool:
    """Returns whether a step has a machine in the baseline, which is not closed for good by then."""
    mode = state.baseline_mode[step]
    return (
        mode != NONE
        and advance(state, state.run_calendar[mode], FORWARD, max(state.now, state.baseline_end[step]), 1) < FAR
    )


def disturbs(state: SearchState, order: int, deviation: float) -> bool:
    """Returns whether an order that is free to go anywhere has pushed pinned or frozen runs aside."""
    others = state.slip + state.overrun - state.shipment_overrun[state.shipment[order]]
    return state.replanning == 1 and state.pinned_count[order] == 0 and others > deviation


def insert_whole(state: SearchState, direction: int, order: int, target: int) -> bool:
    put(state, state.count, order, state.saved_count[order])
    insert_order(state, direction, order, target)
    return evaluate_change(state) and confirm_change(state)


def insert_batch_by_batch(state: SearchState, order: int, target: int) -> bool:
    """Times each batch before the next is placed behind it, so that the batches cannot push each other for ever."""
    last = state.route_length[order] - 1
    for place in range(state.saved_count[order]):
        extend_change(state)
        put(state, state.count, order, place + 1)
        for stage in range(last + 1 if place else 0):  # the machines that have just worked are the best guess
            state.wanted_mode[step_at(state, order, place, stage)] = state.mode[step_at(state, order, 0, stage)]
        insert_steps(state, FORWARD, order, place, place, 0, last, target)
        if not (evaluate_change(state) and confirm_change(state)):
            return False
        target = state.end[step_at(state, order, place, last)]
    return True


def choose_modes(state: SearchState, order: int, attempt: int) -> None:
    for place in range(state.saved_count[order]):
        for step in range(step_at(state, order, place, 0), step_at(state, order, place, state.route_length[order])):
            at_random = attempt >= ANY_MODE_FROM and with_probability(state, RANDOM_MODE_PROBABILITY)
            state.wanted_mode[step] = any_mode(state, step) if at_random else NONE
            if attempt < 2 and can_keep_machine(state, step):
                state.wanted_mode[step] = state.baseline_mode[step]


def target_of(state: SearchState, direction: int, order: int, attempt: int) -> int:
    """Returns the time from which an attempt inserts an order, times the direction."""
    entry = entry_time(state, direction, order)
    if direction == FORWARD:
        entry = max(entry, state.earliest_start[order])
    elif state.has_supply:  # the whole lot goes before its first need, which keeps its batches together
        entry = max(entry, batch_entry(state, BACKWARD, batch_at(state, order, 0)))
    if attempt < BEHIND_ALL_FROM:
        return entry + max(0, attempt - LATER_FROM + 1) ** 2 * state.typical_run
    behind_all = max(entry, clear_of_all(state, direction, order))
    if attempt < ATTEMPTS:
        return behind_all
    room = max(0, min(behind_all, state.deadline[order]) - entry)
    return entry + int(uniform(state) * room) // state.grid * state.grid


def try_to_add(state: SearchState, order: int, attempt: int) -> bool:
    direction = FORWARD if state.forward else BACKWARD
    state.max_visits = FEW_VISITS if attempt < BEHIND_ALL_FROM else MANY_VISITS
    set_insertion(state, 0.0, 0.0)
    state.may_join, state.adjacent = int(attempt == 0), int(attempt < 2 or attempt % 2 == 0)
    choose_modes(state, order, attempt)
    if state.has_supply:  # its target depends on its batches
        put(state, state.count, order, state.saved_count[order])
    target = target_of(state, direction, order, attempt)
    if state.backward or state.pinned_count[order]:
        return insert_whole(state, direction, order, target)
    if attempt >= ANY_MODE_FROM:  # or its first step would try every gap in the resources since its release
        put(state, state.earliest_start, order, target)
    if state.adjacent:
        return insert_whole(state, direction, order, target)
    return insert_batch_by_batch(state, order, target)


def add_order(state: SearchState, order: int, strict: bool) -> bool:
    """Places an order with its saved sizes. If `strict`, no deadline or pinned start may be missed for it."""
    for batch in range(state.batch_first[order], state.batch_first[order + 1]):
        state.listed[batch], state.size[batch] = state.saved_listed[batch], state.saved_size[batch]
    overrun, deviation = state.overrun, state.slip + state.overrun
    product = state.step_operation[step_at(state, order, 0, 0)]
    may_wait = not state.replanning and state.deadline[order] == FAR
    first = BEHIND_ALL_FROM + 1 if may_wait and state.fits_no_gap[product] else 0
    for attempt in range(first, STRICT_ATTEMPTS if strict else ATTEMPTS):
        begin_change(state)
        placed = try_to_add(state, order, attempt) and not (strict and state.overrun > overrun)
        if placed and (attempt >= ANY_MODE_FROM or not disturbs(state, order, deviation)):
            state.fits_no_gap[product] = int(BEHIND_ALL_FROM < attempt < ATTEMPTS and state.forward == 1)
            return True
        undo_change(state)
    return False
