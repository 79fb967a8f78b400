"""Recognises a flow line, and restates its objective so that it can be summed batch by batch.

The objective is split into terms that all favour packing the work towards one end: against the shipping date (backward)
or against the release (forward). A search counts time from that end, and takes batches and machines in that direction.
Terms that pull the other way are priced at their least: a batch whose `wip` is its highest rate never waits, and
material whose `raw` rate is above `wip` leaves the store at once. So a line's value is a lower bound, and the checker
says whether a schedule meets it.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lotwise_models.exact.arrays import Floats
from lotwise_models.features import Feature, features_of
from lotwise_models.instance import OUTSIDE, Holding, Instance, Objective, Order
from lotwise_models.presolve.splits import count_range

_SUPPORTED = Feature.VEHICLES | Feature.ONE_MACHINE  # as long as no move of the route needs one
_NOT_PLAIN = "the route has closed times, shared loads, blocking, unlimited machines, greatest waits or resources"
_REASONS = {
    Feature.REPLAN: "this is a replan",
    Feature.DELIVERIES: "demands take parts from the orders",
    Feature.WHOLE_LINKS | Feature.PARTIAL_LINKS: "some work waits for components",
    Feature.ALTERNATIVE_MACHINES: "an operation has a choice of machines",
    Feature.STAFF | Feature.MINOR_SETUPS | Feature.SAFETY_MARGINS: "there are people, minor setups or safety times",
    Feature.SCRAP | Feature.ARRIVALS: "there is scrap, or material to wait for",
}


def why_not_a_line(instance: Instance) -> str | None:
    """Returns what keeps the orders from being a flow line, however they are sequenced, or None if nothing does."""
    orders, features = instance.orders, features_of(instance)
    for unsupported, reason in _REASONS.items():
        if features & unsupported:
            return reason
    for order in orders:
        machines = route(order)
        if machines != route(orders[0]) or len(set(machines)) < len(machines):
            return "the routes differ or come back to a machine"
        moves = (instance.move(*pair) for pair in pairwise([OUTSIDE, *machines, OUTSIDE]))
        if features not in _SUPPORTED or any(move.needs for move in moves):
            return _NOT_PLAIN
        if order.release != orders[0].release or tail(instance, order) != tail(instance, orders[0]):
            return "the orders differ in their release or last wait"
    if not _leave_alike(instance):
        return "the orders do not ship together"
    return "an order cannot be split within its limits" if any(count_range(o) is None for o in orders) else None


def _leave_alike(instance: Instance) -> bool:
    """Returns whether the end of the last batch is the only date that matters."""
    orders = instance.orders
    if len(instance.shipments) == 1:
        return True
    if any(order.demand.due is not None or order.demand.deadline is not None for order in orders):
        return False
    return instance.objective is Objective.MAKESPAN or all(order.demand.ship_each_batch for order in orders)


def route(order: Order) -> list[int]:
    return [operation.modes[0].machine for operation in order.product.operations]


def tail(instance: Instance, order: Order) -> int:
    """Returns the least time from a batch's last run to its end."""
    last = order.product.operations[-1]
    return max(last.min_wait, instance.move(last.modes[0].machine, OUTSIDE).time)


class Rates(NamedTuple):
    """An order's holding rates per part, regrouped by the span of time on which each is paid."""

    exit: float  # backward: from leaving the store until shipping. Forward: from the release until finished
    entry: float  # backward only: from being finished until shipping
    through: float  # from leaving the store until finished, waits left out
    ship: float  # from the release until the order ships
    own_end: float  # from being finished until the batch's own end
    refund: float  # for one unit time of the last operation


def _rates(order: Order, holding: Holding, backward: bool) -> Rates:
    raw, wip, finished = min(holding.raw, holding.wip), holding.wip, holding.finished
    refund = wip if holding.exclude_last_unit_time else 0.0
    if order.demand.ship_each_batch:
        return Rates(raw, 0.0, wip - raw, 0.0, finished, refund)
    if not backward:
        return Rates(raw - finished, 0.0, wip - raw, finished, 0.0, refund)
    raw, both = min(raw, finished), min(wip, finished)
    return Rates(both - raw, finished - both, wip - both, raw, 0.0, refund)


@dataclass(frozen=True, slots=True)
class TerminalCost:
    """The cost of the time at which all the work is ready, if it starts at once. It is convex and never falls."""

    constant: float
    slope: float
    due: float = math.inf
    late_slope: float = 0.0  # on top of `slope`, after `due`
    cap: float = math.inf  # no later time is allowed

    def at(self, ready: float) -> float:
        return float(self.at_each(np.array(ready)))

    def at_each(self, ready: Floats) -> Floats:
        return self.constant + self.slope * ready + self.late_slope * np.maximum(0.0, ready - self.due)

    def tangent(self, extra: float = 0.0) -> "TerminalCost":
        """Returns the highest linear cost below this one whose slope is `extra` steeper.

        An `extra` above `late_slope` needs a finite `cap`.
        """
        slope = self.slope + extra
        corners = [time for time in (self.due, self.cap) if math.isfinite(time) and time <= self.cap]
        return TerminalCost(min((self.at(time) - slope * time for time in corners), default=self.constant), slope)

    @property
    def linear_until(self) -> float:
        """Returns the time up to which the cost is linear and the cap is met."""
        return min(self.cap, self.due if self.late_slope else math.inf)


@dataclass(frozen=True, slots=True, eq=False)
class FlowLine:
    """A flow line with its orders in one sequence."""

    instance: Instance
    sequence: tuple[int, ...]  # the orders, earliest first
    backward: bool
    rates: tuple[Rates, ...]  # in the instance's order
    counts_money: bool
    span_rate: float
    terminal_cost: TerminalCost

    @property
    def release(self) -> int:
        return self.instance.orders[0].release

    @property
    def stages(self) -> int:
        return len(self.instance.orders[0].product.operations)

    @property
    def search_order(self) -> tuple[int, ...]:
        """Returns the orders in the sequence in which a search takes them."""
        return self.sequence[::-1] if self.backward else self.sequence

    def with_terminal_cost(self, terminal_cost: TerminalCost) -> "FlowLine":
        return replace(self, terminal_cost=terminal_cost)

    def with_cap(self, cap: float) -> "FlowLine":
        return self.with_terminal_cost(replace(self.terminal_cost, cap=cap))

    def minimising_ready_time(self) -> "FlowLine":
        """Returns the same line with another objective: the time at which the work is ready."""
        free = (Rates(0.0, 0.0, 0.0, 0.0, 0.0, 0.0),) * len(self.rates)
        return replace(self, rates=free, counts_money=False, span_rate=0.0, terminal_cost=TerminalCost(0.0, 1.0))


def make_line(instance: Instance, sequence: tuple[int, ...]) -> FlowLine:
    """Returns the line of an instance that `why_not_a_line` accepts."""
    orders, counts_money = instance.orders, instance.objective is Objective.TOTAL_COST
    holdings = [instance.holding(order) for order in orders]
    span_rate = instance.shop_cost_rate if counts_money else 0.0
    backward = _goes_backward(orders, holdings, span_rate)
    rates = tuple(_rates(order, holding, backward) for order, holding in zip(orders, holdings, strict=True))
    return FlowLine(
        instance, sequence, backward, rates, counts_money, span_rate, _terminal_cost(instance, rates, backward)
    )


def _goes_backward(orders: tuple[Order, ...], holdings: list[Holding], span_rate: float) -> bool:
    """Returns whether the rates favour packing the work against the shipping date, and not against the release."""
    if orders[0].demand.ship_each_batch:
        return False
    margins = [holding.finished - min(holding.raw, holding.wip) for holding in holdings]
    if min(margins) < 0 and orders[0].demand.due is None and len(orders[0].product.operations) == 1:
        return False  # idle time on the one machine would put off shipping too, so no order gains by it
    if any(margins):
        return max(margins) > 0
    return orders[0].demand.due is not None or bool(span_rate and orders[0].release)


def deadline(instance: Instance) -> float:
    return min(
        (order.demand.deadline for order in instance.orders if order.demand.deadline is not None), default=math.inf
    )


def _terminal_cost(instance: Instance, rates: tuple[Rates, ...], backward: bool) -> TerminalCost:
    orders = instance.orders
    release, due = orders[0].release, orders[0].demand.due
    if instance.objective is Objective.MAKESPAN:
        return TerminalCost(0.0, 1.0)
    until_shipping = sum(rate.ship * order.quantity for rate, order in zip(rates, orders, strict=True))
    if due is None:
        return TerminalCost(-until_shipping * release, until_shipping)
    constant = until_shipping * (due - release)
    if backward:  # parts that a deadline brings forward wait for the due date
        waiting = sum((rate.exit + rate.entry) * order.quantity for rate, order in zip(rates, orders, strict=True))
        constant += waiting * max(0.0, due - deadline(instance))
    return TerminalCost(
        constant, 0.0, due, until_shipping + sum(order.demand.late_cost_rate or 0.0 for order in orders)
    )
