"""Prices a schedule, order by order. The whole is the sum of the orders.

What orders share is split so: a setup or changeover belongs to the run after it; a load's setup and machine cost go
to its members by the space they take; the shop's rate goes to the orders by their setup and run time.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from operator import attrgetter

from lotwise_models.check.layout import Layout, Run, Trip
from lotwise_models.instance import Order


@dataclass(slots=True)
class Costs:
    """The lines of cost of one order, or of a whole schedule."""

    holding_raw: float = 0.0
    holding_wip: float = 0.0
    holding_finished: float = 0.0
    handling: float = 0.0
    pallet: float = 0.0
    setup: float = 0.0
    machine: float = 0.0
    processing: float = 0.0
    inspection: float = 0.0
    rework: float = 0.0
    escape: float = 0.0
    lateness: float = 0.0

    @property
    def total(self) -> float:
        return math.fsum(_all_lines(self))

    def lines(self) -> dict[str, float]:
        """Returns every line and the total, under the names of the Cost message."""
        return dict(zip(_LINES, _all_lines(self), strict=True), total=self.total)

    @staticmethod
    def sum(parts: Sequence[Costs]) -> Costs:
        return Costs(*map(math.fsum, zip(*map(_all_lines, parts), strict=True)))


_LINES = [line.name for line in fields(Costs)]
_all_lines = attrgetter(*_LINES)


@dataclass(frozen=True, slots=True)
class Figures:
    """The costs and the time measures of a schedule. Times are in milliseconds."""

    cost: Costs
    order_costs: list[Costs]
    lateness: list[int]  # by order
    firm_lateness: float
    actual_flow_time: int
    first_start: int
    makespan: int
    shortfall: float  # of the firm orders, by weight
    safety_penalty: float  # of the others


def price(layout: Layout) -> Figures:
    """Returns the figures of a schedule, valid or not."""
    instance = layout.instance
    costs = [Costs() for _ in instance.orders]
    lateness = [0] * len(costs)
    flow_time, firm_lateness, shortfall, safety_penalty = 0, 0.0, 0.0, 0.0
    for position, (order, trips, ready) in enumerate(zip(instance.orders, layout.trips, layout.ready, strict=True)):
        if not trips or ready is None:
            continue
        if order.demand.due is not None and ready > order.demand.due:
            lateness[position] = ready - order.demand.due
            if order.demand.late_cost_rate is None:
                firm_lateness += order.demand.weight * lateness[position]
            else:
                costs[position].lateness = order.demand.late_cost_rate * lateness[position]
        if order.demand.safety_time:
            shortfall += order.demand.firm_weight * order.demand.shortfall(ready)
            safety_penalty += (order.demand.late_cost_rate or 0.0) * order.demand.shortfall(ready)
        if not order.is_delivery:
            flow_time += _price_holding(order, trips, _ships(layout, order, ready), costs[position])
            _price_steps(order, trips, costs[position])
    flow_time += _price_waiting(layout, costs)
    setup_starts = [min([run.first.setup_start for run in runs]) for runs in layout.runs if runs]
    first_start = min(setup_starts + [start for start in layout.starts if start is not None], default=0)
    makespan = max([ready for ready in layout.ready if ready is not None], default=0)
    _price_runs(layout, instance.shop_cost_rate * (makespan - first_start), costs)
    return Figures(
        Costs.sum(costs), costs, lateness, firm_lateness, flow_time, first_start, makespan, shortfall, safety_penalty
    )


def _ships(layout: Layout, order: Order, ready: int) -> int:
    """Returns when an order's parts stop being held: when its first assembly starts, or else when it ships."""
    if order.outputs and order.outputs[0].whole:
        starts = [start for whole in order.assemblies if (start := layout.starts[whole]) is not None]
        taken = min(starts, default=ready)
        return max(taken, ready) if layout.instance.present else taken  # the shop may have begun without it
    return ready if order.demand.due is None else max(ready, order.demand.due)


def _price_waiting(layout: Layout, costs: list[Costs]) -> int:
    """Charges each order for its parts' wait until they are taken or shipped, and returns the sum of the waits."""
    orders, flow_time = layout.instance.orders, 0
    for component, assembly, number, parts, arrival in layout.handovers:
        taken = layout.schedule[assembly][number].start
        if orders[assembly].is_delivery:
            taken = max(taken, orders[assembly].demand.due or 0)
        waited = parts * max(0, taken - arrival)
        costs[component].holding_finished += orders[component].product.waiting_rate * waited
        flow_time += waited
    return flow_time


def _price_holding(order: Order, trips: list[Trip], order_ships: int, cost: Costs) -> int:
    """Sets the holding lines of `cost`, and returns the order's actual flow time.

    Products of parts and time are summed doubled, so that they stay whole and exact.
    """
    holding = order.product.holding
    raw = twice_wip = excluded = flow_time = 0
    for_counted = 0.0  # what batches with a yield of their own add to the order's `finished` rate
    for trip in trips:
        size, start, end, _ = trip.batch
        last = trip.visits[-1]
        raw += size * (start - order.release)
        own_twice_wip = size * (2 * (last.end - start) - last.mode.unit_time * (size - 1))
        own_flow_time = size * ((end if order.demand.ship_each_batch else order_ships) - start)
        twice_wip += own_twice_wip
        excluded += size * last.mode.unit_time
        flow_time += own_flow_time
        if trip.pin.product:
            for_counted += (trip.product.holding.finished - holding.finished) * (own_flow_time - own_twice_wip / 2)
    cost.holding_raw = holding.raw * raw
    cost.holding_wip = holding.wip * (twice_wip - 2 * excluded * holding.exclude_last_unit_time) / 2
    cost.holding_finished = holding.finished * (2 * flow_time - twice_wip) / 2 + for_counted
    return flow_time


def _price_steps(order: Order, trips: list[Trip], cost: Costs) -> None:
    handling = processing = 0.0
    for trip in trips:
        handling += trip.last_move.cost
        for visit in trip.visits:
            handling += visit.move.cost
            processing += visit.mode.unit_cost * visit.size
            if visit.operation.inspection is not None:
                inspection, rework, escape = visit.operation.inspection.costs(visit.size)
                cost.inspection += inspection
                cost.rework += rework
                cost.escape += escape
    cost.handling, cost.processing, cost.pallet = handling, processing, order.product.pallet_cost * len(trips)


def _price_runs(layout: Layout, shop_cost: float, costs: list[Costs]) -> None:
    busy = [0.0] * len(costs)
    for machine, runs in zip(layout.instance.machines, layout.runs, strict=True):
        for run in runs:
            time = run.setup.time + run.time
            for order, share in ((run.first.order, 1.0),) if len(run.visits) == 1 else _shares(run):
                costs[order].setup += share * run.setup.cost
                costs[order].machine += share * time * machine.cost_rate
                busy[order] += share * time
    whole = sum(busy)
    made = [
        (cost, own)
        for cost, own, order in zip(costs, busy, layout.instance.orders, strict=True)
        if not order.is_delivery
    ]
    for cost, own in made:
        cost.machine += shop_cost * (own / whole if whole else 1 / len(made))


def _shares(run: Run) -> list[tuple[int, float]]:
    spaces = [max(1, visit.size) * float(visit.operation.unit_space) for visit in run.visits]
    whole = sum(spaces)
    return [(visit.order, space / whole) for visit, space in zip(run.visits, spaces, strict=True)]
