"""Conflicts that involve people, work centres, minor setups and `one_machine`."""

import pytest

from lotwise_models.compile import compile_problem
from lotwise_models.conflict import find_conflict
from lotwise_models.conflict.reduction import Reducer
from tests.models.conflict.test_conflict import conflict_of, fields
from tests.support.cases import problem
from tests.support.conflicts import assert_minimal_conflict, has_schedule, hurried, instance_has_schedule
from tests.support.replans import replan_of, tiny_replan
from tests.support.small_shop import EVERY_DAY
from tests.support.staffed_shop import ANN, BOB, ON_LATHES, SAM, SHOP, TURN, away, staffed_plan, staffed_shop, turning
from tests.support.tiny import people_rules, tiny_problem

SHIFTS = {
    "start": "2027-03-01T00:00:00Z",
    "calendars": [
        {"id": name, "shifts": [{"days": EVERY_DAY, "start": start, "end": end}]}
        for name, start, end in (("early", "06:00", "14:00"), ("late", "14:00", "22:00"))
    ],
}
CENTRE = SHOP["products"][0]["operations"][0]["modes"][0]
AXLE = SHOP["products"][0] | {"id": "axle", "operations": [{"id": "face", "family": "round", "modes": [CENTRE]}]}
IN_TWO = {"products[0].batching": {"max_count": 2, "one_machine": True}}


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        (
            away(SAM, 0, 20) | {"orders[1].deadline": 25},
            {
                "orders[1].deadline": "by 25 min",
                f"{ON_LATHES}.setup_staff[0]": 'someone with the skill "set" to set up operation "turn"',
                "machines[0]": "after any setup",
                "machines[1]": "after any setup",
                f"{SAM}.absences[0]": 'Person "Sam" is away from 0 min until 20 min.',
            },
        ),
        (
            {"people": SHOP["people"][:2], "orders[0].deadline": 3, "orders[1].deadline": 3}
            | {"orders[0].quantity": 1, "orders[1].quantity": 1, f"{ON_LATHES}.setup_time": 0},
            {"orders[0].deadline": "", "orders[1].deadline": "", f"{ON_LATHES}.run_staff[0]": 'Only "Ann" has'},
        ),
        (
            IN_TWO | {"orders[0].deadline": 9, "orders[0].batching.max_count": 2},
            {
                "orders[0].deadline": "",
                "products[0].batching.one_machine": "does each operation on one machine",
                "machines[0]": "",
                "machines[1]": "",
            },
        ),
        (
            {"machines": SHOP["machines"][:1], "products[1]": AXLE, "orders[1].product": "axle"}
            | {f"{TURN}.family": "round", f"{ON_LATHES}.minor_setup_time": 5}
            | {"orders[1].deadline": 10, "orders[0].deadline": 20},
            {
                "orders[0].deadline": "",
                "orders[1].deadline": "",
                f"{ON_LATHES}.minor_setup_time": 'needs a minor setup of 5 min for operation "turn"',
                "machines[0]": "",
            },
        ),
    ],
)
def test_inputs_are_named_as_they_were_written(edits, expected):
    conflict = conflict_of(given := staffed_shop(edits))
    found = {each.field: each.message for each in conflict.inputs}
    assert found.keys() == expected.keys()
    assert all(expected[field] in found[field] for field in expected)
    assert_minimal_conflict(given, conflict)


def test_people_who_are_never_on_duty_together():
    apart = SHIFTS | {f"{ANN}.calendar": "early", f"{BOB}.calendar": "late", f"{ON_LATHES}.run_staff[0].count": 2}
    conflict = conflict_of(staffed_shop(apart))
    assert fields(conflict) == ["orders[0]", f"{ON_LATHES}.run_staff[0]", f"{ANN}.calendar", f"{BOB}.calendar"]
    assert [each.message for each in conflict.inputs[1:3]] == [
        'Product "shaft" needs 2 people with the skill "turn" to tend operation "turn" in work centre "lathes". '
        'Only "Ann", "Bob" have that skill.',
        'Person "Ann" is on duty only in the shifts of calendar "early".',
    ]
    assert conflict.minimal
    assert "never on duty together" in conflict.summary


def test_a_path_counts_the_modes_as_they_were_written():
    mill = {"machine": "mill", "unit_time": 2, "run_staff": [{"skill": "turn"}, {"skill": "set", "count": 2}]}
    edits = {"machines[2]": {"id": "mill"}, f"{TURN}.modes[1]": mill, f"{ON_LATHES}.run_staff[0].count": 3}
    conflict = conflict_of(staffed_shop(edits))
    assert fields(conflict) == ["orders[0]", f"{ON_LATHES}.run_staff[0]", f"{TURN}.modes[1].run_staff[1]"]
    assert [each.operation for each in conflict.inputs] == ["", "turn", "turn"]
    assert 'the skill "set"' in conflict.summary


def test_one_machine_holds_a_begun_operation_to_a_machine_that_breaks_down():
    baseline = staffed_plan(IN_TWO, A=[turning(1, 0, 2, 6, size=2), turning(1, 6, 6, 10, size=2)])
    upset = IN_TWO | {"machines[0].downtimes": [{"start": 6, "end": 90}], "orders[0].deadline": 50}
    conflict = conflict_of(replan_of(staffed_shop(upset), baseline, 5))
    assert fields(conflict) == ["orders[0].deadline", "products[0].batching.one_machine", "machines[0].downtimes[0]"]
    assert conflict.minimal


def test_a_run_under_way_keeps_the_one_person_who_is_left():
    baseline = staffed_plan(B=turning(2, 6, 8, 16))
    compiled = compile_problem(replan_of(staffed_shop(away(BOB, 5) | {"orders[1].deadline": 16}), baseline, 5))
    assert not instance_has_schedule(compiled.instance)
    conflict = find_conflict(compiled, 120, cancelled=lambda: False)  # a solve may start from another proof
    assert fields(conflict) == ["orders[0]", "orders[1].deadline", f"{ON_LATHES}.run_staff[0]", f"{BOB}.absences[0]"]
    assert conflict.minimal


def test_tiny_problems_have_minimal_conflicts():
    drawn = (problem(hurried(tiny_problem(seed, ["absences", *people_rules(seed)[1:]]), seed)) for seed in range(40))
    named = set()
    for given in (given for given in drawn if not has_schedule(given)):
        assert_minimal_conflict(given, conflict := conflict_of(given))
        named |= {field.rpartition(".")[2].partition("[")[0] for field in fields(conflict)}
    assert named >= {"run_staff", "absences"}


def test_keeping_every_input_changes_nothing():
    for seed in range(30):
        compiled = compile_problem(tiny_replan(seed, people_rules(seed)))
        kept = Reducer(compiled).of_orders(range(len(compiled.instance.orders))).instance
        assert instance_has_schedule(kept) == instance_has_schedule(compiled.instance)
