"""Records writes on a trail, as a constraint solver does, so that a rejected change can be undone.

A *change* is the edits of one move with all that follows from them. This file also lists what a change has reached: the
dirty steps, the edited orders and the shipments to price again.
"""

import math

from lotwise_models.heuristic.kernel.state import FORWARD, Floats, Ints, SearchState
from lotwise_models.heuristic.kernel.workload import undo_work


def put(state: SearchState, column: Ints, index: int, value: int) -> None:
    """Writes to a column, and records the old value."""
    at = state.trail_length
    state.trail_column[at] = column
    state.trail_index[at] = index
    state.trail_value[at] = column[index]
    state.trail_length = at + state.recording
    column[index] = value


def put_float(state: SearchState, column: Floats, index: int, value: float) -> None:
    at = state.float_trail_length
    state.float_trail_column[at] = column
    state.float_trail_index[at] = index
    state.float_trail_value[at] = column[index]
    state.float_trail_length = at + state.recording
    column[index] = value


def put_times(
    state: SearchState, direction: int, step: int, depart: int, setup_start: int, start: int, end: int
) -> int:
    """Sets a step's early or late times.

    Returns 1 if a time moved in the pass's direction, so that others may have to move; -1 if it only freed slack; else
    0.
    """
    if direction == FORWARD:
        departs, setups, starts, ends = state.early_depart, state.early_setup, state.early_start, state.early_end
    else:
        departs, setups, starts, ends = state.late_depart, state.late_setup, state.late_start, state.late_end
    old_depart, old_setup, old_start, old_end = departs[step], setups[step], starts[step], ends[step]
    if (depart ^ old_depart) | (setup_start ^ old_setup) | (start ^ old_start) | (end ^ old_end) == 0:
        return 0
    trail, at = state.time_trail, state.time_trail_length
    trail[at], trail[at + 1], trail[at + 2] = 2 * step + (direction == FORWARD), old_depart, old_setup
    trail[at + 3], trail[at + 4] = old_start, old_end
    state.time_trail_length = at + 5 * state.recording
    departs[step], setups[step], starts[step], ends[step] = depart, setup_start, start, end
    given_up = max(direction * (depart - old_depart), direction * (setup_start - old_setup))
    return 1 if max(given_up, direction * (start - old_start), direction * (end - old_end)) > 0 else -1


def trail_is_full(state: SearchState) -> bool:
    return state.trail_length + state.float_trail_length + state.time_trail_length > state.trail_room


def extend_change(state: SearchState) -> None:
    """Begins further edits of a change that has been evaluated. They are evaluated alone, and undone with it."""
    state.change += 1
    state.dirty_steps = state.edited_orders = state.to_price_length = 0


def begin_change(state: SearchState) -> None:
    extend_change(state)
    state.cutoff, state.lateness_increase = math.inf, 0.0
    state.failed = state.trail_length = state.float_trail_length = state.time_trail_length = state.work_trail_length = 0
    saved = state.totals_before
    saved[0], saved[1], saved[2], saved[3] = state.cost, state.firm_lateness, state.overrun, state.tie_break
    saved[4], saved[5], saved[6], saved[7] = state.first_shipment, state.last_shipment, state.slip, state.changes
    saved[8] = state.shortfall


def undo_puts(state: SearchState, length: int, float_length: int) -> None:
    """Undoes what has been put since the two trails had these lengths."""
    for at in range(state.trail_length - 1, length - 1, -1):
        state.trail_column[at][state.trail_index[at]] = state.trail_value[at]
    for at in range(state.float_trail_length - 1, float_length - 1, -1):
        state.float_trail_column[at][state.float_trail_index[at]] = state.float_trail_value[at]
    state.trail_length, state.float_trail_length = length, float_length


def undo_change(state: SearchState) -> None:
    undo_puts(state, 0, 0)
    if state.work_trail_length:
        undo_work(state)
    trail = state.time_trail
    for at in range(state.time_trail_length - 5, -1, -5):
        step = trail[at] >> 1
        if trail[at] & 1:
            state.early_depart[step], state.early_setup[step] = trail[at + 1], trail[at + 2]
            state.early_start[step], state.early_end[step] = trail[at + 3], trail[at + 4]
        else:
            state.late_depart[step], state.late_setup[step] = trail[at + 1], trail[at + 2]
            state.late_start[step], state.late_end[step] = trail[at + 3], trail[at + 4]
    saved = state.totals_before
    state.cost, state.firm_lateness, state.overrun, state.tie_break = saved[0], saved[1], saved[2], saved[3]
    state.first_shipment, state.last_shipment = int(saved[4]), int(saved[5])
    state.slip, state.changes, state.shortfall = saved[6], saved[7], saved[8]


def mark_dirty(state: SearchState, step: int) -> None:
    """Notes that a step's move, setup, run or times may have changed."""
    if step < state.step_slots and state.dirty_in[step] < state.change:
        state.dirty_in[step] = state.change
        state.dirty[state.dirty_steps] = step
        state.dirty_steps += 1


def mark_edited(state: SearchState, order: int) -> None:
    """Notes that the rules between an order's batches may no longer hold."""
    if state.edited_in[order] != state.change:
        state.edited_in[order] = state.change
        state.edited[state.edited_orders] = order
        state.edited_orders += 1
        mark_for_pricing(state, order)


def mark_for_pricing(state: SearchState, order: int) -> None:
    """Notes that an order's price may have changed."""
    shipment = state.shipment[order]
    if state.to_price_in[shipment] != state.change:
        state.to_price_in[shipment] = state.change
        state.to_price[state.to_price_length] = shipment
        state.to_price_length += 1
