"""The kept copy of a schedule, through which schedules leave and enter the kernel."""

from lotwise_models.heuristic.kernel.blocking import comes_from_blocking
from lotwise_models.heuristic.kernel.loads import next_in_load
from lotwise_models.heuristic.kernel.pricing import batch_end, batch_start, objective, price_touched
from lotwise_models.heuristic.kernel.resources import claim_for_load, claim_move, file_hold
from lotwise_models.heuristic.kernel.routing import move_into, step_at
from lotwise_models.heuristic.kernel.sequences import head_of, link
from lotwise_models.heuristic.kernel.shop import BACKWARD, FAR, FORWARD, NONE, Shop
from lotwise_models.heuristic.kernel.trail import begin_change, touch
from lotwise_models.heuristic.kernel.waves import confirm_change, measure_seeds, move_anchors, spread

LATENESS_TOLERANCE = 1e-4  # the running totals gather rounding errors


def beats_kept(shop: Shop) -> bool:
    if abs(shop.overrun - shop.kept_overrun) > LATENESS_TOLERANCE:
        return shop.overrun < shop.kept_overrun
    if shop.slip != shop.kept_slip:
        return shop.slip < shop.kept_slip
    if abs(shop.firm_lateness - shop.kept_lateness) > LATENESS_TOLERANCE + 1e-10 * shop.firm_lateness:
        return shop.firm_lateness < shop.kept_lateness
    if abs(objective(shop) - shop.kept_objective) > 1e-10 * abs(shop.kept_objective):
        return objective(shop) < shop.kept_objective
    return shop.guide < shop.kept_guide - shop.batch_guide / 2


def keep(shop: Shop) -> None:
    """Copies the schedule. A step's kept departure is the `leave` of the step before it, or its batch's start."""
    shop.kept_overrun, shop.kept_lateness, shop.kept_objective = shop.overrun, shop.firm_lateness, objective(shop)
    shop.kept_slip, shop.kept_guide = shop.slip, shop.guide
    for batch in range(shop.batch_slots):
        shop.kept_listed[batch], shop.kept_size[batch] = shop.listed[batch], shop.size[batch]
    for step in range(shop.step_slots):
        shop.kept_mode[step] = shop.mode[step]
    for order in range(shop.orders):
        shop.kept_count[order] = shop.count[order]
        for place in range(shop.count[order]):
            first = step_at(shop, order, place, 0)
            dispatch = first + shop.route_length[order]
            for step in range(first, dispatch):
                shop.kept_setup[step], shop.kept_start[step] = shop.setup_start[step], shop.start[step]
                shop.kept_end[step] = shop.end[step]
                tied = shop.move_needs[shop.move[step]] > 0 or comes_from_blocking(shop, step)
                tied |= step == first or shop.left_at[step] != NONE
                shop.kept_depart[step] = shop.depart[step] if tied else max(shop.end[step - 1], shop.now)
            end = shop.kept_setup[dispatch] = shop.kept_start[dispatch] = batch_end(shop, dispatch)
            shop.kept_end[dispatch], shop.kept_depart[dispatch] = end, end - shop.move_time[shop.move[dispatch]]
            shop.kept_depart[first] = batch_start(shop, first)


def clear(shop: Shop, forward: int, backward: int) -> None:
    """Empties the machines of all but facts, and sets the passes to use from now on."""
    shop.forward, shop.backward = forward, backward
    shop.depart = shop.late_depart if backward else shop.early_depart
    shop.setup_start = shop.late_setup if backward else shop.early_setup
    shop.start = shop.late_start if backward else shop.early_start
    shop.end = shop.late_end if backward else shop.early_end
    shop.firm_lateness = shop.overrun = shop.slip = shop.changes = shop.guide = 0.0
    shop.cost = shop.sunk_cost
    shop.own_zone = 0
    for step in range(shop.step_slots):
        shop.zone[step] = shop.keeps_machine[step] = shop.sticky[step] = 0
        shop.mode[step], shop.joined[step], shop.step_cost[step] = NONE, 0, 0.0
    for machine in range(shop.machines):
        head = shop.cursor[machine] = head_of(shop, machine)
        shop.after[head], shop.before[head + 1] = head + 1, head
    for hold in range(2 * shop.step_slots * shop.holds_per_step):
        shop.hold_cell[hold] = NONE
    for cell in range(shop.cell_mask + 1):
        shop.cell_head[cell] = NONE
    for shipment in range(shop.shipments):
        shop.shipment_cost[shipment] = shop.shipment_lateness[shipment] = 0.0
        shop.shipment_overrun[shipment] = shop.shipment_guide[shipment] = 0.0
        shop.shipment_slip[shipment] = shop.shipment_changes[shipment] = 0.0
        shop.shipment_start[shipment], shop.shipment_end[shipment] = FAR, 0
        members, deadline = range(shop.member_first[shipment], shop.member_first[shipment + 1]), FAR
        for at in members:
            deadline = min(deadline, shop.deadline[shop.member[at]])
        for at in members:
            order = shop.member[at]
            shop.count[order], shop.order_zone[order], shop.anchor[order] = 0, 0, min(deadline, shop.due[order])
    recording, shop.recording = shop.recording, 0
    for at in range(shop.past_steps):
        set_fact(shop, shop.past[at], shop.past_joined[at])
    for at in range(2 * shop.past_holds):
        hold, held = 2 * shop.step_slots * shop.holds_per_step + at, at >> 1
        pool, amount = 2 * shop.past_hold_resource[held] + (at & 1), shop.past_hold_amount[held]
        file_hold(shop, hold, pool, amount, shop.past_hold_start[held], shop.past_hold_end[held])
    shop.recording = recording


def set_fact(shop: Shop, step: int, joined: int) -> None:
    """Puts a fact at the end of its machine's sequence, out of reach of every change."""
    shop.mode[step], shop.wanted_mode[step] = shop.aim_mode[step], NONE
    machine = shop.machine[step] = shop.mode_machine[shop.aim_mode[step]]
    shop.seeded_in[step] = shop.queued_in[step] = FAR
    shop.before[step] = shop.after[step] = shop.step_slots
    if not shop.unlimited[machine]:
        tail = head_of(shop, machine) + 1
        shop.before[step], shop.after[step], shop.joined[step] = shop.before[tail], tail, joined
        shop.after[shop.before[tail]] = step
        shop.before[tail] = step
    if machine == shop.machines:  # dispatch comes last, so the machine before it is known
        shop.move[step] = move_into(shop, step, machine)
    shop.early_depart[step] = shop.late_depart[step] = shop.left_at[step]
    shop.early_setup[step] = shop.late_setup[step] = shop.aim_setup[step]
    shop.early_start[step] = shop.late_start[step] = shop.aim_start[step]
    shop.early_end[step] = shop.late_end[step] = shop.aim_end[step]


def take_kept_sequences(shop: Shop) -> None:
    for batch in range(shop.batch_slots):
        shop.listed[batch], shop.size[batch] = shop.kept_listed[batch], shop.kept_size[batch]
    for order in range(shop.orders):
        shop.count[order] = shop.kept_count[order]
        touch(shop, order)
    for at in range(shop.kept_steps):
        step = shop.kept_by_start[at]
        machine = shop.mode_machine[shop.kept_mode[step]]
        last = NONE if shop.unlimited[machine] else shop.before[head_of(shop, machine) + 1]
        joins = shop.shared[machine] == 1 and last < shop.step_slots and shop.kept_start[last] == shop.kept_start[step]
        link(shop, step, shop.kept_mode[step], last, joins and shop.family[last] == shop.family[step])
        shop.sticky[step] = int(shop.kept_start[step] == shop.aim_start[step])
        shop.early_depart[step] = shop.late_depart[step] = shop.kept_depart[step]
        shop.early_setup[step] = shop.late_setup[step] = shop.kept_setup[step]
        shop.early_start[step] = shop.late_start[step] = shop.kept_start[step]
        shop.early_end[step] = shop.late_end[step] = shop.kept_end[step]


def reserve_resources(shop: Shop, direction: int) -> None:
    """Holds what each step needs at its early times, so that no step can lose its place as the others are re-timed."""
    for at in range(shop.kept_steps if shop.has_resources else 0):
        step = first = shop.kept_by_start[at]
        if not shop.joined[first]:
            claim_for_load(shop, direction, first, shop.setup_needs, shop.early_setup[first], shop.early_start[first])
            claim_for_load(shop, direction, first, shop.run_needs, shop.early_start[first], shop.early_end[first])
            while step != NONE:
                claim_move(shop, direction, step, shop.early_depart[step])
                step = next_in_load(shop, step)


def restore(shop: Shop, forward: int, backward: int) -> bool:
    """Takes up the kept sequences and times them afresh. If that fails, the shop holds no usable schedule."""
    clear(shop, forward, backward)
    patience, max_visits = shop.patience, shop.max_visits
    shop.patience, shop.max_visits, shop.recording = FAR, 40, 0
    begin_change(shop)
    take_kept_sequences(shop)
    measure_seeds(shop)
    if forward:
        reserve_resources(shop, FORWARD)
        spread(shop, FORWARD)
    if backward and not shop.failed:
        if forward:
            move_anchors(shop)
            for step in range(shop.step_slots):
                shop.late_depart[step], shop.late_setup[step] = shop.early_depart[step], shop.early_setup[step]
                shop.late_start[step], shop.late_end[step] = shop.early_start[step], shop.early_end[step]
        reserve_resources(shop, BACKWARD)
        spread(shop, BACKWARD)
    if not shop.failed and confirm_change(shop):
        price_touched(shop)
    shop.patience, shop.max_visits, shop.recording = patience, max_visits, 1
    return not shop.failed
