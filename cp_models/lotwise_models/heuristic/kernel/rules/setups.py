"""Finds the setup or changeover that is due before a run."""

from lotwise_models.heuristic.kernel.state import NONE, SearchState
from lotwise_models.instance import ANY, NO_FAMILY, NO_VARIANT


def changeover_key(before: int, family: int) -> int:
    return ((before - ANY) << 31) + family - ANY


def find_changeover(state: SearchState, machine: int, before: int, family: int) -> int:
    key = changeover_key(before, family)
    low, high = state.changeover_first[machine], state.changeover_first[machine + 1]
    while low < high:
        middle = (low + high) >> 1
        if state.changeover_key[middle] == key:
            return middle
        if state.changeover_key[middle] < key:
            low = middle + 1
        else:
            high = middle
    return NONE


def setup_due(
    state: SearchState, previous: int, step: int, mode: int, own_time: int, own_cost: float
) -> tuple[int, float]:
    """Returns the time and cost between a step or marker and a step in a mode, as `Machine.setup` does."""
    machine, before, family = state.mode_machine[mode], state.family[previous], state.family[step]
    due = before != family or state.setup_every_batch[machine] == 1
    if state.changeover_first[machine] != state.changeover_first[machine + 1] and before != NO_FAMILY:
        for choice in range(4 if due else 1):
            found = find_changeover(state, machine, ANY if choice & 2 else before, ANY if choice & 1 else family)
            if found != NONE:
                return state.changeover_time[found], state.changeover_cost[found]
    if due:
        return own_time, own_cost
    if state.has_minor_setups and NO_VARIANT != state.variant[previous] != state.variant[step]:
        return state.minor_time[mode], state.minor_cost[mode]
    return 0, 0.0
