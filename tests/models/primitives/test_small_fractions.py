import math
import random
from fractions import Fraction

import pytest

from lotwise_models.primitives.small_fractions import rounded_down


@pytest.mark.parametrize("share", [Fraction(49, 50) ** 12, Fraction("0.3333333333333333"), -Fraction("0.70000001")])
@pytest.mark.parametrize("most", [1, 7, 100, 1000])
def test_a_fraction_with_fewer_digits_rounds_every_count_alike(share, most):
    short = rounded_down(share, most)
    assert short.denominator <= most
    assert all(math.floor(n * short) == math.floor(n * share) for n in range(most + 1))


def test_a_fraction_with_small_terms_rounds_as_the_true_one():
    draw = random.Random(0)
    for _ in range(200):
        value, most = Fraction(draw.randint(-(10**6), 10**6), draw.randint(1, 10**5)), draw.randint(1, 40)
        near = rounded_down(value, most)
        assert near.denominator <= most
        assert all(math.floor(n * near) == math.floor(n * value) for n in range(most + 1))
