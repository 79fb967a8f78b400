"""Builds and solves the restricted model of one neighbourhood.

The criteria are minimised lexicographically, as in the whole search, but in one model and with no claim of a bound.
"""

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lotwise_models.budget import Budget
from lotwise_models.check.baseline import slips
from lotwise_models.check.layout import lay_out
from lotwise_models.cpsat.backend.model import Expr, total
from lotwise_models.cpsat.backend.parameters import Parameters, for_lateness, for_neighbourhood, for_timing
from lotwise_models.cpsat.backend.scaling import ScaledSum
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
    """A `SubproblemResult` is what the solves of one neighbourhood have found."""

    schedule: Schedule  # the batches of the subproblem's `orders`, no worse than before
    improved: bool
    finished: bool  # the solver was not stopped


def accepts_plateau_moves(instance: Instance) -> bool:
    """Returns whether the search also follows moves that leave the objective unchanged.

    Most moves do so with a makespan, but few with a change penalty.
    """
    return instance.objective is Objective.MAKESPAN and not instance.change_penalty


@dataclass(slots=True)
class _Descent:
    """A `_Descent` is a neighbourhood's model, with the best schedule that its solves have found so far."""

    shop: ShopModel
    schedule: Schedule
    improved: bool = False

    def minimise(self, goal: Expr, budget: Budget, parameters: Parameters) -> tuple[float, SolverResult]:
        """Minimises `goal`, and keeps a better schedule. Returns the old one's value in this model, and the result.

        A first solve with the hinted variables fixed completes the hint, so the second starts with a full solution.
        """
        model = self.shop.model
        model.minimize(goal)
        model.proto.clear_solution_hint()
        add_hints(self.shop, self.schedule)
        before = solve(model, budget, parameters | {"fix_variables_to_their_hinted_value": True})
        if before.values:
            model.hint_solution(before.values)
        after = solve(model, budget, parameters)
        if after.values and after.objective < before.objective:
            self.schedule, self.improved = self.shop.schedule(after.values), True
        return before.objective, after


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
        seed, selection = {"random_seed": generator.getrandbits(31)}, self._selection
        only_times = not (selection.free or selection.resized)
        parameters = (for_timing if only_times else for_neighbourhood)(self.restriction) | seed
        for_dates = parameters if only_times else for_lateness(self.restriction) | seed
        shop = formulate(self.restriction, budget.spent)
        descent, solving = _Descent(shop, self.sub.schedule), budget.part(seconds)
        self._reduce_slip(descent, solving, parameters)
        dates_finished = self._reduce_lateness(descent, solving, for_dates)
        if selection.for_lateness and dates_finished and not descent.improved:
            return SubproblemResult(descent.schedule, False, all(dates_finished))
        objective = criteria.objective(shop)
        value, finished = _reduce_objective(descent, objective, solving, parameters, generator)
        if descent.improved and value < math.inf and any(step.may_wait for step in shop.steps()):
            objective.cap(shop.model, value)
            descent.schedule = _with_shortest_waits(shop, descent.schedule, budget.part(seconds / 2), parameters)
        return SubproblemResult(descent.schedule, descent.improved, finished)

    def _reduce_slip(self, descent: _Descent, budget: Budget, parameters: Parameters) -> None:
        """Minimises slip, if there is any, and caps it at the result."""
        slip = baseline.slip(descent.shop)
        if self._slip(descent.schedule):
            descent.minimise(slip.expr, budget.part(budget.left / 3), parameters)
        slip.cap(descent.shop.model, self._slip(descent.schedule))

    def _reduce_lateness(self, descent: _Descent, budget: Budget, parameters: Parameters) -> list[bool]:
        """Does the same for firm lateness and then for shortfall. Returns, for each solve, whether it finished."""
        finished = []
        for build, measure in (
            (criteria.firm_lateness, Instance.firm_lateness),
            (criteria.shortfall, Instance.shortfall),
        ):
            criterion, value = build(descent.shop), measure(self.sub.instance, self._ready(descent.schedule))
            if value > 0:
                before, after = descent.minimise(criterion.expr, budget.part(budget.left / 2), parameters)
                value = criterion.value(after.objective) if after.objective < before else value
                finished.append(after.finished)
            criterion.cap(descent.shop.model, value)
        return finished

    def _window_around(self, order: int, steps: Mapping[StepRef, Window], widest: Window) -> Window:
        """Returns an order's window: its steps' windows, plus its moves from the store and to dispatch."""
        timetable = self._timetable
        begins, ends = int(timetable.future_starts[order]), int(timetable.ends[order])
        refs = list(timetable.refs(order))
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


def _reduce_objective(
    descent: _Descent, objective: ScaledSum, budget: Budget, parameters: Parameters, generator: random.Random
) -> tuple[float, bool]:
    """Returns the objective's value afterwards, which is infinite if it is unknown, and whether the solve finished."""
    shop, known = descent.shop, descent.schedule
    if not accepts_plateau_moves(shop.restriction.instance):
        before, after = descent.minimise(objective.expr, budget, parameters)
        least = min(before, after.objective)
        return (objective.value(least) if least < math.inf else math.inf), after.finished
    shop.model.proto.clear_solution_hint()
    after = _plateau_move(shop, objective.expr, known, budget, parameters, generator)
    if after.values:
        descent.schedule = shop.schedule(after.values)
        descent.improved |= _makespan(descent.schedule) < _makespan(known)
    return _makespan(descent.schedule), after.finished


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
