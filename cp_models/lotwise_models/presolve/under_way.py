"""Bounds from below when the begun batches of a replan end, and what they add to the objective.

Each batch has the shop to itself, so for finished orders the figures are exact. They can be negative, since a fact may
come before its release or be faster than its mode.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from lotwise_models.instance import OUTSIDE, BatchPin, Instance, Objective, Operation, Order
from lotwise_models.presolve.earliest_times import EarliestRun, EarliestTimes, earliest_times
from lotwise_models.presolve.past import sunk_cost


class BegunBatch(NamedTuple):
    """A batch that has left the store, with its earliest times."""

    pin: BatchPin
    size: int
    earliest: EarliestTimes


class UnderWay:
    """Lower bounds from the begun batches.

    Each list has an entry for each order: `batches` its begun batches, `ends` the earliest time by which they all end,
    and `ready` the earliest time at which its shipment is ready.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.batches = [
            [BegunBatch(pin, pin.size or 0, earliest_times(instance, order, pin)) for pin in order.pins if pin.begun]
            for order in instance.orders
        ]
        self.ends = [max((batch.earliest.end for batch in batches), default=0) for batches in self.batches]
        ends = [max(end, *self._open_from(order), 0) for order, end in zip(instance.orders, self.ends, strict=True)]
        by_shipment = [max(ends[number] for number in shipment) for shipment in instance.shipments]
        self.ready = [by_shipment[order.shipment] for order in instance.orders]

    def ships(self, number: int) -> int:
        """Returns the earliest time at which an order ships, if it ships as a whole."""
        order = self._instance.orders[number]
        if not order.assemblies:
            return max(self.ready[number], order.demand.due or 0)
        return max(self.ready[number], min(start for whole in order.assemblies for start in self._starts(whole)))

    def objective(self) -> float:
        """Returns the least that the begun batches add to the objective, or 0 if that is the makespan.

        Lateness, the shop's rate and the change penalty are left out.
        """
        instance = self._instance
        if instance.objective is Objective.MAKESPAN:
            return 0.0
        priced = instance.objective is Objective.TOTAL_COST
        terms = [sunk_cost(instance)] if priced else []
        for number, (order, batches) in enumerate(zip(instance.orders, self.batches, strict=True)):
            together = self.ships(number) if batches else 0
            for batch in batches:
                ships = batch.earliest.end if order.demand.ship_each_batch else together
                if not priced:
                    terms.append(batch.size * (ships - batch.pin.departures[0]))
                elif not batch.earliest.barriers:
                    terms += [_holding(order, batch, ships), *_costs_to_come(instance, order, batch)]
        return math.fsum(terms)

    def _open_from(self, order: Order) -> list[int]:
        return [max(self._instance.now, order.release)] if order.open_quantity else []

    def _starts(self, number: int) -> list[int]:
        begun = [batch.pin.departures[0] for batch in self.batches[number]]
        return begun + self._open_from(self._instance.orders[number])


def _holding(order: Order, batch: BegunBatch, ships: int) -> float:
    """Returns a batch's least holding cost.

    Shipping later adds at least the lower of the `wip` and `finished` rates.
    """
    product = batch.pin.product or order.product
    rates, size, start = product.holding, batch.size, batch.pin.departures[0]
    both = min(rates.wip, rates.finished)
    if batch.earliest.runs:
        last_runs = batch.earliest.runs[-1]
    else:
        fact = batch.pin.facts[-1]
        last_runs = [EarliestRun(product.operations[-1].modes[fact.mode], fact.start, fact.end)]

    def beyond_both(last: EarliestRun) -> float:
        ahead = last.mode.unit_time * (size - 1) / 2
        finished = last.end - ahead
        waiting = ahead if batch.earliest.runs else ships - finished
        refund = rates.wip * last.mode.unit_time * rates.exclude_last_unit_time
        return (rates.wip - both) * (finished - start) + (rates.finished - both) * waiting - refund

    return size * (rates.raw * (start - order.release) + both * (ships - start) + min(map(beyond_both, last_runs)))


def _costs_to_come(instance: Instance, order: Order, batch: BegunBatch) -> Iterator[float]:
    operations, facts = (batch.pin.product or order.product).operations, batch.pin.facts
    yield order.product.pallet_cost
    if batch.pin.is_dispatched(operations):
        return
    here = operations[len(facts) - 1].modes[facts[-1].mode].machine if facts else OUTSIDE
    stops = [[here], *([run.mode.machine for run in runs] for runs in batch.earliest.runs), [OUTSIDE]]
    for sources, targets in pairwise(stops):
        yield min(instance.move(source, target).cost for source in sources for target in targets)
    for operation, runs in zip(operations[len(facts) :], batch.earliest.runs, strict=True):
        yield min(_run_cost(instance, operation, run, batch.size) for run in runs)
        yield from operation.inspection.costs(batch.size) if operation.inspection else ()


def _run_cost(instance: Instance, operation: Operation, run: EarliestRun, size: int) -> float:
    """Returns the least cost of a run, without the setup or batch time that it may share with other runs."""
    mode, machine = run.mode, instance.machines[run.mode.machine]
    time, cost = operation.run_time(mode, size), mode.unit_cost * size
    if machine.shared_loads:
        time -= mode.batch_time
    elif machine.setup_every_batch and not machine.changeovers:
        time, cost = time + mode.setup.time, cost + mode.setup.cost
    return cost + machine.cost_rate * time
