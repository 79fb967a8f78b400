"""Looks up batches, steps and modes in the state's columns."""

from lotwise_models.heuristic.kernel.state import NONE, SearchState


def batch_at(state: SearchState, order: int, place: int) -> int:
    """Returns the batch at a place in an order's list. The lists of all orders lie end to end in `listed`."""
    return state.listed[state.batch_first[order] + place]


def step_at(state: SearchState, order: int, place: int, stage: int) -> int:
    """Returns a batch's step at a stage. The stage after the last operation is its dispatch step."""
    return state.first_step[state.listed[state.batch_first[order] + place]] + stage


def mode_on(state: SearchState, step: int, machine: int) -> int:
    """Returns the mode in which a machine does a step, or `NONE` if it cannot."""
    operation = state.step_operation[step]
    for mode in range(state.mode_first[operation], state.mode_first[operation + 1]):
        if state.mode_machine[mode] == machine:
            return mode
    return NONE


def processing_time(state: SearchState, step: int, mode: int, size: int) -> int:
    """Returns the working time of a run of so many parts, without setup and inspection, as `Mode.time` does."""
    return state.batch_time[mode] + state.unit_time[mode + state.mode_shift[step]] * size


def holds_batch(state: SearchState, step: int, mode: int) -> bool:
    return state.size[state.step_batch[step]] <= state.mode_max_size[mode + state.mode_shift[step]]


def arrival_wanted(state: SearchState, machine: int, setup_start: int, start: int) -> int:
    """Returns when a run's batches must be at its machine."""
    return setup_start if state.setup_needs_batch[machine] else start
