"""How soon orders can get through the shop, each with the shop to itself but for closed times and its components.

With time running backward, the same pass says how late each step can be done.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lotwise_models.exact.arrays import Floats
from lotwise_models.exact.bounds.work import Work
from lotwise_models.presolve.links import components_first


class Passage(NamedTuple):
    """Each column belongs to one column of the given times."""

    steps: Floats  # forward, no run of the step starts sooner; backward, none ends later
    orders: Floats  # forward, the order is ready no sooner; backward, it starts no later


def earliest(work: Work) -> Passage:
    orders = work.instance.orders
    releases = np.array([[float(order.release)] for order in orders])
    return _pass(work, releases, [order.components for order in orders], backward=False)


def latest(work: Work, ready: Floats, assemblies: Sequence[Sequence[int]]) -> Passage:
    """An order must be ready by its row of `ready`, and before those of its `assemblies` that are given start."""
    steps, orders = _pass(work, -ready, assemblies, backward=True)
    return Passage(-steps, -orders)


def _pass(work: Work, begin: Floats, waits_for: Sequence[Sequence[int]], *, backward: bool) -> Passage:
    """Follows the first batch to get through each step, the largest batch, and the last."""
    steps, tails = work.steps, np.array([[float(route.tail)] for route in work.routes])
    first, largest, last = (begin + tails * backward for _ in range(3))
    soonest = np.empty((len(work.order_of), begin.shape[1]))
    for centre, own, entering in _groups(work, waits_for, backward):
        work.look_at_clock()
        for order in entering:
            ends = np.max([last[other] + tails[other] * (not backward) for other in waits_for[order]], axis=0)
            first[order] = largest[order] = last[order] = np.maximum(first[order], ends + tails[order] * backward)
        orders, pooled = work.order_of[own], work.hours_of(work.centres[centre])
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
    return Passage(soonest, last + tails * (not backward))


def _groups(work: Work, waits_for: Sequence[Sequence[int]], backward: bool) -> list[tuple[int, list[int], list[int]]]:
    """Steps that can be timed at once, each after those that it follows.

    A group is its centre, its steps, and the orders that begin with one of these and wait for other orders.
    """
    lengths = [len(route.stages) for route in work.routes]
    firsts, centres = np.cumsum([0, *lengths]).tolist(), work.centre_of.tolist()
    groups: dict[tuple[int, int], tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    depths, way = [0] * len(lengths), -1 if backward else 1
    for order in list(components_first(work.instance.orders))[::way]:
        depths[order] = max((depths[other] + lengths[other] for other in waits_for[order]), default=0)
        route = range(firsts[order], firsts[order + 1])[::way]
        for depth, step in enumerate(route, depths[order]):
            groups[depth, centres[step]][0].append(step)
        if waits_for[order]:
            groups[depths[order], centres[route[0]]][1].append(order)
    return [(centre, *group) for (_, centre), group in sorted(groups.items())]
