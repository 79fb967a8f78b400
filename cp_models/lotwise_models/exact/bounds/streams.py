"""Chooses the bounds that an instance gets, and says for which schedules each holds.

With firm due dates the objective is bounded twice: for all schedules, and more tightly for those with no avoidable firm
lateness. After its first bound, each stream runs only while it can apply to the incumbent.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, tee
from typing import NamedTuple

import numpy as np

from lotwise_models.context import SearchContext, at_most
from lotwise_models.exact.bounds.cost import (
    cost_bounds,
    firm_price_of,
    flow_time_bounds,
    late_cost_bounds,
    margin_holding,
)
from lotwise_models.exact.bounds.lateness import best_lateness_bounds
from lotwise_models.exact.bounds.makespan import makespan_bounds, with_closed_times
from lotwise_models.exact.bounds.remainder import Remainder
from lotwise_models.exact.bounds.work import WorkContent
from lotwise_models.instance import Objective
from lotwise_models.schedule import Rank


class BoundStream(NamedTuple):
    """A stream is a generator of rising bounds, with the function that records each on the search context."""

    bounds: Iterator[float]
    record: Callable[[float], None]
    wanted: Callable[[], bool] = lambda: True

    def advance(self) -> bool:
        """Records the next bound, and returns whether there was one."""
        bound = next(self.bounds, None)
        if bound is not None:
            self.record(max(0.0, bound))
        return bound is not None


class BoundStreams:
    """It yields the streams for the `work` of a remainder, which record their bounds with its certain figures added."""

    def __init__(self, context: SearchContext, work: WorkContent, rest: Remainder) -> None:
        self._context, self._work, self._rest = context, work, rest
        self._firm_weights = np.array([order.demand.firm_weight for order in work.instance.orders], dtype=np.float64)
        self._has_firm_dates = bool(self._firm_weights.any())

    def __iter__(self) -> Iterator[BoundStream]:
        context, instance = self._context, self._work.instance
        yield BoundStream(
            best_lateness_bounds(self._work, self._firm_weights),
            lambda bound: context.prove_firm_lateness(self._rest.firm_lateness + bound),
            lambda: self._best_is_later_than(context.least_firm_lateness),
        )
        if instance.objective is Objective.MAKESPAN:
            yield self._of_makespan()
        elif instance.objective is Objective.ACTUAL_FLOW_TIME:
            yield from self._of_flow_time()
        else:
            yield from self._of_total_cost()
        if any(order.demand.firm and order.demand.safety_time for order in instance.orders):
            yield from self._with_safety_times()

    def _of_makespan(self) -> BoundStream:
        work, since = self._work, self._rest.since
        grid = 1 if self._context.instance.present else work.instance.grid
        spans = makespan_bounds(work, work.start - since)
        bounds = chain([with_closed_times(work)], (since + span for span in spans))
        return BoundStream((float(grid * math.ceil(bound * (1 - 1e-12) / grid)) for bound in bounds), self._record)

    def _of_flow_time(self) -> Iterator[BoundStream]:
        yield self._for_all(flow_time_bounds(self._work, on_time=False), self._record)
        if self._has_firm_dates:
            yield self._for_on_time(flow_time_bounds(self._work, on_time=True))

    def _of_total_cost(self) -> Iterator[BoundStream]:
        work, rest, firm_price = self._work, self._rest, firm_price_of(self._work)
        late_costs = {price: late_cost_bounds(work, price) for price in {0.0, firm_price}}

        def costs(price: float, *, on_time: bool, from_release: bool) -> Iterator[float]:
            late_costs[price], shared = tee(late_costs[price])
            return cost_bounds(work, shared, on_time=on_time, from_release=from_release)

        def record_trade_off(bound: float) -> None:
            self._context.prove_trade_off(rest.objective + firm_price * rest.firm_lateness + bound, firm_price)

        for from_release in {False, any(order.product.holding.raw > 0 for order in work.instance.orders)}:
            if self._has_firm_dates:
                yield self._for_on_time(costs(firm_price, on_time=True, from_release=from_release))
            if firm_price:
                yield self._for_all(costs(firm_price, on_time=False, from_release=from_release), record_trade_off)
            yield self._for_all(costs(0.0, on_time=False, from_release=from_release), self._record)

    def _with_safety_times(self) -> Iterator[BoundStream]:
        """Yields the streams for the shortfall of firm orders, and for the objective if no more of it arises.

        The time after a target is the shortfall plus the lateness, so a bound on it holds for a cap on the lateness.
        """
        context, work, rest = self._context, self._work, self._rest
        earlier = work.due_at_targets(firm=True)

        def record_shortfall(bound: float) -> None:
            cap = max(context.least_firm_lateness, context.best.rank.firm_lateness if context.best else 0.0)
            context.prove_shortfall(rest.firm_lateness + rest.shortfall + bound - cap, cap)

        def has_shortfall() -> bool:
            best = context.best
            return best is None or not at_most(best.rank.shortfall, context.least_shortfall_for(best.rank))

        def record(bound: float) -> None:
            context.prove_bound(rest.objective + margin_holding(work) + bound, rest.firm_lateness, rest.shortfall)

        def may_keep_margins() -> bool:
            return at_most(context.least_shortfall_for(Rank(rest.firm_lateness, 0)), rest.shortfall)

        yield BoundStream(best_lateness_bounds(earlier, self._firm_weights), record_shortfall, has_shortfall)
        if work.instance.objective is Objective.ACTUAL_FLOW_TIME:
            yield BoundStream(flow_time_bounds(earlier, on_time=True), record, may_keep_margins)
        elif work.instance.objective is Objective.TOTAL_COST:
            bounds = cost_bounds(earlier, late_cost_bounds(earlier, 0.0), on_time=True, from_release=False)
            yield BoundStream(bounds, record, may_keep_margins)

    def _for_all(self, bounds: Iterator[float], record: Callable[[float], None]) -> BoundStream:
        """Returns a stream that holds for every schedule. It rests while the tighter one applies to the incumbent."""
        certain = self._rest.firm_lateness
        return BoundStream(bounds, record, lambda: not self._has_firm_dates or self._best_is_later_than(certain))

    def _for_on_time(self, bounds: Iterator[float]) -> BoundStream:
        """Returns a stream that holds only with no more firm lateness than is certain, and rests if there must be."""
        certain = self._rest.firm_lateness
        record = partial(self._record, firm_lateness_cap=certain)
        return BoundStream(bounds, record, lambda: at_most(self._context.least_firm_lateness, certain))

    def _record(self, bound: float, firm_lateness_cap: float = math.inf) -> None:
        self._context.prove_bound(self._rest.objective + bound, firm_lateness_cap)

    def _best_is_later_than(self, firm_lateness: float) -> bool:
        best = self._context.best
        return best is None or not at_most(best.rank.firm_lateness, firm_lateness)
