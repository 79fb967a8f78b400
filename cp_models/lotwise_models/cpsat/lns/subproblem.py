"""Builds and solves the restricted model of one neighbourhood.

The criteria are minimised lexicographically, as in the whole search, but in one model and with no claim of a bound.
"""

import math
import random
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lotwise_models.budget import Budget
from lotwise_models.check.baseline import slips
from lotwise_models.check.layout import lay_out
from lotwise_models.cpsat.backend.model import Expr, total
from lotwise_models.cpsat.backend.parameters import Parameters, for_lateness, for_neighbourhood, for_timing
from lotwise_models.cpsat.backend.solver import SolverResult, solve
from lotwise_models.cpsat.formulation import formulate
from lotwise_models.cpsat.hints import add_hints
from lotwise_models.cpsat.lns.links import deliveries_of, last_due_date
from lotwise_models.cpsat.lns.selection import Selection
from lotwise_models.cpsat.lns.sub_instance import SubInstance, cut_out
from lotwise_models.cpsat.lns.timetable import Timetable
from lotwise_models.cpsat.lns.windows import machine_windows, step_windows
from lotwise_models.cpsat.objective import baseline, criteria
from lotwise_models.cpsat.restriction.horizon import latest_ends
from lotwise_models.cpsat.restriction.records import OrderRestriction, Restriction, StepRef, Window
from lotwise_models.cpsat.restriction.restrict import possible_counts, restrict_order, restrict_to_sizes
from lotwise_models.cpsat.variables import ShopModel
from lotwise_models.instance import Instance, Objective
from lotwise_models.schedule import Schedule, Step


class SubproblemResult(NamedTuple):
    schedule: Schedule  # the batches of the subproblem's `orders`, no worse than before
    improved: bool
    finished: bool


def accepts_plateau_moves(instance: Instance) -> bool:
    """Returns whether the search also follows moves that leave the objective unchanged.

    Most moves do so with a makespan, but few with a change penalty.
    """
    return instance.objective is Objective.MAKESPAN and not instance.change_penalty


class Subproblem:
    """A `Subproblem` is a selection's sub-instance with its restriction: time windows, sizes and given sequences.

    Its `orders` are the selection's, and then the deliveries that they supply.
    """

    def __init__(self, timetable: Timetable, selection: Selection) -> None:
        deliveries = deliveries_of(timetable, selection.orders)
        self.orders = selection.orders + deliveries
        self._timetable, self._selection = timetable, selection
        widest = dict(zip(selection.orders, self._widest_windows(), strict=True))
        steps = step_windows(timetable, selection, widest)
        windows = [self._window_around(order, steps, widest[order]) for order in selection.orders]
        self._window, self._machines = Window.around(windows), machine_windows(timetable, selection, steps)
        self.sub = self.cut_out()
        instance, schedule, fixed_part = self.sub
        # A step in the load of a fixed run keeps its size, and so do the other batches of its order.
        resized = selection.resized - {self.orders[ref.order] for ref in fixed_part.in_fixed_loads}
        # A criterion may rise where one before it falls.
        lateness = math.inf if self._slip(schedule) else instance.firm_lateness(self._ready(schedule))
        ends = latest_ends(
            instance, lateness, math.inf, math.inf if lateness else instance.shortfall(self._ready(schedule))
        )
        orders = []
        sequenced: dict[StepRef, Step] = {}
        within: dict[StepRef, Window] = {}
        for number, (order, (start, end), limit) in enumerate(zip(selection.orders, windows, ends, strict=False)):
            refs = list(timetable.refs(order))
            staying = [ref for ref in refs if ref not in selection.free]
            within |= {StepRef(number, *ref[1:]): steps[ref] for ref in refs}
            sequenced |= {StepRef(number, *ref[1:]): timetable.step(ref) for ref in staying}
            restriction = self._sizes(
                number, resized=order in resized, recounted=selection.may_change_count(order, refs)
            )
            orders.append(replace(restriction, earliest=start, latest=int(min(end, limit))))
        for number, order in enumerate(deliveries, len(orders)):
            latest = min(max(self._window.end, int(timetable.ends[order])), ends[number])
            orders.append(replace(self._sizes(number, resized=False, recounted=False), latest=int(latest)))
        self.restriction = Restriction(instance, timetable.tick, tuple(orders), sequenced, fixed_part, within)

    def cut_out(self) -> SubInstance:
        """Returns the sub-instance of these orders, from the timetable as it is now."""
        return cut_out(self._timetable, self.orders, self._window, self._machines)

    def solve(self, budget: Budget, seconds: float, generator: random.Random) -> SubproblemResult:
        """Reduces slip, firm lateness and shortfall, if there is any, and then the objective.

        The solver gets `seconds` of the budget, counted from when the model is built.
        """
        schedule, improved = self.sub.schedule, False
        seed, selection = {"random_seed": generator.getrandbits(31)}, self._selection
        only_times = not (selection.free or selection.resized)
        parameters = (for_timing if only_times else for_neighbourhood)(self.restriction) | seed
        shop = formulate(self.restriction, budget.spent)
        whole_budget, budget, criterion = budget, budget.part(seconds), baseline.slip(shop)
        if self._slip(schedule):
            before, after = _improve_from(shop, criterion.expr, schedule, budget.part(budget.left / 3), parameters)
            if after.values and after.objective < before:
                schedule, improved = shop.schedule(after.values), True
        criterion.cap(shop.model, self._slip(schedule))
        for_dates = parameters if only_times else for_lateness(self.restriction) | seed
        finished = []
        for build, measure in (
            (criteria.firm_lateness, Instance.firm_lateness),
            (criteria.shortfall, Instance.shortfall),
        ):
            criterion, value = build(shop), measure(self.sub.instance, self._ready(schedule))
            if value > 0:
                before, after = _improve_from(shop, criterion.expr, schedule, budget.part(budget.left / 2), for_dates)
                if after.values and after.objective < before:
                    schedule, value, improved = shop.schedule(after.values), criterion.value(after.objective), True
                finished.append(after.finished)
            criterion.cap(shop.model, value)
        if selection.for_lateness and finished and not improved:
            return SubproblemResult(schedule, False, all(finished))
        shop.model.proto.clear_solution_hint()
        criterion = criteria.objective(shop)
        if accepts_plateau_moves(self.restriction.instance):
            after = _plateau_move(shop, criterion.expr, schedule, budget, parameters, generator)
            found = shop.schedule(after.values) if after.values else schedule
            schedule, improved = found, improved or _makespan(found) < _makespan(schedule)
            value = _makespan(schedule)
        else:
            before, after = _improve_from(shop, criterion.expr, schedule, budget, parameters)
            if after.values and after.objective < before:
                schedule, improved = shop.schedule(after.values), True
            value = criterion.value(least) if (least := min(before, after.objective)) < math.inf else math.inf
        if improved and value < math.inf and any(step.may_wait for step in shop.steps()):
            criterion.cap(shop.model, value)
            schedule = _with_shortest_waits(shop, schedule, whole_budget.part(seconds / 2), parameters)
        return SubproblemResult(schedule, improved, after.finished)

    def _window_around(self, order: int, steps: Mapping[StepRef, Window], widest: Window) -> Window:
        """Returns an order's window: its steps' windows, plus its moves from the store and to dispatch."""
        timetable = self._timetable
        begins, ends, refs = (
            int(timetable.future_starts[order]),
            int(timetable.ends[order]),
            list(timetable.refs(order)),
        )
        lead = min(timetable.step(ref).setup_start for ref in refs) - begins
        tail = max(batch.end - batch.steps[-1].end for batch in timetable.schedule[order])
        start, end = Window.around(steps[ref] for ref in refs)
        return Window(max(widest.start, min(begins, start - lead)), min(widest.end, max(ends, end + tail)))

    def _widest_windows(self) -> list[Window]:
        """Returns how far each order may move: by about its own length, and further in a small plant.

        A makespan may not grow.
        """
        timetable, instance, tick = self._timetable, self._timetable.instance, self._timetable.tick
        orders = self._selection.orders
        spans = [(int(timetable.future_starts[order]), int(timetable.ends[order])) for order in orders]
        first, last = min(start for start, _ in spans), max(end for _, end in spans)
        if instance.objective is Objective.MAKESPAN:
            return [Window(max(0, first - (last - first) // tick // 4 * tick), last)] * len(spans)
        windows = []
        for order, (start, end) in zip(orders, spans, strict=True):
            margin = max(end - start, (last - first) // 2) // tick * tick
            release, due = instance.orders[order].release, last_due_date(instance, order)
            if len(orders) == np.count_nonzero(timetable.step_counts):
                start, end = min(start, release), max(end, due)
            windows.append(Window(max(0, start - margin), end + margin))
        return windows

    def _sizes(self, number: int, *, resized: bool, recounted: bool) -> OrderRestriction:
        """Returns the limits on an order's sizes. If `recounted`, it may have two batches fewer or one more."""
        order, sizes = self.sub.instance.orders[number], [batch.size for batch in self.sub.schedule[number]]
        if not resized:
            return restrict_to_sizes(order, sizes)
        counts = range(len(sizes), len(sizes) + 1)
        if recounted:
            possible = possible_counts(order)
            counts = range(max(possible.start, len(sizes) - 2), min(possible.stop, len(sizes) + 2))
        return restrict_order(order, counts, sizes)

    def _slip(self, schedule: Schedule) -> int:
        instance = self.sub.instance
        return sum(slip.amount for slip in slips(lay_out(instance, schedule))) if instance.present else 0

    def _ready(self, schedule: Schedule) -> list[int]:
        instance = self.sub.instance
        ends = [max(batch.end for batch in batches) for batches in schedule]
        ready = [max(ends[order] for order in shipment) for shipment in instance.shipments]
        return [ready[order.shipment] for order in instance.orders]


def _improve_from(
    shop: ShopModel, goal: Expr, known: Schedule, budget: Budget, parameters: Parameters
) -> tuple[float, SolverResult]:
    """Minimises `goal` from the known schedule. Returns that schedule's value in this model, and the result.

    A first solve with the hinted variables fixed completes the hint, so that the second starts with a full solution.
    """
    model = shop.model
    model.minimize(goal)
    model.proto.clear_solution_hint()
    add_hints(shop, known)
    completed = solve(model, budget, parameters | {"fix_variables_to_their_hinted_value": True})
    if completed.values:
        model.hint_solution(completed.values)
    return completed.objective, solve(model, budget, parameters)


def _with_shortest_waits(shop: ShopModel, known: Schedule, budget: Budget, parameters: Parameters) -> Schedule:
    """Moves staffed setups as near to their runs as they can be. The solver has no other reason to put them there."""
    shop.model.proto.clear_solution_hint()
    add_hints(shop, known, with_waits=False)
    shop.model.minimize(total(step.wait for step in shop.steps()))
    values = solve(shop.model, budget, parameters | {"fix_variables_to_their_hinted_value": True}).values
    return shop.schedule(values) if values else known


def _plateau_move(
    shop: ShopModel, makespan: Expr, known: Schedule, budget: Budget, parameters: Parameters, generator: random.Random
) -> SolverResult:
    """Looks for a schedule whose makespan is no longer than the known one, which the restriction ensures.

    Few moves cut the makespan, so the others should lead somewhere. Half of the solves get no hint, which diversifies,
    and half also minimise the total work.
    """
    if generator.random() < 0.5:
        shop.model.minimize(makespan)
        return solve(shop.model, budget, parameters)
    work = total(run.setup_time + run.run_time for runs in shop.runs.values() for run in runs)
    shop.model.minimize(len(shop.runs) * makespan + work)
    add_hints(shop, known)
    return solve(shop.model, budget, parameters)


def _makespan(schedule: Schedule) -> int:
    return max(batch.end for batches in schedule for batch in batches)
