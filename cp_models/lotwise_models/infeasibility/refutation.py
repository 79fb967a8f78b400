"""Proves from a few of its orders that an instance has no schedule, where a model of the whole would be too large.

A deletion filter finds a small set of orders on which the construction heuristics fail. CP-SAT then solves the
relaxation that `relaxation.py` makes of them. If that is infeasible, so is the whole.
"""

from functools import partial

from lotwise_models.budget import Budget
from lotwise_models.context import SearchContext
from lotwise_models.features import FORMAT_1, MATERIALS, PEOPLE_AND_CENTRES, features_of
from lotwise_models.infeasibility.feasibility import has_schedule, is_constructed
from lotwise_models.infeasibility.open_calendars import open_after_hard_dates
from lotwise_models.infeasibility.relaxation import relaxed
from lotwise_models.infeasibility.subsets import deletion_filter, only_orders, with_linked
from lotwise_models.instance import Instance

# The features under which `relaxed` allows for all the help that the other orders can give.
_SUPPORTED = FORMAT_1 | PEOPLE_AND_CENTRES | MATERIALS
_FEW = 0.1  # the share of the orders that can be tried without holding up the first schedule
_EARLY_SHARE = 0.25  # of the time left, for trying them


def refute_early(context: SearchContext) -> None:
    """Tries the orders with hard limits, if they are few: on a large plant, failed constructions take all the time."""
    limited, budget = _with_hard_limits(context.instance), context.budget(_EARLY_SHARE * context.remaining)
    if len(limited) <= _FEW * len(context.instance.orders) and _defeats_construction(context.instance, budget, limited):
        _refute_among(context, limited, budget)


def refute(context: SearchContext, seconds: float) -> None:
    """Looks for a proof of infeasibility, and records it on the context. Call it once the constructions have failed."""
    instance = context.instance
    limited, budget = _with_hard_limits(instance), context.budget(seconds)
    everyone = list(range(len(instance.orders)))
    _refute_among(context, limited if _defeats_construction(instance, budget, limited) else everyone, budget)


def _refute_among(context: SearchContext, orders: list[int], budget: Budget) -> None:
    """Tries a small subset of these orders on which construction fails, and then all of them."""
    instance = context.instance
    if features_of(instance) not in _SUPPORTED:
        return
    few = deletion_filter(orders, partial(_defeats_construction, instance, budget), budget.part(budget.left / 2).spent)
    for suspects in dict.fromkeys(tuple(with_linked(instance, group)) for group in (few, orders)):
        is_new = len(suspects) < len(instance.orders) or open_after_hard_dates(instance)  # else CP-SAT tries it anyway
        if is_new and not budget.spent() and has_schedule(relaxed(instance, suspects), budget) is False:
            context.prove_infeasible(suspects)
            return


def _defeats_construction(instance: Instance, budget: Budget, orders: list[int]) -> bool:
    """Returns whether the constructions fail on these orders by themselves, and not for lack of time."""
    if not orders:
        return False
    return not is_constructed(only_orders(instance, with_linked(instance, orders)), budget) and not budget.spent()


def _with_hard_limits(instance: Instance) -> list[int]:
    return [
        position
        for position, order in enumerate(instance.orders)
        if order.demand.deadline is not None or any(step.start is not None for pin in order.pins for step in pin.steps)
    ]
