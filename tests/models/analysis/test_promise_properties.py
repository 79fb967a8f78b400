"""Promises in random shops, with every shop rule and on mornings on which things have gone wrong."""

import random

import pytest

from benchmarks import bills, plants
from tests.support.cases import problem
from tests.support.promises import ask, assert_kept
from tests.support.replans import first_plan, replan_of, tiny_replan
from tests.support.tiny import people_rules
from tests.support.tiny_materials import tiny_material_replan

SHOPS = {
    "orders": tiny_replan,
    "people": lambda seed: tiny_replan(seed, people_rules(seed)),
    "materials": tiny_material_replan,
}


def enquiry(given, seed):
    draw = random.Random(seed)
    return draw.choice([*given.products, *given.materials]).id, draw.randint(1, 4)


@pytest.mark.parametrize("kind", SHOPS)
def test_a_promise_makes_nobody_later_and_its_plan_is_valid(kind):
    promised = 0
    for seed in range(12):
        given = SHOPS[kind](seed)
        if given.HasField("baseline") and (answer := ask(given, *enquiry(given, seed))).HasField("ready"):
            assert_kept(given, answer)
            promised += 1
    assert promised >= 6


@pytest.mark.parametrize(
    "fields", [plants.make(40, 1, "shop"), plants.make(40, 1, "crew"), bills.make(15, 1)], ids=["shop", "crew", "bills"]
)
def test_the_same_holds_for_a_plant_and_the_same_question_gets_the_same_answer(fields):
    given = replan_of(problem(fields), first_plan(problem(fields)), now=600)
    answer = ask(given, given.products[0].id, 40)
    assert_kept(given, answer)
    assert answer == ask(given, given.products[0].id, 40)
