"""Bounds holding cost and the costs per batch together, since the number of batches trades one against the other.

Each order's count is chosen as in the economic order quantity model. Waiting for other orders is bounded by
`mean_busy_times.py`, with time running backward from the due dates.
"""

from collections.abc import Iterator

import numpy as np

from lotwise_models.exact.arrays import Flags, Floats
from lotwise_models.exact.bounds.mean_busy_times import Queues, split_rates
from lotwise_models.exact.bounds.work import WorkContent


def holding_bounds(
    work: WorkContent, rates: Floats, per_batch: Floats, per_mean_size: Floats, ships: Floats, ships_on_due: Flags
) -> Iterator[float]:
    """Yields rising bounds on the sum over orders of three terms.

    They are rate × the mean time from a part's leaving the store until it ships, `per_batch` × the number of batches,
    and `per_mean_size` × the size of the average part's batch. Orders marked in `ships_on_due` ship at `ships` exactly,
    so their work queues at the machine groups backward from then.
    """
    steps, orders, order_of = work.steps, work.orders, work.order_of
    queues = Queues(work, steps.tail - ships[order_of], ships_on_due[order_of] & (rates[order_of] > 0), backward=True)
    together = np.array([not order.demand.ship_each_batch for order in work.instance.orders])[order_of]

    def evaluate(shares: Floats, kept: Floats) -> tuple[float, Floats, Floats]:
        weights, own = shares * rates[order_of], kept * rates
        slope = per_mean_size + own * orders.through_per_part
        slope += np.bincount(order_of, weights * steps.lead_per_part, len(rates))
        count, size = _best_split(work, per_batch, slope)
        times = steps.lead_fixed + steps.lead_per_part * size[order_of]
        times += steps.tail + together * queues.mean_times(weights)
        alone = orders.through_fixed + orders.through_per_part * size
        return float(weights @ times + own @ alone + per_batch @ count + per_mean_size @ size), times, alone

    return split_rates(work, evaluate)


def _best_split(work: WorkContent, per_batch: Floats, slope: Floats) -> tuple[Floats, Floats]:
    """Returns the counts and mean sizes that minimise `per_batch × count + slope × size`.

    For a given count, an even split has the least mean size.
    """
    orders = work.orders
    ideal = np.sqrt(np.divide(slope * orders.quantity, per_batch, out=np.full(len(slope), np.inf), where=per_batch > 0))
    counts = np.clip([np.floor(ideal), np.ceil(ideal)], orders.fewest, orders.most)
    sizes = np.where(orders.squares > 0, orders.squares / orders.quantity, orders.quantity / counts)
    fewer, more = per_batch * counts + slope * sizes
    return np.where(more < fewer, counts[1], counts[0]), np.where(more < fewer, sizes[1], sizes[0])
