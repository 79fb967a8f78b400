"""Forecasts what a forward propagation will add to the cost of lateness, so that a poor move can be abandoned early.

The critical paths of the late orders form a tree. A step's *criticality* is the rate of lateness of all the orders
whose paths pass through it: what each millisecond of its delay costs at least, and the most that its advance can gain.
"""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.heap import dequeue, push
from lotwise_models.heuristic.kernel.rules.dates import delay_rate, is_behind
from lotwise_models.heuristic.kernel.rules.supply import binding_supply
from lotwise_models.heuristic.kernel.state import NONE, SearchState
from lotwise_models.heuristic.kernel.steps import step_at


def binding_step(state: SearchState, step: int) -> int:
    """Returns the run whose end sets a step's early start, or NONE if a date, resource, closed time or load does."""
    previous, start, binding = state.before[step], state.early_start[step], NONE
    if previous < state.step_slots and state.early_end[previous] + state.setup[step] == start:
        binding = previous
    elif state.step_stage[step]:
        wait = max(state.move_time[state.move[step]], state.min_wait[state.step_operation[step - 1]])
        binding = step - 1 if state.early_end[step - 1] + wait == start else NONE
    elif state.supplied[state.step_order[step]]:
        supply = binding_supply(state, step)
        binding = supply if supply != NONE and state.early_start[supply] == state.early_depart[step] else NONE
    return NONE if binding == NONE or state.fact[binding] or state.shared[state.machine[binding]] else binding


def add_criticality(state: SearchState, step: int, rate: float) -> None:
    if state.critical_in[step] != state.critical_tree:
        state.critical_in[step], state.criticality[step] = state.critical_tree, 0.0
        push(state, -state.early_start[step], step)
    state.criticality[step] += rate


def find_critical_tree(state: SearchState) -> None:
    """Works out the criticalities. They then serve for some moves, though each that is taken outdates them a little."""
    state.critical_tree, state.heap_length, work = state.critical_tree + 1, 0, state.orders
    for order in range(state.orders):
        last, route = NONE, state.route_length[order]
        for place in range(state.count[order]):
            dispatch = step_at(state, order, place, route)
            if last == NONE or state.early_start[dispatch] > state.early_start[last]:
                last = dispatch
        if last != NONE and state.is_delivery[order] and is_behind(state, order, state.early_start[last]):
            last = binding_supply(state, last - 1)
        if last != NONE and is_behind(state, order, state.early_start[last]) and not state.fact[last - 1]:
            rate = delay_rate(state, order, state.early_start[last])
            add_criticality(state, last if state.backward else last - 1, rate)  # as far as the order is priced from
    state.any_critical = state.heap_length > 0
    while state.heap_length:
        step, work = dequeue(state), work + 1
        binding = state.critical_from[step] = binding_step(state, step)
        if binding != NONE:
            add_criticality(state, binding, state.criticality[step])
    state.work += work
    state.tree_serves_until = state.work + parameters.TREE_LIFE * work


def lateness_to_come(state: SearchState) -> float:
    """Returns what the steps in the heap will pass on along the critical paths, of the delays that reached them."""
    increase = 0.0
    for at in range(state.heap_length if state.any_critical else 0):
        step = state.heap_step[at]
        binding = state.critical_from[step]
        if state.critical_in[step] == state.critical_tree and binding != NONE:  # noqa: SIM102
            if state.visited_in[binding] == state.propagation and state.placed_in[binding] != state.change:
                increase += state.criticality[step] * (state.early_end[binding] - state.end_before[binding])
    return increase
