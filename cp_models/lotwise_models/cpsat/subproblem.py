"""Re-solves one neighbourhood of a schedule."""

import math
import random
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lotwise_models.budget import Budget
from lotwise_models.check.baseline import slips
from lotwise_models.check.layout import lay_out
from lotwise_models.cpsat import baseline, objective
from lotwise_models.cpsat.excerpt import Excerpt, cut_out
from lotwise_models.cpsat.formulation import formulate
from lotwise_models.cpsat.frame import Frame, OrderFrame, Place, Window
from lotwise_models.cpsat.framing import order_frame, possible_counts
from lotwise_models.cpsat.hints import add_hints
from lotwise_models.cpsat.horizon import latest_ends
from lotwise_models.cpsat.model import Expr, total
from lotwise_models.cpsat.reach import machine_windows, step_windows
from lotwise_models.cpsat.selection import Selection
from lotwise_models.cpsat.settings import Settings, for_lateness, for_neighbourhood, for_timing
from lotwise_models.cpsat.solver import Outcome, solve
from lotwise_models.cpsat.timetable import Timetable
from lotwise_models.cpsat.variables import Shop
from lotwise_models.instance import Instance, Objective
from lotwise_models.schedule import Schedule, Step


class Result(NamedTuple):
    schedule: Schedule  # of the selection's orders; no worse than before
    improved: bool
    finished: bool


def wanders(instance: Instance) -> bool:
    """Whether moves that leave the objective level are followed too. With a change penalty, few do."""
    return instance.objective is Objective.MAKESPAN and not instance.change_penalty


class Subproblem:
    def __init__(self, timetable: Timetable, selection: Selection) -> None:
        self.orders = selection.orders
        self._timetable, self._selection = timetable, selection
        widest = dict(zip(self.orders, self._widest_windows(), strict=True))
        steps = step_windows(timetable, selection, widest)
        windows = [self._window_around(order, steps, widest[order]) for order in self.orders]
        self._window, self._machines = Window.around(windows), machine_windows(timetable, selection, steps)
        self.excerpt = self.cut_out()
        instance, schedule, surroundings = self.excerpt
        # A step in the load of a fixed run keeps its size, and so do the other batches of its order.
        resized = selection.resized - {self.orders[place.order] for place in surroundings.carried}
        ends = latest_ends(instance, math.inf if self._slip(schedule) else self._firm_lateness(schedule), math.inf)
        orders = []
        kept: dict[Place, Step] = {}
        within: dict[Place, Window] = {}
        for number, (order, (start, end), limit) in enumerate(zip(self.orders, windows, ends, strict=True)):
            places = list(timetable.places(order))
            staying = [place for place in places if place not in selection.free]
            within |= {Place(number, *place[1:]): steps[place] for place in places}
            kept |= {Place(number, *place[1:]): timetable.step(place) for place in staying}
            frame = self._sizes(number, resized=order in resized, recounted=selection.splits_anew(order, places))
            orders.append(replace(frame, earliest=start, latest=int(min(end, limit))))
        self.frame = Frame(instance, timetable.tick, tuple(orders), kept, surroundings, within)

    def cut_out(self) -> Excerpt:
        """From the timetable as it is now."""
        return cut_out(self._timetable, self.orders, self._window, self._machines)

    def solve(self, budget: Budget, seconds: float, generator: random.Random) -> Result:
        """Cuts slip and firm lateness if there is any and it can, and then the objective.

        The solver gets that many seconds of the budget, once the model is built.
        """
        schedule, improved = self.excerpt.schedule, False
        seed, selection = {"random_seed": generator.getrandbits(31)}, self._selection
        only_times = not (selection.free or selection.resized)
        settings = (for_timing if only_times else for_neighbourhood)(self.frame) | seed
        shop = formulate(self.frame, budget.spent)
        budget, figure = budget.part(seconds), baseline.slip(shop)
        if self._slip(schedule):
            before, after = _descend(shop, figure.expr, schedule, budget.part(budget.left / 3), settings)
            if after.values and after.objective < before:
                schedule, improved = shop.schedule(after.values), True
        figure.cap(shop.model, self._slip(schedule))
        figure = objective.firm_lateness(shop)
        if (lateness := self._firm_lateness(schedule)) > 0:
            share = budget.part(budget.left / 2)
            before, after = _descend(
                shop, figure.expr, schedule, share, settings if only_times else for_lateness(self.frame) | seed
            )
            if after.values and after.objective < before:
                schedule, lateness, improved = shop.schedule(after.values), figure.value(after.objective), True
            if selection.for_lateness and not improved:
                return Result(schedule, False, after.finished)
        figure.cap(shop.model, lateness)
        shop.model.proto.clear_solution_hint()
        figure = objective.objective(shop)
        if wanders(self.frame.instance):
            after = _wander(shop, figure.expr, schedule, budget, settings, generator)
            found = shop.schedule(after.values) if after.values else schedule
            return Result(found, improved or _makespan(found) < _makespan(schedule), after.finished)
        before, after = _descend(shop, figure.expr, schedule, budget, settings)
        if after.values and after.objective < before:
            schedule, improved = shop.schedule(after.values), True
        return Result(schedule, improved, after.finished)

    def _window_around(self, order: int, steps: Mapping[Place, Window], widest: Window) -> Window:
        """Holds its steps' windows, and the moves from the store and to dispatch as they are now."""
        timetable = self._timetable
        begins, ends, places = int(timetable.begins[order]), int(timetable.ends[order]), list(timetable.places(order))
        lead = min(timetable.step(place).setup_start for place in places) - begins
        tail = max(batch.end - batch.steps[-1].end for batch in timetable.schedule[order])
        start, end = Window.around(steps[place] for place in places)
        return Window(max(widest.start, min(begins, start - lead)), min(widest.end, max(ends, end + tail)))

    def _widest_windows(self) -> list[Window]:
        """Each order may move by about its own length; further in a small plant. A makespan may not grow."""
        timetable, instance, tick = self._timetable, self._timetable.instance, self._timetable.tick
        spans = [(int(timetable.begins[order]), int(timetable.ends[order])) for order in self.orders]
        first, last = min(start for start, _ in spans), max(end for _, end in spans)
        if instance.objective is Objective.MAKESPAN:
            return [Window(max(0, first - (last - first) // tick // 4 * tick), last)] * len(spans)
        windows = []
        for order, (start, end) in zip(self.orders, spans, strict=True):
            margin = max(end - start, (last - first) // 2) // tick * tick
            release, due = instance.orders[order].release, instance.orders[order].demand.due or 0
            if len(self.orders) == np.count_nonzero(timetable.step_counts):
                start, end = min(start, release), max(end, due)
            windows.append(Window(max(0, start - margin), end + margin))
        return windows

    def _sizes(self, number: int, *, resized: bool, recounted: bool) -> OrderFrame:
        order, sizes = self.excerpt.instance.orders[number], [batch.size for batch in self.excerpt.schedule[number]]
        counts = range(len(sizes), len(sizes) + 1)
        if resized and recounted:
            possible = possible_counts(order)
            counts = range(max(possible.start, len(sizes) - 2), min(possible.stop, len(sizes) + 2))
        return order_frame(order, counts, sizes, () if resized else tuple(sizes))

    def _slip(self, schedule: Schedule) -> int:
        instance = self.excerpt.instance
        return sum(slip.amount for slip in slips(lay_out(instance, schedule))) if instance.present else 0

    def _firm_lateness(self, schedule: Schedule) -> float:
        instance = self.excerpt.instance
        ends = [max(batch.end for batch in batches) for batches in schedule]
        ready = [max(ends[order] for order in shipment) for shipment in instance.shipments]
        return instance.firm_lateness(ready[order.shipment] for order in instance.orders)


def _descend(shop: Shop, goal: Expr, known: Schedule, budget: Budget, settings: Settings) -> tuple[float, Outcome]:
    """What the known schedule scores in this model, and the best that is found from there."""
    model = shop.model
    model.minimize(goal)
    model.proto.clear_solution_hint()
    add_hints(shop, known)
    completed = solve(model, budget, settings | {"fix_variables_to_their_hinted_value": True})
    if completed.values:
        model.proto.clear_solution_hint()
        model.proto.solution_hint.vars.extend(range(len(completed.values)))
        model.proto.solution_hint.values.extend(completed.values)
    return completed.objective, solve(model, budget, settings)


def _wander(
    shop: Shop, makespan: Expr, known: Schedule, budget: Budget, settings: Settings, generator: random.Random
) -> Outcome:
    """Few moves cut the makespan, so those that leave it level must lead somewhere: elsewhere, or to less work.

    The frame already ends at the known makespan.
    """
    if generator.random() < 0.5:
        shop.model.minimize(makespan)
        return solve(shop.model, budget, settings)
    work = total(run.setup_time + run.run_time for runs in shop.runs.values() for run in runs)
    shop.model.minimize(len(shop.runs) * makespan + work)
    add_hints(shop, known)
    return solve(shop.model, budget, settings)


def _makespan(schedule: Schedule) -> int:
    return max(batch.end for batches in schedule for batch in batches)
