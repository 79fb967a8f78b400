"""Why an order has its batches, and what Explain says where there is nothing to explain."""

from itertools import combinations, pairwise

import pytest

from lotwise.v1.solution_pb2 import STATUS_INFEASIBLE, STATUS_OPTIMAL, STATUS_UNKNOWN, Solution
from lotwise_models.compile import InvalidProblem
from tests.support import small_shop
from tests.support.cases import load_case, problem
from tests.support.explaining import CHAINS_ONLY, entry_of, explained
from tests.support.replans import first_plan, replan_of
from tests.support.small_shop import edited
from tests.support.solving import solve_problem

CUT = {"id": "cut", "modes": [{"machine": "saw", "unit_time": 2, "setup_time": 1, "setup_cost": 14}]}
DRILL = {"id": "drill", "modes": [{"machine": "mill", "unit_time": 1}]}
SHOP = {
    "currency": "EUR",
    "machines": [{"id": "saw", "setup_every_batch": True}, {"id": "mill"}],
    "products": [{"id": "pin", "operations": [CUT, DRILL], "holding": {"wip": 1, "finished": 1}}],
    "orders": [
        {"id": "A", "product": "pin", "quantity": 6, "due": 40},
        {"id": "B", "product": "pin", "quantity": 2, "due": 36, "batching": {"max_count": 1}},
    ],
}


def best(edits):
    solution = solve_problem(problem(edited(SHOP, edits))).solution
    assert solution.status == STATUS_OPTIMAL
    return solution


def splits(quantity, count):
    for cuts in combinations(range(1, quantity), count - 1):
        yield [high - low for low, high in pairwise((0, *cuts, quantity))]


def test_one_batch_more_and_fewer_match_separate_solves_of_every_split():
    plan = best({})
    count = len(plan.orders[0].batches)
    explanation = explained(problem(SHOP), plan)
    entry = entry_of(explanation, "A")
    for other, answer in ((count - 1, entry.one_fewer), (count + 1, entry.one_more)):
        least = min(best({"orders[0].batching.sizes": sizes}).objective_value for sizes in splits(6, other))
        assert answer.objective_value == pytest.approx(least)
        assert (len(answer.sizes), sum(answer.sizes), answer.proved) == (other, 6, True)
        assert answer.message.endswith(
            f"{least - plan.objective_value:.2f} EUR higher, at {least:.2f} EUR. That is proved."
        )
    assert not explanation.notes
    assert not entry.chain  # it is on time


def test_in_a_large_plant_the_plan_is_timed_afresh_and_that_is_called_an_estimate():
    far_off = [{"id": f"C{n}", "product": "pin", "quantity": 1, "due": 200 + 10 * n} for n in range(12)]
    plant = problem(SHOP | {"orders": [SHOP["orders"][0], *far_off]})
    alone = {"orders": [SHOP["orders"][0]]}
    plan = first_plan(plant)
    plan.orders[0].CopyFrom(best(alone).orders[0])
    explanation = explained(plant, plan, "A")
    count, rest = len(plan.orders[0].batches), explanation.solution.cost.total - best(alone).cost.total
    entry = entry_of(explanation, "A")
    for other, answer in ((count - 1, entry.one_fewer), (count + 1, entry.one_more)):
        separate = best(alone | {"orders[0].batching.sizes": list(answer.sizes)})
        assert answer.objective_value == pytest.approx(rest + separate.objective_value)
        assert (len(answer.sizes), answer.proved) == (other, False)
        assert answer.message.endswith("That is an estimate: every machine kept its sequence.")


def test_a_count_that_misses_a_deadline_is_proved_impossible():
    tight = {"orders": [{"id": "A", "product": "pin", "quantity": 2, "deadline": 6}]}  # a second setup takes 1 more
    tight["products[0].operations[1].modes[0].unit_time"] = 0.5
    answer = explained(problem(edited(SHOP, tight)), best(tight)).orders[0].one_more
    assert (answer.proved, answer.HasField("objective_value"), answer.limit) == (True, False, "")
    assert answer.message == "With one batch more, there is no valid plan. That is proved."


def test_a_plan_that_is_not_the_best_is_called_so():
    poor = best({"orders[0].batching.sizes": [1] * 6})
    explanation = explained(problem(SHOP), poor, "A")
    assert f"lower, at {best({}).objective_value:.2f} EUR" in explanation.notes[0]
    assert " lower, at " in entry_of(explanation, "A").one_fewer.message


@pytest.mark.parametrize(
    ("sizes", "edits", "way", "limit", "words"),
    [
        ([6], {}, "one_fewer", "quantity", "a single batch already holds its 6 parts"),
        ([1] * 6, {}, "one_more", "quantity", "it has only 6 parts"),
        ([3, 3], {"orders[0].batching.sizes": [3, 3]}, "one_more", "sizes", "its sizes are given"),
        ([3, 3], {"orders[0].batching.max_count": 2}, "one_more", "max_count", "max_count"),
        ([3, 3], {"orders[0].batching.min_size": 3}, "one_more", "min_size", "below its min_size of 3"),
        ([3, 3], {"products[0].batching.max_size": 5}, "one_fewer", "max_size", "pass its max_size of 5"),
        ([3, 3], {"machines[1].max_load": 4}, "one_fewer", "max_load", 'max_load of machine "mill", which holds 4'),
        ([3, 3], {"orders[0].batching.multiple_of": 3}, "one_more", "multiple_of", "multiple_of 3"),
        ([2, 2, 2], {"orders[0].batching.equal_sizes": True}, "one_more", "equal_sizes", "equal_sizes"),
    ],
)
def test_the_limit_that_binds_is_named(sizes, edits, way, limit, words):
    plan = first_plan(problem(edited(SHOP, {"orders[0].batching.sizes": sizes})))
    answer = getattr(entry_of(explained(problem(edited(SHOP, edits)), plan, seconds=CHAINS_ONLY), "A"), way)
    assert (answer.limit, answer.proved) == (limit, True)
    assert answer.machine == ("mill" if limit == "max_load" else "")
    assert words in answer.message


@pytest.mark.parametrize(
    ("fields", "edits", "limit"),
    [
        ({"now": 39.5}, {}, "progress"),
        ({"now": 1, "frozen_until": 40}, {}, "frozen_until"),
        ({"now": 1}, {"orders[0].pins": [{"batch": "A/2", "size": 3}]}, "pins"),
    ],
)
def test_a_replan_cannot_drop_a_batch_that_is_held(fields, edits, limit):
    plan = first_plan(problem(edited(SHOP, {"orders[0].batching.sizes": [3, 3]})))
    replan = replan_of(problem(edited(SHOP, edits)), plan, **fields)
    assert entry_of(explained(replan, plan, seconds=CHAINS_ONLY), "A").one_fewer.limit == limit


def test_what_time_does_not_allow_is_left_unset_and_noted():
    explanation = explained(problem(SHOP), first_plan(problem(SHOP)), seconds=CHAINS_ONLY)
    assert not any(entry.HasField("one_more") for entry in explanation.orders if entry.order == "A")
    assert explanation.notes == [
        "One batch more, or one fewer, was not tried for 1 of 2 orders, for lack of time. "
        "Allow more time, or ask for an order by name."
    ]


def test_an_infeasible_problem_gets_its_conflict():
    solution = explained(load_case("core/infeasible-deadlines")[0], Solution()).solution
    assert solution.status == STATUS_INFEASIBLE
    assert any(each.field.endswith(".deadline") for each in solution.conflict.inputs)


def test_an_empty_plan_for_a_problem_that_has_a_schedule():
    explanation = explained(problem(SHOP), Solution())
    assert (explanation.solution.status, len(explanation.solution.orders)) == (STATUS_UNKNOWN, 0)
    assert explanation.notes == ["The plan holds no schedule, but the problem has one. Solve it again."]


def test_a_broken_plan_gets_its_violations_and_no_reasons():
    explanation = explained(small_shop.shop({"orders[0].release": 5}), small_shop.plan())
    assert [each.code for each in explanation.solution.violations] == ["before_release"]
    assert (len(explanation.orders), len(explanation.bottlenecks), len(explanation.notes)) == (0, 0, 1)


def test_an_unknown_order_is_refused():
    with pytest.raises(InvalidProblem, match=r'orders: there is no order "a"\. Did you mean "A"\?'):
        explained(small_shop.shop(), small_shop.plan(), "a")
