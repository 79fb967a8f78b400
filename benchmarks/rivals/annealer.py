"""Simulated annealing built for the kind "plant" of `benchmarks.plants`, and for nothing else. It uses one core.

A solution is a list of batches, each of which is placed before all that precede it in the list, backward from its due
date. A rolling window of orders is annealed, from the latest due date to the earliest. Times are in minutes.
"""

import time
from typing import NamedTuple

import numpy as np
from numba import njit

from lotwise_models.exact.arrays import Floats, Ints
from lotwise_models.instance import ANY, NO_FAMILY, Instance
from lotwise_models.schedule import Batch, Schedule, Step

ORDER, SIZE, MODE = 0, 1, 2  # the columns of a batch; one mode follows for each operation
START, FAMILY, SETUP = 0, 1, 2  # the columns of a machine, about its earliest run so far
MOST_OPERATIONS, MOST_MODES = 6, 3
MOST_BATCHES = 30  # for each order of the window, on average
FIRST_BATCHES = 3  # into which an order is split when it enters the window
LONGEST_SETUP, EARLY_PENALTY = 60, 1e3  # a batch pays for each minute by which its setup may begin before time 0
HOT, COLD = 15.0, 0.2
CHECKPOINT = 8  # the machines' state is kept at every so many batches, so that a move is priced from near it
TRIAL_MOVES, FEWEST_MOVES = 50_000, 1_000
# A draw below each of these, and not below the one before, picks that move. The rest move parts between batches.
SHIFT_ORDER, SHIFT_BATCH, REASSIGN_ORDER, REASSIGN_BATCH, ADD_BATCH, DROP_BATCH = 0.15, 0.3, 0.37, 0.5, 0.56, 0.62
UNCHANGED = -1  # in place of the first row that a move changed


class Tables(NamedTuple):
    """The plant, by order, then operation, then mode."""

    due: Ints
    holding_rate: Floats
    batch_cost: Floats
    max_size: Ints
    operations: Ints
    family: Ints
    modes: Ints
    machine: Ints
    unit_time: Ints
    setup_time: Ints
    setup_cost: Floats
    move_time: int


def tables_of(instance: Instance) -> Tables:
    orders, minute, move = instance.orders, instance.time_unit, instance.transports[ANY, ANY]
    products = [order.product for order in orders]
    family, modes = np.zeros((2, len(orders), MOST_OPERATIONS), np.int64)
    machine, unit_time, setup_time = np.zeros((3, len(orders), MOST_OPERATIONS, MOST_MODES), np.int64)
    setup_cost = np.zeros(machine.shape)
    for order, product in enumerate(products):
        for stage, operation in enumerate(product.operations):
            family[order, stage], modes[order, stage] = operation.family, len(operation.modes)
            for number, mode in enumerate(operation.modes):
                cell = order, stage, number
                machine[cell], unit_time[cell] = mode.machine, mode.unit_time // minute
                setup_time[cell], setup_cost[cell] = mode.setup.time // minute, mode.setup.cost
    return Tables(
        due=np.array([(order.demand.due or 0) // minute for order in orders]),
        holding_rate=np.array([product.holding.wip * minute for product in products]),
        batch_cost=np.array([product.pallet_cost + move.cost * (len(product.operations) - 1) for product in products]),
        max_size=np.array([order.sizing.max_size for order in orders]),
        operations=np.array([len(product.operations) for product in products]),
        family=family,
        modes=modes,
        machine=machine,
        unit_time=unit_time,
        setup_time=setup_time,
        setup_cost=setup_cost,
        move_time=move.time // minute,
    )


@njit(cache=True, inline="always")
def place(row: Ints, machines: Ints, plant: Tables, starts: Ints) -> float:
    """Puts a batch before all that is on its machines, writes its starts, and returns its cost."""
    order, size = row[ORDER], row[SIZE]
    start, cost = plant.due[order] + plant.move_time, plant.batch_cost[order]
    for stage in range(plant.operations[order] - 1, -1, -1):
        mode, family = row[MODE + stage], plant.family[order, stage]
        machine = plant.machine[order, stage, mode]
        free_until = machines[machine, START]
        if machines[machine, FAMILY] != family:
            free_until -= machines[machine, SETUP]
            cost += plant.setup_cost[order, stage, mode]
        start = min(start - plant.move_time, free_until) - size * plant.unit_time[order, stage, mode]
        machines[machine, START], machines[machine, FAMILY] = start, family
        machines[machine, SETUP] = plant.setup_time[order, stage, mode]
        starts[stage] = start
    holding = plant.holding_rate[order] * size * (plant.due[order] - start)
    return cost + holding + EARLY_PENALTY * max(0, LONGEST_SETUP - start)


@njit(cache=True)
def move_rows(rows: Ints, source: int, length: int, target: int, spare: Ints) -> None:
    spare[:length] = rows[source : source + length]
    if target < source:
        for i in range(source - 1, target - 1, -1):
            rows[i + length] = rows[i]
    else:
        for i in range(source, target):
            rows[i] = rows[i + length]
    rows[target : target + length] = spare[:length]


@njit(cache=True, inline="always")
def shift(rows: Ints, count: int, row: int, with_neighbours: bool, spare: Ints) -> int:
    """Moves a batch a few places, perhaps with the batches of its order that are next to it."""
    order, length = rows[row, ORDER], 1
    if with_neighbours:
        while row > 0 and rows[row - 1, ORDER] == order:
            row -= 1
        while row + length < count and rows[row + length, ORDER] == order:
            length += 1
    target = min(max(0, row + int(np.random.normal() * 3 * (1 + length))), count - length)
    move_rows(rows, row, length, target, spare)
    return min(row, target) if target != row else UNCHANGED


@njit(cache=True, inline="always")
def reassign(rows: Ints, count: int, row: int, whole_order: bool, plant: Tables) -> int:
    """Gives one operation of a batch, or of its whole order, a random machine."""
    order, first = rows[row, ORDER], UNCHANGED
    stage = np.random.randint(plant.operations[order])
    mode = np.random.randint(plant.modes[order, stage])
    for i in range(count):
        if (i == row or (whole_order and rows[i, ORDER] == order)) and rows[i, MODE + stage] != mode:
            rows[i, MODE + stage] = mode
            first = i if first == UNCHANGED else first
    return first


@njit(cache=True, inline="always")
def resplit(rows: Ints, count: int, row: int, change: int, plant: Tables, spare: Ints) -> tuple[int, int]:
    """Splits a batch's order evenly, into one batch more or one fewer."""
    order, batches, parts = rows[row, ORDER], change, 0
    for i in range(count):
        if rows[i, ORDER] == order:
            batches, parts = batches + 1, parts + rows[i, SIZE]
    if batches < 1 or batches > parts or batches * plant.max_size[order] < parts or count + 1 >= len(rows):
        return count, UNCHANGED
    if change > 0:
        rows[count] = rows[row]
        move_rows(rows, count, 1, row, spare)
    else:
        move_rows(rows, row, 1, count - 1, spare)
    first = row
    for i in range(count + change - 1, -1, -1):
        if rows[i, ORDER] == order:
            rows[i, SIZE] = parts // batches
            batches, parts, first = batches - 1, parts - rows[i, SIZE], min(first, i)
    return count + change, first


@njit(cache=True, inline="always")
def transfer(rows: Ints, count: int, row: int, plant: Tables) -> int:
    """Moves a few parts from a batch to another of its order."""
    order, other, seen = rows[row, ORDER], -1, 0
    for i in range(count):
        if i != row and rows[i, ORDER] == order:
            seen += 1
            other = i if np.random.randint(seen) == 0 else other
    parts = 1 + int(np.random.exponential(3))
    if other < 0 or parts >= rows[row, SIZE] or rows[other, SIZE] + parts > plant.max_size[order]:
        return UNCHANGED
    rows[row, SIZE] -= parts
    rows[other, SIZE] += parts
    return min(row, other)


@njit(cache=True)
def propose(rows: Ints, count: int, plant: Tables, spare: Ints) -> tuple[int, int]:
    """Makes a random move in place, and returns the new number of rows and the first that changed."""
    row, draw = np.random.randint(count), np.random.random()
    if draw < SHIFT_BATCH:
        return count, shift(rows, count, row, draw < SHIFT_ORDER, spare)
    if draw < REASSIGN_BATCH:
        return count, reassign(rows, count, row, draw < REASSIGN_ORDER, plant)
    if draw < DROP_BATCH:
        return resplit(rows, count, row, 1 if draw < ADD_BATCH else -1, plant, spare)
    return count, transfer(rows, count, row, plant)


@njit(cache=True, nogil=True)
def anneal(rows: Ints, count: int, machines: Ints, plant: Tables, moves: int, seed: int) -> int:
    """Cools the first `count` rows geometrically, in place, and returns their new number."""
    np.random.seed(seed)
    trial, spare, state, starts = rows.copy(), rows.copy(), machines.copy(), np.zeros(MOST_OPERATIONS, np.int64)
    checkpoints = len(rows) // CHECKPOINT + 1
    states, costs = np.zeros((checkpoints, *machines.shape), np.int64), np.zeros(checkpoints)
    states[0], current = machines, np.inf
    for move in range(moves):
        trial_count, first = propose(trial, count, plant, spare) if move else (count, 0)
        if first == UNCHANGED:
            continue
        threshold = current - HOT * (COLD / HOT) ** (move / moves) * np.log(np.random.random() + 1e-300)
        checkpoint = min(first, count - 1) // CHECKPOINT
        for accepted in (False, True):  # the second pass renews the checkpoints
            state[:], cost = states[checkpoint], costs[checkpoint]
            for i in range(checkpoint * CHECKPOINT, trial_count):
                if accepted and i % CHECKPOINT == 0:
                    states[i // CHECKPOINT], costs[i // CHECKPOINT] = state, cost
                cost += place(trial[i], state, plant, starts)
            if cost > threshold:
                break
        source, target = (rows, trial) if cost > threshold else (trial, rows)
        if cost <= threshold:
            count, current = trial_count, cost
        for i in range(first, count):
            for column in range(rows.shape[1]):
                target[i, column] = source[i, column]
    return count


def solve(instance: Instance, seconds: float, window: int = 12, seed: int = 0) -> Schedule:
    """Anneals `window` orders at a time, and then fixes a third of them. Compiling does not count as time."""
    plant, stride = tables_of(instance), window // 3
    waiting = sorted(range(len(instance.orders)), key=lambda order: plant.due[order])
    machines = np.tile([plant.due.max(), NO_FAMILY, 0], (len(instance.machines), 1))
    rows, count = np.zeros((window * MOST_BATCHES, MODE + MOST_OPERATIONS), np.int64), 0
    starts, placed = np.zeros(MOST_OPERATIONS, np.int64), []
    anneal(rows, 1, machines, plant, 0, seed)
    end, speed = time.monotonic() + seconds, 0.0

    def timed(moves: int) -> tuple[int, float]:
        began = time.monotonic()
        return anneal(rows, count, machines, plant, moves, seed), moves / (time.monotonic() - began)

    while waiting or count:
        while waiting and len(set(rows[:count, ORDER])) < window:
            order = waiting.pop()
            quantity = instance.orders[order].quantity
            batches = max(FIRST_BATCHES, -(-quantity // plant.max_size[order]))
            for number in range(batches):
                rows[count] = order, (quantity + number) // batches, *[0] * MOST_OPERATIONS
                count += 1
        if not speed:
            count, speed = timed(TRIAL_MOVES)
        windows_left = 1 + -(-len(waiting) // stride)
        count, speed = timed(max(FEWEST_MOVES, int(speed * (end - time.monotonic()) / windows_left)))
        while count and (not waiting or len(set(rows[:count, ORDER])) > window - stride):
            place(rows[0], machines, plant, starts)
            placed.append((rows[0].tolist(), starts.tolist()))
            rows[: count - 1], count = rows[1:count], count - 1
    return _schedule(instance, placed[::-1])


def _schedule(instance: Instance, placed: list[tuple[list[int], list[int]]]) -> Schedule:
    """`placed` holds each batch's row and starts, the earliest batch first."""
    batches: list[list[Batch]] = [[] for _ in instance.orders]
    families = [NO_FAMILY] * len(instance.machines)
    for (order, size, *modes), starts in placed:
        steps = []
        for operation, number, minutes in zip(instance.orders[order].product.operations, modes, starts, strict=False):
            mode, start = operation.modes[number], minutes * instance.time_unit
            setup, end = mode.setup.time * (families[mode.machine] != operation.family), start + size * mode.unit_time
            families[mode.machine] = operation.family
            steps.append(Step(number, start - setup, start, end, end))
        batches[order].append(Batch(size, steps[0].start, steps[-1].end, tuple(steps)))
    return tuple(map(tuple, batches))
