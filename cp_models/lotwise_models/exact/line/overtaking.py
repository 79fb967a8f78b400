"""Bounds the schedules of a line in which orders overtake each other between machines.

The dynamic programme covers only permutation schedules, with one sequence of orders on all machines. Its bound holds
for all schedules once it is capped by this one.
"""

import itertools
import math
from typing import NamedTuple

from lotwise_models.exact.line.model import FlowLine, route
from lotwise_models.instance import OUTSIDE
from lotwise_models.presolve.splits import count_range


class _Block(NamedTuple):
    """The least that an order takes on each machine, in the search's direction, without setups and inspections."""

    busy: list[int]  # all its runs on each machine
    run: list[int]  # one run
    lag: list[int]  # before each machine, and after the last
    money: float


def overtaking_bound(line: FlowLine) -> float:
    """Returns the least bound over all ways to sequence the orders that differ between machines."""
    sequences = list(itertools.permutations(range(len(line.sequence))))
    patterns = [pattern for pattern in itertools.product(sequences, repeat=line.stages) if len(set(pattern)) > 1]
    blocks = [_block(line, number) for number in range(len(line.sequence))] if patterns else []
    return min((_bound(line, blocks, pattern) for pattern in patterns), default=math.inf)


def _block(line: FlowLine, number: int) -> _Block:
    instance, order = line.instance, line.instance.orders[number]
    operations, counts = order.product.operations, count_range(order)
    assert counts is not None
    modes = [operation.modes[0] for operation in operations]
    moves = [instance.move(*pair) for pair in itertools.pairwise([OUTSIDE, *route(order), OUTSIDE])]
    waits = [0, *(operation.min_wait for operation in operations)]
    lag = [max(move.time, wait) for move, wait in zip(moves, waits, strict=True)]
    smallest = min(order.sizing.sizes, default=order.sizing.min_size)
    run = [mode.time(smallest) for mode in modes]
    busy = [mode.time(order.quantity, counts[0]) for mode in modes]
    money = counts[0] * (order.product.pallet_cost + sum(move.cost for move in moves))
    for mode, time in zip(modes, busy, strict=True):
        money += mode.unit_cost * order.quantity + instance.machines[mode.machine].cost_rate * time
    direction = -1 if line.backward else 1
    return _Block(busy[::direction], run[::direction], lag[::direction], money * line.counts_money)


def _bound(line: FlowLine, blocks: list[_Block], pattern: tuple[tuple[int, ...], ...]) -> float:
    """Bounds the schedules that follow `pattern`, a sequence for each machine. An order is one block on a machine."""
    first_end, last_end = [0] * len(blocks), [0] * len(blocks)  # of each order's runs on the machine before
    mean_time = [0.0] * len(blocks)  # when its parts are worked on there, on average
    value = sum(block.money for block in blocks)
    for stage, sequence in enumerate(pattern):
        free = 0
        for number in sequence:
            busy, run, lag = blocks[number].busy[stage], blocks[number].run[stage], blocks[number].lag[stage]
            start = max(free, first_end[number] + lag)
            first_end[number] = start + run
            free = last_end[number] = max(start + busy, last_end[number] + lag + run)
            mean_time[number] = max(start + _unit_work(line, number, stage) / 2, mean_time[number] + lag)
            if stage == 0:
                value += line.rates[number].entry * line.instance.orders[number].quantity * start
    for order, rates, block, mean in zip(line.instance.orders, line.rates, blocks, mean_time, strict=True):
        unit_time = order.product.operations[-1].modes[0].unit_time
        held = mean + (block.lag[-1] if line.backward else 0)
        value += order.quantity * (rates.exit * held - rates.refund * unit_time)
    span = max(end + block.lag[-1] for end, block in zip(last_end, blocks, strict=True))
    ready = line.release + span
    return value + line.span_rate * span + line.terminal_cost.at(ready) if ready <= line.terminal_cost.cap else math.inf


def _unit_work(line: FlowLine, number: int, stage: int) -> int:
    order = line.instance.orders[number]
    return order.quantity * order.product.operations[-1 - stage if line.backward else stage].modes[0].unit_time
