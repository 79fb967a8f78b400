"""Maximises the Lagrangian bound of `lagrangian.py` over its prices, by subgradient ascent."""

from collections.abc import Iterator

import numpy as np

from lotwise_models.exact.arrays import Floats
from lotwise_models.exact.bounds.capacity import usage_of
from lotwise_models.exact.bounds.lagrangian import LagrangianRelaxation
from lotwise_models.exact.bounds.time_windows import earliest
from lotwise_models.exact.bounds.work import WorkContent

_ROUNDS = 200
_STALL_ROUNDS, _STALL_GAIN = 30, 1e-3  # the ascent stops once so many rounds have added no more than this share
_CELLS = 1_000_000  # steps × modes × moments: the work of one round
_MOST_CELLS = 8_000_000  # a problem that needs more gets no prices
_FEWEST_MOMENTS, _MOST_MOMENTS = 24, 400
_MOMENTS_PER_STEP = 30
_FIRST_PRICE = 0.01  # times the typical price
_FIRST_STEP = 2.0  # in the logarithm of a price
_LOGARITHMS = -6, 25  # a price stays within these, so that it can always come back
_MEAN_WEIGHT, _SQUARE_WEIGHT = 0.3, 0.1  # of the latest subgradient, in the two moving averages


def lagrangian_bounds(work: WorkContent, rates: Floats, dates: Floats) -> Iterator[float]:
    """Yields rising bounds on the sum of rate × time from an order's date until it is ready, where that is positive."""
    yield 0.0  # lets the other streams give a first bound before these tables are built
    options = len(work.stages) * int(work.steps.modes.max())
    if options * _FEWEST_MOMENTS > _MOST_CELLS:
        return
    usage = usage_of(work)
    yield 0.0
    alone = earliest(work)
    ready = np.maximum(alone.orders, dates[:, None])
    moments = max(_FEWEST_MOMENTS, min(_MOST_MOMENTS, _MOMENTS_PER_STEP * len(work.stages), _CELLS // options))
    relaxation = LagrangianRelaxation(work, usage, rates, alone._replace(orders=ready), moments)
    sure = float(rates @ (ready[:, 0] - dates))
    for bound in _ascend(relaxation):
        yield sure + bound


def _ascend(relaxation: LagrangianRelaxation) -> Iterator[float]:
    """Yields the best bound after each step.

    The steps follow the Adam rule, in the logarithms of the prices, since these differ by orders of magnitude.
    """
    logarithms, mean, squares = np.zeros((3, *relaxation.capacity.shape))
    best: list[float] = []
    for number in range(_ROUNDS):
        bound, excess = relaxation.evaluate(_FIRST_PRICE * relaxation.typical_price * np.exp(logarithms))
        best.append(max([bound, *best[-1:]]))
        yield max(0.0, best[-1])
        if number >= _STALL_ROUNDS and best[-1] - best[-1 - _STALL_ROUNDS] <= _STALL_GAIN * abs(best[-1]):
            return
        mean += (excess - mean) * _MEAN_WEIGHT
        squares += (excess**2 - squares) * max(_SQUARE_WEIGHT, 1 / (number + 1))
        step = _FIRST_STEP / np.sqrt(1 + number / 4)
        logarithms = np.clip(logarithms + step * mean / np.sqrt(squares + 1), *_LOGARITHMS)
