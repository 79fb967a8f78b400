"""Estimates the work and dates of each order and operation, from which the priority rules are computed."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from lotwise_models.heuristic.kernel.state import FAR
from lotwise_models.heuristic.prices import late_rates
from lotwise_models.heuristic.rates import with_takers
from lotwise_models.heuristic.tables.build import modes_of
from lotwise_models.heuristic.tables.columns import Tables
from lotwise_models.heuristic.tables.slots import ranges
from lotwise_models.instance import Instance
from lotwise_models.presolve.links import assemblies_first
from lotwise_models.primitives.week import DAY

Floats = NDArray[np.float64]

PACE_SPAN = 28 * DAY  # over which a machine's share of open time is measured


class Estimates:
    """A *task* is one operation of one order, and an *option* is one mode of a task. Times include closed time."""

    def __init__(self, instance: Instance, tables: Tables) -> None:
        self.instance, self.tables = instance, tables
        self.release = np.array(tables["release"], np.float64)
        self.date = np.minimum(tables["due"], tables["deadline"]).astype(np.float64)
        self.dated = self.date < FAR
        self.firm = self.dated & ((np.array(tables["firm_weight"]) > 0) | (np.array(tables["deadline"]) < FAR))
        self.firm_and_priced = bool(self.firm.any() and not self.firm[self.dated].all())  # dates of both kinds
        self.late_rate = late_rates(instance, tables)
        self.paced = np.array(with_takers(instance, self.late_rate.tolist())) * (1 - tables["is_delivery"]) > 0
        self.links = [link for each in assemblies_first(instance.orders) for link in instance.orders[each].inputs]
        self.open_share = np.array([_open_share(instance, number) for number in range(tables["machines"])])
        self._add_tasks(tables)
        self._add_options(tables)
        self._add_times(tables)

    def _add_tasks(self, tables: Tables) -> None:
        routes, step_order, step_stage = np.array(tables["route_length"]), tables["step_order"], tables["step_stage"]
        self.task_first = np.cumsum(routes) - routes
        self.task_order = np.repeat(np.arange(len(routes)), routes)
        self.step_task = self.task_first[step_order] + np.minimum(step_stage, routes[step_order] - 1)
        first_steps = tables["first_step"][tables["batch_first"][:-1]]
        self.task_operation = tables["step_operation"][ranges(first_steps, routes)]
        is_fact = step_stage < tables["facts"][tables["step_batch"]]
        done = np.bincount(self.step_task, is_fact * tables["held_size"][tables["step_batch"]])
        self._parts_left = np.array(tables["quantity"])[self.task_order] - done

    def _add_options(self, tables: Tables) -> None:
        modes = np.diff(tables["mode_first"])[self.task_operation]
        self.option_first = np.cumsum(modes) - modes
        self.option_task = np.repeat(np.arange(len(modes)), modes)
        self.option_mode = ranges(np.array(tables["mode_first"])[self.task_operation], modes)
        self.option_machine = np.array(tables["mode_machine"])[self.option_mode]
        parts = self.option_parts = self._parts_left[self.option_task]
        self.option_setup = np.array(tables["setup_time"])[self.option_mode] * (parts > 0)
        by_number, options = modes_of(self.instance), zip(self.option_mode.tolist(), parts.tolist(), strict=True)
        self.option_run = np.array([by_number[mode].time(size, size > 0) for mode, size in options], np.float64)

    def _add_times(self, tables: Tables) -> None:
        """Takes a task's time as that of one batch in its quickest mode, and an order's length as their sum."""
        times = (self.option_setup + self.option_run) / self.open_share[self.option_machine]
        waits = np.array(tables["min_wait"])[self.task_operation]
        self.time: Floats = np.minimum.reduceat(times, self.option_first) + waits
        self.length: Floats = np.add.reduceat(self.time, self.task_first) + 1
        self.mean_length = self.length[tables["is_delivery"] == 0].mean()
        before = np.cumsum(self.time) - self.time
        self.time_left: Floats = self.length[self.task_order] - (before - before[self.task_first][self.task_order])

    def inherited(self, values: Floats, lead: Floats, pick: Callable[[float, float], float] = min) -> Floats:
        """Gives each component the least of its own value and its assemblies', less their leads."""
        own, leads = values.tolist(), lead.tolist()
        for component, assembly, *_ in self.links:
            own[component] = pick(own[component], own[assembly] - leads[assembly])
        return np.array(own)


def _open_share(instance: Instance, machine: int) -> float:
    return max(0.01, instance.machines[machine].open_time.worked(instance.now, instance.now + PACE_SPAN) / PACE_SPAN)
