"""In which order to place the orders of a shop that has too much work."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lotwise_models.heuristic.rates import work_of
from lotwise_models.instance import Instance

MOST_DRAWS = 500  # with more orders, several are drawn at a time
FIRM = 1e6  # how much more than any priced lateness a firm date counts


def pool_times(instance: Instance) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
    """For each operation of each order: its pool of alternative machines, its order, and how long it keeps them all."""
    pools: dict[frozenset[int], int] = {}
    rows = []
    for number, order in enumerate(instance.orders):
        for operation in order.product.operations:
            machines = frozenset(mode.machine for mode in operation.modes)
            times = [mode.setup.time + mode.batch_time + mode.unit_time * order.quantity for mode in operation.modes]
            unlimited = any(instance.machines[machine].unlimited for machine in machines)
            time = 0.0 if unlimited else 1 / sum(1 / max(1, time) for time in times)
            rows.append((pools.setdefault(machines, len(pools)), number, time))
    pool, owner, work = zip(*rows, strict=True)
    return np.array(pool), np.array(owner), np.array(work)


def dispatch_turns(instance: Instance, dates: Sequence[int], look_ahead: float) -> list[int]:
    """Each order's turn by the apparent tardiness cost rule, on a clock for each pool of alternative machines.

    Next is the order whose lateness costs most for the time that it takes on busy machines, discounted by its slack in
    units of `look_ahead` such times.
    """
    pool, owner, time = pool_times(instance)
    firsts = np.flatnonzero(np.diff(owner, prepend=-1))
    load = np.bincount(pool, time) + 1
    scarce_time = np.add.reduceat(time * (load[pool] / load.max()) ** 3, firsts) + 1
    rates = np.array([order.late_cost_rate or 0.0 for order in instance.orders])
    firm = np.array([order.weight * (order.late_cost_rate is None) for order in instance.orders])
    merit = np.log((rates + FIRM * (rates.max() or 1) * firm + 1e-300) / scarce_time)
    latest_start = np.array([float(date - work_of(order)) for date, order in zip(dates, instance.orders, strict=True)])
    unit = look_ahead * time[pool == load.argmax()].mean() + 1
    clocks, turns = np.zeros(len(load)), np.zeros(len(firsts), np.int64)
    at_once = -(-len(firsts) // MOST_DRAWS)
    for turn in range(0, len(firsts), at_once):
        slack = np.maximum(0, latest_start - np.maximum.reduceat(clocks[pool], firsts))
        drawn = np.argsort(slack / unit - merit)[: min(at_once, len(firsts) - turn)]
        turns[drawn], merit[drawn] = turn + np.arange(len(drawn)), -np.inf
        chosen = np.isin(owner, drawn)
        clocks += np.bincount(pool[chosen], time[chosen], len(load))
    return list(map(int, turns))
