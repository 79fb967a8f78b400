"""Solves the continuous relaxation of sizing one order on one machine, in which parts can be divided.

For each number of batches, sequential quadratic programming (SciPy's SLSQP) minimises the value that `exact/line/`
gives to the sizes. With an inspection the optimum may be a local one, and it is no lower bound, because rounding a
sample up can pay. `roundings.py` turns it into whole sizes.
"""

import math

import numpy as np

from lotwise_models.analysis.compare.method import DoesNotApply, is_free, made_orders
from lotwise_models.budget import OutOfTime, Stop
from lotwise_models.context import SearchContext
from lotwise_models.exact.arrays import Floats
from lotwise_models.exact.line.model import FlowLine, make_line, why_not_a_line
from lotwise_models.exact.line.search import can_search
from lotwise_models.exact.line.solve import solve_line
from lotwise_models.exact.line.transitions import price
from lotwise_models.instance import Instance
from lotwise_models.presolve.splits import largest_size
from lotwise_models.primitives.inspection import Inspection

_MOST_BATCHES = 200
_NUDGE = 1e-5  # of the mean size, for slopes


class Continuous:
    """The continuous optimum: its `sizes`, from the earliest batch on, and its `value`. Raises DoesNotApply.

    The search starts from the best whole sizes, and tries one batch more or fewer for as long as that pays.
    """

    def __init__(self, instance: Instance, stop: Stop) -> None:
        self._line = _line_of(instance)
        self._order, self._stop = instance.orders[0], stop
        try:
            self.sizes = self._best_count(self._whole_optimum())
        except OutOfTime:
            raise DoesNotApply("It was not found within the time limit.") from None
        self.value = self.value_of(self.sizes)

    def value_of(self, sizes: Floats) -> float:
        """Returns the objective value of some sizes, or infinity if they are ready too late."""
        value, ready = self._price(sizes)
        return float(value) if ready <= self._line.terminal_cost.cap * (1 + 1e-9) else math.inf

    def _price(self, sizes: Floats) -> tuple[Floats, Floats]:
        value, ready = price(self._line, [sizes], _inspect_fractions)
        return value + self._line.terminal_cost.at_each(ready), ready

    def _whole_optimum(self) -> Floats:
        context = SearchContext(self._line.instance, math.inf, cancelled=self._stop)
        solve_line(context, lambda: context.over)
        if context.infeasible:
            raise DoesNotApply("No sizes meet the deadline.")
        if context.best is None:
            raise OutOfTime
        batches, order = context.best.schedule[0], self._order
        if len(batches) > _MOST_BATCHES:
            raise DoesNotApply(f"It is worked out for up to {_MOST_BATCHES} batches, and {len(batches):,} are best.")
        cap = math.inf if order.demand.deadline is None else order.demand.deadline
        if order.demand.firm and order.demand.due is not None:
            cap = min(cap, max(order.demand.due, batches[-1].end))
        self._line = self._line.with_cap(cap)
        return np.array([batch.size for batch in batches], dtype=np.float64)

    def _best_count(self, start: Floats) -> Floats:
        quantity, sizing = self._order.quantity, self._order.sizing
        counts = range(
            -(-quantity // largest_size(self._order)), min(sizing.max_count, quantity // sizing.min_size) + 1
        )
        best = min((start, self._descend(start)), key=self.value_of)
        for step in (1, -1):
            while len(best) + step in counts:
                shape = np.interp(np.linspace(0, 1, len(best) + step), np.linspace(0, 1, len(best)), best)
                other = self._descend(shape * quantity / shape.sum())
                if not self.value_of(other) < self.value_of(best) * (1 - 1e-9):
                    break
                best = other
        return best

    def _descend(self, start: Floats) -> Floats:
        """Returns a local optimum with as many batches as `start`. Gradients are central differences."""
        from scipy.optimize import minimize  # slow to import

        count, unit = len(start), float(start.mean())
        nudges = _NUDGE * np.concatenate([np.eye(count), -np.eye(count)])
        value_unit = max(abs(float(self._price(start)[0])), 1e-9) / count**2

        def slopes(shares: Floats, part: int) -> Floats:
            if self._stop():
                raise OutOfTime
            values = self._price((shares + nudges) * unit)[part]
            return (values[:count] - values[count:]) / (2 * _NUDGE)

        rules = [{"type": "eq", "fun": lambda shares: shares.sum() - count, "jac": np.ones_like}]
        if math.isfinite(cap := self._line.terminal_cost.cap):
            spare = {"fun": lambda x: 1 - self._price(x * unit)[1] / cap, "jac": lambda x: -slopes(x, 1) / cap}
            rules.append({"type": "ineq", **spare})
        smallest = self._order.sizing.min_size
        found = minimize(  # type: ignore[call-overload]
            lambda shares: float(self._price(shares * unit)[0]) / value_unit,
            start / unit,
            jac=lambda shares: slopes(shares, 0) / value_unit,
            method="SLSQP",
            bounds=[(smallest / unit if smallest > 1 else _NUDGE, largest_size(self._order) / unit)] * count,
            constraints=rules,
            options={"ftol": 1e-11, "maxiter": 300},
        )
        sizes: Floats = found.x * self._order.quantity / found.x.sum()
        return sizes


def _line_of(instance: Instance) -> FlowLine:
    if [len(order.product.operations) for order in made_orders(instance)] != [1]:
        raise DoesNotApply("It is for one order with one operation.")
    order = instance.orders[0]
    if reason := why_not_a_line(instance):
        raise DoesNotApply(f"It needs one plain machine, and {reason}.")
    if not is_free(order) or order.sizing.equal_sizes or order.sizing.multiple_of > 1:
        raise DoesNotApply("It needs free sizes: not given, equal or in multiples.")
    line = make_line(instance, (0,))
    if not can_search(line):
        raise DoesNotApply("The order has too many parts.")
    return line


def _inspect_fractions(inspection: Inspection, sizes: Floats) -> tuple[Floats, Floats]:
    """Returns the time and the cost of inspection, with neither the sample nor the time rounded."""
    from scipy.special import betainc  # slow to import

    sample, accepted, defects = (
        float(inspection.sample_fraction) * sizes,
        inspection.acceptance_number,
        inspection.defect_rate,
    )
    rejection = np.where(sample > accepted, betainc(accepted + 1, np.maximum(sample - accepted, 1e-12), defects), 0)
    seen = sample + rejection * (sizes - sample)
    found = (inspection.unit_cost + inspection.rework_cost * defects) * seen
    escaped = inspection.escape_cost * defects * (sizes - seen)
    return seen * (inspection.unit_time + defects * inspection.rework_time), found + escaped
