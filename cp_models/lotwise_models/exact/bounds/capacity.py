"""Computes the two sides of the capacity constraints that `lagrangian.py` relaxes: usage and capacity over time.

A *pool* is anything with a capacity: the machines, then the resources, then the crews. An *option* is one mode of one
step.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lotwise_models.exact.arrays import Floats, Ints
from lotwise_models.exact.bounds.work import WorkContent


class CapacityUsage(NamedTuple):
    """A sparse table of the time that each option takes of each pool, if the option does all the parts of its step."""

    step: Ints
    mode: Ints
    pool: Ints
    run: Floats
    setup: Floats


def usage_of(work: WorkContent) -> CapacityUsage:
    step, mode, pool, run, setup = np.array(list(_entries(work)), dtype=np.float64).reshape(-1, 5).T
    return CapacityUsage(step.astype(np.int64), mode.astype(np.int64), pool.astype(np.int64), run, setup)


def _entries(work: WorkContent) -> Iterator[tuple[int, int, int, float, float]]:
    machines, first_setups = len(work.instance.machines), _first_setups(work)
    quantities, runs = work.orders.quantity[work.order_of].tolist(), work.steps.runs.tolist()
    for step, stage in enumerate(work.stages):
        if step % 1000 == 0:
            work.check_budget()
        for mode, use in enumerate(stage.modes):
            run, setups = quantities[step] * use.per_part + runs[step] * use.per_run, runs[step] * use.setup_per_run
            first_setup, first_needs = first_setups[stage.family, use.machine]
            yield step, mode, use.machine, run, setups + first_setup
            for resource, amount in use.run_needs:
                yield step, mode, machines + resource, amount * run, 0.0
            for resource, amount in use.setup_needs if setups else first_needs:
                yield step, mode, machines + resource, 0.0, amount * (setups or first_setup)


def _first_setups(work: WorkContent) -> dict[tuple[int, int], tuple[float, frozenset[tuple[int, float]]]]:
    """Returns, by family and machine, each step's even share of the first setup, and what that setup must need."""
    uses = defaultdict(list)
    for stage in work.stages:
        for use in stage.modes:
            uses[stage.family, use.machine].append(use)
    return {
        key: (
            min(use.first_setup for use in own) / len(own),
            frozenset(own[0].setup_needs).intersection(*(use.setup_needs for use in own)),
        )
        for key, own in uses.items()
    }


def _open_capacity(work: WorkContent, usage: CapacityUsage, times: Floats) -> Floats:
    """Returns the time that each pool has from `work.since` until each time.

    A resource counts only while a machine that uses it is open.
    """
    machines, resources = len(work.instance.machines), work.instance.resources
    first_crew, people = machines + len(resources), work.instance.workforce.people
    capacity = np.zeros((first_crew + len(work.crews.members), len(times)))
    moments = np.concatenate(([work.since], times))
    entries = np.arange(len(usage.pool))
    machine_of = usage.pool[np.maximum.accumulate(entries * (usage.pool < machines))]  # an option's first entry
    for pool in np.unique(usage.pool).tolist():
        work.check_budget()
        if pool >= first_crew:
            crew = work.crews.members[pool - first_crew]
            worked = work.pooled_hours(tuple(people[number].duty for number in crew)).worked(moments)
            capacity[pool] = (worked[1:] - worked[0]) * len(crew)
            continue
        users = (pool,) if pool < machines else tuple(np.unique(machine_of[usage.pool == pool]).tolist())
        worked = work.hours_of(users).any_open().worked(moments)
        capacity[pool] = (worked[1:] - worked[0]) * (1 if pool < machines else resources[pool - machines].capacity)
    return capacity


def usable_capacity(work: WorkContent, usage: CapacityUsage, times: Floats, starts: Floats) -> Floats:
    """Returns the work that each pool can have done by each time, if no step begins before its entry in `starts`."""
    capacity = _open_capacity(work, usage, times)
    released = np.zeros((len(capacity), len(times) + 1))
    np.add.at(released, (usage.pool, times.searchsorted(starts[usage.step], "right")), usage.run)
    released[:, 0] += np.bincount(usage.pool, usage.setup, len(capacity))
    idle = np.maximum.accumulate(np.maximum(capacity - released.cumsum(axis=1)[:, :-1], 0), axis=1)
    return np.asarray(capacity - idle)


def all_done(work: WorkContent, usage: CapacityUsage, starts: Floats) -> float:
    """Estimates when every pool can have done its work, if each step is spread evenly over its modes."""
    times = work.since + np.geomspace(1, 1e13, 600)
    capacity = usable_capacity(work, usage, times, starts)
    load = np.bincount(usage.pool, (usage.run + usage.setup) / work.steps.modes[usage.step], len(capacity))
    load[np.flatnonzero([open_time.closes_for_good is not None for open_time in work.open_times])] = 0
    busy = (capacity < 0.999 * load[:, None]).sum(axis=1).max()
    return float(max(times[min(busy, len(times) - 1)], work.since + work.orders.length.max()))
