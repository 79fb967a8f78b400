"""The least time and cost of each stage of an order's route, over all choices of machines.

Each minimum is taken separately, so together they are a relaxation. `lower_bounds.py` and the cuts build on them.
"""

from itertools import pairwise
from typing import NamedTuple

from lotwise_models.instance import NO_SETUP, OUTSIDE, Instance, Machine, Mode, Operation, Order, Setup


class StageMinima(NamedTuple):
    """`StageMinima` holds lower bounds on the times of one operation."""

    lag: int  # from the batch's start or its last run's end to this run's start
    unit_time: int
    batch_time: int
    setup_time: int  # between any two of its runs on one machine
    machines: int  # the number of parallel machines; 0 if one of them can hold several batches at once

    def time(self, size: int) -> int:
        return self.lag + self.batch_time + self.unit_time * size


class RouteMinima(NamedTuple):
    """`RouteMinima` holds lower bounds on the time and cost of one batch, from the store to dispatch."""

    stages: list[StageMinima]
    exit_lag: int  # from the last run's end to the batch's
    batch_cost: float
    part_cost: float

    def time(self, size: int) -> int:
        return sum(stage.time(size) for stage in self.stages) + self.exit_lag


def route_minima(instance: Instance, order: Order) -> RouteMinima:
    """Returns the minima of the order's route, with times in milliseconds."""
    operations = order.product.operations
    stops = [[OUTSIDE], *([mode.machine for mode in operation.modes] for operation in operations), [OUTSIDE]]
    trips = [[instance.move(a, b) for a in sources for b in targets] for sources, targets in pairwise(stops)]
    waits = [0, *(operation.min_wait for operation in operations)]
    lags = [max(wait, min(move.time for move in moves)) for wait, moves in zip(waits, trips, strict=True)]
    batch_cost = order.product.pallet_cost + sum(min(move.cost for move in moves) for moves in trips)
    part_cost = 0.0
    for operation in operations:
        modes = [(instance.machines[mode.machine], mode) for mode in operation.modes]
        batch_cost += min(_run_cost(machine, mode) for machine, mode in modes)
        part_cost += min(mode.unit_cost + machine.cost_rate * mode.unit_time for machine, mode in modes)
    stages = [_stage(instance, operation, lag) for operation, lag in zip(operations, lags, strict=False)]
    return RouteMinima(stages, lags[-1], batch_cost, part_cost)


def _stage(instance: Instance, operation: Operation, lag: int) -> StageMinima:
    modes = [(instance.machines[mode.machine], mode) for mode in operation.modes]
    exclusive = not any(machine.shared_loads or machine.unlimited for machine, _ in modes)
    return StageMinima(
        lag,
        unit_time=min(mode.unit_time for _, mode in modes),
        batch_time=min(mode.batch_time for _, mode in modes),
        setup_time=min(_certain_setup(machine, mode).time for machine, mode in modes),
        machines=len(modes) if exclusive else 0,
    )


def _certain_setup(machine: Machine, mode: Mode) -> Setup:
    """Returns the setup that precedes every run of the mode, whatever ran before it."""
    return mode.setup if machine.setup_every_batch and not machine.changeovers else NO_SETUP


def _run_cost(machine: Machine, mode: Mode) -> float:
    setup = _certain_setup(machine, mode)
    return 0.0 if machine.shared_loads else setup.cost + machine.cost_rate * (setup.time + mode.batch_time)
