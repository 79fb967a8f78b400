"""Measures runs. A run is a load of one step or, on a machine with shared loads, of several that are neighbours."""

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.rules.routing import move_into
from lotwise_models.heuristic.kernel.rules.setups import setup_due
from lotwise_models.heuristic.kernel.state import NONE, SearchState
from lotwise_models.heuristic.kernel.trail import put, put_float


def first_in_load(state: SearchState, step: int) -> int:
    while state.joined[step]:
        step = state.before[step]
    return step


def last_in_load(state: SearchState, step: int) -> int:
    while state.joined[state.after[step]]:
        step = state.after[step]
    return step


def next_in_load(state: SearchState, step: int) -> int:
    following = state.after[step]
    return following if state.joined[following] else NONE


def is_superseded(state: SearchState, step: int) -> bool:
    """Returns whether a step is a fact that another has followed on its machine."""
    return state.fact[step] == 1 and state.fact[state.after[last_in_load(state, step)]] == 1


def space_of(state: SearchState, step: int) -> float:
    operation = state.step_operation[step] + state.operation_shift[step]
    return state.size[state.step_batch[step]] * state.unit_space[operation]


def room_in_load(state: SearchState, step: int) -> float:
    room, members, member = state.max_load[state.machine[step]], 0, first_in_load(state, step)
    while member != NONE:
        room, members = room - space_of(state, member), members + 1
        member = next_in_load(state, member)
    return room if members < parameters.MOST_MEMBERS else min(room, float(parameters.MOST_MEMBERS - members))


def inspect(state: SearchState, step: int, size: int) -> tuple[int, float]:
    """Returns the time and cost of inspecting a batch. The table lists sizes from 1 up, then a few larger ones."""
    operation = state.step_operation[step] + state.operation_shift[step]
    first, last = state.inspection_first[operation], state.inspection_last[operation]
    if first == NONE:
        return 0, 0.0
    row = min(first + size - 1, last)
    while row > first and state.inspected_size[row] > size:
        row -= 1
    if state.inspected_size[row] != size:
        state.failed = 1
    return state.inspection_time[row], state.inspection_cost[row]


def measure_load(state: SearchState, first: int) -> None:
    """Works out a load's moves, setup, run and the costs that do not depend on time."""
    machine = state.machine[first]
    if state.shared[machine] and room_in_load(state, first) < 0:
        state.failed = 1
        return
    longest = run = setup = 0
    setup_cost = cost = 0.0
    step = first
    while step != NONE:
        mode, size = state.mode[step], state.size[state.step_batch[step]]
        figures = mode + state.mode_shift[step]
        inspection_time, inspection_cost = inspect(state, step, size)
        longest = max(longest, state.batch_time[mode])
        run += state.unit_time[figures] * size + inspection_time
        setup, setup_cost = max(setup, state.setup_time[mode]), max(setup_cost, state.setup_cost[mode])
        move = move_into(state, step, machine)
        if state.replanning:
            move += state.moves * (state.left_at[step] != NONE)
            state.failed |= state.pin_mode[step] != NONE and state.pin_mode[step] != mode
        if state.move[step] != move:
            put(state, state.move, step, move)
        cost += state.move_cost[move] + state.unit_cost[figures] * size + inspection_cost
        if size > state.mode_max_size[figures]:
            state.failed = 1
        step = next_in_load(state, step)
    run += longest
    setup, setup_cost = setup_due(state, state.before[first], first, state.mode[first], setup, setup_cost)
    cost += setup_cost + state.machine_rate[machine] * (setup + run)
    step = first
    while step != NONE:
        if state.setup[step] != setup:
            put(state, state.setup, step, setup)
        if state.run[step] != run:
            put(state, state.run, step, run)
        set_step_cost(state, step, cost if step == first else 0.0)
        step = next_in_load(state, step)


def set_step_cost(state: SearchState, step: int, cost: float) -> None:
    if state.step_cost[step] != cost:
        state.cost += cost - state.step_cost[step]
        put_float(state, state.step_cost, step, cost)
