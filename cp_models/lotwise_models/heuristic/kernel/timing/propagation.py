"""Evaluates a change to the sequences incrementally: new times propagate from the dirty steps until slack absorbs them.

It is a label-correcting longest-path computation, which visits the runs in order of time.
"""

import math

from lotwise_models.heuristic.kernel.heap import dequeue, enqueue
from lotwise_models.heuristic.kernel.rules.dates import lateness_rate, shortfall_at, shortfall_rate
from lotwise_models.heuristic.kernel.rules.links import is_assembly, is_component
from lotwise_models.heuristic.kernel.rules.loads import first_in_load, measure_load, next_in_load
from lotwise_models.heuristic.kernel.rules.pins import planned_end, start_upper_bound
from lotwise_models.heuristic.kernel.rules.resources import release_holds
from lotwise_models.heuristic.kernel.rules.sequencing import check_batch_order, check_overtaking
from lotwise_models.heuristic.kernel.rules.staff import is_staffed
from lotwise_models.heuristic.kernel.rules.supply import is_supplier, mark_handovers, mark_operation
from lotwise_models.heuristic.kernel.rules.waits import enforce_waits, wait_limit
from lotwise_models.heuristic.kernel.state import BACKWARD, FAR, FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import step_at
from lotwise_models.heuristic.kernel.timing.backward import enqueue_predecessors, time_late, time_plain_late
from lotwise_models.heuristic.kernel.timing.criticality import lateness_to_come
from lotwise_models.heuristic.kernel.timing.forward import enqueue_successors, time_early, time_plain_early
from lotwise_models.heuristic.kernel.timing.pricing import price_marked, score
from lotwise_models.heuristic.kernel.trail import mark_dirty, mark_for_pricing, put, trail_is_full


def evaluate_change(state: SearchState) -> bool:
    """Updates times and prices. Returns False if the sequences have no valid times, or the change is cut off."""
    measure_dirty(state)
    if state.forward and not state.failed:
        propagate(state, FORWARD)
    if state.backward and not state.failed:
        if state.forward:
            state.failed = score_so_far(state, FORWARD) > state.cutoff
        propagate(state, BACKWARD)
    if not state.failed:
        price_marked(state)
    return not state.failed


def confirm_change(state: SearchState) -> bool:
    """Runs the last test of a change, which is left until the change is known to be wanted."""
    for at in range(state.edited_orders):
        check_overtaking(state, state.edited[at])
    return not state.failed


def measure_dirty(state: SearchState) -> None:
    """Checks the edited orders, and works out the setups, run times and fixed costs of the dirty steps."""
    for at in range(state.edited_orders):
        if not state.failed:
            check_batch_order(state, state.edited[at])
        if state.has_supply and state.resized_in[state.edited[at]] == state.change:
            mark_handovers(state, state.edited[at])
    for at in range(state.dirty_steps):
        step = state.dirty[at]
        if trail_is_full(state):
            state.failed = 1
        if state.mode[step] != NONE and not state.failed:
            first = first_in_load(state, step)
            if first == step or state.dirty_in[first] != state.change:
                measure_load(state, first)
            mark_plain(state, step)
    state.work += state.dirty_steps


def mark_plain(state: SearchState, step: int) -> None:
    """Notes whether a step is *plain*: bounded only by its neighbours on its machine and its route, so quick to time.

    A new rule must clear this for the steps that it bears on, before it joins `PLAIN_STEP_FEATURES`.
    """
    machine, mode = state.machine[step], state.mode[step]
    tied = state.has_blocking or state.shared[machine] or state.setup_needs_batch[machine]
    tied |= is_component(state, state.step_order[step]) if machine == state.machines else state.unlimited[machine]
    tied |= state.postponing or not state.allows_plain
    if state.replanning:  # the first run to come keeps all behind it out of the past
        tied |= state.replan_bound[step] or state.fact[state.before[step]] or state.before[step] >= state.step_slots
    if state.step_stage[step] == 0:
        tied |= is_assembly(state, state.step_order[step])
    elif state.has_max_wait:
        tied |= wait_limit(state, step - 1) < FAR
    if state.has_max_wait:
        tied |= wait_limit(state, step) < FAR
    if state.has_resources:
        tied |= (
            state.run_needs[mode] or state.move_needs[state.move[step]] or state.setup[step] * state.setup_needs[mode]
        )
        tied |= is_staffed(state, mode)
    if state.plain[step] != (tied == 0):
        put(state, state.plain, step, tied == 0)
        if state.has_resources and not tied:
            release_holds(state, FORWARD, step)
            release_holds(state, BACKWARD, step)


def update_latest_finishes(state: SearchState) -> None:
    """Lets each order end at its target or, if the forward pass finds that it cannot, as soon as it can."""
    for at in range(state.to_price_length):
        shipment = state.to_price[at]
        members = range(state.member_first[shipment], state.member_first[shipment + 1])
        ready, planned, deadline = 0, 0, FAR
        for member in members:
            order = state.member[member]
            planned, deadline = max(planned, planned_end(state, order)), min(deadline, state.deadline[order])
            for place in range(state.count[order]):
                ready = max(ready, state.early_start[step_at(state, order, place, state.route_length[order])])
        for member in members:
            order = state.member[member]
            wanted = state.target[order] if state.due[order] < FAR or is_component(state, order) else 0
            finish = max(ready, min(max(wanted, planned), deadline, state.latest_end))
            if finish != state.latest_finish[order]:
                rate = lateness_rate(state, order)
                state.lateness_increase += rate * (
                    max(finish, state.due[order]) - max(state.latest_finish[order], state.due[order])
                )
                if state.safety_time[order]:
                    state.lateness_increase += shortfall_rate(state, order) * (
                        shortfall_at(state, order, finish) - shortfall_at(state, order, state.latest_finish[order])
                    )
                put(state, state.latest_finish, order, finish)
                for place in range(state.count[order]):
                    mark_dirty(state, step_at(state, order, place, state.route_length[order]))


def propagate(state: SearchState, direction: int) -> None:
    """Runs one pass from the dirty steps, and abandons it once it is past them and its forecast is above the cutoff.

    Runs that must move always do. Runs that could only take up new slack are left as they are once the propagation
    limit is reached, so that the cost of a move does not grow with the plant. The schedule stays valid, and `restore`
    takes up that slack in the next epoch. Sequences that wait for each other in a cycle, by a deadlock or a `max_wait`
    that cannot hold, never converge, so too many visits to one run fail the change.
    """
    state.propagation += 1
    state.heap_length = visited = 0
    last_dirty = -FAR
    for at in range(state.dirty_steps):
        if state.mode[state.dirty[at]] != NONE:
            enqueue(state, direction, state.dirty[at])
            last_dirty = max(last_dirty, state.start[state.dirty[at]] * direction)
    next_forecast, forecast = 0 if state.cutoff < math.inf else FAR, -math.inf
    while state.heap_length and not state.failed:
        if visited >= next_forecast and state.heap_key[0] > last_dirty:
            before, forecast = forecast, score_so_far(state, direction)
            forecast += lateness_to_come(state) if direction == FORWARD else 0.0
            state.failed = forecast > state.cutoff and forecast >= before
            next_forecast = visited + 16 + visited // 3
        first = dequeue(state)
        visited += 1
        visits = state.visits[first] = state.visits[first] + 1 if state.visited_in[first] == state.propagation else 1
        state.visited_in[first] = state.propagation
        if visits == 1:
            state.end_before[first] = state.early_end[first]
        if visits > state.max_visits or visited > 3 * state.propagation_limit or trail_is_full(state):
            state.failed = 1
        elif state.plain[first]:
            visit_plain(state, direction, first, visited < state.propagation_limit)
        else:
            visit(state, direction, first, visited < state.propagation_limit)
    state.work += visited


def score_so_far(state: SearchState, direction: int) -> float:
    """Returns the score with the times propagated so far. Before a backward pass, only lateness is known."""
    if direction == FORWARD and state.backward:
        update_latest_finishes(state)
        return score(state) + state.lateness_increase
    price_marked(state)
    return score(state)


def visit_plain(state: SearchState, direction: int, step: int, within_limit: bool) -> None:
    """Does what `visit` does, more quickly, for a plain step."""
    moved = time_plain_early(state, step) if direction == FORWARD else time_plain_late(state, step)
    if state.placed_in[step] == state.change and state.visits[step] == 1:
        moved = 1
    if moved:
        mark_for_pricing(state, state.step_order[step])
        if moved == 1 or within_limit:
            enqueue(state, direction, state.after[step] if direction == FORWARD else state.before[step])
            if state.machine[step] != state.machines if direction == FORWARD else state.step_stage[step] > 0:
                enqueue(state, direction, step + direction)


def visit(state: SearchState, direction: int, first: int, within_limit: bool) -> None:
    """Times a run, and queues those that depend on it if it has moved or is new where it is."""
    moved = time_early(state, first) if direction == FORWARD else time_late(state, first)
    step = first
    while step != NONE:
        state.visited_in[step] = state.propagation
        may_block = state.has_blocking and state.dirty_in[step] == state.change
        if (state.placed_in[step] == state.change or may_block) and state.visits[first] == 1:
            moved = 1
        step = next_in_load(state, step)
    step = first
    while step != NONE:
        if state.has_max_wait:
            enforce_waits(state, direction, step)
        if state.replanning and direction == FORWARD and state.backward:
            note_upper_bound(state, step)
        if moved:
            mark_with_components(state, step)
            if state.has_supply and direction == FORWARD and state.backward:
                note_ranking(state, step)
        step = next_in_load(state, step)
    if moved == 1 or (moved and within_limit):
        if direction == FORWARD:
            enqueue_successors(state, first)
        else:
            enqueue_predecessors(state, first)


def note_upper_bound(state: SearchState, step: int) -> None:
    """Has the backward pass time a step again if its early start has changed its upper bound."""
    latest = start_upper_bound(state, step)
    if latest != state.last_upper_bound[step]:
        put(state, state.last_upper_bound, step, latest)
        mark_dirty(state, step)


def note_ranking(state: SearchState, step: int) -> None:
    """Has the backward pass time a supplier's batches again, since it ranks them by their early ends."""
    order = state.step_order[step]
    if state.machine[step] == state.machines and state.count[order] > 1 and is_supplier(state, order):
        mark_operation(state, order, state.route_length[order])


def mark_with_components(state: SearchState, step: int) -> None:
    order = state.step_order[step]
    mark_for_pricing(state, order)
    if state.step_stage[step] == 0:  # they are held until it starts
        for at in range(state.component_first[order], state.component_first[order + 1]):
            mark_for_pricing(state, state.component[at])
