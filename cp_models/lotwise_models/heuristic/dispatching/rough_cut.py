"""Gives each order a target time by rough-cut capacity planning, for plants that cannot do all orders on time.

Each order is spread over buckets of time, and loads the same pools of machines and resources in each. That is a linear
programme, with lateness and holding as its costs. It is solved roughly by dual ascent with a decaying entropy
regularisation: the price of a pool rises in the buckets in which it is overloaded. Its work grows only linearly with
the orders, so it decides which of them wait at any size of plant.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lotwise_models.budget import Stop
from lotwise_models.heuristic import parameters
from lotwise_models.heuristic.dispatching.estimates import Estimates, Floats

COST_QUANTILE = 0.8  # of the orders' highest costs, which is scaled to 1
BARRED_COST = 1e9  # on that scale, of a bucket before an order's release
LEAST_EXPONENT = -30  # keeps the shares from underflowing
LEAST_USE = 0.05  # of a pool's capacity: limits how fast the price of an idle one falls


def ready_times(estimates: Estimates, utilisation: float, stop: Stop) -> Floats:
    """Returns when each order should be ready, if each pool can work for this share of its open time."""
    tables, now = estimates.tables, estimates.instance.now
    loads = pool_loads(estimates) / utilisation
    loads, length, release = _with_components(estimates, loads)
    busy = loads.sum(axis=0).max()
    last_date = estimates.date[estimates.dated].max(initial=now)
    span = max(1.05 * busy + (release.max() - now), min(last_date - now + busy / 2, 3 * busy), 1.0)
    middles = now + (np.arange(parameters.BUCKETS) + 0.5) * span / parameters.BUCKETS
    ready = np.maximum(middles, (release + length / 2)[:, None]) + length[:, None] / 2
    holding = np.array(tables["finished_rate"]) * tables["quantity"]
    late = ready - np.where(estimates.dated, estimates.date, now + 2 * span)[:, None]
    costs = np.maximum(estimates.late_rate[:, None] * late, -holding[:, None] * late)
    too_soon = middles + span / parameters.BUCKETS / 2 < release[:, None]
    own = estimates.dated | (np.diff(tables["output_first"]) == 0)  # the others are parts of their takers
    shares = _spread(loads[own] * parameters.BUCKETS / span, costs[own], too_soon[own], stop)
    times: Floats = ready[:, -1]
    times[own] = (shares * ready[own]).sum(axis=1)
    return times


def _spread(loads: Floats, costs: Floats, barred: NDArray[np.bool_], stop: Stop) -> NDArray[np.float32]:
    """Returns each order's share in each bucket, where a pool has a capacity of 1 in each."""
    sizes = loads.sum(axis=1, keepdims=True)
    sizes = sizes + 1e-3 * sizes.mean() + 1e-300
    costs = (costs - costs.min(axis=1, keepdims=True)) / sizes
    costs /= np.quantile(costs.max(axis=1), COST_QUANTILE) or costs.max() or 1.0
    relative = np.where(barred, BARRED_COST, costs).astype(np.float32)
    mix, by_pool = (loads / sizes).astype(np.float32), loads.T.astype(np.float32)
    prices = np.zeros((loads.shape[1], parameters.BUCKETS), np.float32)
    step = np.zeros_like(prices)
    for number in range(parameters.PRICE_ROUNDS):
        entropy_weight = parameters.FIRST_ENTROPY * parameters.ENTROPY_DECAY ** (number / parameters.PRICE_ROUNDS)
        shares = mix @ prices + relative
        shares -= shares.min(axis=1, keepdims=True)
        shares *= -1 / entropy_weight
        np.exp(np.maximum(shares, LEAST_EXPONENT, out=shares), out=shares)
        shares /= shares.sum(axis=1, keepdims=True)
        if stop():
            break
        overload = np.log(np.maximum(by_pool @ shares, LEAST_USE))
        raised = np.maximum(0, prices + parameters.MOMENTUM * step + entropy_weight * overload)
        prices, step = raised, raised - prices
    return np.asarray(shares, np.float32)


def pool_loads(estimates: Estimates) -> Floats:
    """Returns, for each order and busy pool, how long the order takes if it has the whole pool to itself."""
    tables, machine, firsts = estimates.tables, estimates.option_machine, estimates.option_first
    space = estimates.option_parts * np.array(tables["unit_space"])[estimates.task_operation[estimates.option_task]]
    fill = np.where(np.array(tables["shared"])[machine], space / np.array(tables["max_load"])[machine], 1.0)
    times = (estimates.option_setup + estimates.option_run) * fill / estimates.open_share[machine]
    speeds = 1 / np.maximum(1e-9, times * (1 - np.array(tables["unlimited"])[machine]))
    speed = np.add.reduceat(speeds, firsts)
    pools: dict[tuple[int, ...], int] = {}
    machines, bounds = tables["mode_machine"], tables["mode_first"]
    pool_of = [pools.setdefault(tuple(sorted(machines[low:high])), len(pools)) for low, high in pairwise(bounds)]
    task_pool = np.array(pool_of)[estimates.task_operation]
    members, columns = list(map(set, pools)), list[NDArray[Any]]()
    for pool in np.argsort(-np.bincount(task_pool, 1 / speed))[: parameters.MOST_POOLS]:
        part = np.array([len(own) / len(members[pool]) * (own <= members[pool]) for own in members])
        columns.append(np.bincount(estimates.task_order, part[task_pool] / speed))
    columns += _resource_loads(estimates, speeds / speed[estimates.option_task] * fill)
    loads = np.array(columns).T
    totals = loads.sum(axis=0)
    busy = (totals >= parameters.BUSY_POOL * totals.max()).sum()
    return loads[:, np.argsort(-totals)[: min(parameters.MOST_POOLS, busy)]]


def _resource_loads(estimates: Estimates, shares: Floats) -> list[Floats]:
    """Returns the loads of the busiest resources. `shares` is the part of its task's work that each option takes."""
    tables, orders = estimates.tables, estimates.task_order[estimates.option_task]
    count, resources = len(tables["need_first"]) - 1, np.array(tables["need_resource"], np.int64)
    sets = np.repeat(np.arange(count), np.diff(tables["need_first"]))
    parts = tables["need_amount"] / np.array(tables["capacity"])[resources]  # of its resource, for each need
    needs = np.concatenate([np.array(tables[name])[estimates.option_mode] for name in ("setup_needs", "run_needs")])
    weights = shares / estimates.open_share[estimates.option_machine]
    times = np.concatenate([weights * estimates.option_setup, weights * estimates.option_run])
    totals = np.bincount(resources, parts * np.bincount(needs, times, count)[sets])
    busiest = np.argsort(-totals)[: parameters.MOST_POOLS]
    by_set = (np.bincount(sets, parts * (resources == resource), count) for resource in busiest)
    return [np.asarray(np.bincount(np.tile(orders, 2), own[needs] * times), np.float64) for own in by_set]


def _with_components(estimates: Estimates, loads: Floats) -> tuple[Floats, Floats, Floats]:
    """Returns the loads, lengths and releases, with each undated component as a part of what it goes into.

    That is its most urgent assembly or, through links by quantity, each taker for its share of the parts.
    """
    loads, length, release = loads.copy(), estimates.length.copy(), estimates.release.copy()
    dates = estimates.inherited(estimates.date, 0 * length)
    linked = [sum(link.parts for link in order.outputs if not link.whole) for order in estimates.instance.orders]
    for link in reversed(estimates.links):
        component, assembly = link.component, link.assembly
        share = 1 if link.whole else link.parts / linked[component]
        head_start = max(0, release[assembly] - release[component])
        length[assembly] = max(length[assembly], estimates.length[assembly] + share * length[component] - head_start)
        if not estimates.dated[component] and not link.whole:
            loads[assembly] += share * loads[component]
        elif not estimates.dated[component] and dates[assembly] == dates[component] and not linked[component]:
            loads[assembly], loads[component] = loads[assembly] + loads[component], 0
    loads[(np.array(linked) > 0) & ~estimates.dated] = 0
    return loads, length, release
