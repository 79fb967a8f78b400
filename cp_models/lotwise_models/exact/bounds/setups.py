"""Bounds the cost of setups: one for each family, and more where families must alternate on a machine group."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from lotwise_models.exact.arrays import Flags, Floats
from lotwise_models.exact.bounds.work import WorkContent

_PRICES = np.geomspace(1e-2, 1e2, 33)[:, None]  # tried for each machine group, times its typical setup cost per gap


class _Family(NamedTuple):
    """The steps of one family at one machine group."""

    cost: float  # of one setup
    orders: list[int]


def first_setups(work: WorkContent, groups: list[list[int]]) -> float:
    """Returns the cost of one setup for each group of steps that may share setups."""
    return sum(min(work.stages[step].first_setup.cost for step in steps) for steps in groups)


def repeated_setups(
    work: WorkContent, groups: list[list[int]], rates: Floats, ships: Floats, ships_on_due: Flags
) -> tuple[float, Floats]:
    """Returns a bound on the setups after each group's first, and the part of each holding rate that it uses up.

    This is a Lagrangian relaxation of the rule that a machine is set up for one family at a time. That time gets a
    price, and the priced total is subtracted. Between two shipping dates a family then pays either that price or a new
    setup. An order could shorten the gap by being made early, so the price is taken out of its holding rate.
    """
    machine_groups: dict[int, list[_Family]] = defaultdict(list)
    for steps in groups:
        cost = min(work.stages[step].first_setup.cost for step in steps)
        orders = [order for order in work.order_of[steps].tolist() if ships_on_due[order]]
        if cost > 0 and len(orders) > 1 and len(set(work.group_of[steps].tolist())) == 1:
            machine_groups[int(work.group_of[steps[0]])].append(_Family(cost, sorted(orders, key=ships.__getitem__)))
    spare = rates / np.bincount(work.order_of)  # the most that each step may use
    bound, used = 0.0, np.zeros(len(rates))
    for machine_group, families in machine_groups.items():
        gain, paying, price = _best_price(work, len(work.machine_groups[machine_group]), families, spare, ships)
        if gain > 0:
            bound += gain
            np.add.at(used, paying, price)
    return bound, used


def _best_price(
    work: WorkContent, machines: int, families: list[_Family], spare: Floats, ships: Floats
) -> tuple[float, list[int], float]:
    """Returns what a machine group's best price adds to the bound, the orders that pay it, and the price."""
    later = [order for family in families for order in family.orders[1:]]
    earlier = [order for family in families for order in family.orders[:-1]]
    costs = np.array([family.cost for family in families for _ in family.orders[1:]])
    gaps = ships[later] - ships[earlier]
    if not gaps.any():
        return 0.0, [], 0.0
    prices = np.minimum(_PRICES * costs.sum() / gaps.sum(), spare[later].min())
    window = ships[later].max() - ships[earlier].min()
    gains = np.minimum(costs, prices * gaps).sum(axis=1) - prices[:, 0] * machines * window
    best = int((gains - prices[:, 0] * work.orders.length[later].sum()).argmax())  # less the holding given up, roughly
    return float(gains[best]), later, float(prices[best, 0])
