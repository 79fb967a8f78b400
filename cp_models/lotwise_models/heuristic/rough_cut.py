"""Decides which orders of an overloaded plant should wait, on a model far coarser than the kernel's.

Each pool of alternative machines is one machine that takes whole orders, all in one sequence, and never idles. Moving
an order across the whole plan is cheap there. In the kernel such a move hardly ever fits, so annealing keeps the choice
that it starts with.
"""

import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from lotwise_models.check import check
from lotwise_models.context import Incumbent, SearchContext
from lotwise_models.heuristic.construction import construct_in_sequence, needed_by
from lotwise_models.heuristic.kernel.state import FAR
from lotwise_models.heuristic.passes import has_priced_lateness
from lotwise_models.heuristic.priorities import pool_times
from lotwise_models.instance import Instance, Machine
from lotwise_models.schedule import step_count

MOST_STEPS = 3_000  # in a larger schedule, propagations are too short to mend the firm dates that a rough start misses
WORTHWHILE = 0.1  # of the objective
BUSY = 0.5  # pools with less than this share of the busiest one's work are left out
MOST_POOLS = 24
BATCHES = 4  # that an order is taken to have, for the time that its last needs after each pool
FIRM = 50  # how much more than the dearest priced lateness a firm date counts
SHAKEN = 3  # pairs of orders that trade places between descents
PATIENCE = 30  # descents without a gain


def rough_cut_start(context: SearchContext, seconds: float) -> Incumbent | None:
    """A rough schedule with the right orders late, if that choice is a large part of the cost."""
    instance, until = context.instance, time.monotonic() + seconds
    if context.best is None or not has_priced_lateness(instance) or any(order.pins for order in instance.orders):
        return None
    if step_count(context.best.schedule) > MOST_STEPS:
        return None
    rough_cut = RoughCut(instance, needed_by(instance))
    by_date = rough_cut.cost
    rough_cut.improve(lambda: context.over or time.monotonic() > until)
    if by_date - rough_cut.cost < WORTHWHILE * context.best.rank.objective:
        return None
    schedule = construct_in_sequence(instance, rough_cut.sequence.tolist(), lambda: context.over)
    return Incumbent(schedule, check(instance, schedule), "rough_cut", context.elapsed) if schedule else None


class RoughCut:
    def __init__(self, instance: Instance, dates: list[int]) -> None:
        work, tails = _work_and_tails(instance, max(date for date in (0, *dates) if date < FAR))
        load = work.sum(axis=0)
        busy = np.argsort(-load)[: min(MOST_POOLS, int((load >= BUSY * load.max()).sum()))]
        self._work = np.ascontiguousarray(work[:, busy].T)
        self._lead = np.ascontiguousarray((tails[:, busy] + instance.now - np.array(dates, np.float64)[:, None]).T)
        priced = np.array([order.late_cost_rate or 0.0 for order in instance.orders])
        firm = np.array([order.weight * (order.late_cost_rate is None) for order in instance.orders])
        self._rates = priced + FIRM * (priced.max() or 1.0) * firm / (firm.max() or 1.0)
        self._random = np.random.default_rng(0)
        self.sequence = np.argsort(dates, kind="stable")
        self.cost = self._cost(self.sequence)

    def improve(self, stop: Callable[[], bool]) -> None:
        sequence, idle = self.sequence, 0
        while self.cost > 0 and idle < PATIENCE and not stop():
            sequence = self._descend(sequence, stop)
            cost = self._cost(sequence)
            idle = 0 if cost < self.cost else idle + 1
            if cost <= self.cost:
                self.sequence, self.cost = sequence, cost
            sequence = self.sequence.copy()
            for pair in self._random.integers(len(sequence), size=(SHAKEN, 2)):
                sequence[pair] = sequence[pair[::-1]]

    def _cost(self, sequence: NDArray[np.int64]) -> float:
        lateness = (np.cumsum(self._work[:, sequence], axis=1) + self._lead[:, sequence]).max(axis=0)
        return float(self._rates[sequence] @ np.maximum(0, lateness))

    def _descend(self, sequence: NDArray[np.int64], stop: Callable[[], bool]) -> NDArray[np.int64]:
        """Moves each order to its best place, the latest of equals, until none gains."""
        gained = True
        while gained:
            gained = False
            for order in self._random.permutation(len(sequence)):
                if stop():
                    return sequence
                place = int(np.flatnonzero(sequence == order)[0])
                others = np.delete(sequence, place)
                costs = self._costs_by_place(order, others)
                best = len(others) - int(np.argmin(costs[::-1]))
                gained |= costs[best] < costs[place] * (1 - 1e-9)
                sequence = np.insert(others, best, order)
        return sequence

    def _costs_by_place(self, order: int, others: NDArray[np.int64]) -> NDArray[np.float64]:
        """What an order adds to the cost of the others' sequence, before each of them and after all."""
        done, own = np.cumsum(self._work[:, others], axis=1), self._work[:, [order]]
        lateness = done + self._lead[:, others]
        delay = np.maximum(0, (lateness + own).max(axis=0)) - np.maximum(0, lateness.max(axis=0))
        of_others = np.append(np.cumsum((self._rates[others] * delay)[::-1])[::-1], 0)
        own_lateness = (np.pad(done, ((0, 0), (1, 0))) + own + self._lead[:, [order]]).max(axis=0)
        costs: NDArray[np.float64] = of_others + self._rates[order] * np.maximum(0, own_lateness)
        return costs


def _work_and_tails(instance: Instance, last_date: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """By order and pool: the time that it takes there, and the least from then until it is ready."""
    pools, owners, times = pool_times(instance)
    work = np.zeros((len(instance.orders), pools.max() + 1))
    tails = np.full(work.shape, -np.inf)
    paces = [_pace(machine, instance.now, last_date) for machine in instance.machines]
    after, pace = [], []
    for order in instance.orders:
        size = order.quantity / BATCHES
        runs = [
            op.min_wait + min(m.batch_time + m.unit_time * size for m in op.modes) for op in order.product.operations
        ]
        after += (sum(runs) - np.cumsum(runs)).tolist()
        pace += [min(paces[mode.machine] for mode in op.modes) for op in order.product.operations]
    np.add.at(work, (owners, pools), times * pace)
    np.maximum.at(tails, (owners, pools), after)
    return work, tails


def _pace(machine: Machine, start: int, end: int) -> float:
    """The time that passes for each unit of work. Shared loads take orders together, so they are left out."""
    worked = machine.open_time.worked(start, max(start, end))
    return 0.0 if machine.shared_loads else (end - start) / worked if worked else 1.0
