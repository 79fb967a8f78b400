"""Gives the times at which a batch leaves the store and reaches dispatch, as they are priced and saved."""

from lotwise_models.heuristic.kernel.rules.links import is_assembly
from lotwise_models.heuristic.kernel.state import NONE, SearchState


def batch_start(state: SearchState, first: int) -> int:
    """Returns when a batch leaves the store.

    It leaves at its release if waiting at the machine is cheaper, unless it needs inputs or a vehicle.
    """
    order = state.step_order[first]
    waits_at_machine = state.raw_rate[order] > state.wip_rate[order] and not is_assembly(state, order)
    if waits_at_machine and not state.move_needs[state.move[first]] and state.left_at[first] == NONE:
        return state.release[order]
    return state.depart[first]


def batch_end(state: SearchState, dispatch: int) -> int:
    """Returns when a batch reaches dispatch: as soon as it can, unless that is when a vehicle is held for it."""
    move = state.move[dispatch]
    if state.move_needs[move] or state.fact[dispatch]:
        return state.depart[dispatch] + state.move_time[move]
    end = state.end[dispatch - 1]
    return max(max(end, state.now) + state.move_time[move], end + state.min_wait[state.step_operation[dispatch - 1]])
