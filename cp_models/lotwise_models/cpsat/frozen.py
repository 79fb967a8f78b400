"""A bound on slip, from a model of only the runs that can slip, the pinned ones, and the steps that lead to them.

Any schedule is still valid there, with the same starts, once its other runs are taken out. For that, whatever depends
on the neighbours of a run is dropped or set to its least: setups, blocking, greatest waits and vehicles.
"""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from lotwise_models.budget import Budget, OutOfTime
from lotwise_models.check.baseline import WAIT_SLIP
from lotwise_models.context import SearchContext, at_most
from lotwise_models.cpsat.baseline import slip
from lotwise_models.cpsat.formulation import formulate
from lotwise_models.cpsat.frame import Frame, OrderFrame, tick_of
from lotwise_models.cpsat.model import NoSchedule
from lotwise_models.cpsat.size import frame_size
from lotwise_models.cpsat.solver import solve
from lotwise_models.cpsat.variables import Shop
from lotwise_models.features import FORMAT_1, features_of
from lotwise_models.instance import BatchPin, Instance, Machine, Mode, Objective, Order, Setup, Sizing
from lotwise_models.presolve.setups import least_setup_times
from lotwise_models.sub_instance import with_orders

_SUPPORTED = FORMAT_1
_LARGEST_SIZE = 50_000


class _Stub(NamedTuple):
    """A batch, as far as its last step that can slip or is pinned to a time."""

    order: int
    pin: BatchPin
    stages: int
    last_start: int  # in a schedule with no more slip than the known one


def bound_slip(context: SearchContext, seconds: float) -> None:
    """Does nothing unless the incumbent has slip that is not yet proved least."""
    if (best := context.best) and not at_most(best.rank.slip, context.least_slip):
        context.prove_slip(least_slip(context.instance, best.rank.slip, context.budget(seconds)))


def least_slip(instance: Instance, known: int, budget: Budget) -> float:
    """No schedule has less. It is at most the `known` slip, and 0 if nothing could be proved."""
    if features_of(instance) not in _SUPPORTED:
        return 0.0
    stubs = _stubs(instance, known)
    frame = _frame(instance, stubs)
    if frame is None or frame_size(frame) > _LARGEST_SIZE:
        return 0.0
    try:
        shop = formulate(frame, budget.spent)
        _add_listed_order(shop, stubs)
        figure = slip(shop)
    except (OutOfTime, NoSchedule):
        return 0.0
    shop.model.minimize(figure.expr)
    bound = solve(shop.model, budget, {}).bound
    return min(figure.value(bound), known) if math.isfinite(bound) else 0.0


def _stubs(instance: Instance, most_slip: int) -> list[_Stub]:
    stubs = []
    for number, order in enumerate(instance.orders):
        operations = order.product.operations
        for pin in order.pins:
            starts, done = {}, len(pin.facts)
            if done and (max_wait := operations[done - 1].max_wait) is not None:
                starts[done] = pin.facts[-1].end + max_wait + most_slip // WAIT_SLIP
            for stage, step in enumerate(pin.steps):
                limits = (starts.get(stage), step.start, step.frozen.start + most_slip if step.frozen else None)
                if known := [limit for limit in limits if limit is not None]:
                    starts[stage] = min(known)
            if starts:
                stubs.append(_Stub(number, pin, max(starts) + 1, starts[max(starts)]))
    return stubs


def _frame(instance: Instance, stubs: list[_Stub]) -> Frame | None:
    """Each stub is an order of its own. None if one of them might end beyond the horizon."""
    least_setups = least_setup_times(instance)
    orders = [_order(instance, stub, least_setups) for stub in stubs]
    relaxed = replace(
        with_orders(instance, orders),
        objective=Objective.MAKESPAN,
        machines=tuple(map(_machine, instance.machines)),
        transports={pair: move._replace(needs=()) for pair, move in instance.transports.items()},
    )
    work: Counter[int] = Counter()  # no load is longer
    for order in orders:
        for operation in order.product.operations:
            work.update({mode.machine: operation.run_time(mode, order.quantity) for mode in operation.modes})
    frames, last_move = [], max((move.time for move in instance.transports.values()), default=0)
    for stub, order in zip(stubs, orders, strict=True):
        ends = []
        for mode in order.product.operations[-1].modes:
            open_time = instance.machines[mode.machine].open_time
            end = open_time.finish(min(stub.last_start, instance.horizon), work[mode.machine], instance.horizon)
            if (end := open_time.closes_for_good if end is None else end) is None:
                return None
            ends.append(end)
        frames.append(OrderFrame(1, 1, 0, max(ends) + last_move, (order.quantity,)))
    return Frame(relaxed, tick_of(instance), tuple(frames))


def _has_own_setups(machine: Machine) -> bool:
    """Whether each run's setup is the same whatever else the machine does."""
    return machine.setup_every_batch and not (machine.changeovers or machine.shared_loads)


def _machine(machine: Machine) -> Machine:
    attached = machine.setup_needs_batch and _has_own_setups(machine)
    return replace(machine, changeovers={}, blocking=False, setup_needs_batch=attached)


def _order(instance: Instance, stub: _Stub, least_setups: dict[tuple[int, int], int]) -> Order:
    def relaxed(mode: Mode, family: int) -> Mode:
        if _has_own_setups(instance.machines[mode.machine]):
            return mode
        return replace(mode, setup=Setup(least_setups[mode.machine, family], 0.0), setup_needs=())

    order, pin = instance.orders[stub.order], stub.pin
    size = pin.size or order.sizing.min_size
    route = (
        replace(
            operation,
            modes=tuple(relaxed(mode, operation.family) for mode in operation.modes),
            min_wait=operation.min_wait if stage < stub.stages - 1 else 0,
            max_wait=operation.max_wait if stage == len(pin.facts) - 1 else None,
        )
        for stage, operation in enumerate(order.product.operations[: stub.stages])
    )
    return replace(
        order,
        product=replace(order.product, operations=tuple(route)),
        quantity=size,
        sizing=Sizing(size, size, 1, 1, False, (), False),
        pins=(pin._replace(steps=pin.steps[: stub.stages]),),
        baseline=(),
    )


def _add_listed_order(shop: Shop, stubs: list[_Stub]) -> None:
    lanes = defaultdict(list)
    for step in shop.steps():
        for visit in step.visits:
            lanes[stubs[step.place.order].order, step.place.operation, visit.number].append(visit)
    for lane in lanes.values():
        for first, second in combinations(lane, 2):
            shop.model.require(first.step.start <= second.step.start, first.chosen, second.chosen)
