"""Finds a place in a machine's sequence for a step, and puts it there.

Orders are placed away from an origin: forward from the release, or backward from the due date. Times here are
multiplied by that direction, so *inward* means nearer the origin and *outward* further from it. A step's *position* is
its start in these terms. The provisional starts that placed steps get increase along every route and every sequence,
which keeps the precedence graph acyclic.
"""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.random_numbers import hash_to_unit, uniform
from lotwise_models.heuristic.kernel.rules.calendars import advance
from lotwise_models.heuristic.kernel.rules.loads import first_in_load, last_in_load, room_in_load, space_of
from lotwise_models.heuristic.kernel.rules.one_machine import common_mode, holds_every_batch
from lotwise_models.heuristic.kernel.rules.pins import fixed_start
from lotwise_models.heuristic.kernel.rules.routing import move_between
from lotwise_models.heuristic.kernel.rules.sequencing import head_of, insert_after, set_times
from lotwise_models.heuristic.kernel.rules.setups import setup_due
from lotwise_models.heuristic.kernel.state import FAR, FORWARD, NONE, SearchState
from lotwise_models.heuristic.kernel.steps import holds_batch, processing_time, step_at

MOST_SPACING = 256  # between the provisional starts of neighbours


def position(state: SearchState, direction: int, step: int) -> int:
    return state.start[step] * direction


def near_edge(state: SearchState, direction: int, step: int) -> int:
    return state.setup_start[step] if direction == FORWARD else -state.end[step]


def far_edge(state: SearchState, direction: int, step: int) -> int:
    return state.end[step] if direction == FORWARD else -state.setup_start[step]


def outward(state: SearchState, direction: int, step: int) -> int:
    return state.after[step] if direction == FORWARD else state.before[step]


def load_edge(state: SearchState, direction: int, step: int) -> int:
    """Returns the outermost member of a step's load."""
    return last_in_load(state, step) if direction == FORWARD else first_in_load(state, step)


def entry_position(state: SearchState, direction: int, order: int) -> int:
    """Returns the position of an order's innermost step."""
    if direction == FORWARD:
        return state.start[step_at(state, order, 0, 0)]
    return -state.start[step_at(state, order, state.count[order] - 1, state.route_length[order] - 1)]


def goes_ahead_of(state: SearchState, direction: int, step: int, rival: int, push: int, wait: int) -> bool:
    """Returns whether a step should delay another order's step by `push`, or else wait for it for `wait`.

    The random part of the answer is the same for two orders on every machine.
    """
    order, own = state.step_order[rival], state.step_order[step]
    if state.ahead_probability == 0 or (order == own and not state.may_split):
        return False
    if state.pivot != FAR:
        return entry_position(state, direction, order) >= state.pivot
    draw = hash_to_unit(state.order_salt + order)
    if not state.compares_costs:
        return draw < state.ahead_probability
    odds = state.ahead_probability * (1 - draw) * wait * state.urgency[own] * state.quantity[own]
    return odds > (1 - state.ahead_probability) * draw * push * state.urgency[order] * state.quantity[order]


def belong_together(state: SearchState, inner: int, outer: int) -> bool:
    """Returns whether two neighbours are siblings that should not be parted."""
    if inner >= state.step_slots or outer >= state.step_slots or state.step_order[inner] != state.step_order[outer]:
        return False
    return state.mode[inner] == state.mode[outer] and (
        not state.may_split or state.keep_together[state.step_order[inner]] > 0
    )


def locate(state: SearchState, direction: int, machine: int, ready: int, lower: int) -> int:
    """Returns a machine's last run that is over by `ready` or has its position by `lower`; else the inner marker."""
    inner = state.cursor[machine]
    first = head_of(state, machine) + (direction != FORWARD)
    last = head_of(state, machine) + (direction == FORWARD)
    while inner != first and (
        inner == last or (far_edge(state, direction, inner) > ready and position(state, direction, inner) > lower)
    ):
        inner = outward(state, -direction, inner)
    outer = outward(state, direction, inner)
    while outer != last and (far_edge(state, direction, outer) <= ready or position(state, direction, outer) <= lower):
        inner, outer = outer, outward(state, direction, outer)
    return load_edge(state, direction, inner)


def can_join(state: SearchState, step: int, other: int) -> bool:
    if other >= state.step_slots or not state.shared[state.machine[other]] or not state.may_join or state.fact[other]:
        return False
    return state.family[other] == state.family[step] and room_in_load(state, other) >= space_of(state, step)


def find_place(
    state: SearchState, direction: int, step: int, mode: int, ready: int, work: int, lower: int, upper: int
) -> tuple[int, bool, float]:
    """Returns the run to go outward of, whether to join it, and roughly what delaying the next one would cost.

    The step's position should lie between `lower` and `upper`. It takes the first gap that holds `work`, unless it
    first meets an order that it may go ahead of.
    """
    machine, sibling = state.mode_machine[mode], state.last_sibling[mode]
    if state.next_sibling[mode] != NONE:
        upper = min(upper, position(state, direction, state.next_sibling[mode]))
    if sibling != NONE:
        inner = load_edge(state, direction, sibling)
        if state.adjacent or state.keep_together[state.step_order[step]]:
            joins = can_join(state, step, sibling)
            if joins or position(state, direction, outward(state, direction, inner)) > lower:
                return inner, joins, 0.0 if joins else delay_cost_beside(state, direction, step, mode, inner, ready)
        lower = max(lower, position(state, direction, sibling))
    inner = locate(state, direction, machine, ready, lower)
    while inner < state.step_slots and position(state, direction, inner) > lower:
        if position(state, direction, inner) < upper and not may_go_back(state, direction, step, inner):
            break
        inner = outward(state, -direction, load_edge(state, -direction, inner))
    for _ in range(parameters.GAP_LOOKS):
        outer = outward(state, direction, inner)
        if outer >= state.step_slots:
            return inner, False, 0.0
        begin, gap = max(ready, far_edge(state, direction, inner)), near_edge(state, direction, outer)
        push = max(0, advance(state, state.run_calendar[mode], direction, begin, work) - gap)
        rival = state.step_order[outer]
        delay_cost = push * state.urgency[rival] * state.quantity[rival]
        if position(state, direction, outer) >= upper:
            return inner, False, delay_cost
        last = outermost_sibling(state, direction, outer, upper)
        ahead = goes_ahead_of(state, direction, step, outer, push, far_edge(state, direction, last) - begin)
        if can_join(state, step, outer) and (ahead or gap >= ready):
            return load_edge(state, direction, outer), True, 0.0
        if (ahead or (push == 0 and state.pivot == FAR)) and not belong_together(state, inner, outer):
            return inner, False, delay_cost
        inner = last
    if upper < FAR or state.ahead_probability > 0:
        return inner, False, 0.0
    return outward(state, -direction, head_of(state, machine) + (direction == FORWARD)), False, 0.0


def delay_cost_beside(state: SearchState, direction: int, step: int, mode: int, inner: int, ready: int) -> float:
    """Returns roughly what it costs the next order if a step goes right after a batch of its own."""
    outer = outward(state, direction, inner)
    if outer >= state.step_slots:
        return 0.0
    run, rival = processing_time(state, step, mode, state.size[state.step_batch[step]]), state.step_order[outer]
    edge = far_edge(state, direction, inner)
    push = max(ready, edge) + run - max(edge, near_edge(state, direction, outer))
    return max(0, push) * state.urgency[rival] * state.quantity[rival]


def may_go_back(state: SearchState, direction: int, step: int, inner: int) -> bool:
    """Returns whether to consider a place inward of a run, though it is over by the time that the step is ready."""
    if state.pivot != FAR:
        return goes_ahead_of(state, direction, step, inner, 0, 0)
    return state.ahead_probability > 0 and belong_together(state, inner, outward(state, direction, inner))


def outermost_sibling(state: SearchState, direction: int, step: int, upper: int) -> int:
    """Returns the outermost of the runs that belong together with a step."""
    while True:
        step = load_edge(state, direction, step)
        outer = outward(state, direction, step)
        if state.shared[state.machine[step]] or not belong_together(state, step, outer):
            return step
        if position(state, direction, outer) >= upper:
            return step
        step = outer


def rough_end(
    state: SearchState, direction: int, step: int, mode: int, ready: int, inner: int, joins: bool
) -> tuple[int, float]:
    """Returns roughly when a step would be over in a place, and what it would cost there."""
    machine, size = state.mode_machine[mode], state.size[state.step_batch[step]]
    run = state.unit_time[mode + state.mode_shift[step]] * size
    cost = state.unit_cost[mode + state.mode_shift[step]] * size + state.machine_rate[machine] * run
    if joins:
        return max(far_edge(state, direction, inner), ready + state.batch_time[mode]) + run, cost
    free = ready if inner == NONE else far_edge(state, direction, inner)
    neighbour = state.step_slots if inner == NONE else inner
    setup, setup_cost = setup_due(state, neighbour, step, mode, state.setup_time[mode], state.setup_cost[mode])
    cost += setup_cost + state.machine_rate[machine] * (setup + state.batch_time[mode])
    if direction == FORWARD:
        free = max(free, 0) + setup
    return advance(state, state.run_calendar[mode], direction, max(ready, free), run + state.batch_time[mode]), cost


def replan_bounds(state: SearchState, step: int, free: int, lower: int, upper: int) -> tuple[int, int, int]:
    """Returns the earliest start and the bounds on the position in a replan. A pinned or frozen run claims its own."""
    fixed = fixed_start(state, step)
    follows_fact = state.step_stage[step] > 0 and state.fact[step - 1] == 1
    if follows_fact and state.blocking[state.machine[step - 1]] and state.left_at[step] == NONE:
        upper = min(upper, max(lower, state.now - 1) + 1)  # else it might wait for a run that its batch blocks
    elif fixed >= free:
        upper = min(upper, max(fixed, lower) + 1)
    planned = state.baseline_start[step] if state.keeps_start[step] else 0
    return max(state.now, fixed, planned), max(lower, state.now - 1), upper


def has_room(state: SearchState, step: int, mode: int, for_all: bool) -> bool:
    return holds_every_batch(state, step, mode) if for_all else holds_batch(state, step, mode)


def place_step(
    state: SearchState, direction: int, step: int, source: int, free: int, lower: int, upper: int, parts: int
) -> int:
    """Places a step in its wanted mode or, failing that, the one that looks best. Returns roughly when it is over.

    Its batch is free to leave the machine `source` at `free`. The `parts` yet to be placed want room beside it.
    """
    operation, order = state.step_operation[step], state.step_order[step]
    wanted, earliest, for_all = state.wanted_mode[step], -FAR, False
    if state.replanning:
        wanted = wanted if state.pin_mode[step] == NONE else state.pin_mode[step]
        if direction == FORWARD:
            earliest, lower, upper = replan_bounds(state, step, free, lower, upper)
    if state.one_machine[order]:
        common = common_mode(state, step)
        wanted, for_all = wanted if common == NONE else common, common == NONE
    low, high = state.mode_first[operation], state.mode_first[operation + 1]
    if wanted != NONE and has_room(state, step, wanted, for_all):
        low, high = wanted, wanted + 1
    rest = 0
    if state.step_stage[step] or direction != FORWARD:
        rest = state.min_wait[state.step_operation[step - 1 if direction == FORWARD else step]]
    best, best_price, best_inner, best_joins, best_ready, best_end = NONE, 0.0, NONE, False, 0, 0
    for mode in range(low, high):
        if not has_room(state, step, mode, for_all):
            continue
        machine = state.mode_machine[mode]
        move = move_between(state, source, machine) if direction == FORWARD else move_between(state, machine, source)
        ready, inner, joins, delay_cost = max(earliest, free + max(rest, state.move_time[move])), NONE, False, 0.0
        if not state.unlimited[machine]:
            work = state.setup_time[mode] + processing_time(state, step, mode, parts)
            inner, joins, delay_cost = find_place(state, direction, step, mode, ready, work, lower, upper)
        end, cost = rough_end(state, direction, step, mode, ready, inner, joins)
        price = cost + state.delay_weight * delay_cost + state.move_cost[move]
        price += state.urgency[order] * parts * (end - free)
        if state.noise:
            price *= 1 + state.noise * uniform(state)
        if best == NONE or price < best_price:
            best, best_price, best_inner, best_joins, best_ready, best_end = mode, price, inner, joins, ready, end
    if best == NONE or best_end >= FAR:
        state.failed = 1
        return free
    insert_at(state, direction, step, best, best_inner, best_joins, lower, best_ready, best_end)
    return best_end


def insert_at(
    state: SearchState, direction: int, step: int, mode: int, inner: int, joins: bool, lower: int, begin: int, end: int
) -> None:
    """Puts a step outward of `inner` or, if it `joins`, into that load, and gives it provisional times."""
    if joins:
        insert_after(state, step, mode, last_in_load(state, inner), True)
        set_times(state, step, state.setup_start[inner], state.start[inner], state.end[inner])
    else:
        sibling = state.last_sibling[mode]
        low, room = lower if sibling == NONE else max(lower, position(state, direction, sibling)), 2
        if inner != NONE:
            low = max(low, position(state, direction, inner))
            if inner != sibling:  # leave room for batches that may come between
                room = position(state, direction, outward(state, direction, inner)) - low
        insert_after(state, step, mode, inner if direction == FORWARD or inner == NONE else state.before[inner], False)
        start = (low + max(1, min(MOST_SPACING, room // 2))) * direction
        set_times(state, step, min(begin * direction, end * direction), start, max(begin * direction, end * direction))
    state.last_sibling[mode] = step
