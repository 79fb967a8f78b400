from dataclasses import replace
from fractions import Fraction

import pytest

from lotwise_models.primitives.inspection import Inspection

TENTH = Inspection(Fraction("0.1"), 0, 0.1, 60_000, 2.0, 600_000, 30.0, 100.0)


def test_a_batch_of_thirty_by_hand():
    seen = 3 + (1 - 0.9**3) * 27  # 10.317
    assert (TENTH.sample_size(30), TENTH.sample_size(31)) == (3, 4)
    assert TENTH.seen(30) == pytest.approx(seen)
    assert TENTH.time(30) == 1_239_000  # 1,238.04 s
    assert TENTH.costs(30) == pytest.approx((2 * seen, 3 * seen, 10 * (30 - seen)))


@pytest.mark.parametrize(
    ("changes", "seen"),
    [
        ({"acceptance_number": 1}, 3 + (1 - 0.9**3 - 3 * 0.1 * 0.9**2) * 27),
        ({"acceptance_number": 3}, 3),
        ({"defect_rate": 0.0}, 3),
        ({"defect_rate": 1.0}, 30),
        ({"sample_fraction": Fraction(0)}, 0),
    ],
)
def test_parts_seen(changes, seen):
    assert replace(TENTH, **changes).seen(30) == pytest.approx(seen)


def test_floating_point_noise_adds_no_second():
    assert Inspection(Fraction(1), 0, 0.07, 0, 0, 100_000, 0, 0).time(1) == 7000  # 0.07 × 100,000 is 7000.000000000001


def test_a_huge_sample_is_rejected_half_the_time_at_its_mean():
    assert replace(TENTH, acceptance_number=10**7).seen(10**9) == pytest.approx(5.5e8, rel=1e-3)


@pytest.mark.parametrize("fraction", ["0.1", "0.30000000000000004", "1e-300"])
def test_the_table_matches_single_batches(fraction):
    inspection = replace(TENTH, sample_fraction=Fraction(fraction), acceptance_number=2)
    times, costs = inspection.table(400)
    assert times.tolist() == [inspection.time(size) for size in range(401)]
    assert costs.tolist() == pytest.approx([sum(inspection.costs(size)) for size in range(401)])
