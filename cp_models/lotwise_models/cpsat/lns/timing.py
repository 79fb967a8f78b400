"""Optimal timing: finds the best start times for the incumbent's sizes, machines and sequences.

The local search starts work as early or as late as it can, and misses the optima in between. Those arise where
lateness is traded against earliness, or an earlier stage is dearer to hold than a later one. Here each subproblem is a
neighbourhood with no free step. A large plant is covered by a rolling horizon of overlapping windows.
"""

import random

import numpy as np

from lotwise_models.budget import OutOfTime
from lotwise_models.context import SearchContext
from lotwise_models.cpsat.backend.parameters import timing_is_linear
from lotwise_models.cpsat.lns.selection import Selection
from lotwise_models.cpsat.lns.sub_instance import separable
from lotwise_models.cpsat.lns.subproblem import Subproblem
from lotwise_models.cpsat.lns.timetable import Timetable
from lotwise_models.cpsat.restriction.records import NoSchedule
from lotwise_models.instance import Objective
from lotwise_models.sub_instance import merge_schedule

_MOST_STEPS = 2_000  # the steps in one model, if timing is a linear program
_MOST_STEPS_WITH_CHOICES = 150
_SHORTEST_SOLVE = 0.25  # seconds for a window, however many there are


def retime(context: SearchContext, seconds: float) -> None:
    """Offers a better timing if it finds one. A large plant is timed window by window, from its start."""
    if (best := context.best) is None or context.instance.objective is Objective.MAKESPAN:
        return
    budget, generator = context.budget(seconds), random.Random(context.seed)
    timetable = Timetable(context.instance)
    timetable.update(best.schedule)
    windows = _windows(timetable)
    share = max(_SHORTEST_SOLVE, seconds / len(windows))
    for orders in windows:
        if budget.spent():
            break
        if not (orders := separable(timetable, orders)):
            continue
        try:
            subproblem = Subproblem(timetable, Selection(orders))
            part, improved, _ = subproblem.solve(budget, share, generator)
        except (OutOfTime, NoSchedule):
            continue
        if improved:
            timetable.update(merge_schedule(timetable.schedule, subproblem.orders, part))
    if timetable.schedule is not best.schedule:
        context.offer(timetable.schedule, "timing")


def _windows(timetable: Timetable) -> list[list[int]]:
    """Returns the orders in groups by time. Each group shares half of its steps with the next."""
    most = _MOST_STEPS if timing_is_linear(timetable.instance) else _MOST_STEPS_WITH_CHOICES
    counts = timetable.step_counts
    orders = np.flatnonzero((counts > 0) & (counts <= _MOST_STEPS))
    orders = orders[np.argsort(timetable.future_starts[orders] + timetable.ends[orders], kind="stable")]
    halves = (np.cumsum(counts[orders]) - 1) // (most // 2)
    firsts = range(max(1, int(halves.max(initial=0))))
    return [orders[(first <= halves) & (halves <= first + 1)].tolist() for first in firsts]
