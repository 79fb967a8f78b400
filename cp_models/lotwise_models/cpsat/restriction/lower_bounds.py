"""Lower bounds on one order's cost and duration, as non-decreasing functions of its number of batches.

Compared with the value of a known schedule, they limit how many slots the order needs in the model.
"""

from bisect import bisect_right

from lotwise_models.cpsat.restriction.route_minima import route_minima
from lotwise_models.instance import Instance, Objective, Order
from lotwise_models.presolve.links import is_taken_at_once
from lotwise_models.presolve.past import in_store

_MARGIN = 1 - 1e-9  # floating-point error must not cost a slot


class OrderBounds:
    """`OrderBounds` covers the parts of an order that are still in the store. Counts include the begun batches."""

    def __init__(self, instance: Instance, order: Order) -> None:
        self._instance = instance
        self._order = in_store(order)
        self._begun = order.begun_batches
        self._taken_at_once = is_taken_at_once(instance, order)
        self._minima = route_minima(instance, self._order)

    def duration(self, count: int) -> int:
        """Returns a lower bound on the time from the first start to the last end, with `count` batches or more.

        It is the route of the smallest batch, plus the rest of the work at the bottleneck stage.
        """
        quantity, size = self._order.quantity, self._order.sizing.min_size
        count -= self._begun
        queue_times = [0]
        for stage in self._minima.stages:
            if stage.machines:
                work = stage.unit_time * quantity + stage.batch_time * count
                work += stage.setup_time * max(0, count - stage.machines)
                queue_times.append(work // stage.machines - stage.batch_time - stage.unit_time * size)
        return self._minima.time(size) + max(queue_times)

    def objective(self, count: int) -> float:
        """Returns a lower bound on the order's cost with `count` batches or more, without the shop's cost rate."""
        count -= self._begun
        if self._instance.objective is not Objective.TOTAL_COST:
            return self._holding(count)
        order, minima = self._order, self._minima
        return self._holding(count) + minima.batch_cost * count + minima.part_cost * order.quantity

    def extra_batches_are_free(self, count: int, more: int) -> bool:
        """Returns whether going from `count` to `more` batches raises neither bound."""
        return self.objective(count) == self.objective(more) and self.duration(count) == self.duration(more)

    def most_batches(self, counts: range, latest: float, budget: float) -> int:
        """Returns the largest count with which the order might end by `latest` and cost at most `budget`."""
        instance, release = self._instance, max(self._order.release, self._instance.now)
        shop_rate = instance.shop_cost_rate if instance.objective is Objective.TOTAL_COST else 0.0

        def too_many(count: int) -> bool:
            duration = self.duration(count)
            return release + duration > latest or (self.objective(count) + shop_rate * duration) * _MARGIN > budget

        return counts.start + max(0, bisect_right(counts, False, key=too_many) - 1)

    def _holding(self, count: int) -> float:
        order, minima = self._order, self._minima
        quantity, size = order.quantity, order.sizing.min_size
        raw, wip, finished = self._instance.holding(order).rates
        own = minima.time(size)
        if self._instance.holding(order).exclude_last_unit_time:
            own = max(0, own - max(mode.unit_time for mode in order.product.operations[-1].modes))
        # At a single machine, parts wait either for later batches to finish or for earlier ones to start.
        part_pairs, batch_pairs = quantity * (quantity - size), size * count * (count - 1)
        single_machines = (stage for stage in minima.stages if stage.machines == 1)
        waits = [
            stage.unit_time * part_pairs + (stage.batch_time + stage.setup_time) * batch_pairs
            for stage in single_machines
        ]
        ships_whole = not order.demand.ship_each_batch or self._taken_at_once
        waiting_rate = min(wip, finished) if ships_whole else min(raw, wip, finished)
        return min(wip, finished) * quantity * own + waiting_rate * max(waits, default=0) / 2
