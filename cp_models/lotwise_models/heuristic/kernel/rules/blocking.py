"""Handles blocking machines, which have no buffer behind them: a batch holds one until its next move begins."""

from lotwise_models.heuristic.kernel.rules.loads import first_in_load, is_superseded, last_in_load, next_in_load
from lotwise_models.heuristic.kernel.state import NONE, SearchState


def comes_from_blocking(state: SearchState, step: int) -> bool:
    if not state.has_blocking or state.step_stage[step] == 0 or state.left_at[step] != NONE:
        return False
    source = state.machine[step - 1]
    return state.blocking[source] == 1 and source != state.machine[step]


def blocked_run(state: SearchState, step: int) -> int:
    """Returns the run that cannot be set up until the step's batch has left the machine that it comes from."""
    return state.after[last_in_load(state, step - 1)]


def vacated(state: SearchState, step: int) -> int:
    """Returns when, by the early times, the last batch of a step's load leaves its blocking machine."""
    time, member = 0, first_in_load(state, step) if step < state.step_slots else NONE
    while member != NONE:
        if state.machine[member + 1] != state.machine[member]:
            time = max(time, state.early_depart[member + 1])
        member = next_in_load(state, member)
    return time


def stays_for_next_run(state: SearchState, step: int) -> bool:
    """Returns whether a batch that stays on a blocking machine for its next step is the machine's next run."""
    machine = state.machine[step]
    if not state.blocking[machine] or state.machine[step + 1] != machine or is_superseded(state, step):
        return True
    return state.fact[step + 1] == 1 or state.after[last_in_load(state, step)] == first_in_load(state, step + 1)
