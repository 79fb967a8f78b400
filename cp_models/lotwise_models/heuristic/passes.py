"""Chooses which timing passes, forward, backward or both, give a schedule's sequences their best times.

The forward pass alone serves where waiting never pays, as under makespan. The backward pass alone serves where every
order has a date to work back from, and all are on time. Otherwise both run. Optima that lie between the earliest and
the latest times, as when work in progress costs more to hold than finished parts, are left to CP-SAT.
"""

from typing import NamedTuple

from lotwise_models.instance import Instance
from lotwise_models.presolve.past import is_finished, waiting_assemblies


class TimingPasses(NamedTuple):
    forward: bool
    backward: bool


EARLY = TimingPasses(True, False)
LATE = TimingPasses(False, True)  # fails unless every order is on time
AS_SAVED = TimingPasses(False, False)  # the times stay as they are, and what is added is timed forward
BOTH = TimingPasses(True, True)  # forward finds how soon each order can end; backward then starts it late


def all_have_dates(instance: Instance) -> bool:
    """Returns whether every order has a date to work back from: its own due date, or the start of an assembly."""
    return all(
        order.demand.due is not None or waiting_assemblies(instance, order) or is_finished(order)
        for order in instance.orders
    )


def has_priced_lateness(instance: Instance) -> bool:
    return any(order.demand.late_cost_rate is not None for order in instance.orders)


def waiting_pays(instance: Instance) -> bool:
    """Returns whether starting some order later than it could start may lower the objective."""
    for order in instance.orders:
        holding = instance.holding(order)
        if max(holding.wip, holding.finished) > holding.raw:
            return True
    return bool(instance.shop_cost_rate) and any(order.release for order in instance.orders)


def passes_to_try(instance: Instance, on_time: bool, *, allow_lateness: bool) -> list[TimingPasses]:
    """Returns the passes, best first. One is twice as quick as both, but the backward one alone allows no lateness."""
    if not waiting_pays(instance):
        return [EARLY]
    lateness_may_pay = allow_lateness and has_priced_lateness(instance)
    return [LATE, BOTH, EARLY] if on_time and all_have_dates(instance) and not lateness_may_pay else [BOTH, EARLY]
