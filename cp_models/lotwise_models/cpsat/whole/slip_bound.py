"""A lower bound on a replan's slip, from a relaxation that is small in a plant of any size.

The relaxation keeps only the runs that can slip, the pinned ones, and the steps that lead to them. Every schedule must
stay feasible in it, with the same starts, once its other runs are removed. So whatever depends on a run's neighbours is
dropped or set to its minimum: setups, blocking, maximum waits, vehicles, components, `one_machine`, and the staff of
loads and of setups that depend on the sequence. Where those cause the slip, only the whole model can prove it least.
But that model's restriction is often lossy, since slip puts no limit on the work that is not frozen.
"""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from lotwise_models.budget import Budget, OutOfTime
from lotwise_models.check.baseline import WAIT_SLIP
from lotwise_models.context import SearchContext, at_most
from lotwise_models.cpsat.backend.solver import solve
from lotwise_models.cpsat.formulation import formulate
from lotwise_models.cpsat.objective.baseline import slip
from lotwise_models.cpsat.restriction.records import NoSchedule, OrderRestriction, Restriction, tick_of
from lotwise_models.cpsat.size_estimate import estimated_size
from lotwise_models.cpsat.variables import ShopModel
from lotwise_models.features import FORMAT_1, MATERIALS, PEOPLE_AND_CENTRES, features_of
from lotwise_models.instance import NO_SETUP, BatchPin, Instance, Machine, Mode, Objective, Order, Setup, Sizing
from lotwise_models.presolve.setups import least_setup_times
from lotwise_models.sub_instance import with_orders

_SUPPORTED = FORMAT_1 | PEOPLE_AND_CENTRES | MATERIALS
_LARGEST_SIZE = 50_000


class _BatchPrefix(NamedTuple):
    """A `_BatchPrefix` is a batch's route up to its last step that can slip or is pinned to a time."""

    order: int
    pin: BatchPin
    stages: int
    last_start: int  # the latest start of its last step, in a schedule with no more slip than the known one


def bound_slip(context: SearchContext, seconds: float) -> None:
    """Proves a lower bound on slip, if the incumbent has slip that is not yet proved least."""
    if (best := context.best) and not at_most(best.rank.slip, context.least_slip):
        context.prove_slip(least_slip(context.instance, best.rank.slip, context.budget(seconds)))


def least_slip(instance: Instance, known: int, budget: Budget) -> float:
    """Returns a lower bound on slip. It is at most the `known` slip of some schedule, and 0 if nothing was proved."""
    if features_of(instance) not in _SUPPORTED:
        return 0.0
    prefixes = _prefixes(instance, known)
    restriction = _relaxation(instance, prefixes)
    if restriction is None or estimated_size(restriction) > _LARGEST_SIZE:
        return 0.0
    try:
        shop = formulate(restriction, budget.spent)
        _add_listed_order(shop, prefixes)
        criterion = slip(shop)
    except (OutOfTime, NoSchedule):
        return 0.0
    shop.model.minimize(criterion.expr)
    bound = solve(shop.model, budget, {}).bound
    return min(criterion.value(bound), known) if math.isfinite(bound) and shop.exact else 0.0


def _prefixes(instance: Instance, most_slip: int) -> list[_BatchPrefix]:
    prefixes = []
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
                prefixes.append(_BatchPrefix(number, pin, max(starts) + 1, starts[max(starts)]))
    return prefixes


def _relaxation(instance: Instance, prefixes: list[_BatchPrefix]) -> Restriction | None:
    """Returns the relaxation, with an order for each prefix, or None if one might end beyond the horizon."""
    least_setups = least_setup_times(instance)
    orders = [_prefix_order(instance, prefix, least_setups) for prefix in prefixes]
    relaxed = replace(
        with_orders(instance, orders),
        objective=Objective.MAKESPAN,
        machines=tuple(map(_relaxed_machine, instance.machines)),
        transports={pair: move._replace(needs=()) for pair, move in instance.transports.items()},
    )
    work: Counter[int] = Counter()  # by machine: an upper bound on the length of a load
    for order in orders:
        for operation in order.product.operations:
            work.update({mode.machine: operation.run_time(mode, order.quantity) for mode in operation.modes})
    restrictions, last_move = [], max((move.time for move in instance.transports.values()), default=0)
    for prefix, order in zip(prefixes, orders, strict=True):
        ends = []
        for mode in order.product.operations[-1].modes:
            open_time = instance.open_time(mode.machine, mode.run_staff)
            end = open_time.finish(min(prefix.last_start, instance.horizon), work[mode.machine], instance.horizon)
            if (end := open_time.closes_for_good if end is None else end) is None:
                return None
            ends.append(end)
        restrictions.append(OrderRestriction(1, 1, 0, max(ends) + last_move, (order.quantity,)))
    return Restriction(relaxed, tick_of(instance), tuple(restrictions))


def _has_own_setups(machine: Machine) -> bool:
    """Returns whether each run's setup is the same whatever else the machine does."""
    return machine.setup_every_batch and not (machine.changeovers or machine.shared_loads)


def _relaxed_machine(machine: Machine) -> Machine:
    attached = machine.setup_needs_batch and _has_own_setups(machine)
    return replace(machine, changeovers={}, blocking=False, setup_needs_batch=attached)


def _prefix_order(instance: Instance, prefix: _BatchPrefix, least_setups: dict[tuple[int, int], int]) -> Order:
    def relaxed(mode: Mode, family: int) -> Mode:
        if _has_own_setups(machine := instance.machines[mode.machine]):
            return mode
        setup = Setup(least_setups[mode.machine, family], 0.0)
        run_staff = () if machine.shared_loads else mode.run_staff  # the other members change when a load pauses
        return replace(mode, setup=setup, minor_setup=NO_SETUP, setup_needs=(), setup_staff=(), run_staff=run_staff)

    order, pin = instance.orders[prefix.order], prefix.pin
    size, product = pin.size or order.sizing.min_size, pin.product or order.product
    route = (
        replace(
            operation,
            modes=tuple(relaxed(mode, operation.family) for mode in operation.modes),
            min_wait=operation.min_wait if stage < prefix.stages - 1 else 0,
            max_wait=operation.max_wait if stage == len(pin.facts) - 1 else None,
        )
        for stage, operation in enumerate(product.operations[: prefix.stages])
    )
    return replace(
        order,
        product=replace(product, operations=tuple(route)),
        quantity=size,
        sizing=Sizing(size, size, 1, 1, False, (), False),
        pins=(pin._replace(steps=pin.steps[: prefix.stages], product=None),),
        baseline=(),
    )


def _add_listed_order(shop: ShopModel, prefixes: list[_BatchPrefix]) -> None:
    """Restores the listed order between prefixes that come from the same order."""
    groups = defaultdict(list)
    for step in shop.steps():
        for option in step.options:
            groups[prefixes[step.ref.order].order, step.ref.operation, option.number].append(option)
    for group in groups.values():
        for first, second in combinations(group, 2):
            shop.model.require(first.step.start <= second.step.start, first.chosen, second.chosen)
