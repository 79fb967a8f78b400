"""Bounds a step's times in a replan: by the present moment, the facts before it, its pins and the baseline.

A *fact* is a step that has begun. Facts stand at the head of their machines' sequences, and nothing re-times or moves
them. A pinned or frozen start is a lower bound for the forward pass, and an upper bound for the backward one. A step
with `keeps_start` keeps its start in the baseline for as long as its neighbours let it.
"""

from lotwise_models.heuristic.kernel.state import FAR, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import batch_at


def is_as_planned(state: SearchState, step: int) -> bool:
    batch = state.step_batch[step]
    return state.mode[step] == state.baseline_mode[step] and state.size[batch] == state.baseline_size[batch]


def setup_lower_bound(state: SearchState, step: int) -> int:
    under_way = state.frozen[step] and state.mode[step] == state.baseline_mode[step]
    earliest = min(state.now, state.baseline_setup[step]) if under_way else state.now
    return max(state.free_from[state.machine[step]], earliest)


def fixed_start(state: SearchState, step: int) -> int:
    """Returns the start that is pinned or frozen, or NONE."""
    return state.baseline_start[step] if state.frozen[step] else state.pin_start[step]


def start_lower_bound(state: SearchState, step: int) -> int:
    if state.repairing and state.machine[step] != state.machines:
        return max(state.now, fixed_start(state, step), state.saved_start[step])
    waits = state.keeps_start[step] and not state.backward and state.machine[step] != state.machines
    planned = state.baseline_start[step] if waits and is_as_planned(state, step) else 0
    return max(state.now, fixed_start(state, step), planned)


def start_upper_bound(state: SearchState, step: int) -> int:
    """Returns the latest that the backward pass should start a step.

    It asks nothing that the forward pass found impossible.
    """
    earliest, latest = state.early_start[step] if state.forward else 0, state.wait_until[step]
    if fixed_start(state, step) != NONE:
        latest = min(latest, fixed_start(state, step))
    if state.keeps_start[step] and earliest <= state.baseline_start[step] and is_as_planned(state, step):
        latest = min(latest, state.baseline_start[step])
    return max(latest, earliest) if latest < FAR else FAR


def is_too_soon(state: SearchState, step: int, depart: int, setup_start: int, start: int) -> bool:
    """Returns whether the backward pass has pushed a step into the past."""
    if setup_start < setup_lower_bound(state, step) or start < state.now:
        return True
    follows_fact = state.step_stage[step] > 0 and state.fact[step - 1] == 1
    if follows_fact and start < state.end[step - 1] + state.min_wait[state.step_operation[step - 1]]:
        return True
    if state.left_at[step] != NONE:
        return depart < state.left_at[step]
    return follows_fact and depart < max(state.now, state.end[step - 1])


def planned_end(state: SearchState, order: int) -> int:
    """Returns the latest baseline end among an order's batches that keep their starts, or 0."""
    end = 0
    for place in range(state.count[order] if state.baseline_count[order] else 0):
        dispatch = state.first_step[batch_at(state, order, place)] + state.route_length[order]
        if state.keeps_start[dispatch]:
            end = max(end, state.baseline_start[dispatch])
    return end


def deviations(state: SearchState, order: int) -> tuple[float, float, float]:
    """Returns by how much an order misses its pinned starts, its slip, and the number of its changed runs."""
    missed = slip = 0.0
    changed = state.open_runs[order] if state.count[order] else 0
    for place in range(min(state.count[order], state.fixed_places[order])):
        batch = batch_at(state, order, place)
        first = state.first_step[batch]
        for step in range(first + state.facts[batch], first + state.route_length[order]):
            start = state.start[step]
            if state.pin_start[step] != NONE:
                missed += abs(start - state.pin_start[step])
            if state.frozen[step]:
                has_switched = state.mode[step] != state.baseline_mode[step]
                slip += abs(start - state.baseline_start[step]) + state.switch_slip * has_switched
            slip += state.wait_slip * max(0, start - state.wait_until[step])
            if changed and start == state.baseline_start[step] and is_as_planned(state, step):
                changed -= 1
    return missed, slip, float(changed)
