"""Draws the kind of each move, and counts what each kind costs and gains."""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.random_numbers import uniform
from lotwise_models.heuristic.kernel.state import SearchState


def draw_kind(state: SearchState, kinds: int) -> int:
    kind, draw = 0, uniform(state)
    while kind < kinds - 1 and draw > state.move_share[kind]:
        kind += 1
    return kind


def count_move(state: SearchState, kind: int, work: int, taken: bool, increase: float) -> None:
    state.moves_tried[kind] += 1
    state.move_work[kind] += work + parameters.MOVE_WORK
    if taken and increase != 0:
        state.moves_taken[kind] += 1
        state.move_gain[kind] += max(0.0, -increase)
