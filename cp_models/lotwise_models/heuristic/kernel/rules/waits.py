"""Enforces `max_wait`, a maximum time lag, which bounds a step by its successor on the route.

A propagation first times a step without this bound, so that two such steps can take up slack together. The bound is
applied only once the other step finds it broken.
"""

from lotwise_models.heuristic.kernel.heap import enqueue
from lotwise_models.heuristic.kernel.state import FAR, FORWARD, SearchState


def wait_limit(state: SearchState, step: int) -> int:
    """Returns the most time from a step's end to the next step's start, or FAR. After a fact, `wait_until` has it."""
    return FAR if state.fact[step] else state.max_wait[state.step_operation[step]]


def enforce_waits(state: SearchState, direction: int, step: int) -> None:
    """Queues the steps that are tied to one that has just been timed."""
    limit_before = wait_limit(state, step - 1) if state.step_stage[step] else FAR
    limit_after = wait_limit(state, step)
    if direction == FORWARD:
        led, leading = limit_after, limit_before
        wait = state.early_start[step] - state.early_end[step - 1] if leading < FAR else 0
    else:
        led, leading = limit_before, limit_after
        wait = state.late_start[step + 1] - state.late_end[step] if leading < FAR else 0
    if led < FAR:
        enqueue(state, direction, step + direction)
    if leading < FAR:
        leader = step - direction
        if wait > leading:
            state.wait_binds_in[leader] = state.propagation
        if wait > leading or state.visited_in[leader] != state.propagation:
            enqueue(state, direction, leader)
