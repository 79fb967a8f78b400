"""Random numbers that are the same interpreted and compiled: Marsaglia's multiply-with-carry, within 63 bits."""

from lotwise_models.heuristic.kernel.shop import Shop

LOW_BITS = 2**32 - 1


def uniform(shop: Shop) -> float:
    """A number above 0 and below 1."""
    state = shop.random_state = 1791398085 * (shop.random_state & LOW_BITS) + (shop.random_state >> 32)
    return ((state & LOW_BITS) + 0.5) / 2.0**32


def below(shop: Shop, limit: int) -> int:
    return int(uniform(shop) * limit)


def chance(shop: Shop, probability: float) -> bool:
    return uniform(shop) < probability


def scatter(number: int) -> float:
    """A number from 0 to 1 that looks random but depends only on `number`."""
    mixed = ((number & LOW_BITS) * 1540483477) & LOW_BITS
    return (((mixed ^ (mixed >> 15)) * 1540483477) & LOW_BITS) / 2.0**32
