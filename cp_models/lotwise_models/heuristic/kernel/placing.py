"""Finds a place in a machine's sequence for a step, and puts it there.

Orders are placed away from their anchor: forward from the release, or backward from the due date. Times here are
multiplied by that direction, so *inward* is nearer the anchor and earlier, *outward* is further and later. The rough
starts that placed steps get rise along every route and every sequence, which keeps the sequences free of circles.
"""

from lotwise_models.heuristic.kernel.calendars import advance
from lotwise_models.heuristic.kernel.chance import scatter, uniform
from lotwise_models.heuristic.kernel.loads import first_in_load, last_in_load, room_in_load, space_of
from lotwise_models.heuristic.kernel.present import fixed_start
from lotwise_models.heuristic.kernel.routing import move_between, step_at
from lotwise_models.heuristic.kernel.sequences import head_of, link, set_times
from lotwise_models.heuristic.kernel.setups import setup_due
from lotwise_models.heuristic.kernel.shop import FAR, FORWARD, NONE, Shop

LOOK_AHEAD = 150  # runs to pass in search of a gap, before going to the end of the sequence


def turn(shop: Shop, direction: int, step: int) -> int:
    return shop.start[step] * direction


def near_edge(shop: Shop, direction: int, step: int) -> int:
    return shop.setup_start[step] if direction == FORWARD else -shop.end[step]


def far_edge(shop: Shop, direction: int, step: int) -> int:
    return shop.end[step] if direction == FORWARD else -shop.setup_start[step]


def outward(shop: Shop, direction: int, step: int) -> int:
    return shop.after[step] if direction == FORWARD else shop.before[step]


def load_edge(shop: Shop, direction: int, step: int) -> int:
    """The outermost member of a step's load."""
    return last_in_load(shop, step) if direction == FORWARD else first_in_load(shop, step)


def entry_turn(shop: Shop, direction: int, order: int) -> int:
    """The turn of an order's innermost step."""
    if direction == FORWARD:
        return shop.start[step_at(shop, order, 0, 0)]
    return -shop.start[step_at(shop, order, shop.count[order] - 1, shop.route_length[order] - 1)]


def goes_ahead_of(shop: Shop, direction: int, step: int, rival: int, push: int, wait: int) -> bool:
    """Whether a step should push a rival outward by `push`, or else wait for it for `wait`.

    Chance tilts the answer the same way for two orders on every machine.
    """
    order, own = shop.step_order[rival], shop.step_order[step]
    if shop.boldness == 0 or (order == own and not shop.may_split):
        return False
    if shop.pivot != FAR:
        return entry_turn(shop, direction, order) >= shop.pivot
    draw = scatter(shop.rival_salt + order)
    if not shop.weighing:
        return draw < shop.boldness
    odds = shop.boldness * (1 - draw) * wait * shop.urgency[own] * shop.quantity[own]
    return odds > (1 - shop.boldness) * draw * push * shop.urgency[order] * shop.quantity[order]


def belong_together(shop: Shop, inner: int, outer: int) -> bool:
    """Whether two neighbours are batches of one lane that are better not parted."""
    if inner >= shop.step_slots or outer >= shop.step_slots or shop.step_order[inner] != shop.step_order[outer]:
        return False
    return shop.mode[inner] == shop.mode[outer] and (
        not shop.may_split or shop.keep_together[shop.step_order[inner]] > 0
    )


def locate(shop: Shop, direction: int, machine: int, ready: int, floor: int) -> int:
    """The last run on a machine that is over by `ready` or has its turn by `floor`; else the inner marker."""
    inner = shop.cursor[machine]
    first = head_of(shop, machine) + (direction != FORWARD)
    last = head_of(shop, machine) + (direction == FORWARD)
    while inner != first and (
        inner == last or (far_edge(shop, direction, inner) > ready and turn(shop, direction, inner) > floor)
    ):
        inner = outward(shop, -direction, inner)
    outer = outward(shop, direction, inner)
    while outer != last and (far_edge(shop, direction, outer) <= ready or turn(shop, direction, outer) <= floor):
        inner, outer = outer, outward(shop, direction, outer)
    return load_edge(shop, direction, inner)


def can_join(shop: Shop, step: int, other: int) -> bool:
    if other >= shop.step_slots or not shop.shared[shop.machine[other]] or not shop.may_join or shop.fact[other]:
        return False
    return shop.family[other] == shop.family[step] and room_in_load(shop, other) >= space_of(shop, step)


def find_place(
    shop: Shop, direction: int, step: int, mode: int, ready: int, work: int, floor: int, ceiling: int
) -> tuple[int, bool, float]:
    """The run to go outward of, whether to join it, and what pushing the next one aside would roughly cost.

    The step's turn should lie between `floor` and `ceiling`. It takes the first gap that holds `work`, unless
    it first meets an order that it may go ahead of.
    """
    machine, sibling = shop.mode_machine[mode], shop.lane_last[mode]
    if shop.lane_next[mode] != NONE:
        ceiling = min(ceiling, turn(shop, direction, shop.lane_next[mode]))
    if sibling != NONE:
        inner = load_edge(shop, direction, sibling)
        if shop.adjacent or shop.keep_together[shop.step_order[step]]:
            joins = can_join(shop, step, sibling)
            if joins or turn(shop, direction, outward(shop, direction, inner)) > floor:
                return inner, joins, 0.0 if joins else harm_beside(shop, direction, step, mode, inner, ready)
        floor = max(floor, turn(shop, direction, sibling))
    inner = locate(shop, direction, machine, ready, floor)
    while inner < shop.step_slots and turn(shop, direction, inner) > floor:
        if turn(shop, direction, inner) < ceiling and not may_go_back(shop, direction, step, inner):
            break
        inner = outward(shop, -direction, load_edge(shop, -direction, inner))
    for _ in range(LOOK_AHEAD):
        outer = outward(shop, direction, inner)
        if outer >= shop.step_slots:
            return inner, False, 0.0
        begin, gap = max(ready, far_edge(shop, direction, inner)), near_edge(shop, direction, outer)
        push = max(0, advance(shop, machine, direction, begin, work) - gap)
        rival = shop.step_order[outer]
        harm = push * shop.urgency[rival] * shop.quantity[rival]
        if turn(shop, direction, outer) >= ceiling:
            return inner, False, harm
        last = lane_edge(shop, direction, outer, ceiling)
        ahead = goes_ahead_of(shop, direction, step, outer, push, far_edge(shop, direction, last) - begin)
        if can_join(shop, step, outer) and (ahead or gap >= ready):
            return load_edge(shop, direction, outer), True, 0.0
        if (ahead or (push == 0 and shop.pivot == FAR)) and not belong_together(shop, inner, outer):
            return inner, False, harm
        inner = last
    if ceiling < FAR or shop.boldness > 0:
        return inner, False, 0.0
    return outward(shop, -direction, head_of(shop, machine) + (direction == FORWARD)), False, 0.0


def harm_beside(shop: Shop, direction: int, step: int, mode: int, inner: int, ready: int) -> float:
    """Roughly what it costs the next order if a step goes right after a batch of its own."""
    outer = outward(shop, direction, inner)
    if outer >= shop.step_slots:
        return 0.0
    run, rival = shop.batch_time[mode] + shop.unit_time[mode] * shop.size[shop.step_batch[step]], shop.step_order[outer]
    edge = far_edge(shop, direction, inner)
    push = max(ready, edge) + run - max(edge, near_edge(shop, direction, outer))
    return max(0, push) * shop.urgency[rival] * shop.quantity[rival]


def may_go_back(shop: Shop, direction: int, step: int, inner: int) -> bool:
    """Whether to consider a place inward of a run, though it is over by the time that the step is ready."""
    if shop.pivot != FAR:
        return goes_ahead_of(shop, direction, step, inner, 0, 0)
    return shop.boldness > 0 and belong_together(shop, inner, outward(shop, direction, inner))


def lane_edge(shop: Shop, direction: int, step: int, ceiling: int) -> int:
    """The outermost of the runs that belong together with a step."""
    while True:
        step = load_edge(shop, direction, step)
        outer = outward(shop, direction, step)
        if shop.shared[shop.machine[step]] or not belong_together(shop, step, outer):
            return step
        if turn(shop, direction, outer) >= ceiling:
            return step
        step = outer


def rough_end(
    shop: Shop, direction: int, step: int, mode: int, ready: int, inner: int, joins: bool
) -> tuple[int, float]:
    """Roughly when a step would be over in a place, and what it would cost there."""
    machine, size = shop.mode_machine[mode], shop.size[shop.step_batch[step]]
    run = shop.unit_time[mode] * size
    cost = shop.unit_cost[mode] * size + shop.machine_rate[machine] * run
    if joins:
        return max(far_edge(shop, direction, inner), ready + shop.batch_time[mode]) + run, cost
    free = ready if inner == NONE else far_edge(shop, direction, inner)
    neighbour = NONE if inner == NONE else shop.family[inner]
    setup, setup_cost = setup_due(
        shop, machine, neighbour, shop.family[step], shop.setup_time[mode], shop.setup_cost[mode]
    )
    cost += setup_cost + shop.machine_rate[machine] * (setup + shop.batch_time[mode])
    if direction == FORWARD:
        free = max(free, 0) + setup
    return advance(shop, machine, direction, max(ready, free), run + shop.batch_time[mode]), cost


def window_of(shop: Shop, step: int, free: int, floor: int, ceiling: int) -> tuple[int, int, int]:
    """The earliest start, floor and ceiling in a replan. A pinned or frozen run claims its turn if it can."""
    fixed = fixed_start(shop, step)
    if (
        shop.step_place[step]
        and shop.fact[step - 1]
        and shop.blocking[shop.machine[step - 1]]
        and shop.left_at[step] == NONE
    ):
        ceiling = min(ceiling, max(floor, shop.now - 1) + 1)  # else it might wait for a run that its batch blocks
    elif fixed >= free:
        ceiling = min(ceiling, max(fixed, floor) + 1)
    return max(shop.now, fixed, shop.aim_start[step] if shop.sticky[step] else 0), max(floor, shop.now - 1), ceiling


def place(shop: Shop, direction: int, step: int, source: int, free: int, floor: int, ceiling: int, parts: int) -> int:
    """Places a step in its wanted mode or, failing that, the one that looks best. Returns roughly when it is over.

    Its batch is free to leave the machine `source` at `free`. The `parts` yet to be placed want room beside it.
    """
    operation, size, order = shop.step_operation[step], shop.size[shop.step_batch[step]], shop.step_order[step]
    wanted, earliest = shop.wanted_mode[step], -FAR
    if shop.replanning:
        wanted = wanted if shop.pin_mode[step] == NONE else shop.pin_mode[step]
        if direction == FORWARD:
            earliest, floor, ceiling = window_of(shop, step, free, floor, ceiling)
    chosen = wanted != NONE and size <= shop.mode_max_size[wanted]
    rest = 0
    if shop.step_place[step] or direction != FORWARD:
        rest = shop.min_wait[shop.step_operation[step - 1 if direction == FORWARD else step]]
    best, best_price, best_inner, best_joins, best_ready, best_end = NONE, 0.0, NONE, False, 0, 0
    for mode in range(
        wanted if chosen else shop.mode_first[operation], wanted + 1 if chosen else shop.mode_first[operation + 1]
    ):
        if size > shop.mode_max_size[mode]:
            continue
        machine = shop.mode_machine[mode]
        move = move_between(shop, source, machine) if direction == FORWARD else move_between(shop, machine, source)
        ready, inner, joins, harm = max(earliest, free + max(rest, shop.move_time[move])), NONE, False, 0.0
        if not shop.unlimited[machine]:
            work = shop.setup_time[mode] + shop.batch_time[mode] + shop.unit_time[mode] * parts
            inner, joins, harm = find_place(shop, direction, step, mode, ready, work, floor, ceiling)
        end, cost = rough_end(shop, direction, step, mode, ready, inner, joins)
        price = cost + shop.tact * harm + shop.move_cost[move] + shop.urgency[order] * parts * (end - free)
        if shop.noise:
            price *= 1 + shop.noise * uniform(shop)
        if best == NONE or price < best_price:
            best, best_price, best_inner, best_joins, best_ready, best_end = mode, price, inner, joins, ready, end
    if best == NONE or best_end >= FAR:
        shop.failed = 1
        return free
    insert(shop, direction, step, best, best_inner, best_joins, floor, best_ready, best_end)
    return best_end


def insert(
    shop: Shop, direction: int, step: int, mode: int, inner: int, joins: bool, floor: int, begin: int, end: int
) -> None:
    if joins:
        link(shop, step, mode, last_in_load(shop, inner), True)
        set_times(shop, step, shop.setup_start[inner], shop.start[inner], shop.end[inner])
    else:
        sibling = shop.lane_last[mode]
        low, room = floor if sibling == NONE else max(floor, turn(shop, direction, sibling)), 2
        if inner != NONE:
            low = max(low, turn(shop, direction, inner))
            if inner != sibling:  # leave room for batches that may come between
                room = turn(shop, direction, outward(shop, direction, inner)) - low
        link(shop, step, mode, inner if direction == FORWARD or inner == NONE else shop.before[inner], False)
        start = (low + max(1, min(256, room // 2))) * direction
        set_times(shop, step, min(begin * direction, end * direction), start, max(begin * direction, end * direction))
    shop.lane_last[mode] = step
