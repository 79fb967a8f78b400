"""Runs. A run is a load of one step or, on a machine with shared loads, of several that are neighbours."""

from lotwise_models.heuristic.kernel.routing import move_into
from lotwise_models.heuristic.kernel.setups import setup_due
from lotwise_models.heuristic.kernel.shop import NONE, Shop
from lotwise_models.heuristic.kernel.trail import put, put_float

MOST_MEMBERS = 500  # of a load, which bounds what timing one run adds to the trail


def first_in_load(shop: Shop, step: int) -> int:
    while shop.joined[step]:
        step = shop.before[step]
    return step


def last_in_load(shop: Shop, step: int) -> int:
    while shop.joined[shop.after[step]]:
        step = shop.after[step]
    return step


def next_in_load(shop: Shop, step: int) -> int:
    following = shop.after[step]
    return following if shop.joined[following] else NONE


def is_history(shop: Shop, step: int) -> bool:
    """Whether a step is a fact that another has followed on its machine."""
    return shop.fact[step] == 1 and shop.fact[shop.after[last_in_load(shop, step)]] == 1


def space_of(shop: Shop, step: int) -> float:
    return shop.size[shop.step_batch[step]] * shop.unit_space[shop.step_order[step]]


def room_in_load(shop: Shop, step: int) -> float:
    room, members, member = shop.max_load[shop.machine[step]], 0, first_in_load(shop, step)
    while member != NONE:
        room, members = room - space_of(shop, member), members + 1
        member = next_in_load(shop, member)
    return room if members < MOST_MEMBERS else min(room, float(MOST_MEMBERS - members))


def inspect(shop: Shop, operation: int, size: int) -> tuple[int, float]:
    """The time and cost of inspecting a batch. The table lists sizes from 1 up, then a few larger ones."""
    first, last = shop.inspection_first[operation], shop.inspection_last[operation]
    if first == NONE:
        return 0, 0.0
    row = min(first + size - 1, last)
    while row > first and shop.inspected_size[row] > size:
        row -= 1
    if shop.inspected_size[row] != size:
        shop.failed = 1
    return shop.inspection_time[row], shop.inspection_cost[row]


def measure_load(shop: Shop, first: int) -> None:
    """Works out a load's moves, setup, run and the costs that do not depend on time."""
    machine = shop.machine[first]
    if shop.shared[machine] and room_in_load(shop, first) < 0:
        shop.failed = 1
        return
    longest = run = setup = 0
    setup_cost = cost = 0.0
    step = first
    while step != NONE:
        mode, size = shop.mode[step], shop.size[shop.step_batch[step]]
        inspection_time, inspection_cost = inspect(shop, shop.step_operation[step], size)
        longest = max(longest, shop.batch_time[mode])
        run += shop.unit_time[mode] * size + inspection_time
        setup, setup_cost = max(setup, shop.setup_time[mode]), max(setup_cost, shop.setup_cost[mode])
        move = move_into(shop, step, machine)
        if shop.replanning:
            move += shop.moves * (shop.left_at[step] != NONE)
            shop.failed |= shop.pin_mode[step] != NONE and shop.pin_mode[step] != mode
        if shop.move[step] != move:
            put(shop, shop.move, step, move)
        cost += shop.move_cost[move] + shop.unit_cost[mode] * size + inspection_cost
        if size > shop.mode_max_size[mode]:
            shop.failed = 1
        step = next_in_load(shop, step)
    run += longest
    setup, setup_cost = setup_due(shop, machine, shop.family[shop.before[first]], shop.family[first], setup, setup_cost)
    cost += setup_cost + shop.machine_rate[machine] * (setup + run)
    step = first
    while step != NONE:
        if shop.setup[step] != setup:
            put(shop, shop.setup, step, setup)
        if shop.run[step] != run:
            put(shop, shop.run, step, run)
        set_step_cost(shop, step, cost if step == first else 0.0)
        step = next_in_load(shop, step)


def set_step_cost(shop: Shop, step: int, cost: float) -> None:
    if shop.step_cost[step] != cost:
        shop.cost += cost - shop.step_cost[step]
        put_float(shop, shop.step_cost, step, cost)
