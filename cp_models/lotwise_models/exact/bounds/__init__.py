"""Proves lower bounds on firm lateness, shortfall and the objective, without building a schedule. See docs/bounds.md.

Each bound is a generator of rising values, one for each iteration of its method, and the generators are advanced
round-robin until the budget is spent. `remainder.py` takes the past out of a replan, and `work.py` puts the rest in
arrays. `cost.py`, `lateness.py` and `makespan.py` assemble the bounds from the relaxations in the other files.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, tee
from typing import NamedTuple

import numpy as np

from lotwise_models.budget import OutOfTime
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
from lotwise_models.exact.bounds.remainder import Remainder, remainder_of
from lotwise_models.exact.bounds.work import WorkContent
from lotwise_models.features import FORMAT_1, MATERIALS, PEOPLE_AND_CENTRES, features_of
from lotwise_models.instance import Objective
from lotwise_models.presolve.whole_links import with_whole_links
from lotwise_models.schedule import Rank

_SUPPORTED = FORMAT_1 | PEOPLE_AND_CENTRES | MATERIALS
_SHARE_OF_TIME = 0.1
_FIRST_SHARE, _FIRST_SECONDS = 0.2, 2.0  # the first bounds may take the longer of these, or there would be none


class _BoundStream(NamedTuple):
    """A generator of rising bounds, and the function that records each on the search context."""

    bounds: Iterator[float]
    record: Callable[[float], None]
    wanted: Callable[[], bool] = lambda: True  # after its first bound, a stream is skipped while this is false


def prove_bounds(context: SearchContext) -> None:
    """Proves bounds on firm lateness and on the objective, within about a tenth of the time limit."""
    stop = context.budget(_SHARE_OF_TIME * context.time_limit).spent
    if context.over or features_of(context.instance) not in _SUPPORTED:
        return
    deadline = context.budget(max(_FIRST_SHARE * context.time_limit, _FIRST_SECONDS)).spent
    rest = remainder_of(with_whole_links(context.instance))
    if context.instance.present:
        context.prove_firm_lateness(rest.firm_lateness)
        context.prove_shortfall(rest.shortfall)
        context.prove_bound(rest.least_objective)
    if not rest.instance.orders:
        return
    with suppress(OutOfTime):
        work = WorkContent(rest.instance, lambda: deadline(), rest.prepared, rest.since)
        streams = []
        for stream in chain(_streams(context, work, rest), _margin_streams(context, work, rest)):
            if _advance(stream):
                streams.append(stream)
            work.check_budget()
        deadline = stop  # through the lambda, this also reaches the copies of `work`
        while wanted := [stream for stream in streams if stream.wanted()]:
            for stream in wanted:
                work.check_budget()
                if not _advance(stream):
                    streams.remove(stream)


def _advance(stream: _BoundStream) -> bool:
    """Records the stream's next bound, and returns whether it had one."""
    bound = next(stream.bounds, None)
    if bound is not None:
        stream.record(max(0.0, bound))
    return bound is not None


def _streams(context: SearchContext, work: WorkContent, rest: Remainder) -> Iterator[_BoundStream]:
    """Yields the stream for firm lateness, then those for the objective.

    With firm due dates the objective is bounded twice: for all schedules, and more tightly for those with no avoidable
    firm lateness. Each runs only while it can apply to the incumbent.
    """

    def record(bound: float, cap: float = math.inf) -> None:
        context.prove_bound(rest.objective + bound, cap)

    def best_exceeds(firm_lateness: float) -> bool:
        best = context.best
        return best is None or not at_most(best.rank.firm_lateness, firm_lateness)

    instance = work.instance
    weights = np.array([order.demand.firm_weight for order in instance.orders], dtype=np.float64)
    yield _BoundStream(
        best_lateness_bounds(work, weights),
        lambda bound: context.prove_firm_lateness(rest.firm_lateness + bound),
        lambda: best_exceeds(context.least_firm_lateness),
    )
    if instance.objective is Objective.MAKESPAN:
        grid = 1 if context.instance.present else instance.grid
        spans = makespan_bounds(work, work.start - rest.since)
        bounds = chain([with_closed_times(work)], (rest.since + span for span in spans))
        yield _BoundStream((float(grid * math.ceil(bound * (1 - 1e-12) / grid)) for bound in bounds), record)
        return

    firm = bool(weights.any())
    when_late = partial(_BoundStream, wanted=lambda: not firm or best_exceeds(rest.firm_lateness))
    when_on_time = partial(
        _BoundStream,
        record=partial(record, cap=rest.firm_lateness),
        wanted=lambda: at_most(context.least_firm_lateness, rest.firm_lateness),
    )
    if instance.objective is Objective.ACTUAL_FLOW_TIME:
        yield when_late(flow_time_bounds(work, on_time=False), record)
        if firm:
            yield when_on_time(flow_time_bounds(work, on_time=True))
        return

    price = firm_price_of(work)
    late_costs = {each: late_cost_bounds(work, each) for each in {0.0, price}}

    def costs(price: float, on_time: bool, from_release: bool) -> Iterator[float]:
        late_costs[price], shared = tee(late_costs[price])
        return cost_bounds(work, shared, on_time=on_time, from_release=from_release)

    def record_trade_off(bound: float) -> None:
        context.prove_trade_off(rest.objective + price * rest.firm_lateness + bound, price)

    for from_release in {False, any(order.product.holding.raw > 0 for order in instance.orders)}:
        if firm:
            yield when_on_time(costs(price, True, from_release))
        if price:
            yield when_late(costs(price, False, from_release), record_trade_off)
        yield when_late(costs(0.0, False, from_release), record)


def _margin_streams(context: SearchContext, work: WorkContent, rest: Remainder) -> Iterator[_BoundStream]:
    """Yields the streams for firm orders with a safety time: for the shortfall, and for the objective if none is used.

    The time after a target is the shortfall plus the lateness, so a bound on it holds for a cap on the lateness.
    """
    instance = work.instance
    if not any(order.demand.firm and order.demand.safety_time for order in instance.orders):
        return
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

    weights = np.array([order.demand.firm_weight for order in instance.orders], dtype=np.float64)
    yield _BoundStream(best_lateness_bounds(earlier, weights), record_shortfall, has_shortfall)
    if instance.objective is Objective.ACTUAL_FLOW_TIME:
        yield _BoundStream(flow_time_bounds(earlier, on_time=True), record, may_keep_margins)
    elif instance.objective is Objective.TOTAL_COST:
        bounds = cost_bounds(earlier, late_cost_bounds(earlier, 0.0), on_time=True, from_release=False)
        yield _BoundStream(bounds, record, may_keep_margins)
