"""Keeps the steps that a propagation has yet to re-time in a binary heap.

They are keyed by their old starts, which puts each after its predecessors. The dispatcher uses the heap for arrivals.
"""

from lotwise_models.heuristic.kernel.state import SearchState
from lotwise_models.heuristic.kernel.steps import step_at


def enqueue(state: SearchState, direction: int, step: int) -> None:
    if step >= state.step_slots:
        return
    while state.joined[step]:
        step = state.before[step]
    if state.queued_in[step] >= state.propagation:
        return
    state.queued_in[step] = state.propagation
    push(state, state.start[step] * direction, step)


def push(state: SearchState, key: int, step: int) -> None:
    keys, steps, at = state.heap_key, state.heap_step, state.heap_length
    state.heap_length = at + 1
    while at:
        parent = (at - 1) >> 1
        if keys[parent] <= key:
            break
        keys[at], steps[at] = keys[parent], steps[parent]
        at = parent
    keys[at], steps[at] = key, step


def enqueue_operation(state: SearchState, direction: int, order: int, stage: int) -> None:
    for place in range(state.count[order]):
        enqueue(state, direction, step_at(state, order, place, stage))


def dequeue(state: SearchState) -> int:
    keys, steps = state.heap_key, state.heap_step
    top = steps[0]
    length = state.heap_length = state.heap_length - 1
    key, at, child = keys[length], 0, 1
    while child < length:
        child += keys[child + 1] < keys[child]  # the entry being moved still stands at `length`
        if key <= keys[child]:
            break
        keys[at], steps[at] = keys[child], steps[child]
        at, child = child, 2 * child + 1
    keys[at], steps[at] = key, steps[length]
    state.queued_in[top] = 0
    return top
