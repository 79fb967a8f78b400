"""Bounds weighted lateness where a machine group has more work due than it can have done.

At any moment that backlog belongs to late orders, and at best to those with the lowest rate per unit of work: a
fractional knapsack. The bound is the knapsack's value, integrated over time. `lateness.py` uses it.
"""

import numpy as np

from lotwise_models.exact.arrays import Floats, Ints
from lotwise_models.exact.bounds.work import WorkContent

_MOMENTS = 300
_MOST_CELLS = 1_000_000  # steps × moments, for one machine group


def backlog_bound(work: WorkContent, rates: Floats, dates: Floats) -> float:
    """Returns a bound on the sum of rate × lateness.

    It is the better of giving each order's whole rate to one machine group, and of sharing it among the overloaded.
    """
    order_of, count = work.order_of, len(rates)
    places = np.flatnonzero((rates[order_of] > 0) & (work.steps.pooled > 0))
    places = places[np.argsort(work.group_of[places], kind="stable")]
    machine_groups = np.split(places, np.flatnonzero(np.diff(work.group_of[places])) + 1)
    claims, best = np.zeros(len(order_of)), 0.0
    for own in machine_groups:
        if len(own) > 1:
            _, order, visits = np.unique(order_of[own], return_inverse=True, return_counts=True)
            claims[own] = alone = _in_group(work, own, rates[order_of[own]] / visits[order], dates)
            best = max(best, alone)
    claimed = np.bincount(order_of, claims, count)[order_of]
    overloaded = [own for own in machine_groups if claims[own].any()]
    shared = sum(_in_group(work, own, rates[order_of[own]] * claims[own] / claimed[own], dates) for own in overloaded)
    return max(best, shared) * (1 - 1e-9)


def _in_group(work: WorkContent, own: Ints, rates: Floats, dates: Floats) -> float:
    """Returns the bound from one machine group's steps, `own`, each with its share of its order's rate."""
    cheapest_first = np.argsort(rates / work.steps.pooled[own])
    own, rates = own[cheapest_first], rates[cheapest_first]
    orders, lengths = work.order_of[own], work.steps.pooled[own]
    opens = (work.start[orders] + work.steps.head[own]).min()
    due = dates[orders] - work.steps.tail[own] - opens
    by_date = np.argsort(due)
    overdue = np.flatnonzero(lengths[by_date].cumsum() > due[by_date])
    if not len(overdue):
        return 0.0
    pieces = max(10, min(_MOMENTS, _MOST_CELLS // len(own)))
    moments = np.linspace(max(0.0, due[by_date[overdue[0]]]), lengths.sum(), pieces + 1)
    owed = lengths * (due <= moments[:-1, None])  # by the start of each piece of time
    backlog = owed.sum(axis=1) - moments[1:]  # at its end
    late = np.clip(backlog[:, None] - owed.cumsum(axis=1) + owed, 0, owed)
    return float(((late * (rates / lengths)).sum(axis=1) * np.diff(moments)).sum())
