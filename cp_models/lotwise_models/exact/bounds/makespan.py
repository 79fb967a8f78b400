"""Bounds the makespan by the longest order, the busiest machine group, and a Lagrangian bound on machine loads.

A step's *head* is the least time before it can start, and its *tail* the least time that must follow it.
"""

from collections.abc import Iterator

import numpy as np

from lotwise_models.exact.arrays import Floats, Ints
from lotwise_models.exact.bounds.time_windows import earliest
from lotwise_models.exact.bounds.work import WorkContent

_ROUNDS = 300


def makespan_bounds(work: WorkContent, starts: Floats) -> Iterator[float]:
    """Yields rising bounds on the end of the last batch, if no order starts before its entry in `starts`."""
    heads = starts[work.order_of] + work.steps.head
    best = max(float((starts + work.orders.length).max()), _busiest_group(work, heads))
    yield best
    for bound in _priced_loads(work, heads):
        best = max(best, bound)
        yield best


def with_closed_times(work: WorkContent) -> float:
    """Returns a bound on the makespan that counts closed times: from each order alone, and from each machine group."""
    best, heads = float(earliest(work).orders.max()), work.start[work.order_of] + work.steps.head
    for machine_group, machines in enumerate(work.machine_groups):
        if len((hours := work.hours_of(machines)).changes):
            own = work.group_of == machine_group
            end = hours.finish(heads[own].min(), work.steps.pooled[own].sum())
            best = max(best, float(end + work.steps.tail[own].min()))
    return best


def _busiest_group(work: WorkContent, heads: Floats) -> float:
    """Returns the best bound of the form least head + work + least tail, over sets of steps of one machine group.

    The sets tried are those with the longest heads, and those with the longest tails.
    """
    best, tails = 0.0, work.steps.tail
    for key in (heads, tails):
        places = np.lexsort((-key, work.group_of))
        for own in np.split(places, np.flatnonzero(np.diff(work.group_of[places])) + 1):
            ends = np.minimum.accumulate(heads[own]) + np.minimum.accumulate(tails[own])
            best = max(best, float((ends + work.steps.pooled[own].cumsum()).max()))
    return best


def _priced_loads(work: WorkContent, heads: Floats) -> Iterator[float]:
    """Yields bounds from the dual of assigning steps to machines so that the highest load is least.

    With prices on the machines that add up to 1, the priced work is a bound even if each step takes its cheapest
    machine. Multiplicative weights raise the prices of the busier machines.
    """
    count = len(work.instance.machines)
    machine = np.array([use.machine for stage in work.stages for use in stage.modes])
    load = np.array([time for times in work.loads for time in times])
    modes = np.array([len(times) for times in work.loads])
    first, step = modes.cumsum() - modes, np.repeat(np.arange(len(modes)), modes)
    idle = _idle_times(work, heads, machine, step)
    prices = np.ones(count)
    for round_number in range(_ROUNDS):
        prices /= prices.sum()
        priced = prices[machine] * load
        least = np.minimum.reduceat(priced, first)
        cheapest = priced <= least[step]
        busy = idle + np.bincount(machine, load * cheapest / np.add.reduceat(cheapest * 1.0, first)[step], count)
        yield max(float(least.sum() + prices @ idle), float(busy.max()) if len(machine) == len(modes) else 0.0)
        if len(machine) == len(modes) or not busy.any():
            return
        prices = 1e-12 + prices * np.exp(busy / busy.max() / np.sqrt(round_number + 1))


def _idle_times(work: WorkContent, heads: Floats, machine: Ints, step: Ints) -> Floats:
    """Returns how long each machine does none of the work in `work.loads`: its head, its tail and its first setups."""
    count = len(work.instance.machines)
    head, tail, setups = np.full(count, np.inf), np.full(count, np.inf), np.zeros(count)
    np.minimum.at(head, machine, heads[step])
    np.minimum.at(tail, machine, work.steps.tail[step])
    for steps in work.family_groups():
        machines = {machine for step in steps for machine in work.stages[step].machines}
        if len(machines) == 1:
            setups[machines.pop()] += min(work.stages[step].first_setup.time for step in steps)
    # A setup may be done before the first batch arrives, so the two do not add up.
    sets_up_every_run = np.array([machine.setup_every_batch for machine in work.instance.machines])
    idle = np.where(sets_up_every_run, 0.0, np.maximum(head, setups)) + tail
    return np.where(np.isfinite(idle), idle, 0.0)
