"""Prices firm lateness, missed deadlines and tie-breaks, which are not in the objective but steer the searches.

The prices let a search pass through schedules that miss a date. Schedules are still kept by their true rank.
"""

import math
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from lotwise_models.check import Verdict
from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.state import FAR
from lotwise_models.heuristic.rates import targets
from lotwise_models.heuristic.tables.columns import Tables
from lotwise_models.heuristic.worker import SearchWorker
from lotwise_models.instance import Instance
from lotwise_models.presolve.past import is_finished
from lotwise_models.schedule import Rank


def firm_price(instance: Instance) -> float:
    """Returns the price of a millisecond of firm lateness at a weight of 1, where a search trades it for money."""
    weights = [order.demand.weight for order in instance.orders if order.demand.firm]
    rates = ((instance.holding(order), order) for order in instance.orders)
    highest = max(
        max(order.demand.late_cost_rate or 0.0, order.quantity * max(own.wip, own.finished)) for own, order in rates
    )
    return parameters.FIRM_IN_PRICED * (highest or 1.0) / (fmean(weights) if weights else 1.0)


def traded(rank: Rank, price: float) -> float:
    """Returns a rank's objective plus its firm lateness at a price, and its shortfall at a share of that."""
    return rank.objective + price * (rank.firm_lateness + parameters.SHORTFALL_SHARE * rank.shortfall)


def orders_behind(verdict: Verdict) -> int:
    """Returns how many unfinished orders are ready after their targets."""
    instance, ready = verdict.layout.instance, verdict.layout.ready
    return sum(
        target is not None and (time or 0) > target and not is_finished(order)
        for order, target, time in zip(instance.orders, targets(instance), ready, strict=True)
    )


def late_rates(instance: Instance, tables: Tables) -> NDArray[np.float64]:
    """Returns the cost of a millisecond of each order's lateness. A deadline counts as a firm date of high weight."""
    weights, deadlines = np.array(tables["firm_weight"], np.float64), np.array(tables["deadline"])
    weights[(deadlines < FAR) & (deadlines <= tables["due"])] = parameters.DEADLINE_IN_FIRM * max(1, weights.max())
    rates: NDArray[np.float64] = np.array(tables["late_rate"]) + firm_price(instance) * weights
    return rates


def set_prices(instance: Instance, worker: SearchWorker, rank: Rank) -> None:
    """Sets the terms that the kernel's score adds to the objective, in proportion to the incumbent's."""
    state, orders = worker.state, len(instance.orders)
    per_order = abs(rank.objective) / orders or 1.0
    mean_weight = sum(order.demand.weight for order in instance.orders) / orders
    in_changes = 1 if instance.stays_close else parameters.LATENESS_IN_CHANGES
    state.lateness_price = (
        parameters.FIRM_PRICE * max(per_order, in_changes * instance.change_penalty) / state.typical_run / mean_weight
    )
    if any(order.demand.firm and order.demand.safety_time for order in instance.orders):
        state.lateness_price *= parameters.FIRM_WITH_MARGINS
    state.overrun_price = parameters.OVERRUN_PRICE * state.lateness_price * mean_weight
    state.batch_tie_break = parameters.BATCH_TIE_BREAK * per_order
    state.end_tie_break = parameters.END_TIE_BREAK * state.span_rate / state.shipments
    margin = parameters.CUTOFF_MARGIN_IF_LATE if lateness_matters(worker, rank) else parameters.CUTOFF_MARGIN
    state.cutoff_margin = math.inf if state.span_rate else margin  # a span is known only at a propagation's end


def lateness_matters(worker: SearchWorker, rank: Rank) -> bool:
    """Returns whether a firm date or its margin is missed, or some lateness is priced."""
    return rank.firm_lateness + rank.shortfall > 0 or any(worker.tables["late_rate"])


def initial_lateness_price(worker: SearchWorker) -> float:
    """Returns the lower price of firm lateness with which a round begins if its start misses firm dates."""
    price = worker.state.lateness_price
    rate, weight = max(worker.tables["late_rate"]), max(worker.tables["firm_weight"])
    return min(price, parameters.FIRM_AT_FIRST * rate / weight) if rate and weight else price
