"""Bounds on lateness from prices on the time of machines and resources, found by subgradient ascent."""

from collections.abc import Iterator

import numpy as np

from lotwise_models.exact.arrays import Floats
from lotwise_models.exact.bounds.capacity import usage_of
from lotwise_models.exact.bounds.passage import earliest
from lotwise_models.exact.bounds.relaxation import Relaxation
from lotwise_models.exact.bounds.work import Work

_ROUNDS = 200
_STALL_ROUNDS, _STALL_GAIN = 30, 1e-3  # it gives up once so many rounds have added no more than this share
_CELLS = 1_000_000  # steps × modes × moments: the work of one round
_MOST_CELLS = 8_000_000  # a problem that needs more gets no prices
_FEWEST_MOMENTS, _MOST_MOMENTS = 24, 400
_MOMENTS_PER_STEP = 30
_FIRST_PRICE = 0.01  # times the typical one
_FIRST_STEP = 2.0  # in the logarithm of a price
_LOGARITHMS = -6, 25  # a price stays within these, so that it can always come back
_MEAN_WEIGHT, _SQUARE_WEIGHT = 0.3, 0.1  # of the latest subgradient, in the two moving averages


def priced_bounds(work: Work, rates: Floats, dates: Floats) -> Iterator[float]:
    """Rising bounds on the sum of rate × time from an order's date until it is ready, where that is positive."""
    yield 0.0  # other bounds get their first turn before this one's tables are built
    options = len(work.stages) * int(work.steps.modes.max())
    if options * _FEWEST_MOMENTS > _MOST_CELLS:
        return
    usage = usage_of(work)
    yield 0.0
    alone = earliest(work)
    ready = np.maximum(alone.orders, dates[:, None])
    moments = max(_FEWEST_MOMENTS, min(_MOST_MOMENTS, _MOMENTS_PER_STEP * len(work.stages), _CELLS // options))
    relaxation = Relaxation(work, usage, rates, alone._replace(orders=ready), moments)
    sure = float(rates @ (ready[:, 0] - dates))
    for bound in _ascend(relaxation):
        yield sure + bound


def _ascend(relaxation: Relaxation) -> Iterator[float]:
    """Takes Adam's steps in the logarithms of the prices, which differ by orders of magnitude."""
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
