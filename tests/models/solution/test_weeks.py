"""The load by week."""

import pytest

from benchmarks import plants
from lotwise_models.analysis.evaluate import evaluate
from tests.support.cases import problem
from tests.support.materials import made, one_after_another, plant
from tests.support.replans import first_plan, replan_of
from tests.support.two_weeks import MONDAY, two_weeks

WEEK = 7 * 24 * 60


def weekly(usages):
    return [(list(each.weekly_work), list(each.weekly_capacity)) for each in usages]


def test_each_week_has_its_own_capacity_and_its_part_of_a_run():
    _, solution = two_weeks()
    assert list(solution.week_bounds) == [0, MONDAY, MONDAY + 168]
    assert weekly(solution.machines) == [([6, 3], [24, 32]), ([0, 0], [20, 32]), ([0, 10], [])]
    assert weekly(solution.skills) == [([2.5, 1.5], [24, 24])]


def test_a_replan_counts_from_now():
    given, plan = two_weeks()
    solution = evaluate(replan_of(given, plan, 62), plan)  # Friday, 14:00
    assert list(solution.week_bounds) == [62, MONDAY, MONDAY + 168]
    assert (weekly(solution.machines)[0], weekly(solution.skills)) == (([2, 3], [2, 32]), [([1, 1.5], [2, 24])])
    assert list(evaluate(replan_of(given, plan, 200), plan).week_bounds) == []


@pytest.mark.parametrize(("minutes", "work"), [(WEEK, []), (WEEK + 5, [WEEK, 5]), (200 * WEEK, [WEEK] * 105)])
def test_without_dates_weeks_count_from_time_0(minutes, work):
    fields = plant([made("pin", minutes=minutes)], orders=[{"id": "A", "product": "pin", "quantity": 1}])
    assert weekly(one_after_another(fields).machines) == [(work, [WEEK] * len(work))]


@pytest.mark.parametrize("seed", range(3))
def test_the_weeks_add_up_to_the_whole_and_hold_no_more_than_their_capacity(seed):
    solution = first_plan(problem(plants.make(30, seed, "shop")))
    assert len(solution.week_bounds) > 2
    for usage in solution.machines:
        assert sum(usage.weekly_work) == pytest.approx(usage.setup_time + usage.run_time)
        assert all(work <= most + 1e-6 for work, most in zip(usage.weekly_work, usage.weekly_capacity, strict=False))
