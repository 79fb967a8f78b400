"""Finds the plan that a promise must not make worse, and states the task of inserting the line into it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

from lotwise_models.budget import Stop
from lotwise_models.check import Verdict, check
from lotwise_models.check.layout import Layout
from lotwise_models.compile import Compiled
from lotwise_models.heuristic.construction.first_sizes import first_sizes
from lotwise_models.heuristic.first_schedules import first_schedules
from lotwise_models.heuristic.replan.repair import as_planned, repairs
from lotwise_models.instance import Demand, Instance, Order
from lotwise_models.schedule import Batch


class Customer(NamedTuple):
    """A customer is an order or a demand, by its id."""

    id: str
    is_demand: bool


class Commitment(NamedTuple):
    """A commitment is what a customer asks for, and where the instance tells when that is ready."""

    demand: Demand
    position: int | None  # among the instance's orders. None: no schedule bears on it
    settled: int = 0  # when it is ready, if it has no position


def commitments(compiled: Compiled) -> dict[Customer, Commitment]:
    orders = compiled.instance.orders[: compiled.order_count]
    found = {Customer(order.id, False): Commitment(order.demand, position) for position, order in enumerate(orders)}
    if materials := compiled.materials:
        for need in materials.sales:
            commitment = Commitment(need.demand, materials.deliveries.get(need), materials.settled.get(need, 0))
            found[Customer(need.taker.place.id, True)] = commitment
    return found


def ready_times(compiled: Compiled, layout: Layout) -> dict[Customer, int]:
    return {
        customer: settled if position is None else layout.ready[position] or 0
        for customer, (_, position, settled) in commitments(compiled).items()
    }


class InsertionTask(NamedTuple):
    """The task is to have the line ready early, with every other order ready by its limit and few runs moved."""

    instance: Instance  # its baseline is the reference, and its due dates are the limits
    line: int | None  # the order's position. None: the stock, receipts or purchases meet the line
    settled: int  # when the line is ready, if it has no position
    slip: int  # of the reference
    keeps_limits: bool  # False: netting alone has put a demand beyond its limit


@dataclass(frozen=True)
class Reference:
    """The reference is the baseline, repaired to `now`.

    The *limit* of an order or demand with a due date is the later of that and its ready time here.
    """

    compiled: Compiled
    verdict: Verdict
    batches: dict[str, tuple[Batch, ...]]  # by order id
    limits: dict[Customer, int]

    def task(self, compiled: Compiled, line: Customer) -> InsertionTask:
        """Returns the task for one netting of the problem with the line."""
        instance, wanted = compiled.instance, commitments(compiled)
        limits = {position: self.limits.get(each) for each, (_, position, _) in wanted.items() if position is not None}
        orders = tuple(self._due_at(order, limits[position]) for position, order in enumerate(instance.orders))
        keeps_limits = all(time <= self.limits.get(each, time) for each, (_, _, time) in wanted.items())
        # A moved run costs as much as a whole average order, so that it outweighs what the move could save.
        penalty = abs(self.verdict.rank.objective) / max(1, len(orders)) or 1.0
        present = instance.present and replace(instance.present, change_penalty=penalty)
        _, position, settled = wanted[line]
        instance = replace(instance, orders=orders, present=present)
        return InsertionTask(instance, position, settled, self.verdict.rank.slip, keeps_limits)

    def _due_at(self, order: Order, limit: int | None) -> Order:
        """Returns the order with its limit as a firm due date, and its batches in the reference as its baseline."""
        demand = Demand(limit, order.demand.deadline, order.demand.weight, None, order.demand.ship_each_batch)
        return replace(order, demand=demand, baseline=() if order.is_delivery else self.batches.get(order.id, ()))


def find_reference(compiled: Compiled, stop: Stop) -> Reference | None:
    """Returns None if no valid schedule was found."""
    if (verdict := next((each for each in _repairs(compiled.instance, stop) if not each.violations), None)) is None:
        return None
    ready = ready_times(compiled, verdict.layout)
    limits = {
        each: max(demand.due, ready[each])
        for each, (demand, _, _) in commitments(compiled).items()
        if demand.due is not None
    }
    orders = zip(compiled.instance.orders[: compiled.order_count], verdict.layout.schedule, strict=False)
    return Reference(compiled, verdict, {order.id: batches for order, batches in orders}, limits)


def _repairs(instance: Instance, stop: Stop) -> Iterator[Verdict]:
    """Yields the verdicts on the schedules that `repair_only` would try."""
    if (sizes := first_sizes(instance, 1.0) if instance.orders else []) is None:
        return
    if all(planned := tuple(map(as_planned, instance.orders, sizes))):
        yield check(instance, planned)
    for schedule in chain(repairs(instance, sizes, planned, stop, thorough=False), first_schedules(instance, stop)):
        yield check(instance, schedule)
