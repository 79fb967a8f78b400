"""Defines priority rules for the dispatcher. A rule gives every step a priority and a release date."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from lotwise_models.budget import Stop
from lotwise_models.heuristic.dispatching.batch_dates import BatchNetwork
from lotwise_models.heuristic.dispatching.estimates import Estimates, Floats
from lotwise_models.heuristic.dispatching.rough_cut import pool_loads, ready_times
from lotwise_models.heuristic.kernel.state import FAR


class PriorityIndex(Enum):
    DUE_DATE = auto()  # earliest due date; with a tail, earliest operation due date
    FIRM_FIRST = auto()  # the same, with firm dates before priced ones
    WEIGHT_PER_WORK = auto()  # weighted shortest remaining processing time
    MOST_WORK_LEFT = auto()
    LEAST_SHARE_DONE = auto()  # keeps all orders at the same point of their routes
    ROUGH_CUT = auto()  # by the ready times of rough_cut.py


@dataclass(frozen=True)
class Rule:
    basis: PriorityIndex
    tail: float = 0.0  # how much earlier than its order a step is due, in times the work that is left
    lead: float = np.inf  # how long before its target an order is released, in times its own length
    firm_margin: float = 0.0  # how much earlier a firm order's target is, in mean order lengths
    look_ahead: float = 0.0  # in typical runs; see `SearchState` for this and the next three
    resource_look_ahead: float = 0.0
    setup_weight: float = 0.0
    work_weight: float = 0.0
    splitting: float = 0.0  # as in `first_sizes`
    utilisation: float = 1.0  # as in `ready_times`


USUAL = Rule(PriorityIndex.DUE_DATE, tail=1, setup_weight=3, work_weight=1, resource_look_ahead=0.3)
# Where lots supply several needs, it splits them and releases each batch a few lead times before its own date.
FOR_LOTS = replace(USUAL, lead=4, splitting=1)


class Priorities:
    """`Priorities` turns rules into the dispatcher's inputs, for one instance."""

    def __init__(self, estimates: Estimates, stop: Stop) -> None:
        self.estimates, self._stop = estimates, stop
        self._rough_cuts: dict[float, Floats] = {}
        self.span = max(pool_loads(estimates).sum(axis=0).max(), estimates.length.max())

    def of(self, rule: Rule, batches: BatchNetwork) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Returns the priority and the earliest start of each step slot."""
        estimates, order = self.estimates, self.estimates.task_order
        tables, length, now = estimates.tables, estimates.length, estimates.instance.now
        slot, task, releases = tables["step_batch"], estimates.step_task, np.zeros(len(batches.order))
        if rule.basis is PriorityIndex.MOST_WORK_LEFT:
            priorities = (estimates.inherited(0 * length, length)[order] - estimates.time_left)[task]
        elif rule.basis is PriorityIndex.LEAST_SHARE_DONE:
            middles = estimates.time_left - estimates.time / 2
            priorities = (estimates.inherited(0 * length, length)[order] - self.span * middles / length[order])[task]
        elif rule.basis is PriorityIndex.WEIGHT_PER_WORK:
            rates = estimates.inherited(estimates.late_rate + 1e-3 * np.array(tables["urgency"]), 0 * length, max)
            left = estimates.time_left - estimates.inherited(0 * length, length)[order]
            places = np.unique(left / rates[order], return_inverse=True)[1]
            priorities = now + places[task] * (self.span / (places.max() + 1))
        else:
            targets = self._targets(rule) - rule.firm_margin * estimates.mean_length * estimates.firm
            tails = rule.tail * estimates.time_left[task] * batches.share[slot]
            priorities = batches.inherited(targets, rule.tail * length + 1)[slot] - tails
            if rule.lead < np.inf:
                leads = rule.lead * (length + estimates.mean_length) / 2 * (1 - tables["is_delivery"])
                targets = targets - np.subtract(tables["due"], tables["target"])
                releases = batches.inherited(targets, leads) - leads[batches.order] * batches.share
                dated = batches.inherited(estimates.date, 0 * length) < FAR
                releases = np.maximum(0, releases) * (estimates.paced[batches.order] & dated)
        grid, first = tables["grid"], tables["step_stage"] == 0
        not_before = (releases // grid * grid).astype(np.int64)[slot] * first
        return priorities.astype(np.int64), not_before

    def _targets(self, rule: Rule) -> Floats:
        """Returns when each order should be ready. One with no date comes last, unless an assembly needs it."""
        estimates = self.estimates
        last = estimates.date[estimates.dated].max(initial=estimates.instance.now) + 2 * self.span
        if rule.basis is PriorityIndex.ROUGH_CUT:
            if rule.utilisation not in self._rough_cuts:
                self._rough_cuts[rule.utilisation] = ready_times(estimates, rule.utilisation, self._stop)
            return np.where(estimates.dated, self._rough_cuts[rule.utilisation], last)
        weights = estimates.late_rate / (estimates.late_rate.max() or 1.0)
        dates = estimates.date - 1000 * weights  # of equal dates, the higher weight goes first
        delay = (last - estimates.instance.now) * (rule.basis is PriorityIndex.FIRM_FIRST) * ~estimates.firm
        targets: Floats = np.where(estimates.dated, dates, last) + delay
        return targets
