"""Edits to the machines' sequences, and the rules on the order of an order's own runs."""

from lotwise_models.heuristic.kernel.blocking import stays_in_turn
from lotwise_models.heuristic.kernel.loads import first_in_load, is_history, last_in_load, next_in_load, set_step_cost
from lotwise_models.heuristic.kernel.resources import release
from lotwise_models.heuristic.kernel.routing import step_at
from lotwise_models.heuristic.kernel.shop import BACKWARD, FORWARD, NONE, Shop
from lotwise_models.heuristic.kernel.trail import put, put_times, rework, seed


def head_of(shop: Shop, machine: int) -> int:
    """The marker before a machine's first run. The one after its last follows it in number."""
    return shop.step_slots + 1 + 2 * machine


def unlink(shop: Shop, step: int) -> None:
    """Takes a step off its machine. A fact stays."""
    if shop.fact[step]:
        return
    if shop.sticky[step]:
        put(shop, shop.sticky, step, 0)
    previous, following, machine = shop.before[step], shop.after[step], shop.machine[step]
    shop.failed |= shop.zone[step] != shop.own_zone
    if not shop.unlimited[machine]:
        put(shop, shop.after, previous, following)
        put(shop, shop.before, following, previous)
        if shop.joined[step]:
            put(shop, shop.joined, step, 0)
        elif shop.joined[following]:
            put(shop, shop.joined, following, 0)
        put(shop, shop.cursor, machine, previous)
        seed(shop, previous)
        seed(shop, following)
        if shop.shared[machine]:
            rework_run(shop, previous)
    if shop.has_resources:
        release(shop, FORWARD, step)
        release(shop, BACKWARD, step)
    shop.wanted_mode[step] = shop.mode[step]
    put(shop, shop.mode, step, NONE)
    rework(shop, shop.step_order[step])


def link(shop: Shop, step: int, mode: int, previous: int, joins: bool) -> None:
    """Puts a step on a machine after `previous`, which ends a load, and into that load if it `joins`."""
    machine = shop.mode_machine[mode]
    if shop.replanning and not shop.unlimited[machine]:  # it goes after the facts in any case
        while shop.fact[shop.after[previous]]:
            previous = shop.after[previous]
        joins = joins and not shop.fact[previous]
    shop.failed |= shop.keeps_machine[step] == 1 and shop.machine[step] != machine
    put(shop, shop.mode, step, mode)
    put(shop, shop.machine, step, machine)
    if shop.unlimited[machine]:
        put(shop, shop.before, step, shop.step_slots)
        put(shop, shop.after, step, shop.step_slots)
    else:
        following = shop.after[previous]
        shop.failed |= shop.zone[previous] > shop.own_zone or shop.zone[following] < shop.own_zone
        shop.failed |= joins and shop.zone[previous] != shop.own_zone
        rework_run(shop, previous)
        put(shop, shop.before, step, previous)
        put(shop, shop.after, step, following)
        put(shop, shop.after, previous, step)
        put(shop, shop.before, following, step)
        put(shop, shop.cursor, machine, step)
        if joins:
            put(shop, shop.joined, step, 1)
        seed(shop, following)
    shop.placed_in[step] = shop.change
    seed(shop, step)
    if machine != shop.machines:
        seed(shop, step + 1)
    rework(shop, shop.step_order[step])


def rework_run(shop: Shop, step: int) -> None:
    """Has the orders in a run looked over, if they mind what comes right after it."""
    member = first_in_load(shop, step) if step < shop.step_slots else NONE
    while member != NONE:
        if shop.keep_together[shop.step_order[member]] or shop.blocking[shop.machine[member]]:
            rework(shop, shop.step_order[member])
        member = next_in_load(shop, member)


def set_times(shop: Shop, step: int, setup_start: int, start: int, end: int) -> None:
    """Gives a step just placed its rough times. The start only has to sort it among the steps around it."""
    put_times(shop, BACKWARD if shop.backward else FORWARD, step, setup_start, setup_start, start, end)


def remove_batch(shop: Shop, batch: int) -> None:
    """Takes all of a batch's steps off their machines, with their costs."""
    first = shop.first_step[batch]
    for step in range(first, first + shop.route_length[shop.step_order[first]] + 1):
        unlink(shop, step)
        set_step_cost(shop, step, 0.0)


def clear_lanes(shop: Shop, operation: int) -> None:
    for mode in range(shop.mode_first[operation], shop.mode_first[operation + 1]):
        shop.lane_last[mode] = shop.lane_next[mode] = NONE


def chain(shop: Shop, earlier: int, step: int) -> None:
    """Makes two steps of one lane on an unlimited machine neighbours. Either may be the marker for none."""
    if step < shop.step_slots and shop.before[step] != earlier:
        put(shop, shop.before, step, earlier)
        seed(shop, step)
    if earlier < shop.step_slots and shop.after[earlier] != step:
        put(shop, shop.after, earlier, step)
        seed(shop, earlier)


def follows(shop: Shop, earlier: int, step: int) -> bool:
    """Whether a step may follow an earlier batch of its lane: the order's steps of one operation on one machine."""
    if shop.fact[step] or is_history(shop, earlier):
        return shop.fact[earlier] == 1
    first = first_in_load(shop, step)
    if shop.after[last_in_load(shop, earlier)] == first or first_in_load(shop, earlier) == first:
        return True
    in_turn = shop.fact[earlier] == 1 or shop.start[earlier] < shop.start[step]
    return in_turn and not shop.keep_together[shop.step_order[step]]


def check_lanes(shop: Shop, order: int) -> None:
    """Fails the change if a batch overtakes, a kept run is parted, or a batch stays on a machine out of turn."""
    if shop.count[order] == 0:
        return
    for place_in_route in range(shop.route_length[order]):
        operation = shop.step_operation[step_at(shop, order, 0, place_in_route)]
        clear_lanes(shop, operation)
        for place in range(shop.count[order]):
            step = step_at(shop, order, place, place_in_route)
            mode = shop.mode[step]
            earlier = shop.lane_last[mode]
            if shop.unlimited[shop.machine[step]]:
                chain(shop, shop.step_slots if earlier == NONE else earlier, step)
            elif (earlier != NONE and not follows(shop, earlier, step)) or not stays_in_turn(shop, step):
                shop.failed = 1
            if earlier == NONE or shop.unlimited[shop.machine[step]] or not is_history(shop, step):
                shop.lane_last[mode] = step
        for mode in range(shop.mode_first[operation], shop.mode_first[operation + 1]):
            if shop.lane_last[mode] != NONE and shop.unlimited[shop.mode_machine[mode]]:
                chain(shop, shop.lane_last[mode], shop.step_slots)


def check_lane_times(shop: Shop, order: int) -> None:
    """Repeats the test for overtaking with true times: rough ones can tie, and so mislead."""
    for place_in_route in range(shop.route_length[order] if shop.count[order] > 1 else 0):
        clear_lanes(shop, shop.step_operation[step_at(shop, order, 0, place_in_route)])
        for place in range(shop.count[order]):
            step = step_at(shop, order, place, place_in_route)
            earlier = shop.lane_last[shop.mode[step]]
            if earlier != NONE and shop.start[earlier] > shop.start[step] and not shop.fact[earlier]:
                shop.failed = 1
            shop.lane_last[shop.mode[step]] = step
