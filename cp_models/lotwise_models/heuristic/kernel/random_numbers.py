"""Draws the same random numbers interpreted and compiled, by Marsaglia's multiply-with-carry within 63 bits."""

import math

from lotwise_models.heuristic.kernel.state import SearchState

LOW_BITS = 2**32 - 1


def uniform(state: SearchState) -> float:
    """Returns a number above 0 and below 1."""
    drawn = state.random_state = 1791398085 * (state.random_state & LOW_BITS) + (state.random_state >> 32)
    return ((drawn & LOW_BITS) + 0.5) / 2.0**32


def random_below(state: SearchState, limit: int) -> int:
    return int(uniform(state) * limit)


def with_probability(state: SearchState, probability: float) -> bool:
    return uniform(state) < probability


def geometric(state: SearchState, scale: float) -> int:
    """Returns a count from 0 up: the whole part of an exponential draw whose mean is `scale`."""
    return int(-scale * math.log(uniform(state)))


def random_sign(state: SearchState) -> int:
    return 1 if with_probability(state, 0.5) else -1


def hash_to_unit(number: int) -> float:
    """Returns a number from 0 to 1 that looks random but depends only on `number`."""
    mixed = ((number & LOW_BITS) * 1540483477) & LOW_BITS
    return (((mixed ^ (mixed >> 15)) * 1540483477) & LOW_BITS) / 2.0**32
