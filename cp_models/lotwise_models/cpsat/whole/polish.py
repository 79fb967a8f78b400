"""Breaks ties between schedules of the same rank: fewer batches, work with a due date late, other work early.

Two short solves do so in turn, each with all criteria capped at the incumbent's values. The second also keeps short the
waits of machines that are set up.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from lotwise_models.budget import Budget, OutOfTime
from lotwise_models.context import Incumbent, SearchContext
from lotwise_models.cpsat.backend.model import Expr, total
from lotwise_models.cpsat.backend.parameters import quick
from lotwise_models.cpsat.backend.solver import solve
from lotwise_models.cpsat.formulation import formulate
from lotwise_models.cpsat.hints import add_hints
from lotwise_models.cpsat.objective import baseline, criteria
from lotwise_models.cpsat.restriction.horizon import latest_ends
from lotwise_models.cpsat.restriction.records import NoSchedule, Restriction, StepRef, grid_of, tick_of
from lotwise_models.cpsat.restriction.restrict import (
    possible_counts,
    restrict_problem,
    restrict_to_sizes,
)
from lotwise_models.cpsat.size_estimate import estimated_size
from lotwise_models.cpsat.variables import ShopModel
from lotwise_models.instance import Instance
from lotwise_models.presolve.links import assemblies_first
from lotwise_models.schedule import step_count

_EFFORT = 0.05  # CP-SAT's deterministic seconds for each of the two solves
_LARGEST_SIZE = 5_000
_MOST_STEPS_TO_REORDER = 12
_START_WEIGHT = 3  # of a run's start, against 1 for each kind of waiting


def polish(context: SearchContext, seconds: float) -> None:
    """Offers a schedule of the same rank as the incumbent that follows the tie-breaks, as far as time allows."""
    budget = Budget(seconds, context.cancelled)
    try:
        if context.best and (restriction := _restrict_to_fewer_batches(context.instance, context.best)):
            _improve(context, context.best, restriction, _batch_count, budget)
        if context.best and (restriction := _restrict_to_timing(context.instance, context.best)):
            _improve(context, context.best, restriction, _timing, budget)
    except (NoSchedule, OutOfTime):
        return


def _improve(
    context: SearchContext,
    best: Incumbent,
    restriction: Restriction,
    preference: Callable[[ShopModel], Expr],
    budget: Budget,
) -> None:
    """Minimises `preference` among the schedules that rank no worse than the incumbent, and offers the result."""
    shop = formulate(restriction, budget.spent)
    baseline.slip(shop).cap(shop.model, best.rank.slip)
    criteria.firm_lateness(shop).cap(shop.model, best.rank.firm_lateness)
    criteria.shortfall(shop).cap(shop.model, best.rank.shortfall)
    criteria.objective(shop).cap(shop.model, best.rank.objective)
    wanted = preference(shop)
    if preference is _batch_count:
        shop.model.add(wanted < sum(map(len, best.schedule)))
    else:
        add_hints(shop, best.schedule)
    shop.model.minimize(wanted)
    result = solve(shop.model, budget, quick(restriction, _EFFORT))
    if result.values and (schedule := shop.schedule(result.values)) != best.schedule:
        context.offer(schedule, best.source, on_tie=True)


def _restrict_to_fewer_batches(instance: Instance, best: Incumbent) -> Restriction | None:
    """Returns a restriction for fewer batches than the incumbent's, or None if impossible or too large."""
    fewest = sum(possible_counts(order).start for order in instance.orders)
    count = sum(map(len, best.schedule))
    if count == fewest or count > _LARGEST_SIZE:
        return None
    restriction = restrict_problem(instance, best.schedule, best.rank, 0).restriction
    orders = tuple(
        replace(order, most=min(order.most, order.fewest + count - 1 - fewest)) for order in restriction.orders
    )
    restriction = replace(restriction, orders=orders)
    return restriction if estimated_size(restriction) <= _LARGEST_SIZE else None


def _batch_count(shop: ShopModel) -> Expr:
    return total(batch.present for batch in shop.batches())


def _restrict_to_timing(instance: Instance, best: Incumbent) -> Restriction | None:
    """Returns a restriction with the incumbent's sizes and, unless there are very few steps, its sequences.

    No order may become later than it was, or use more of its safety time. Returns None if the schedule is too large.
    """
    if step_count(best.schedule) > _LARGEST_SIZE:
        return None
    steps = {
        StepRef(order, slot, operation): step
        for order, batches in enumerate(best.schedule)
        for slot, batch in enumerate(batches)
        for operation, step in enumerate(batch.steps)
        if operation >= len(instance.orders[order].pin(slot).facts)
    }
    ends = [max(batch.end for batch in batches) for batches in best.schedule]
    horizon = max(*ends, *(order.demand.due or 0 for order in instance.orders))
    orders = []
    for order, batches, end, limit in zip(
        instance.orders,
        best.schedule,
        ends,
        latest_ends(instance, best.rank.firm_lateness, best.rank.objective, best.rank.shortfall),
        strict=True,
    ):
        latest = int(min(limit, horizon if order.demand.target is None else max(order.demand.target, end)))
        sizes = [batch.size for batch in batches]
        orders.append(replace(restrict_to_sizes(order, sizes), latest=latest))
    sequenced = steps if len(steps) > _MOST_STEPS_TO_REORDER else {}
    return Restriction(instance, math.gcd(tick_of(instance), *map(grid_of, best.schedule)), tuple(orders), sequenced)


def _timing(shop: ShopModel) -> Expr:
    """Returns a sum that is least when dated work is late, other work is early, and batches wait in the store.

    Machines that are set up wait as little as they can. A component counts as dated if one of its assemblies is.
    """
    instance = shop.restriction.instance
    dated = [order.demand.due is not None for order in instance.orders]
    for number in assemblies_first(instance.orders):
        dated[number] |= any(dated[assembly] for assembly in instance.orders[number].assemblies)
    terms: list[Expr] = []
    for order, late in zip(shop.orders, dated, strict=True):
        for batch in order.batches:
            terms.append(batch.steps[0].start - batch.start)
            terms += [(-1 if late else 1) * _START_WEIGHT * step.start + step.leave - step.end for step in batch.steps]
    terms += [step.wait for step in shop.steps()]
    return total(terms)
