"""Slot caps, time limits, fixed sizes and cuts lose nothing: the bare model has the same optimum.

These problems allow any number of batches, which is too many for brute force.
"""

import math
import random
from contextlib import suppress
from dataclasses import replace

import pytest

from lotwise_models.compile import InvalidProblem, compile_problem
from lotwise_models.cpsat.objective import cuts
from lotwise_models.cpsat.restriction import restrict
from lotwise_models.cpsat.restriction.horizon import horizon_for
from lotwise_models.cpsat.restriction.lower_bounds import OrderBounds
from lotwise_models.cpsat.whole import search
from tests.models.cpsat.problems import solved
from tests.support import cases
from tests.support.replans import disturbed, first_plan
from tests.support.tiny import PEOPLE_RULES, RULES, tiny_problem
from tests.support.tiny_materials import MATERIAL_RULES, material_instance


def with_free_counts(seed, more_rules=()):
    draw = random.Random(seed)
    older = draw.sample([rule for rule in RULES if rule != "shifts"], 2)
    problem = tiny_problem(seed, ["setups", *more_rules, *older][:4])
    order = problem["orders"][0]
    quantity = {1: 6, 2: 4, 3: 3}[len(problem["products"][0]["operations"])]
    order.update(quantity=quantity, batching=order["batching"] | {"max_count": 0, "sizes": []})
    for other in problem["orders"][1:]:
        other["batching"].update(max_count=1, sizes=[], max_size=0)
    if seed % 4 == 0:  # a line of batch processors
        for machine in problem["machines"]:
            machine.update(setup_every_batch=True, max_load=4.5)
        for operation in problem["products"][0]["operations"]:
            operation["modes"][0].update(unit_time=0, batch_time=draw.randint(1, 3))
    return problem


def replanned(seed, more_rules=()):
    """The first order grows, so that it has parts in the store."""
    while True:
        given, draw = cases.problem(with_free_counts(seed, more_rules)), random.Random(seed)
        seed += 10_000
        if plan := first_plan(given):
            replan = disturbed(given, plan, seed, ("reports", "penalty", "frozen", "breakdown", "quantity"))
            replan.orders[0].quantity += draw.randint(0, 3)
            with suppress(InvalidProblem):
                return compile_problem(replan).instance


def strip_the_model(patch):
    for name in ("add_order_cuts", "add_link_cuts", "add_makespan_cuts", "add_span_cuts", "add_holding_cuts"):
        patch.setattr(cuts, name, lambda *_: None)
    patch.setattr(OrderBounds, "most_batches", lambda _, counts, *limits: counts[-1])
    patch.setattr(restrict, "_full_batches", lambda *_: ())
    patch.setattr(restrict, "horizon_for", lambda *given: (2 * horizon_for(*given)[0], True))
    patch.setattr(search, "bound_slip", lambda *_: None)
    latest_ends = restrict.latest_ends
    patch.setattr(restrict, "latest_ends", lambda instance, *_: latest_ends(instance, math.inf, math.inf))


@pytest.mark.parametrize("seed", range(40))
def test_the_bare_model_agrees(seed, monkeypatch):
    assert_the_bare_model_agrees(cases.instance(with_free_counts(seed)), monkeypatch)


@pytest.mark.parametrize("seed", range(20))
def test_the_bare_model_agrees_on_replans(seed, monkeypatch):
    assert_the_bare_model_agrees(replanned(seed), monkeypatch)


@pytest.mark.parametrize("seed", range(24))
def test_the_bare_model_agrees_with_the_rules_of_format_1_1(seed, monkeypatch):
    rules = random.Random(f"rules {seed}").sample([rule for rule in PEOPLE_RULES if rule != "breaks"], 2)
    drawn = cases.instance(with_free_counts(seed, rules)) if seed % 3 else replanned(seed, rules)
    assert_the_bare_model_agrees(drawn, monkeypatch)


@pytest.mark.parametrize("seed", range(10))
def test_the_bare_model_agrees_with_materials(seed, monkeypatch):
    assert_the_bare_model_agrees(supplier_with_free_counts(seed), monkeypatch)


def supplier_with_free_counts(seed):
    """An order that supplies others is free to have any number of batches."""
    rules = [*MATERIAL_RULES, "setups", "transports"]
    drawn = (material_instance(n, replan=seed % 4 == 0, rules=rules) for n in range(seed, 1_000_000, 1000))
    for tiny in drawn:
        for number, order in enumerate(tiny.orders):
            if order.outputs and 3 <= order.open_quantity <= 6 // len(order.product.operations):
                free = replace(order, sizing=replace(order.sizing, max_count=order.open_quantity))
                return replace(tiny, orders=(*tiny.orders[:number], free, *tiny.orders[number + 1 :]))
    raise AssertionError("no supplier was drawn")


def assert_the_bare_model_agrees(problem, monkeypatch):
    quick = solved(problem)
    strip_the_model(monkeypatch)
    bare = solved(problem)
    assert quick.proved
    assert bare.proved
    assert quick.infeasible == bare.infeasible
    if not bare.infeasible:
        assert quick.best.rank == pytest.approx(bare.best.rank)
