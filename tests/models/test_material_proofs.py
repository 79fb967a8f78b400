"""With scrap and materials, all that is claimed agrees with brute force: optima, bounds and infeasibility."""

import random
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import count

import pytest

from lotwise_models.budget import Budget
from lotwise_models.check import check
from lotwise_models.context import SearchContext
from lotwise_models.cpsat.whole.search import search_whole
from lotwise_models.cpsat.whole.slip_bound import least_slip
from lotwise_models.exact import solve_special_cases
from lotwise_models.features import Feature, features_of
from lotwise_models.infeasibility.feasibility import has_schedule, quick_proofs
from lotwise_models.infeasibility.open_calendars import open_after_hard_dates
from lotwise_models.infeasibility.relaxation import relaxed
from lotwise_models.infeasibility.subsets import with_linked
from lotwise_models.presolve.whole_links import with_whole_links
from tests.models.cpsat.test_brute_force import assert_finds_and_proves
from tests.models.exact.test_bounds import assert_true_of, bounded
from tests.support.brute_force import listable
from tests.support.tiny_materials import MATERIAL_RULES, material_instance


def first_with(wanted, seed, **draw):
    return next(filter(wanted, (material_instance(n, **draw) for n in count(seed, 10**7))))


def is_split(order):
    return min(order.open_quantity, order.sizing.max_count) > 1


def has_split_link(tiny):
    links = [link for order in tiny.orders for link in order.inputs]
    return len(tiny.orders) == 2 and any(is_split(tiny.orders[c]) and is_split(tiny.orders[a]) for c, a, *_ in links)


def has_pool(tiny):
    pools = Counter((link.assembly, link.item) for order in filter(is_split, tiny.orders) for link in order.inputs)
    return len(tiny.orders) == 3 and max(pools.values(), default=0) > 1


def has_split_scrap(tiny):
    return any(order.outputs and order.product.yield_ != 1 and is_split(order) for order in tiny.orders)


def hurried(seed):
    tiny, draw = material_instance(seed), random.Random(seed)
    orders = (
        order if order.is_delivery else order.with_deadline(draw.randint(3, 12) * tiny.time_unit)
        for order in tiny.orders
    )
    return replace(tiny, orders=tuple(orders))


DRAWS = {
    "plans": material_instance,
    "replans": partial(material_instance, replan=True),
    "deadlines": hurried,
    "split links": partial(first_with, has_split_link, rules=["bills", "stock", "scrap", "modes", "unlimited"]),
    "pools": partial(first_with, has_pool, rules=["bills", "stock", "modes"]),
    "split scrap": partial(first_with, has_split_scrap, rules=["scrap", "demands", "modes"]),
    "counted batches": partial(
        first_with, lambda tiny: Feature.COUNTED_BATCHES in features_of(tiny), replan=True, rules=MATERIAL_RULES
    ),
}


def assert_no_proof_excludes(tiny, best):
    assert not quick_proofs(tiny)
    assert_true_of(bounded(tiny), best.rank)
    assert least_slip(tiny, best.rank.slip + 5 * tiny.grid, Budget(60, lambda: False)) <= best.rank.slip
    orders = (replace(order, is_delivery=False) for order in with_whole_links(tiny).orders)
    assert not check(replace(tiny, orders=tuple(orders)), best.schedule).violations


def assert_claims_hold(tiny, expected):
    assert_finds_and_proves(tiny, expected)
    if expected is None:
        return
    context = SearchContext(tiny, 60)
    solve_special_cases(context)
    search_whole(context, 60, 1)
    assert context.best.rank == pytest.approx(expected)
    assert_no_proof_excludes(tiny, context.best)
    subsets = {tuple(with_linked(tiny, [order])) for order in range(len(tiny.orders))}
    for relaxation in (open_after_hard_dates(tiny) or tiny, *(relaxed(tiny, orders) for orders in subsets)):
        assert has_schedule(relaxation, Budget(60, lambda: False)) is not False


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", DRAWS)
def test_all_claims_agree_with_brute_force(kind, seed):
    assert_claims_hold(*listable(DRAWS[kind], seed, most_checks=600))
