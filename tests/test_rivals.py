import pytest
from google.protobuf.json_format import MessageToDict, ParseDict

from benchmarks import plants
from benchmarks.rivals import dispatcher
from lotwise.v1 import Problem
from lotwise_models.check import check
from tests.support.cases import instance
from tests.support.replans import first_plan
from tests.support.tiny import tiny_problem

MINUTE = 60_000


@pytest.mark.parametrize(("orders", "minutes"), [(30, 304_928), (100, 116_869)])
def test_the_dispatcher_gives_the_published_lateness(orders, minutes):
    result = dispatcher.best_of_rules(plants.make(orders, 1, "crew"))
    assert round(result.rank.firm_lateness / MINUTE) == minutes


def test_the_dispatcher_has_a_valid_schedule_for_whatever_it_can_model():
    problems = [problem for seed in range(150) if dispatcher.can_model(problem := tiny_problem(seed, scale=2))]
    assert len(problems) > 20
    for problem in problems:
        assert not check(instance(problem), dispatcher.best_of_rules(problem).schedule).violations


def test_the_dispatcher_cannot_model_a_replan():
    problem = plants.make(5, 1)
    assert dispatcher.can_model(problem)
    baseline = MessageToDict(first_plan(ParseDict(problem, Problem())))
    assert not dispatcher.can_model(problem | {"now": 60, "baseline": baseline})
