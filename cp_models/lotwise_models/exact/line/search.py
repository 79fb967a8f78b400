"""The best sizes for one sequence of orders, by ever wider sweeps."""

import math

from lotwise_models.budget import Stop
from lotwise_models.exact.line.choices import Choices
from lotwise_models.exact.line.estimates import Estimate, estimates_of
from lotwise_models.exact.line.model import Ending, Line
from lotwise_models.exact.line.passes import Plan, plan_of
from lotwise_models.exact.line.sweep import TIE, Sweep
from lotwise_models.presolve.splits import largest_size

WIDTHS = (1, 24, 400, 6_000, 100_000)
_MOST_PARTS = 100_000
_MOST_TABLE_CELLS = 1.2e9  # over all machines: a few seconds
_PRICES = 3  # how often a price on time is refined


def can_search(line: Line) -> bool:
    """Whether all sizes are given, or none are and the tables are small enough."""
    orders = line.instance.orders
    if any(order.sizing.sizes for order in orders):
        return all(order.sizing.sizes for order in orders)
    cells = line.stages * sum(order.quantity * (largest_size(order) + 2_000) for order in orders)
    return sum(order.quantity for order in orders) <= _MOST_PARTS and cells <= _MOST_TABLE_CELLS


class Search:
    """Holds the best plan that keeps to the line's cap, and a bound on the value of all such plans.

    It first ignores the cap and the price of lateness, since then far more labels dominate others. Only if that
    gives a plan that is too late does it take them in.
    """

    def __init__(self, line: Line, stop: Stop, known: Plan | None = None) -> None:
        self.line, self._stop = line, stop
        self.best = plan_of(line, known.sizes) if known and known.ready <= line.ending.cap else None
        self.bound = -math.inf
        self._sweep: Sweep | None = None
        self._time_binds = False
        given = [line.instance.orders[number].sizing.sizes for number in line.sequence]
        if all(given):
            plan = plan_of(line, given)
            self.best, self.bound = (plan, plan.value) if plan.ready <= line.ending.cap else (None, math.inf)

    def is_settled(self, value: float) -> bool:
        """Whether it is proved that no plan of this line is worth less."""
        return self.bound >= value - TIE * abs(value) if math.isfinite(value) else self.bound == math.inf

    def widen(self, width: int) -> None:
        line = self.line
        if self._sweep is None:
            self._choices = Choices(line)
            self._estimates = estimates_of(line, self._choices, line.ending.tangent(), self._stop)
            self._sweep = self._straight_sweep(line.ending.tangent(), self._estimates)
        plan, bound = self._sweep.run(width, self.best)
        self.bound = max(self.bound, bound)
        if self._time_binds or plan is None or plan is self.best or plan.ready <= line.ending.straight_until:
            self.best = plan
        else:
            self._bind_time(plan)
            self.widen(width)

    def _straight_sweep(self, ending: Ending, estimates: list[Estimate]) -> Sweep:
        return Sweep(self.line.with_ending(ending), self._choices, estimates, [], self._stop)

    def _bind_time(self, slow: Plan) -> None:
        """Adds estimates that put a price on time, and ones that say when the cap cannot be met."""
        line, ending = self.line, self.line.ending
        ready_estimates, hurry = [], line.as_race_to_finish()
        if math.isfinite(ending.cap):
            ready_estimates = estimates_of(hurry, Choices(hurry), hurry.ending, self._stop)
        estimates, fast = list(self._estimates), self.best
        for _ in range(_PRICES):
            tangent = ending.tangent(self._price_between(slow, fast))
            priced = estimates_of(line, self._choices, tangent, self._stop)
            sweep = self._straight_sweep(tangent, priced)
            plan, bound = sweep.run(WIDTHS[1], sweep.run(WIDTHS[0], None)[0])
            self.bound, estimates = max(self.bound, bound), estimates + priced
            if plan is None or plan.ready == slow.ready or (fast and plan.ready == fast.ready):
                break
            plan = plan_of(line, plan.sizes)
            if plan.ready <= ending.cap and (self.best is None or plan.value < self.best.value):
                self.best = plan
            slow, fast = (slow, plan) if plan.ready <= ending.straight_until else (plan, fast)
        self._sweep, self._time_binds = Sweep(line, self._choices, estimates, ready_estimates, self._stop), True

    def _price_between(self, slow: Plan, fast: Plan | None) -> float:
        """The extra slope at which two plans are worth the same, as far as the ending allows."""
        ending = self.line.ending
        if fast is None or fast.ready >= slow.ready:
            return ending.late_slope
        straight = self.line.with_ending(ending.tangent())
        price = (plan_of(straight, fast.sizes).value - plan_of(straight, slow.sizes).value) / (slow.ready - fast.ready)
        return max(0.0, price if math.isfinite(ending.cap) else min(price, ending.late_slope))
