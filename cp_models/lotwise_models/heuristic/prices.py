"""Prices firm lateness, missed deadlines and tie-breaks, which are not in the objective but steer the searches."""

import math
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.kernel.state import FAR
from lotwise_models.heuristic.parameters import FIRM_IN_PRICED
from lotwise_models.heuristic.tables.build import Tables
from lotwise_models.heuristic.worker import SearchWorker
from lotwise_models.instance import Instance
from lotwise_models.schedule import Rank


def firm_price(instance: Instance) -> float:
    """What a millisecond of firm lateness is taken to cost at a weight of 1, where a search trades it for money."""
    weights = [order.demand.weight for order in instance.orders if order.demand.firm]
    rates = ((instance.holding(order), order) for order in instance.orders)
    dearest = max(
        max(order.demand.late_cost_rate or 0.0, order.quantity * max(own.wip, own.finished)) for own, order in rates
    )
    return FIRM_IN_PRICED * (dearest or 1.0) / (fmean(weights) if weights else 1.0)


def traded(rank: Rank, price: float) -> float:
    """A rank's objective and firm lateness as one figure."""
    return rank.objective + price * rank.firm_lateness


def late_rates(instance: Instance, tables: Tables) -> NDArray[np.float64]:
    """What a millisecond of each order's lateness is worth. A deadline counts as a very weighty firm date."""
    weights, deadlines = np.array(tables["firm_weight"], np.float64), np.array(tables["deadline"])
    weights[(deadlines < FAR) & (deadlines <= tables["due"])] = 3 * max(1, weights.max())
    rates: NDArray[np.float64] = np.array(tables["late_rate"]) + firm_price(instance) * weights
    return rates


def set_prices(instance: Instance, worker: SearchWorker, rank: Rank) -> None:
    """Sets the prices of what is not in the objective."""
    state, orders = worker.state, len(instance.orders)
    per_order = abs(rank.objective) / orders or 1.0
    mean_weight = sum(order.demand.weight for order in instance.orders) / orders
    state.lateness_price = (
        parameters.FIRM_PRICE
        * max(per_order, parameters.LATENESS_IN_CHANGES * instance.change_penalty)
        / state.typical_run
        / mean_weight
    )
    state.overrun_price = parameters.OVERRUN_PRICE * state.lateness_price * mean_weight
    state.batch_guide = parameters.BATCH_GUIDE * per_order
    state.end_guide = parameters.END_GUIDE * state.span_rate / state.shipments
    state.hope = (
        math.inf if state.span_rate else parameters.HOPE_IF_LATE if is_crowded(worker, rank) else parameters.HOPE
    )  # a span is known only at a propagation's end


def is_crowded(worker: SearchWorker, rank: Rank) -> bool:
    """Whether lateness is to be reckoned with."""
    return rank.firm_lateness > 0 or any(worker.tables["late_rate"])
