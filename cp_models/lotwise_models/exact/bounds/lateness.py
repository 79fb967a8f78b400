"""Bounds weighted lateness, and any other cost that grows with the time at which orders are ready.

It takes the best of three relaxations: `mean_busy_times.py`, `backlog.py` and `lagrangian.py`.
"""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from lotwise_models.exact.arrays import Floats
from lotwise_models.exact.bounds.backlog import backlog_bound
from lotwise_models.exact.bounds.mean_busy_times import Queues, split_rates
from lotwise_models.exact.bounds.subgradient import lagrangian_bounds
from lotwise_models.exact.bounds.time_windows import earliest
from lotwise_models.exact.bounds.work import WorkContent


def best_lateness_bounds(work: WorkContent, rates: Floats) -> Iterator[float]:
    """Yields rising bounds on the sum of rate × lateness: the better of `lateness_bounds` and `lagrangian_bounds`."""
    best, due = 0.0, np.array([float(order.demand.due or 0) for order in work.instance.orders])
    priced = lagrangian_bounds(work, rates, due) if rates.any() else ()
    for bounds in zip_longest(lateness_bounds(work, rates, due), priced, fillvalue=0.0):
        best = max(best, *bounds)
        yield best


def lateness_bounds(work: WorkContent, rates: Floats, dates: Floats, *, by_batch: bool = False) -> Iterator[float]:
    """Yields rising bounds on the sum of rate × time from an order's date until it is ready, where that is positive.

    With `by_batch`, the time runs until the ends of the order's batches, weighted by size.
    """
    if not rates.any():
        return iter([0.0])
    steps, orders, order_of = work.steps, work.orders, work.order_of
    available = work.start[order_of] + steps.head
    queues = Queues(work, available, rates[order_of] > 0)
    rest = (steps.run if by_batch else np.maximum(steps.run, steps.pooled)) / 2 + steps.tail
    fixed = available - dates[order_of] + rest
    mean_end = work.start + orders.through_fixed + orders.through_per_part * orders.quantity / orders.most
    alone = np.maximum((mean_end if by_batch else earliest(work).orders[:, 0]) * (1 - 1e-14) - dates, 0)

    def evaluate(shares: Floats, kept: Floats) -> tuple[float, Floats, Floats]:
        weights = shares * rates[order_of]
        late = fixed + queues.mean_times(weights)
        return float(weights @ late + (kept * rates) @ alone), late, alone

    backlog = 0.0 if by_batch else backlog_bound(work, rates, dates)
    return (max(bound, backlog) for bound in split_rates(work, evaluate))
