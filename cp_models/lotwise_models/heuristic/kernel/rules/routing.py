"""Finds the move that takes a batch from one machine of its route to the next."""

from lotwise_models.heuristic.kernel.state import SearchState


def move_between(state: SearchState, source: int, target: int) -> int:
    """Returns the move between two machines. The dispatch machine stands for the store too."""
    if source == target:
        return 0
    return state.move_between[state.move_class[source] * state.move_classes + state.move_class[target]]


def move_into(state: SearchState, step: int, machine: int) -> int:
    return move_between(state, state.machine[step - 1] if state.step_stage[step] else state.machines, machine)
