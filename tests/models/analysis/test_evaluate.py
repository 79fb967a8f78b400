import pytest

from lotwise.v1.solution_pb2 import STATUS_FEASIBLE, STATUS_UNKNOWN
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.compile import InvalidProblem
from tests.support.small_shop import PLAN, evaluated, shop

A1, A2, B1 = "orders[0].batches[0]", "orders[0].batches[1]", "orders[1].batches[0]"
B_STEPS = PLAN["orders"][1]["batches"][0]["steps"]
PRICED = {"products[0].holding.wip": 1, "start": "2027-03-01T06:00:00Z"}


def test_a_solution_evaluates_to_itself_whatever_it_claims():
    solution = evaluated(PRICED)
    claims = type(solution)()
    claims.CopyFrom(solution)
    claims.cost.total = claims.lower_bound = claims.orders[0].ready = 1
    assert evaluate(shop(PRICED), claims) == solution


def test_a_broken_plan_lists_every_rule_under_its_own_ids_and_is_still_priced():
    solution = evaluated(PRICED | {"orders[0].release": 4}, {f"{A1}.id": "red", f"{B1}.id": "blue", f"{B1}.size": 1})
    assert solution.status == STATUS_UNKNOWN
    assert [(v.code, v.order, v.batch, v.operation, v.machine) for v in solution.violations] == [
        ("quantity", "B", "", "", ""),
        ("before_release", "A", "red", "", ""),
        ("run_time", "B", "blue", "cut", "saw"),
        ("run_time", "B", "blue", "drill", "mill"),
    ]
    assert solution.cost.total == pytest.approx(26 + 7)


@pytest.mark.parametrize(
    ("edits", "warnings"),
    [
        ({"orders": PLAN["orders"][::-1]}, []),
        ({f"{B1}.steps": B_STEPS[::-1]}, []),
        ({f"{B1}.steps[0].operation": "", f"{B1}.steps[1].machine": ""}, []),
        ({f"{B1}.steps[1].leave": 0, f"{B1}.end": 0}, ["filled_in", "filled_in"]),
        ({f"{A1}.id": "A/1", f"{A2}.id": "A/1"}, ["batch_renamed"]),
    ],
)
def test_hand_edits_whose_meaning_is_clear_are_followed(edits, warnings):
    solution = evaluated(PRICED, edits)
    assert (solution.status, solution.orders) == (STATUS_FEASIBLE, evaluated(PRICED).orders)
    assert [warning.code for warning in solution.warnings] == warnings


def test_a_new_id_is_never_one_that_the_plan_uses():
    solution = evaluated({}, {f"{B1}.id": "A/1"})
    assert [batch.id for order in solution.orders for batch in order.batches] == ["A/2", "A/3", "A/1"]


def test_a_plan_on_another_clock_keeps_its_dates():
    solution = evaluated(PRICED, {"time_unit": "TIME_UNIT_HOUR", "start": "2027-03-01T06:30:00Z"})
    assert solution.orders[0].batches[0].start == 3 * 60 + 30
    assert [warning.code for warning in solution.warnings] == ["plan_shifted"]


@pytest.mark.parametrize(
    ("edits", "field", "words"),
    [
        ({"orders": []}, "orders", "no schedule"),
        ({"orders[1].order": "b "}, "orders[1].order", 'Did you mean "B"?'),
        ({"orders[1].order": "A"}, "orders[1].order", "twice"),
        ({f"{B1}.size": -2}, f"{B1}.size", "at least 1"),
        ({f"{B1}.steps": B_STEPS[:1], f"{B1}.end": 0}, f"{B1}.steps", 'no step for "drill"'),
        ({f"{B1}.steps[1].operation": "dril"}, f"{B1}.steps[1].operation", 'Did you mean "drill"?'),
        ({f"{B1}.steps[1].operation": "cut"}, f"{B1}.steps[1].operation", "two steps"),
        ({f"{B1}.steps[1].machine": "saw"}, f"{B1}.steps[1].machine", 'Use "mill"'),
        ({f"{B1}.start": "NaN"}, f"{B1}.start", "finite"),
        ({f"{B1}.steps[0].end": 1e300}, f"{B1}.steps[0].end", "horizon"),
        ({"time_unit": 77}, "time_unit", "77"),
    ],
)
def test_a_plan_that_cannot_be_followed_is_refused_by_path(edits, field, words):
    with pytest.raises(InvalidProblem) as refusal:
        evaluated({}, edits)
    (fault,) = refusal.value.faults
    assert fault.field == f"plan.{field}"
    assert words in fault.message
