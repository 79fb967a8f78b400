"""Inserts one order into a partial schedule with CP-SAT, for a first plan where the dispatching rules fail.

The order and a few placed ones that compete with it form a sub-instance, and the first feasible solution is taken.
"""

import random
from dataclasses import replace

import numpy as np
from ortools.sat.python.cp_model import CHOOSE_FIRST, SELECT_MAX_VALUE, SELECT_MIN_VALUE

from lotwise_models.budget import Budget, OutOfTime
from lotwise_models.cpsat.backend.model import total
from lotwise_models.cpsat.backend.parameters import for_placement
from lotwise_models.cpsat.backend.solver import solve
from lotwise_models.cpsat.formulation import formulate
from lotwise_models.cpsat.lns.links import deliveries_of
from lotwise_models.cpsat.lns.sub_instance import cut_out, separable
from lotwise_models.cpsat.lns.timetable import Timetable
from lotwise_models.cpsat.restriction.horizon import horizon_for
from lotwise_models.cpsat.restriction.records import NoSchedule, OrderRestriction, Restriction, Window
from lotwise_models.cpsat.restriction.restrict import possible_counts, restrict_order, restrict_to_sizes
from lotwise_models.cpsat.size_estimate import estimated_size
from lotwise_models.cpsat.variables import ShopModel
from lotwise_models.instance import Instance, Objective, Order
from lotwise_models.presolve.hard_limits import deadline_of
from lotwise_models.primitives.week import WEEK
from lotwise_models.schedule import Schedule
from lotwise_models.sub_instance import merge_schedule, sub_instance, with_orders

_LARGEST_MODEL = 300_000
_BATCH_BY_BATCH_CHANCE = 0.5  # with neighbours, CP-SAT's default branching does better about half of the time
_SPARE_BATCHES = 2  # batches beyond an order's fewest, for each order that may move


class Placer:
    """A `Placer` adds orders to the partial schedules of one instance, and keeps its timetable between the calls."""

    def __init__(self, instance: Instance, seed: int) -> None:
        self._instance = _without_shipments(instance)
        self._timetable = Timetable(self._instance)
        self._random = random.Random(seed)

    def place(self, partial: Schedule, order: int, neighbours: int, budget: Budget) -> Schedule | None:
        """Returns the schedule with the order added, moving at most `neighbours` others. None proves nothing.

        The order's components must be placed already.
        """
        self._timetable.update(partial)
        try:
            start, end = self._window(order, neighbours)
            orders = separable(self._timetable, [order, *self._competing_orders(order, start, end)[:neighbours]])
            orders += deliveries_of(self._timetable, orders)
            restriction = self._restriction(orders, start, end)
            if estimated_size(restriction) > _LARGEST_MODEL:
                return None
            shop = formulate(restriction, budget.spent)
        except (OutOfTime, NoSchedule):
            return None
        shop.model.minimize(total(shop.ready))
        batch_by_batch = not neighbours or self._random.random() < _BATCH_BY_BATCH_CHANCE
        if batch_by_batch:
            _branch_batch_by_batch(shop)
        parameters = for_placement(restriction, guided=batch_by_batch) | {"random_seed": self._random.getrandbits(31)}
        values = solve(shop.model, budget, parameters).values
        return merge_schedule(partial, orders, shop.schedule(values)) if values else None

    def _window(self, number: int, neighbours: int) -> tuple[int, int]:
        """Returns the window to search.

        An order with no deadline or pins is first tried after all the work on its machines, where the model is small.
        """
        instance, timetable, order = self._instance, self._timetable, self._instance.orders[number]
        last = max(int(timetable.ends.max()), order.release, instance.now)
        alone = with_orders(instance, [replace(order, release=last)])
        end, enough = horizon_for(alone, [self._counts(order, 1 + neighbours)[-1]])
        end = min(end + (0 if enough else WEEK * (1 + neighbours)), instance.horizon)
        if neighbours or order.pins or order.demand.deadline is not None:
            return 0, end
        queues = (timetable.entries[machine] for machine in _machines_of(order))
        return max((queue[-1].start for queue in queues if queue), default=0), end

    def _competing_orders(self, number: int, start: int, end: int) -> list[int]:
        """Returns the placed orders: first the order's components, then at random, favouring those on its machines."""
        timetable, order = self._timetable, self._instance.orders[number]
        during = timetable.orders_during(max(start, order.release), order.demand.deadline or end)
        machines = _machines_of(order)
        shared = {
            other: sum(timetable.mode(at).machine in machines for at in timetable.refs(other)) for other in during
        }
        placed = np.flatnonzero(timetable.step_counts).tolist()
        odds = {other: self._random.random() * (1 + shared.get(other, -0.9)) for other in placed}
        components = order.components
        return sorted(placed, key=lambda other: (other not in components, -odds[other]))

    def _restriction(self, orders: list[int], start: int, end: int) -> Restriction:
        timetable = self._timetable
        deadlines = (self._instance.orders[order].demand.deadline for order in orders)
        end = min(end, max(end if deadline is None else deadline for deadline in deadlines))
        machines = {
            machine: Window(start, end) for order in orders for machine in _machines_of(self._instance.orders[order])
        }
        instance, schedule, fixed_part = cut_out(timetable, orders, Window(start, end), machines)
        in_fixed_loads = {ref.order for ref in fixed_part.in_fixed_loads}
        restrictions: list[OrderRestriction] = []
        for number, (order, batches) in enumerate(zip(instance.orders, schedule, strict=True)):
            sizes = [batch.size for batch in batches]
            if number in in_fixed_loads:
                restriction = restrict_to_sizes(order, sizes)
            else:
                counts = self._counts(order, 1 if batches else len(orders))
                restriction = restrict_order(order, range(counts.start, max(counts.stop, len(sizes) + 1)), sizes)
            earliest = 0 if order.is_delivery else start
            restrictions.append(replace(restriction, earliest=earliest, latest=min(end, order.demand.deadline or end)))
        return Restriction(instance, timetable.tick, tuple(restrictions), {}, fixed_part)

    @staticmethod
    def _counts(order: Order, free_orders: int) -> range:
        return possible_counts(order)[: 1 + _SPARE_BATCHES * free_orders]


def _branch_batch_by_batch(shop: ShopModel) -> None:
    """Adds a decision strategy: as few batches as possible, each in turn as early as it can be.

    With default branching, the solver may propagate round a cycle of time lags a few ticks at a time.
    """
    model = shop.model
    model.add_decision_strategy([batch.present for batch in shop.batches()], CHOOSE_FIRST, SELECT_MIN_VALUE)
    for batch in shop.batches():
        modes = [option.chosen for step in batch.steps for option in step.options]
        model.add_decision_strategy([batch.size, *modes], CHOOSE_FIRST, SELECT_MAX_VALUE)
        model.add_decision_strategy(
            [batch.start, *(step.start for step in batch.steps)], CHOOSE_FIRST, SELECT_MIN_VALUE
        )


def _machines_of(order: Order) -> set[int]:
    return {mode.machine for operation in order.product.operations for mode in operation.modes}


def _without_shipments(instance: Instance) -> Instance:
    """Returns an instance with the same feasible schedules and no due dates or shared shipments.

    Each order ships alone, by its shipment's deadline.
    """
    orders = {
        number: replace(order, demand=replace(order.demand.without_due_date(), deadline=deadline_of(instance, order)))
        for number, order in enumerate(instance.orders)
    }
    return replace(sub_instance(instance, orders, ship_apart=True), objective=Objective.MAKESPAN)
