"""Computes the least time and cost of each operation of a product, whichever machines a batch picks.

Each figure is the least over the modes by itself, so together they may be better than any one mode.
"""

import itertools
from collections.abc import Container
from typing import NamedTuple

from lotwise_models.exact.bounds.crews import Crews
from lotwise_models.instance import NO_SETUP, OUTSIDE, Instance, Machine, Mode, Operation, Product, Setup
from lotwise_models.presolve.setups import changeovers_to

_MOST_PAIRS = 400  # of machines, among which the cheapest move is looked for


class StageBounds(NamedTuple):
    """Lower bounds on the times and costs of one operation. A *stage* is an operation's position in its route."""

    family: int
    machines: tuple[int, ...]  # sorted
    lag: int  # to the run's start from the run before, or from the store
    batch_time: int
    unit_time: float  # inspection included
    batch_cost: float  # the move there included
    unit_cost: float
    first_setup: Setup  # when a machine changes to the family; its cost includes the machine's rate
    modes: tuple["ModeUse", ...]


class ModeUse(NamedTuple):
    """The least time for which one mode occupies its machine, and the resources and crews that it needs meanwhile."""

    machine: int
    per_part: float  # whatever the size
    per_run: int  # on top, for a run that no other batch shares
    setup_per_run: int
    first_setup: int  # the setup by which the machine changes to the family
    run_needs: tuple[tuple[int, float], ...]
    setup_needs: tuple[tuple[int, float], ...]


class RouteBounds(NamedTuple):
    """Lower bounds for a product's whole route."""

    stages: tuple[StageBounds, ...]
    tail: int  # from the last run to the batch's end
    batch_cost: float  # all along the route


def route_of(instance: Instance, crews: Crews, product: Product, prepared: Container[int]) -> RouteBounds:
    """Returns a product's bounds. The `prepared` families need no first setup: work outside the instance may do it."""
    stages, sources, wait = [], [OUTSIDE], 0
    for operation in product.operations:
        machines = sorted(mode.machine for mode in operation.modes)
        time, cost = _least_move(instance, sources, machines)
        stages.append(_stage(instance, crews, operation, max(time, wait), cost, operation.family in prepared))
        sources, wait = machines, operation.min_wait
    time, cost = _least_move(instance, sources, [OUTSIDE])
    return RouteBounds(
        tuple(stages), max(time, wait), product.pallet_cost + cost + sum(stage.batch_cost for stage in stages)
    )


def _least_move(instance: Instance, sources: list[int], targets: list[int]) -> tuple[int, float]:
    if not instance.transports or len(sources) * len(targets) > _MOST_PAIRS:
        return 0, 0.0
    moves = [instance.move(*pair) for pair in itertools.product(sources, targets)]
    return min(move.time for move in moves), min(move.cost for move in moves)


def _stage(
    instance: Instance, crews: Crews, operation: Operation, lag: int, move_cost: float, prepared: bool
) -> StageBounds:
    checking_time, checking_cost = _least_inspection(operation)
    uses, batch_costs, unit_costs, first_setups = [], [], [], []
    for mode in operation.modes:
        machine = instance.machines[mode.machine]
        setup = _least_setup(machine, operation.family, mode)
        every = setup if machine.setup_every_batch else Setup(0, 0.0)
        needs_first = not (prepared or machine.setup_every_batch or machine.initial_family == operation.family)
        first_setups.append(setup if needs_first else NO_SETUP)
        unit_time, per_run = mode.unit_time + checking_time, machine.cost_rate * mode.batch_time + every.cost
        unit_cost = mode.unit_cost + checking_cost + machine.cost_rate * unit_time
        if machine.shared_loads:  # a part pays for its share of a full load
            share = float(operation.unit_space / machine.max_load) if machine.max_load else 0.0
            times = unit_time + share * mode.batch_time, 0, 0
            per_run, unit_cost = 0.0, unit_cost + share * per_run
        elif machine.unlimited:
            times = 0.0, 0, 0
        else:
            times = unit_time, mode.batch_time, every.time
        needs = mode.run_needs + crews.needs(mode.run_staff), mode.setup_needs + crews.needs(mode.setup_staff)
        uses.append(ModeUse(mode.machine, *times, first_setups[-1].time, *needs))
        batch_costs.append(per_run)
        unit_costs.append(unit_cost)
    return StageBounds(
        family=operation.family,
        machines=tuple(sorted(use.machine for use in uses)),
        lag=lag,
        batch_time=min(mode.batch_time for mode in operation.modes),
        unit_time=min(mode.unit_time for mode in operation.modes) + checking_time,
        batch_cost=move_cost + min(batch_costs),
        unit_cost=min(unit_costs),
        first_setup=Setup(min(setup.time for setup in first_setups), min(setup.cost for setup in first_setups)),
        modes=tuple(uses),
    )


def _least_setup(machine: Machine, family: int, mode: Mode) -> Setup:
    """Returns the least time and the least cost among the setups that can be due before a run of the family."""
    setups = [mode.setup, *changeovers_to(machine, family)]
    return Setup(min(s.time for s in setups), min(s.cost + machine.cost_rate * s.time for s in setups))


def _least_inspection(operation: Operation) -> tuple[float, float]:
    """Returns the least time and cost per part. At least the sample is inspected, and at most all parts."""
    plan = operation.inspection
    if plan is None:
        return 0.0, 0.0
    sampled, reach = float(plan.sample_fraction), float(plan.reach)
    seen_cost, unseen_cost = plan.unit_cost + plan.defect_rate * plan.rework_cost, plan.defect_rate * plan.escape_cost
    time = reach * sampled * (plan.unit_time + plan.defect_rate * plan.rework_time)
    time -= 0.001  # a microsecond may be rounded away
    return max(0.0, time), reach * min(seen_cost, sampled * seen_cost + (1 - sampled) * unseen_cost)
