"""Finds the setup or changeover that is due before a run."""

from lotwise_models.heuristic.kernel.state import NONE, SearchState
from lotwise_models.instance import ANY, NO_FAMILY


def changeover_key(before: int, family: int) -> int:
    return ((before - ANY) << 31) + family - ANY


def find_changeover(state: SearchState, machine: int, before: int, family: int) -> int:
    key, low, high = (
        changeover_key(before, family),
        state.changeover_first[machine],
        state.changeover_first[machine + 1],
    )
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
    state: SearchState, machine: int, before: int, family: int, own_time: int, own_cost: float
) -> tuple[int, float]:
    """Returns the time and cost between a run of the family `before` and one of `family`, as `Machine.setup` does."""
    due = before != family or state.setup_every_batch[machine] == 1
    if state.changeover_first[machine] != state.changeover_first[machine + 1] and before != NO_FAMILY:
        for choice in range(4 if due else 1):
            found = find_changeover(state, machine, ANY if choice & 2 else before, ANY if choice & 1 else family)
            if found != NONE:
                return state.changeover_time[found], state.changeover_cost[found]
    return (own_time, own_cost) if due else (0, 0.0)
