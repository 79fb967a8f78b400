"""The Lagrangian relaxation of capacity, for the sum of rate × lateness.

The work that must be done by a moment cannot exceed what a pool (a machine, a resource or a crew) can do until then.
Each such constraint gets a price, its Lagrange multiplier, and the priced capacity is subtracted. The problem then
decomposes: each order picks when to be ready, and its cheapest modes. Later means more lateness, but lower prices. Any
prices that are not negative give a valid bound, and `subgradient.py` looks for the best.

The work includes each family's first setup on a machine, and an assembly's components.
"""

import numpy as np

from lotwise_models.exact.arrays import Floats, Ints
from lotwise_models.exact.bounds.capacity import CapacityUsage, all_done, usable_capacity
from lotwise_models.exact.bounds.time_windows import TimeBounds, latest
from lotwise_models.exact.bounds.work import WorkContent
from lotwise_models.presolve.links import components_first

_PIECES = 3  # per step. A machine group's speed is finite, so each piece has a latest end of its own
_ROUNDING = 1e-10  # relative: kept off the bound, so that floating point cannot lift it
_NEVER = 2.0**60


class LagrangianRelaxation:
    """The dual function for the cost of being ready after `alone.orders`: each order's date, or its earliest end.

    An order chooses among intervals of time. It is as late as at the interval's start, and may work until its end.
    """

    def __init__(self, work: WorkContent, usage: CapacityUsage, rates: Floats, alone: TimeBounds, moments: int) -> None:
        from scipy.sparse import csr_array  # slow to import, and a plan that is on time never needs it

        starts, ready = alone.steps[:, 0], alone.orders[:, 0]
        payer, assemblies = _payers(work, rates, ready)
        steps = np.flatnonzero(rates[payer[work.order_of]] > 0)
        counted = np.isin(usage.step, steps)
        usage = CapacityUsage._make(column[counted] for column in usage)
        times, spacing = np.linspace(work.since, all_done(work, usage, starts), moments, retstep=True)
        self.capacity = usable_capacity(work, usage, times, starts)
        orders, self._order_of = np.unique(payer[work.order_of[steps]], return_inverse=True)
        self._by_order = csr_array((np.full(len(steps), 1 / _PIECES), (self._order_of, np.arange(len(steps)))))

        # Short delays are told apart more finely than long ones. The last interval has no end, and pays no price.
        longest = np.maximum(times[-1] - ready, 0) + work.orders.length
        delays = longest[:, None] * np.linspace(0, 1, moments // 2) ** 2
        self._lateness = rates[orders, None] * delays[orders]
        ends = ready[:, None] + np.ceil(delays[:, 1:])
        ends[payer != np.arange(len(payer))] = _NEVER
        pieces = _ends_of_pieces(work, steps, latest(work, ends, assemblies).steps[steps])
        done_by = np.pad(times.searchsorted(pieces), ((0, 0), (0, 0), (0, 1)), constant_values=moments)
        self._rows = (moments + 1) * np.arange(len(steps))  # where each step's prices begin, in a flat array
        self._cells = done_by + self._rows[:, None]  # by piece, step and interval

        self._row, self._mode, self._pool = steps.searchsorted(usage.step), usage.mode, usage.pool
        self._amount, modes = usage.run + usage.setup, work.steps.modes[steps]
        self._no_mode = np.arange(modes.max())[:, None] >= modes
        self._options = csr_array(
            (self._amount, (self._mode * len(steps) + self._row, self._pool)),
            shape=(self._no_mode.size, len(self.capacity)),
        )
        self.typical_price = float(spacing * rates[orders].sum() / max(1.0, (self._amount / modes[self._row]).sum()))

    def evaluate(self, prices: Floats) -> tuple[float, Floats]:
        """Returns the bound at these prices, and a subgradient: the orders' usage less each capacity."""
        from_then_on = np.zeros((len(prices), prices.shape[1] + 1))
        from_then_on[:, -2::-1] = prices[:, ::-1].cumsum(axis=1)
        paid = (self._options @ from_then_on).reshape(*self._no_mode.shape, -1)  # by mode, step and moment
        paid[self._no_mode] = np.inf
        costs = self._lateness + self._by_order @ paid.min(axis=0).take(self._cells).sum(axis=0)
        used = np.zeros(from_then_on.size)
        for cells in self._cells[:, np.arange(len(self._rows)), costs.argmin(axis=1)[self._order_of]]:
            chosen = paid.reshape(len(paid), -1)[:, cells].argmin(axis=0)[self._row] == self._mode
            places = self._pool * from_then_on.shape[1] + (cells - self._rows)[self._row]
            used += np.bincount(places, self._amount * chosen / _PIECES, len(used))
        bound = costs.min(axis=1).sum() * (1 - _ROUNDING) - (prices * self.capacity).sum() * (1 + _ROUNDING)
        return float(bound), used.reshape(from_then_on.shape).cumsum(axis=1)[:, :-1] - self.capacity


def _payers(work: WorkContent, rates: Floats, ready: Floats) -> tuple[Ints, list[tuple[int, ...]]]:
    """Returns the order that pays for each order's work, and the assembly through which it does.

    A component with no rate of its own goes to the assembly that must start first.
    """
    orders = work.instance.orders
    payer, start = np.arange(len(orders)), np.where(rates > 0, ready, np.inf) - work.orders.length
    through: list[tuple[int, ...]] = [()] * len(orders)
    for number in reversed(list(components_first(orders))):
        if orders[number].assemblies and not rates[number]:
            assembly = min(orders[number].assemblies, key=start.__getitem__)
            payer[number], through[number] = payer[assembly], (assembly,)
            start[number] = start[assembly] - work.orders.length[number]
    return payer, through


def _ends_of_pieces(work: WorkContent, steps: Ints, ends: Floats) -> Floats:
    """Returns when each piece of some steps must be done, for the steps to be done by `ends`."""
    pieces, machine_groups = np.empty((_PIECES, *ends.shape)), work.group_of[steps]
    for machine_group in np.unique(machine_groups).tolist():
        own = np.flatnonzero(machine_groups == machine_group)
        following = np.arange(_PIECES)[:, None, None] / _PIECES * work.steps.pooled[steps[own], None]
        pieces[:, own] = -work.hours_of(work.machine_groups[machine_group]).mirrored().finish(-ends[own], following)
    return pieces
