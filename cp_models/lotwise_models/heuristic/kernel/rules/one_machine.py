"""Keeps an order with `one_machine` on one machine for each operation, facts aside.

A pin on the machine of one such step stands in the tables for all of them.
"""

from lotwise_models.heuristic.kernel.state import NONE, SearchState
from lotwise_models.heuristic.kernel.steps import holds_batch, step_at


def common_mode(state: SearchState, step: int) -> int:
    """Returns the mode of the first other batch that has one at a step's operation, or NONE."""
    order = state.step_order[step]
    for place in range(state.count[order]):
        other = step_at(state, order, place, state.step_stage[step])
        if other != step and not state.fact[other] and state.mode[other] != NONE:
            return state.mode[other]
    return NONE


def first_to_run(state: SearchState, step: int) -> int:
    """Returns the step of the first batch that has yet to begin a step's operation."""
    place = 0
    while state.fact[step_at(state, state.step_order[step], place, state.step_stage[step])]:
        place += 1
    return step_at(state, state.step_order[step], place, state.step_stage[step])


def holds_every_batch(state: SearchState, step: int, mode: int) -> bool:
    """Returns whether a mode can take all the batches that have yet to do a step's operation."""
    order = state.step_order[step]
    for place in range(state.count[order]):
        other = step_at(state, order, place, state.step_stage[step])
        if not (state.fact[other] or holds_batch(state, other, mode)):
            return False
    return True


def check_one_machine(state: SearchState, order: int) -> None:
    for stage in range(state.route_length[order]):
        mode = NONE
        for place in range(state.count[order]):
            step = step_at(state, order, place, stage)
            if not state.fact[step]:
                state.failed |= NONE != mode != state.mode[step]
                mode = state.mode[step]
