"""The backward pass: gives one run the latest times that the runs after it allow."""

from lotwise_models.heuristic.kernel.agenda import enqueue, enqueue_operation
from lotwise_models.heuristic.kernel.blocking import blocked_run, comes_from_blocking
from lotwise_models.heuristic.kernel.calendars import fit_late, has_calendar
from lotwise_models.heuristic.kernel.loads import first_in_load, last_in_load, next_in_load
from lotwise_models.heuristic.kernel.present import is_too_soon, start_cap
from lotwise_models.heuristic.kernel.resources import FITS, claim_for_load, claim_move, claim_next_move, release_load
from lotwise_models.heuristic.kernel.routing import assemblies_begin, is_component
from lotwise_models.heuristic.kernel.shop import BACKWARD, FAR, NONE, Shop
from lotwise_models.heuristic.kernel.trail import put_times, trail_is_full
from lotwise_models.heuristic.kernel.waits import wait_limit


def late_bounds(shop: Shop, first: int) -> tuple[bool, int, int, int]:
    """Whether a run may not pause, and the latest that it may be set up, start and end."""
    machine, following = shop.machine[first], shop.after[last_in_load(shop, first)]
    whole, start_by, end_by, arrival = False, FAR, FAR, FAR
    if shop.unlimited[machine]:
        start_by = shop.late_start[following]
    else:
        end_by = shop.late_setup[following]
    step = first
    while step != NONE:
        whole |= shop.uninterruptible[shop.mode[step]] == 1
        if machine == shop.machines:
            order = shop.step_order[step]
            end_by = min(shop.anchor[order], assemblies_begin(shop, order, shop.late_depart))
        else:
            rested = shop.late_start[step + 1] - shop.min_wait[shop.step_operation[step]]
            end_by = min(end_by, shop.late_depart[step + 1], rested)
        if shop.tidying and shop.due[shop.step_order[step]] == FAR and not is_component(shop, shop.step_order[step]):
            end_by = min(end_by, shop.early_end[step])
        if comes_from_blocking(shop, step):
            arrival = min(arrival, shop.late_setup[blocked_run(shop, step)] + shop.move_time[shop.move[step]])
        if shop.has_max_wait and shop.wait_binds_in[step] == shop.wave:
            start_by = min(start_by, shop.late_end[step - 1] + wait_limit(shop, step - 1))
        if shop.replanning and machine != shop.machines:
            start_by = min(start_by, start_cap(shop, step))
        step = next_in_load(shop, step)
    if shop.setup_needs_batch[machine]:
        return whole, arrival, start_by, end_by
    return whole, FAR, min(start_by, arrival), end_by


def claim_late_moves(shop: Shop, first: int, wanted: int) -> int:
    """Holds the moves into a run that wants its batches at `wanted`. Returns that, or an earlier time to try."""
    step = first
    while step != NONE:
        move = shop.move[step]
        if shop.move_needs[move]:
            depart = wanted - shop.move_time[move]
            if not comes_from_blocking(shop, step):
                depart = claim_next_move(shop, BACKWARD, step, depart)
            else:
                bound = claim_move(shop, BACKWARD, step, depart)
                if bound != FITS:
                    return bound
            shop.claimed_depart[step] = depart
        step = next_in_load(shop, step)
    return wanted


def fit_late_with_resources(shop: Shop, first: int) -> tuple[int, int, int]:
    machine, setup, run = shop.machine[first], shop.setup[first], shop.run[first]
    whole, setup_by, start_by, end_by = late_bounds(shop, first)
    for _ in range(shop.resource_retries):
        release_load(shop, BACKWARD, first)
        setup_start, start, end = fit_late(shop, machine, setup, run, whole, setup_by, start_by, end_by)
        if shop.failed or trail_is_full(shop):
            break
        wanted = setup_start if shop.setup_needs_batch[machine] else start
        bound = claim_for_load(shop, BACKWARD, first, shop.run_needs, start, end)
        if bound != FITS:
            end_by = bound
            continue
        bound = claim_for_load(shop, BACKWARD, first, shop.setup_needs, setup_start, start)
        if bound != FITS:
            start_by = bound
            continue
        arrival = claim_late_moves(shop, first, wanted)
        if arrival == wanted:
            return setup_start, start, end
        if shop.setup_needs_batch[machine]:
            setup_by = arrival
        else:
            start_by = arrival
    shop.failed = 1
    return 0, 0, 0


def time_late(shop: Shop, first: int) -> int:
    """Times a run. Returns 1 if it may now be in the way of others, -1 if it has only made room, else 0."""
    machine = shop.machine[first]
    if shop.has_resources:
        setup_start, start, end = fit_late_with_resources(shop, first)
    else:
        whole, setup_by, start_by, end_by = late_bounds(shop, first)
        setup_start, start, end = fit_late(
            shop, machine, shop.setup[first], shop.run[first], whole, setup_by, start_by, end_by
        )
    wanted = setup_start if shop.setup_needs_batch[machine] else start
    moved, step = 0, first
    while step != NONE:
        move = shop.move[step]
        depart = shop.claimed_depart[step] if shop.move_needs[move] else wanted - shop.move_time[move]
        if shop.replanning:
            shop.failed |= not shop.lenient and is_too_soon(shop, step, depart, setup_start, start)
            depart = depart if shop.left_at[step] == NONE else shop.left_at[step]
        change = put_late_times(shop, step, depart, setup_start, start, end)
        moved = change if moved != 1 and change else moved
        step = next_in_load(shop, step)
    return moved


def time_plain_late(shop: Shop, step: int) -> int:
    rested = shop.late_start[step + 1] - shop.min_wait[shop.step_operation[step]]
    end = min(shop.late_setup[shop.after[step]], shop.late_depart[step + 1], rested)
    machine, setup, run = shop.machine[step], shop.setup[step], shop.run[step]
    setup_start, start = end - run - setup, end - run
    if has_calendar(shop, machine):
        whole = shop.uninterruptible[shop.mode[step]] == 1
        setup_start, start, end = fit_late(shop, machine, setup, run, whole, FAR, FAR, end)
    return put_late_times(shop, step, start - shop.move_time[shop.move[step]], setup_start, start, end)


def put_late_times(shop: Shop, step: int, depart: int, setup_start: int, start: int, end: int) -> int:
    before_release = shop.step_place[step] == 0 and depart < shop.release[shop.step_order[step]]
    if (setup_start < 0 or (before_release and shop.left_at[step] == NONE)) and not shop.lenient:
        shop.failed = 1
    return put_times(shop, BACKWARD, step, depart, setup_start, start, end)


def enqueue_leaders(shop: Shop, first: int) -> None:
    previous = shop.before[first]
    enqueue(shop, BACKWARD, previous)
    if shop.blocking[shop.machine[first]] and previous < shop.step_slots:
        step = first_in_load(shop, previous)
        while step != NONE:
            if comes_from_blocking(shop, step + 1):
                enqueue(shop, BACKWARD, step + 1)
            step = next_in_load(shop, step)
    step = first
    while step != NONE:
        if shop.step_place[step]:
            enqueue(shop, BACKWARD, step - 1)
        else:
            order = shop.step_order[step]
            for at in range(shop.component_first[order], shop.component_first[order + 1]):
                enqueue_operation(shop, BACKWARD, shop.component[at], shop.route_length[shop.component[at]])
        step = next_in_load(shop, step)
