"""Looks up batches, steps and modes in the state's columns."""

from lotwise_models.heuristic.kernel.state import NONE, SearchState


def batch_at(state: SearchState, order: int, place: int) -> int:
    return state.listed[state.batch_first[order] + place]


def step_at(state: SearchState, order: int, place: int, operation: int) -> int:
    """Returns a step, by its batch's place in the order's list and its own in the route."""
    return state.first_step[state.listed[state.batch_first[order] + place]] + operation


def mode_on(state: SearchState, step: int, machine: int) -> int:
    operation = state.step_operation[step]
    for mode in range(state.mode_first[operation], state.mode_first[operation + 1]):
        if state.mode_machine[mode] == machine:
            return mode
    return NONE


def processing_time(state: SearchState, mode: int, size: int) -> int:
    """Returns the open time of a run of so many parts, without setup and inspection, as `Mode.time` does."""
    return state.batch_time[mode] + state.unit_time[mode] * size
