"""Lower bounds for any instance. Each is a stream of rising values; the streams take turns until the time is up."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, takewhile
from typing import TypeAlias

import numpy as np

from lotwise_models.context import SearchContext
from lotwise_models.exact.bounds.cost import cost_bounds, flow_time_bounds
from lotwise_models.exact.bounds.lateness import lateness_bounds
from lotwise_models.exact.bounds.makespan import makespan_bounds, with_closed_times
from lotwise_models.exact.bounds.remainder import Remainder, remainder_of
from lotwise_models.exact.bounds.work import Work
from lotwise_models.exact.budget import Interrupted, stop_after
from lotwise_models.instance import Objective

_SHARE_OF_TIME = 0.1

_Stream: TypeAlias = tuple[Iterator[float], Callable[[float], None]]  # bounds, and where to record them


def prove_bounds(context: SearchContext) -> None:
    """Proves bounds on firm lateness and on the objective, within about a tenth of the time limit."""
    stop = stop_after(context, _SHARE_OF_TIME)
    if context.over:
        return
    rest = remainder_of(context.instance)
    if context.instance.present:
        context.prove_firm_lateness(rest.firm_lateness)
        context.prove_bound(rest.least_objective)
    if not rest.instance.orders:
        return
    try:
        work = Work(rest.instance, lambda: context.over, rest.prepared)
    except Interrupted:
        return
    streams = list(takewhile(lambda _: not context.over, _streams(context, work, rest)))
    while streams := [stream for stream in streams if not context.over and _advance(stream)]:
        if stop():
            return


def _advance(stream: _Stream) -> bool:
    bounds, record = stream
    bound = next(bounds, None)
    if bound is not None:
        record(max(0.0, bound))
    return bound is not None


def _firm_lateness_bounds(work: Work) -> Iterator[float]:
    orders = work.instance.orders
    weights = np.array([order.weight * order.firm for order in orders], dtype=np.float64)
    return lateness_bounds(work, weights, np.array([float(order.due or 0) for order in orders]))


def _streams(context: SearchContext, work: Work, rest: Remainder) -> Iterator[_Stream]:
    def record_objective(bound: float, cap: float = math.inf) -> None:
        context.prove_bound(rest.objective + bound, cap)

    instance = work.instance
    yield _firm_lateness_bounds(work), lambda bound: context.prove_firm_lateness(rest.firm_lateness + bound)
    if instance.objective is Objective.MAKESPAN:
        grid = 1 if context.instance.present else instance.grid
        spans = makespan_bounds(work, work.start - rest.since)
        bounds = chain([with_closed_times(work)], (rest.since + span for span in spans))
        yield (float(grid * math.ceil(bound * (1 - 1e-12) / grid)) for bound in bounds), record_objective
        return
    for on_time in {False, any(order.firm for order in instance.orders)}:
        record = partial(record_objective, cap=rest.firm_lateness if on_time else math.inf)
        if instance.objective is Objective.ACTUAL_FLOW_TIME:
            yield flow_time_bounds(work, on_time=on_time), record
            continue
        for from_release in {False, any(order.product.holding.raw > 0 for order in instance.orders)}:
            yield cost_bounds(work, on_time=on_time, from_release=from_release), record
