import random
from dataclasses import replace
from functools import cache

from lotwise_models.compile import compile_problem
from lotwise_models.instance import Sizing
from lotwise_models.presolve.splits import count_range, even_split, largest_size
from tests.support.small_shop import CUT, shop

ORDER = compile_problem(shop()).instance.orders[0]


@cache
def partitions(quantity, least=1):
    rests = [(size, *rest) for size in range(least, quantity // 2 + 1) for rest in partitions(quantity - size, size)]
    return [(quantity,), *rests]


def obeys(sizes, sizing):
    return (
        sizing.min_size <= min(sizes) <= max(sizes) <= sizing.max_size
        and len(sizes) <= sizing.max_count
        and sum(size % sizing.multiple_of != 0 for size in sizes) <= 1
        and (not sizing.equal_sizes or len(set(sorted(sizes)[1:])) <= 1)
    )


def spread(sizes):
    return sum(size * size for size in sizes)


def test_counts_and_even_splits_match_enumeration():
    rng = random.Random(1)
    for _ in range(2500):
        quantity = rng.randint(1, 20)
        least, most, count = (rng.choice((free, rng.randint(1, quantity))) for free in (1, quantity, quantity))
        sizing = Sizing(least, most, count, rng.choice((1, 1, 2, 3, 4, 7)), rng.random() < 0.5, (), False)
        order = replace(ORDER, quantity=quantity, sizing=sizing)
        valid = [sizes for sizes in partitions(quantity) if obeys(sizes, sizing)]
        assert count_range(order) == ((min(map(len, valid)), max(map(len, valid))) if valid else None), sizing
        for count in range(quantity + 2):
            rivals, split = [sizes for sizes in valid if len(sizes) == count], even_split(order, count)
            assert split in (rivals or [None]), (quantity, sizing, count)
            assert not rivals or spread(split) == min(map(spread, rivals))
        given = rng.choice(partitions(quantity))[::-1]
        order = replace(order, sizing=replace(sizing, sizes=given))
        assert even_split(order, len(given)) == (given if obeys(given, sizing) else None)
        assert (count_range(order) is not None) == obeys(given, sizing)


def test_a_billion_parts_are_counted_without_listing_them():
    order = replace(ORDER, quantity=10**9, sizing=Sizing(999, 1000, 10**9, 1, True, (), False))
    assert count_range(order) == (10**6, 10**6)


def test_the_roomiest_machine_of_the_tightest_operation_limits_the_size():
    edits = {
        "machines": [{"id": "saw", "max_load": 2}, {"id": "mill", "max_load": 3}],
        f"{CUT}.modes[1]": {"machine": "mill", "unit_time": 1},
    }
    order = compile_problem(shop(edits)).instance.orders[0]
    assert (largest_size(order), count_range(order)) == (3, (2, 4))
    assert (even_split(order, 3), even_split(order, 3, largest=1)) == ((1, 1, 2), None)
