"""The constructions and both searches against the checker, with scrap, bills, stock, receipts and demands."""

import random

import pytest

from benchmarks import bills
from lotwise_models.check import check
from lotwise_models.compile import compile_problem
from lotwise_models.features import MATERIALS, Feature, features_of
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel
from lotwise_models.heuristic.construction.completion import insert_missing
from lotwise_models.heuristic.construction.insertion import constructions
from lotwise_models.heuristic.dispatching import dispatcher
from lotwise_models.heuristic.first_schedules import construct
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.search.annealing import MATCH_BATCHES
from lotwise_models.heuristic.passes import BOTH, EARLY, LATE
from lotwise_models.heuristic.replan.repair import repaired_schedules
from lotwise_models.solution import build_solution
from tests.models.heuristic.test_dispatcher import dispatch_at_random, share_built
from tests.models.heuristic.test_kernel import after_only, assert_agrees_with_checker, walk_at_random, worker_with
from tests.support.cases import instance, problem
from tests.support.materials import made, plant, replan
from tests.support.replans import EVENTS, first_plan
from tests.support.tiny import ALL_RULES
from tests.support.tiny_materials import MATERIAL_RULES, disturbed_materials, tiny_material_replan, tiny_materials

MINUTE = 60_000
IN_TWO = {"batching": {"max_count": 2}}


@pytest.fixture(autouse=True)
def compiled_kernel():
    assert load_kernel()


def rules_of(seed):
    """Each older rule comes in its turn, with two others."""
    return [*MATERIAL_RULES, ALL_RULES[seed % len(ALL_RULES)], *random.Random(seed).sample(ALL_RULES, 2)]


def plans(seeds):
    return [instance(tiny_materials(seed, rules_of(seed), 1 + seed % 3)) for seed in seeds]


def replans(seeds):
    drawn = (tiny_material_replan(seed, rules_of(seed), 1 + seed % 3, first_plan) for seed in seeds)
    return [compile_problem(each).instance for each in drawn]


@pytest.mark.parametrize(("draw", "features"), [(plans, MATERIALS & ~Feature.COUNTED_BATCHES), (replans, MATERIALS)])
def test_all_that_is_built_or_moved_is_valid_and_costs_what_the_checker_says(draw, features):
    shops = draw(range(96))
    assert all(sum(feature in features_of(shop) for shop in shops) >= 5 for feature in features)
    assert sum(walk_at_random(shop, load_kernel(), seed, 3_000) for seed, shop in enumerate(shops)) > 5_000
    assert share_built(shops) > 0.8
    inserted = [(shop, schedule) for shop in shops for schedule in constructions(shop, lambda: False)]
    completed = [(shop, insert_missing(shop, ((),) * len(shop.orders), lambda: False)) for shop in shops]
    for built in (inserted, [pair for pair in completed if all(pair[1])]):
        assert len(built) > 60
        assert [violation for pair in built for violation in check(*pair).violations] == []


def test_so_it_is_interpreted_where_a_wrong_index_raises(monkeypatch):
    monkeypatch.setattr(dispatcher, "loaded_kernel", lambda: None)
    shops = plans(range(100, 112)) + replans(range(100, 112))
    assert sum(walk_at_random(shop, None, seed, 300) for seed, shop in enumerate(shops)) > 100
    assert share_built(shops) > 0.8


@pytest.mark.parametrize("events", [None, EVENTS[:-1], ("frozen", "penalty")])
def test_so_it_is_on_a_plant_whose_orders_are_all_linked(events):
    given = problem(bills.make(25, 1, 3))
    if events:
        given = disturbed_materials(given, first_plan(given), 2, events, step=60)
    shop = compile_problem(given).instance
    assert walk_at_random(shop, load_kernel(), 0, 100_000) > 300
    assert dispatch_at_random(shop, 0, 20_000) == 2


def pumps(rotor=(), **fields):
    """Ten pumps of two rotors each. A fifth of the rotors is lost, and each machine works for 50 minutes."""
    rotors = made("rotor", minutes=2, scrap=0.2, **IN_TWO) | dict(rotor)
    return plant([made("pump", ("rotor", 2), minutes=5, **IN_TWO), rotors], [("pump", 10)], **fields)


def test_an_assembly_and_its_component_are_split_at_matching_parts():
    shop = instance(pumps(objective="OBJECTIVE_MAKESPAN"))
    whole = construct(shop)
    assert check(shop, whole).rank.objective == 100 * MINUTE
    assert after_only(MATCH_BATCHES, shop, whole, load_kernel()) == 76 * MINUTE  # 13 rotors for the first 5 pumps


@pytest.mark.parametrize("passes", [EARLY, BOTH, LATE])
def test_a_lot_of_many_batches_feeds_many_demands(passes):
    lot = made("pin", lot_period=10_000, batching={"max_size": 10}, holding={"finished": 1}, min_lot=330)
    shop = instance(plant([lot], [("pin", 3, 1_000 + number) for number in range(100)]))
    worker = worker_with(shop, construct(shop), passes, load_kernel(), 0)
    worker.run(commands.ANNEAL, 200_000, 0, 100.0)
    assert_agrees_with_checker(shop, worker)
    assert worker.read("moves_taken").sum() > 10


def test_a_repair_keeps_an_assembly_that_starts_on_part_of_a_lot():
    fields = pumps({"batching": {"max_size": 13}})
    fields["products"][0]["batching"] = {"max_size": 4}
    given = problem(fields)
    plan = first_plan(given)
    pump, rotor = (order.batches for order in plan.orders)
    assert pump[0].start < rotor[-1].end
    fields["machines"][1]["downtimes"] = [{"start": 30, "end": 33}]
    compiled = compile_problem(replan(fields, plan, 1))
    schedule = next(repaired_schedules(compiled.instance, lambda: False))
    repaired = build_solution(compiled, schedule, check(compiled.instance, schedule))
    assert not repaired.violations
    assert repaired.orders[0].batches[0].start == pump[0].start
    assert repaired.orders[1].batches[-1].end == rotor[-1].end + 3


@pytest.mark.parametrize("share", [0.3333333333333333, 0.6666666666666667, 0.123456789012345])
def test_shares_with_many_digits_are_counted_exactly(share):
    rotor = made("rotor", scrap=share, holding={"finished": 1})
    shop = instance(plant([made("pump", ("rotor", share)), rotor], [("pump", 3_000, 9_000)]))
    assert walk_at_random(shop, load_kernel(), 0, 20_000) > 50
