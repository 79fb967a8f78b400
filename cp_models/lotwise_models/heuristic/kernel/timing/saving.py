"""Saves and restores the schedule. The saved copy is how schedules leave and enter the kernel."""

from lotwise_models.heuristic.kernel.rules.blocking import comes_from_blocking
from lotwise_models.heuristic.kernel.rules.loads import next_in_load
from lotwise_models.heuristic.kernel.rules.resources import claim_for_load, claim_move, file_hold
from lotwise_models.heuristic.kernel.rules.routing import move_into
from lotwise_models.heuristic.kernel.rules.sequencing import head_of, insert_after
from lotwise_models.heuristic.kernel.rules.staff import reserve_for_load
from lotwise_models.heuristic.kernel.state import BACKWARD, FAR, FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import step_at
from lotwise_models.heuristic.kernel.timing.batch_times import batch_end, batch_start
from lotwise_models.heuristic.kernel.timing.pricing import clear_prices, objective, price_marked
from lotwise_models.heuristic.kernel.timing.propagation import (
    confirm_change,
    measure_dirty,
    propagate,
    update_latest_finishes,
)
from lotwise_models.heuristic.kernel.trail import begin_change, mark_for_pricing
from lotwise_models.heuristic.kernel.workload import clear_workloads

LATENESS_TOLERANCE = 1e-4  # the running totals gather rounding errors
MANY_VISITS = 40  # to one run, where it matters more that the times converge than how soon a cycle is found


def beats_saved(state: SearchState) -> bool:
    if abs(state.overrun - state.saved_overrun) > LATENESS_TOLERANCE:
        return state.overrun < state.saved_overrun
    if state.slip != state.saved_slip:
        return state.slip < state.saved_slip
    if abs(state.firm_lateness - state.saved_lateness) > LATENESS_TOLERANCE + 1e-10 * state.firm_lateness:
        return state.firm_lateness < state.saved_lateness
    if abs(state.shortfall - state.saved_shortfall) > LATENESS_TOLERANCE + 1e-10 * state.shortfall:
        return state.shortfall < state.saved_shortfall
    if abs(objective(state) - state.saved_objective) > 1e-10 * abs(state.saved_objective):
        return objective(state) < state.saved_objective
    return state.tie_break < state.saved_tie_break - state.batch_tie_break / 2


def save(state: SearchState) -> None:
    """Copies the schedule. A step's saved departure is the `leave` of the step before it, or its batch's start."""
    state.saved_overrun, state.saved_slip, state.saved_lateness = state.overrun, state.slip, state.firm_lateness
    state.saved_shortfall, state.saved_tie_break = state.shortfall, state.tie_break
    state.saved_objective = objective(state)
    for batch in range(state.batch_slots):
        state.saved_listed[batch], state.saved_size[batch] = state.listed[batch], state.size[batch]
    for step in range(state.step_slots):
        state.saved_mode[step] = NONE
    for order in range(state.orders):
        state.saved_count[order] = state.count[order]
        for place in range(state.count[order]):
            first = step_at(state, order, place, 0)
            dispatch = first + state.route_length[order]
            state.saved_mode[dispatch] = state.mode[dispatch]
            for step in range(first, dispatch):
                state.saved_mode[step] = state.mode[step]
                state.saved_setup[step], state.saved_start[step] = state.setup_start[step], state.start[step]
                state.saved_end[step] = state.end[step]
                tied = state.move_needs[state.move[step]] > 0 or comes_from_blocking(state, step)
                tied |= step == first or state.left_at[step] != NONE
                state.saved_depart[step] = state.depart[step] if tied else max(state.end[step - 1], state.now)
            end = state.saved_setup[dispatch] = state.saved_start[dispatch] = batch_end(state, dispatch)
            state.saved_end[dispatch], state.saved_depart[dispatch] = end, end - state.move_time[state.move[dispatch]]
            state.saved_depart[first] = batch_start(state, first)


def clear(state: SearchState, forward: int, backward: int) -> None:
    """Empties the machines of all but facts, and sets the passes to use from now on."""
    state.forward, state.backward = forward, backward
    state.depart = state.late_depart if backward else state.early_depart
    state.setup_start = state.late_setup if backward else state.early_setup
    state.start = state.late_start if backward else state.early_start
    state.end = state.late_end if backward else state.early_end
    clear_prices(state)
    state.cost = state.sunk_cost
    state.own_period = state.tree_serves_until = 0
    for step in range(state.step_slots):
        state.period[step] = state.keeps_machine[step] = state.keeps_start[step] = 0
        state.mode[step], state.joined[step], state.step_cost[step] = NONE, 0, 0.0
    for machine in range(state.machines):
        head = state.cursor[machine] = head_of(state, machine)
        state.after[head], state.before[head + 1] = head + 1, head
    clear_orders(state)
    recording, state.recording = state.recording, 0
    clear_holds(state)
    for at in range(state.past_steps):
        set_fact(state, state.past[at], state.past_joined[at])
    state.recording = recording


def clear_orders(state: SearchState) -> None:
    """Leaves each order with no batches, and with its target or its shipment's deadline as its latest finish."""
    for shipment in range(state.shipments):
        members, deadline = range(state.member_first[shipment], state.member_first[shipment + 1]), FAR
        for at in members:
            deadline = min(deadline, state.deadline[state.member[at]])
        for at in members:
            order = state.member[at]
            state.count[order] = state.order_period[order] = 0
            state.latest_finish[order] = min(deadline, state.target[order])


def clear_holds(state: SearchState) -> None:
    """Frees the resources and the people of all but the work that has begun, in both passes."""
    step_holds = 2 * state.step_slots * state.holds_per_step
    for hold in range(step_holds):
        state.hold_cell[hold] = NONE
    for cell in range(state.cell_mask + 1):
        state.cell_head[cell] = NONE
    for at in range(2 * state.past_holds):
        held = at >> 1
        pool, amount = 2 * state.past_hold_resource[held] + (at & 1), state.past_hold_amount[held]
        file_hold(state, step_holds + at, pool, amount, state.past_hold_start[held], state.past_hold_end[held])
    for hold in range(4 * state.step_slots * state.has_staff):
        state.held_calendar[hold] = 0
    clear_workloads(state)


def set_fact(state: SearchState, step: int, joined: int) -> None:
    """Puts a fact at the end of its machine's sequence, out of reach of every change."""
    state.mode[step], state.wanted_mode[step] = state.baseline_mode[step], NONE
    machine = state.machine[step] = state.mode_machine[state.baseline_mode[step]]
    state.dirty_in[step] = state.queued_in[step] = FAR
    state.before[step] = state.after[step] = state.step_slots
    if not state.unlimited[machine]:
        tail = head_of(state, machine) + 1
        state.before[step], state.after[step], state.joined[step] = state.before[tail], tail, joined
        state.after[state.before[tail]] = step
        state.before[tail] = step
    if machine == state.machines:  # dispatch comes last, so the machine before it is known
        state.move[step] = move_into(state, step, machine)
    state.early_depart[step] = state.late_depart[step] = state.left_at[step]
    state.early_setup[step] = state.late_setup[step] = state.baseline_setup[step]
    state.early_start[step] = state.late_start[step] = state.baseline_start[step]
    state.early_end[step] = state.late_end[step] = state.baseline_end[step]


def load_saved_sizes(state: SearchState) -> None:
    for batch in range(state.batch_slots):
        state.listed[batch], state.size[batch] = state.saved_listed[batch], state.saved_size[batch]
    for order in range(state.orders):
        state.count[order] = state.saved_count[order]


def load_saved_sequences(state: SearchState) -> None:
    load_saved_sizes(state)
    for order in range(state.orders):
        mark_for_pricing(state, order)
    for at in range(state.saved_steps):
        append_saved(state, state.saved_by_start[at])


def append_saved(state: SearchState, step: int) -> None:
    """Puts a step at the end of its saved machine's sequence, with its saved times."""
    machine = state.mode_machine[state.saved_mode[step]]
    last = NONE if state.unlimited[machine] else state.before[head_of(state, machine) + 1]
    joins = (
        state.shared[machine] == 1 and last < state.step_slots and state.saved_start[last] == state.saved_start[step]
    )
    insert_after(state, step, state.saved_mode[step], last, joins and state.family[last] == state.family[step])
    state.keeps_start[step] = int(state.saved_start[step] == state.baseline_start[step])
    state.early_depart[step] = state.late_depart[step] = state.saved_depart[step]
    state.early_setup[step] = state.late_setup[step] = state.saved_setup[step]
    state.early_start[step] = state.late_start[step] = state.saved_start[step]
    state.early_end[step] = state.late_end[step] = state.saved_end[step]


def reserve_load(state: SearchState, direction: int, first: int) -> None:
    claim_for_load(state, direction, first, state.setup_needs, state.early_setup[first], state.early_start[first])
    claim_for_load(state, direction, first, state.run_needs, state.early_start[first], state.early_end[first])
    if state.has_staff:
        reserve_for_load(state, direction, first)
    step = first
    while step != NONE:
        claim_move(state, direction, step, state.early_depart[step])
        step = next_in_load(state, step)


def reserve_resources(state: SearchState, direction: int) -> None:
    """Holds what each step needs at its early times, so that no step can lose its place as the others are re-timed."""
    for at in range(state.saved_steps if state.has_resources else 0):
        if not state.joined[state.saved_by_start[at]]:
            reserve_load(state, direction, state.saved_by_start[at])


def restore(state: SearchState, forward: int, backward: int) -> bool:
    """Loads the saved sequences and times them afresh. If that fails, the state holds no usable schedule.

    With neither pass the saved times stand, and later changes are timed forward.
    """
    clear(state, forward if backward else 1, backward)
    propagation_limit, max_visits = state.propagation_limit, state.max_visits
    state.propagation_limit, state.max_visits, state.recording = FAR, MANY_VISITS, 0
    begin_change(state)
    load_saved_sequences(state)
    measure_dirty(state)
    if state.forward:
        reserve_resources(state, FORWARD)
    if forward:
        propagate(state, FORWARD)
    if backward and not state.failed:
        if forward:
            update_latest_finishes(state)
            for step in range(state.step_slots):
                state.late_depart[step], state.late_setup[step] = state.early_depart[step], state.early_setup[step]
                state.late_start[step], state.late_end[step] = state.early_start[step], state.early_end[step]
        reserve_resources(state, BACKWARD)
        propagate(state, BACKWARD)
    if not state.failed and confirm_change(state):
        price_marked(state)
    state.propagation_limit, state.max_visits, state.recording = propagation_limit, max_visits, 1
    return not state.failed
