"""The forward pass: gives one run the earliest times that the runs before it allow."""

from lotwise_models.heuristic.kernel.agenda import enqueue, enqueue_operation
from lotwise_models.heuristic.kernel.blocking import blocked_run, comes_from_blocking, vacated
from lotwise_models.heuristic.kernel.calendars import fit_early, has_calendar
from lotwise_models.heuristic.kernel.loads import last_in_load, next_in_load
from lotwise_models.heuristic.kernel.present import setup_floor, start_floor
from lotwise_models.heuristic.kernel.resources import FITS, claim_for_load, claim_move, claim_next_move, release_load
from lotwise_models.heuristic.kernel.routing import components_ready, is_assembly
from lotwise_models.heuristic.kernel.shop import FAR, FORWARD, NONE, Shop
from lotwise_models.heuristic.kernel.trail import put_times, trail_is_full
from lotwise_models.heuristic.kernel.waits import wait_limit


def free_to_depart(shop: Shop, step: int) -> int:
    if shop.replanning and shop.left_at[step] != NONE:
        return shop.left_at[step]
    if shop.step_place[step]:
        return max(shop.early_end[step - 1], shop.now)
    order = shop.step_order[step]
    if is_assembly(shop, order):
        return max(shop.gate[order], components_ready(shop, order, shop.early_start))
    return shop.gate[order]


def early_bounds(shop: Shop, first: int) -> tuple[bool, int, int, int]:
    """Whether a run may not pause, and the earliest that it may be set up, start and end."""
    machine, previous = shop.machine[first], shop.before[first]
    whole, setup_from, start_from, end_from, arrival = False, 0, 0, 0, 0
    if shop.unlimited[machine]:
        start_from = shop.early_start[previous]
    elif shop.blocking[machine]:
        setup_from = max(shop.early_end[previous], vacated(shop, previous))
    else:
        setup_from = shop.early_end[previous]
    step = first
    while step != NONE:
        whole |= shop.uninterruptible[shop.mode[step]] == 1
        arrival = max(arrival, free_to_depart(shop, step) + shop.move_time[shop.move[step]])
        if shop.step_place[step]:
            start_from = max(start_from, shop.early_end[step - 1] + shop.min_wait[shop.step_operation[step - 1]])
        if shop.has_max_wait and shop.wait_binds_in[step] == shop.wave:
            end_from = max(end_from, shop.early_start[step + 1] - wait_limit(shop, step))
        if shop.replanning:
            setup_from, start_from = max(setup_from, setup_floor(shop, step)), max(start_from, start_floor(shop, step))
        step = next_in_load(shop, step)
    if shop.setup_needs_batch[machine]:
        return whole, max(setup_from, arrival), start_from, end_from
    return whole, setup_from, max(start_from, arrival), end_from


def claim_early_moves(shop: Shop, first: int, wanted: int) -> int:
    """Holds the moves into a run that wants its batches at `wanted`. Returns that, or a later time to try."""
    step = first
    while step != NONE:
        move = shop.move[step]
        if shop.move_needs[move]:
            depart = wanted - shop.move_time[move]
            if comes_from_blocking(shop, step) or shop.machine[step] == shop.machines:  # it cannot wait there
                bound = claim_move(shop, FORWARD, step, depart)
                depart = depart if bound == FITS else bound
            else:
                depart = claim_next_move(shop, FORWARD, step, free_to_depart(shop, step))
            if depart + shop.move_time[move] > wanted:
                return depart + shop.move_time[move]
            shop.claimed_depart[step] = depart
        step = next_in_load(shop, step)
    return wanted


def fit_early_with_resources(shop: Shop, first: int) -> tuple[int, int, int]:
    machine, setup, run = shop.machine[first], shop.setup[first], shop.run[first]
    whole, setup_from, start_from, end_from = early_bounds(shop, first)
    for _ in range(shop.resource_retries):
        release_load(shop, FORWARD, first)
        setup_start, start, end = fit_early(shop, machine, setup, run, whole, setup_from, start_from, end_from)
        if end >= FAR or shop.failed or trail_is_full(shop):
            break
        wanted = setup_start if shop.setup_needs_batch[machine] else start
        arrival = claim_early_moves(shop, first, wanted)
        if arrival > wanted:
            setup_from = arrival if shop.setup_needs_batch[machine] else setup_from
            start_from = max(start_from, arrival)
            continue
        bound = claim_for_load(shop, FORWARD, first, shop.setup_needs, setup_start, start)
        if bound != FITS:
            setup_from = bound
            continue
        bound = claim_for_load(shop, FORWARD, first, shop.run_needs, start, end)
        if bound == FITS:
            return setup_start, start, end
        start_from = bound
    shop.failed = 1
    return 0, 0, 0


def time_early(shop: Shop, first: int) -> int:
    """Times a run. Returns 1 if it may now be in the way of others, -1 if it has only made room, else 0."""
    machine = shop.machine[first]
    if shop.has_resources:
        setup_start, start, end = fit_early_with_resources(shop, first)
    else:
        whole, setup_from, start_from, end_from = early_bounds(shop, first)
        setup_start, start, end = fit_early(
            shop, machine, shop.setup[first], shop.run[first], whole, setup_from, start_from, end_from
        )
    if end >= FAR:
        shop.failed = 1
    wanted = setup_start if shop.setup_needs_batch[machine] else start
    moved, step = 0, first
    while step != NONE:
        move = shop.move[step]
        depart = shop.claimed_depart[step] if shop.move_needs[move] else wanted - shop.move_time[move]
        if shop.replanning and shop.left_at[step] != NONE:
            depart = shop.left_at[step]
        change = put_times(shop, FORWARD, step, depart, setup_start, start, end)
        moved = change if moved != 1 and change else moved
        step = next_in_load(shop, step)
    return moved


def time_plain_early(shop: Shop, step: int) -> int:
    move_time = shop.move_time[shop.move[step]]
    if shop.step_place[step]:
        ready = shop.early_end[step - 1] + max(move_time, shop.min_wait[shop.step_operation[step - 1]])
    else:
        ready = shop.gate[shop.step_order[step]] + move_time
    machine, setup, run, free = shop.machine[step], shop.setup[step], shop.run[step], shop.early_end[shop.before[step]]
    start = max(free + setup, ready)
    setup_start, end = start - setup, start + run
    if has_calendar(shop, machine):
        whole = shop.uninterruptible[shop.mode[step]] == 1
        setup_start, start, end = fit_early(shop, machine, setup, run, whole, free, ready, 0)
    if end >= FAR:
        shop.failed = 1
    return put_times(shop, FORWARD, step, start - move_time, setup_start, start, end)


def enqueue_followers(shop: Shop, first: int) -> None:
    enqueue(shop, FORWARD, shop.after[last_in_load(shop, first)])
    step = first
    while step != NONE:
        if shop.machine[step] != shop.machines:
            enqueue(shop, FORWARD, step + 1)
        else:
            order = shop.step_order[step]
            for at in range(shop.assembly_first[order], shop.assembly_first[order + 1]):
                enqueue_operation(shop, FORWARD, shop.assembly[at], 0)
        if comes_from_blocking(shop, step):
            enqueue(shop, FORWARD, blocked_run(shop, step))
        step = next_in_load(shop, step)
