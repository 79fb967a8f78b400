"""Replaces a fraction with many digits, such as a yield, by one that the searches' integers can hold."""

from fractions import Fraction


def rounded_down(share: Fraction, most: int) -> Fraction:
    """Returns the largest fraction up to `share` whose denominator is at most `most`.

    For every count up to `most`, the count times either has the same whole part.
    """
    near = share.limit_denominator(most := max(most, 1))
    if near <= share:
        return near
    # Its lower neighbour in the Farey sequence: near.numerator × denominator − near.denominator × numerator = 1.
    denominator = most - (most - pow(near.numerator, -1, near.denominator)) % near.denominator
    return Fraction((near.numerator * denominator - 1) // near.denominator, denominator)
