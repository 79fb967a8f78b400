"""Computes the earliest and the latest times of steps, by a forward and a backward pass as in the critical path method.

Each order has the shop to itself, but waits through closed times and for its components.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lotwise_models.exact.arrays import Floats
from lotwise_models.exact.bounds.work import WorkContent
from lotwise_models.presolve.links import components_first


class TimeBounds(NamedTuple):
    """The result of a pass. Each column belongs to one column of the times from which the pass began."""

    steps: Floats  # forward, no run of the step starts sooner; backward, none ends later
    orders: Floats  # forward, the order is ready no sooner; backward, it starts no later


def earliest(work: WorkContent) -> TimeBounds:
    """Returns the earliest start of each step, and the earliest time at which each order is ready."""
    orders = work.instance.orders
    releases = np.array([[float(order.release)] for order in orders])
    return _propagate(work, releases, [order.components for order in orders], backward=False)


def latest(work: WorkContent, ready: Floats, assemblies: Sequence[Sequence[int]]) -> TimeBounds:
    """Returns the latest end of each step, and the latest start of each order.

    An order must be ready by its row of `ready`, and before the orders in its entry of `assemblies` start.
    """
    steps, orders = _propagate(work, -ready, assemblies, backward=True)
    return TimeBounds(-steps, -orders)


def _propagate(work: WorkContent, begin: Floats, waits_for: Sequence[Sequence[int]], *, backward: bool) -> TimeBounds:
    """Makes one pass. It follows three batches of each order: the first through each step, the largest and the last."""
    steps, tails = work.steps, np.array([[float(route.tail)] for route in work.routes])
    first, largest, last = (begin + tails * backward for _ in range(3))
    soonest = np.empty((len(work.order_of), begin.shape[1]))
    for machine_group, own, entering in _levels(work, waits_for, backward):
        work.check_budget()
        for order in entering:
            ends = np.max([last[other] + tails[other] * (not backward) for other in waits_for[order]], axis=0)
            first[order] = largest[order] = last[order] = np.maximum(first[order], ends + tails[order] * backward)
        orders, pooled = work.order_of[own], work.hours_of(work.machine_groups[machine_group])
        pooled = pooled.mirrored() if backward else pooled
        single, run = pooled.any_open(), steps.run[own, None]
        before, after = steps.lag[own, None] * (not backward), steps.lag[own, None] * backward
        soonest[own] = first[orders] + before
        first[orders] = single.finish(soonest[own], run) + after
        largest[orders] = single.finish(largest[orders] + before, steps.longest_run[own, None]) + after
        all_done = np.maximum(
            single.finish(last[orders] + before, run), pooled.finish(soonest[own], steps.pooled[own, None])
        )
        last[orders] = np.maximum(all_done + after, largest[orders])
    return TimeBounds(soonest, last + tails * (not backward))


def _levels(
    work: WorkContent, waits_for: Sequence[Sequence[int]], backward: bool
) -> list[tuple[int, list[int], list[int]]]:
    """Returns sets of steps that one array operation can time, in topological order.

    Each comes as its machine group, its steps, and the orders that begin with one of these and wait for other orders.
    """
    lengths = [len(route.stages) for route in work.routes]
    firsts, machine_groups = np.cumsum([0, *lengths]).tolist(), work.group_of.tolist()
    groups: dict[tuple[int, int], tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    depths, direction = [0] * len(lengths), -1 if backward else 1
    for order in list(components_first(work.instance.orders))[::direction]:
        depths[order] = max((depths[other] + lengths[other] for other in waits_for[order]), default=0)
        route = range(firsts[order], firsts[order + 1])[::direction]
        for depth, step in enumerate(route, depths[order]):
            groups[depth, machine_groups[step]][0].append(step)
        if waits_for[order]:
            groups[depths[order], machine_groups[route[0]]][1].append(order)
    return [(machine_group, *group) for (_, machine_group), group in sorted(groups.items())]
