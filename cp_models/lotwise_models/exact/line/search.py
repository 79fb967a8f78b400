"""Finds the best sizes for one sequence of orders, by beam searches of growing width.

A due date or a deadline that binds is handled by Lagrangian relaxation: a price on the ready time gives a linear
terminal cost, for which completion bounds can be computed.
"""

import math

from lotwise_models.budget import Stop
from lotwise_models.exact.line.beam import TIE, BeamSearch
from lotwise_models.exact.line.choices import Choices
from lotwise_models.exact.line.completion_bounds import CompletionBound, completion_bounds
from lotwise_models.exact.line.model import FlowLine, TerminalCost
from lotwise_models.exact.line.transitions import SizePlan, plan_of
from lotwise_models.presolve.splits import largest_size

WIDTHS = (1, 24, 400, 6_000, 100_000)
_MOST_PARTS = 100_000
_MOST_TABLE_CELLS = 1.2e9  # over all machines: a few seconds
_PRICES = 3  # how often a price on time is refined


def can_search(line: FlowLine) -> bool:
    """Returns whether all sizes are given, or none are and the tables are small enough."""
    orders = line.instance.orders
    if any(order.sizing.sizes for order in orders):
        return all(order.sizing.sizes for order in orders)
    cells = line.stages * sum(order.quantity * (largest_size(order) + 2_000) for order in orders)
    return sum(order.quantity for order in orders) <= _MOST_PARTS and cells <= _MOST_TABLE_CELLS


class SizeSearch:
    """Holds the best plan that is ready by the line's cap, and a bound on the value of all such plans.

    It first ignores the cap and the cost of lateness, since far more labels are then dominated. It takes them into
    account only if the resulting plan is too late.
    """

    def __init__(self, line: FlowLine, stop: Stop, known: SizePlan | None = None) -> None:
        self.line, self._stop = line, stop
        self.best = plan_of(line, known.sizes) if known and known.ready <= line.terminal_cost.cap else None
        self.bound = -math.inf
        self._beam: BeamSearch | None = None
        self._time_binds = False
        given = [line.instance.orders[number].sizing.sizes for number in line.sequence]
        if all(given):
            plan = plan_of(line, given)
            self.best, self.bound = (plan, plan.value) if plan.ready <= line.terminal_cost.cap else (None, math.inf)

    def is_settled(self, value: float) -> bool:
        """Returns whether it is proved that no plan of this line has a lower value."""
        return self.bound >= value - TIE * abs(value) if math.isfinite(value) else self.bound == math.inf

    def widen(self, width: int) -> None:
        """Runs one beam search of this width, and updates `best` and `bound`."""
        line = self.line
        if self._beam is None:
            self._choices = Choices(line)
            self._to_go = completion_bounds(line, self._choices, line.terminal_cost.tangent(), self._stop)
            self._beam = self._linear_beam(line.terminal_cost.tangent(), self._to_go)
        plan, bound = self._beam.run(width, self.best)
        self.bound = max(self.bound, bound)
        if self._time_binds or plan is None or plan is self.best or plan.ready <= line.terminal_cost.linear_until:
            self.best = plan
        else:
            self._bind_time(plan)
            self.widen(width)

    def _linear_beam(self, terminal_cost: TerminalCost, to_go: list[CompletionBound]) -> BeamSearch:
        return BeamSearch(self.line.with_terminal_cost(terminal_cost), self._choices, to_go, [], self._stop)

    def _bind_time(self, slow: SizePlan) -> None:
        """Adds completion bounds that put a price on the ready time, and ones that show when the cap cannot be met."""
        line, terminal_cost = self.line, self.line.terminal_cost
        time_to_go, time_only = [], line.minimising_ready_time()
        if math.isfinite(terminal_cost.cap):
            time_to_go = completion_bounds(time_only, Choices(time_only), time_only.terminal_cost, self._stop)
        to_go, fast = list(self._to_go), self.best
        for _ in range(_PRICES):
            tangent = terminal_cost.tangent(self._price_between(slow, fast))
            priced = completion_bounds(line, self._choices, tangent, self._stop)
            beam = self._linear_beam(tangent, priced)
            plan, bound = beam.run(WIDTHS[1], beam.run(WIDTHS[0], None)[0])
            self.bound, to_go = max(self.bound, bound), to_go + priced
            if plan is None or plan.ready == slow.ready or (fast and plan.ready == fast.ready):
                break
            plan = plan_of(line, plan.sizes)
            if plan.ready <= terminal_cost.cap and (self.best is None or plan.value < self.best.value):
                self.best = plan
            slow, fast = (slow, plan) if plan.ready <= terminal_cost.linear_until else (plan, fast)
        self._beam, self._time_binds = BeamSearch(line, self._choices, to_go, time_to_go, self._stop), True

    def _price_between(self, slow: SizePlan, fast: SizePlan | None) -> float:
        """Returns the price on time at which two plans have the same value, as far as the terminal cost allows."""
        terminal_cost = self.line.terminal_cost
        if fast is None or fast.ready >= slow.ready:
            return terminal_cost.late_slope
        linear = self.line.with_terminal_cost(terminal_cost.tangent())
        price = (plan_of(linear, fast.sizes).value - plan_of(linear, slow.sizes).value) / (slow.ready - fast.ready)
        return max(0.0, price if math.isfinite(terminal_cost.cap) else min(price, terminal_cost.late_slope))
