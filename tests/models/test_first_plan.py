"""What has a plan gets one, however awkward some of its orders are."""

import json

import pytest

from benchmarks import plants
from lotwise_models import first_plan
from lotwise_models.budget import Budget
from lotwise_models.check import check
from lotwise_models.compile import compile_problem
from lotwise_models.context import SearchContext
from lotwise_models.cpsat.lns.placement import Placer
from lotwise_models.first_plan import find_first_plan
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel
from lotwise_models.heuristic.construction.insertion import constructions
from lotwise_models.heuristic.first_schedules import construct, first_schedules
from lotwise_models.presolve.links import components_first
from tests.support.cases import CASES, instance
from tests.support.planted import planted
from tests.support.replans import tiny_replan
from tests.support.tiny import tiny_problem

SAW = {"id": "job", "operations": [{"id": "cut", "modes": [{"machine": "saw", "batch_time": 100}]}]}
DEADLINE_BEHIND_DUE = {
    "machines": [{"id": "saw"}],
    "products": [SAW],
    "orders": [
        {"id": "overdue", "product": "job", "quantity": 1, "due": 50, "deadline": 100_000},
        {"id": "urgent", "product": "job", "quantity": 1, "deadline": 150},
    ],
}
COOLING = {"id": "cool", "modes": [{"machine": "yard", "unit_time": 1}], "min_wait": 3}
MIN_WAIT_DISPATCH = {
    "machines": [{"id": "yard", "unlimited": True}],
    "resources": [{"id": "crew", "capacity": 1}],
    "transports": [{"from_machine": "yard", "time": 1, "needs": [{"resource": "crew"}]}],
    "products": [{"id": "cast", "batching": {"max_size": 1}, "operations": [COOLING]}],
    "orders": [{"id": "C", "product": "cast", "quantity": 2, "due": 17}],
}


@pytest.fixture(autouse=True)
def compiled_kernel():
    load_kernel()


def case(name):
    return json.loads((CASES / "no-plan" / f"{name}.json").read_text(encoding="utf-8"))


def plant_with(orders, more):
    fields = plants.make(orders, 1, "plant")
    return instance(fields | {name: fields.get(name, []) + added for name, added in more.items()})


def searched(plant, starts=first_schedules, seconds=300):
    context = SearchContext(plant, seconds)
    assert find_first_plan(context, starts(plant, lambda: context.over)) == (context.best is not None)
    assert context.rejected == []
    return context


def no_starts(plant, stop):
    return iter(())


@pytest.mark.parametrize("name", ["max-wait-operator", "mid-11-orders-deadlines", "mid-15-orders-max-wait"])
def test_an_awkward_mix_of_rules_gets_a_plan(name):
    assert searched(instance(case(name))).best


@pytest.mark.parametrize("orders", [100, 1000])
def test_a_deadline_behind_a_due_date_does_not_cost_a_plant_its_plan(orders):
    assert searched(plant_with(orders, DEADLINE_BEHIND_DUE)).best


def test_timed_backward_a_batch_rests_before_it_takes_a_busy_vehicle_to_dispatch():
    plant = plant_with(100, MIN_WAIT_DISPATCH)
    assert check(plant, construct(plant)).violations == []


@pytest.mark.parametrize("seed", range(60))
def test_a_plant_that_is_built_round_a_plan_gets_one(seed):
    plant, _ = planted(seed)
    assert searched(plant, constructions).best


@pytest.mark.parametrize("seed", range(15))
def test_so_does_one_with_bills_scrap_and_arrivals(seed):
    plant, _ = planted(seed, materials=True)
    assert searched(plant, constructions if seed % 2 else first_schedules).best


@pytest.mark.parametrize(
    "draw",
    [lambda seed: instance(tiny_problem(seed)), lambda seed: compile_problem(tiny_replan(seed)).instance],
    ids=["problems", "replans"],
)
def test_with_no_construction_it_ends_with_a_plan_or_a_proof(draw):
    contexts = [searched(draw(seed), no_starts) for seed in range(30)]
    assert all(context.best or context.infeasible for context in contexts)
    assert sum(context.best is not None for context in contexts) > 15


@pytest.mark.parametrize(
    "draw",
    [lambda seed: instance(tiny_problem(seed, scale=2)), lambda seed: compile_problem(tiny_replan(seed)).instance],
    ids=["problems", "replans"],
)
def test_what_cp_sat_places_order_by_order_is_valid(draw):
    whole = 0
    for seed in range(25):
        plant = draw(seed)
        placer, schedule = Placer(plant, seed), ((),) * len(plant.orders)
        for order in components_first(plant.orders):
            schedule = schedule and placer.place(schedule, order, seed % 2, Budget(1, lambda: False))
        if schedule:
            assert check(plant, schedule).violations == []
            whole += 1
    assert whole > 10


def test_with_no_plan_and_no_proof_it_goes_on_to_the_limit(monkeypatch):
    for proof in ("refute_early", "refute", "search_any", "solve_special_cases"):
        monkeypatch.setattr(first_plan, proof, lambda *arguments: None)
    orders = [{"id": name, "product": "job", "quantity": 1, "deadline": 150} for name in "ab"]
    context = searched(instance(DEADLINE_BEHIND_DUE | {"orders": orders}), seconds=1)
    assert (context.best, context.infeasible, context.remaining) == (None, False, 0)
