from dataclasses import replace

import pytest

from benchmarks.plants import make
from lotwise.v1.scheduler_service_pb2 import STOP_REASON_PROVED
from lotwise.v1.solution_pb2 import STATUS_INFEASIBLE
from lotwise_models import conflict as conflicts
from lotwise_models.budget import Budget
from lotwise_models.compile import compile_problem
from lotwise_models.conflict import shrinking
from lotwise_models.conflict.reduction import Reducer
from lotwise_models.cpsat.whole.assumptions import Assumption, TimeConstraint, conflicting
from tests.support.cases import case_names, instance, load_case, problem
from tests.support.conflicts import assert_minimal_conflict, has_schedule, hurried, instance_has_schedule, lathe_shop
from tests.support.replans import first_plan, replan_of, tiny_replan
from tests.support.small_shop import CUT, WEEKDAYS, shop
from tests.support.solving import solve_problem
from tests.support.tiny import tiny_problem

INFEASIBLE_CASES = [
    name
    for folder in ("core", "inspection", "papers", "shop")
    for name in case_names(folder)
    if load_case(name)[1].get("status") == "STATUS_INFEASIBLE"
]


def conflict_of(given):
    run = solve_problem(given)
    assert (run.solution.status, run.stop_reason) == (STATUS_INFEASIBLE, STOP_REASON_PROVED)
    return run.solution.conflict


def fields(conflict):
    return [each.field for each in conflict.inputs]


@pytest.mark.parametrize("name", INFEASIBLE_CASES)
def test_each_infeasible_case_has_a_minimal_conflict(name):
    given, _ = load_case(name)
    assert_minimal_conflict(given, conflict_of(given))


def test_competing_deadlines_name_their_orders_and_machine():
    conflict = conflict_of(load_case("core/infeasible-deadlines")[0])
    assert [(each.field, each.order, each.machine) for each in conflict.inputs] == [
        ("orders[0].deadline", "o1", ""),
        ("orders[1].deadline", "o2", ""),
        ("machines[0]", "", "mill"),
    ]
    assert conflict.inputs[0].message == 'Order "o1" must be ready by 10 min.'
    assert 'need at least 12 min on machine "mill" between 0 min and 10 min, but it has only 10' in conflict.summary


MONDAY = {"start": "2027-03-01T00:00:00Z"}
MINUTE_A_DAY = {"calendars": [{"id": "short", "shifts": [{"days": WEEKDAYS, "start": "08:00", "end": "08:01"}]}]}


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        (
            {"products[0].batching": {"min_size": 3}, "orders[0].batching": {"max_size": 3}},
            {"orders[0].batching.max_size": "at most 3", "products[0].batching.min_size": "at least 3"},
        ),
        (
            {"products[0].batching": {"sizes": [2]}, "orders[0].batching": {"sizes": [1, 2]}},
            {"orders[0].batching.sizes": "exactly 1, 2"},
        ),
        (
            {"machines[1].downtimes": [{"start": 50, "end": 60}, {"start": 1}]},
            {"orders[0]": 'is for 4 of product "pin"', "machines[1].downtimes[1]": "from 1 min until further notice"},
        ),
        (
            MONDAY | {"orders[1].release_at": "2027-03-01T10:00:00Z", "orders[1].deadline_at": "2027-03-01T10:02:00Z"},
            {"orders[1].release_at": "before 2027-03-01 10:00", "orders[1].deadline_at": "by 2027-03-01 10:02"},
        ),
        (
            MONDAY | MINUTE_A_DAY | {"machines[0].calendar": "short", f"{CUT}.modes[0].uninterruptible": True},
            {
                "orders[0]": "is for 4",
                f"{CUT}.modes[0].uninterruptible": 'cannot pause during operation "cut" on machine "saw"',
                "machines[0].calendar": 'calendar "short"',
            },
        ),
        (
            {"resources": [{"id": "crew", "capacity": 1}], "transports[0].needs": [{"resource": "crew", "count": 2}]},
            {
                "orders[0]": "is for 4",
                "transports[0].time": "from any machine to any machine takes 1 min",
                "resources[0].capacity": 'Resource "crew" has a capacity of 1.',
            },
        ),
    ],
)
def test_inputs_are_named_as_they_were_written(edits, expected):
    found = {each.field: each.message for each in conflict_of(shop(edits)).inputs}
    assert found.keys() == expected.keys()
    assert all(expected[field] in found[field] for field in expected)


def test_tiny_problems_have_minimal_conflicts():
    problems = [given for seed in range(80) if not has_schedule(given := problem(hurried(tiny_problem(seed), seed)))]
    assert len(problems) > 20
    for given in problems:
        assert_minimal_conflict(given, conflict_of(given))


def test_assumptions_pick_the_limits_that_conflict():
    dates = [{"deadline": 9}, {"release": 5, "deadline": 14}, {"release": 30, "deadline": 90}]
    limited = instance(lathe_shop([{"quantity": 1} | each for each in dates], unit_time=8))
    free = replace(limited, orders=tuple(replace(order.with_deadline(None), release=0) for order in limited.orders))
    assumed = {
        (limit, n): Assumption(limit, [n])
        for limit in (TimeConstraint.DEADLINE, TimeConstraint.RELEASE)
        for n in range(3)
    }
    core = conflicting(limited, free, assumed, Budget(120, lambda: False))
    assert {(TimeConstraint.DEADLINE, 0), (TimeConstraint.DEADLINE, 1)} <= set(core)
    assert (TimeConstraint.DEADLINE, 2) not in core


def test_a_conflict_that_is_not_proved_minimal_says_so(monkeypatch):
    monkeypatch.setattr(shrinking, "has_schedule", lambda *_: None)
    conflict = conflict_of(load_case("core/infeasible-deadlines")[0])
    assert (conflict.minimal, len(conflict.inputs)) == (False, 3)
    assert conflict.summary.endswith("Some of them may play no part.")


def test_a_cancelled_search_stops_with_what_it_has():
    compiled = compile_problem(load_case("core/infeasible-deadlines")[0])
    assert conflicts.find_conflict(compiled, 120, cancelled=lambda: True) is None
    polls = iter([False])
    conflict = conflicts.find_conflict(compiled, 120, cancelled=lambda: next(polls, True))
    assert not conflict.minimal
    assert {"orders[0].deadline", "orders[1].deadline"} <= set(fields(conflict))


def test_too_many_inputs_leave_only_the_warning():
    count = conflicts.MOST_INPUTS + 1
    solution = solve_problem(problem(lathe_shop([{"quantity": 1, "deadline": count - 1}] * count)), seconds=4).solution
    assert (solution.status, solution.HasField("conflict")) == (STATUS_INFEASIBLE, False)
    assert [warning.code for warning in solution.warnings] == ["overloaded"]


@pytest.mark.parametrize("release", [0, 1000])
def test_deadlines_that_compete_are_found_in_a_plant(release):
    """After a release, the quick proof leaves the setups out. It then takes CP-SAT, on those orders only."""
    plant = make(100, 1)
    plant["machines"].append({"id": "press"})
    for number in (3, 47, 53, 78, 94):
        mode = {"machine": "press", "unit_time": 100, "setup_time": 60}
        plant["products"].append({"id": f"rush{number}", "operations": [{"id": "press", "modes": [mode]}]})
        deadline = release + (700 if 3 < number < 94 else 9000)
        plant["orders"][number].update(product=f"rush{number}", quantity=2, release=release, deadline=deadline)
    conflict = conflict_of(given := problem(plant))
    assert {each.order or each.machine for each in conflict.inputs} == {"O47", "O53", "O78", "press"}
    assert_minimal_conflict(given, conflict)


def test_a_pin_conflicts_with_a_deadline():
    pinned = {"quantity": 1, "pins": [{"batch": "first", "size": 1, "start": 3}]}
    conflict = conflict_of(problem(lathe_shop([pinned, {"quantity": 1, "deadline": 9}], unit_time=6)))
    assert fields(conflict) == ["orders[0].pins[0].start", "orders[1].deadline", "machines[0]"]
    assert conflict.inputs[0].message == 'Order "o0" has batch "first" pinned to start operation "turn" at 3 min.'
    assert conflict.minimal


def test_pins_conflict_with_each_other():
    first = {"quantity": 4, "pins": [{"batch": "a", "size": 4}, {"batch": "a", "start": 2}]}
    second = {"quantity": 1, "pins": [{"batch": "b", "start": 7}]}
    machines = {"machines": [{"id": "lathe", "setup_every_batch": True}]}
    conflict = conflict_of(problem(lathe_shop([first, second], setup_time=2) | machines))
    assert set(fields(conflict)) == {
        "orders[0].pins[0].size",
        "orders[0].pins[1].start",
        "orders[1].pins[0].start",
        "machines[0]",
    }
    assert conflict.minimal


def test_now_conflicts_with_a_deadline():
    conflict = conflict_of(problem(lathe_shop([{"quantity": 1, "deadline": 9}], unit_time=6) | {"now": 4}))
    assert (fields(conflict), conflict.minimal) == (["orders[0].deadline", "now"], True)


def test_frozen_batches_conflict_with_a_deadline():
    given = shop({"orders[0].release": 5, "orders[0].batching.sizes": [4], "orders[1].release": 50})
    replan = replan_of(given, first_plan(given), now=1, frozen_until=40)
    replan.orders[0].ClearField("batching")
    replan.orders[0].deadline = 16  # one batch is ready at 18, and four would be at 15
    conflict = conflict_of(replan)
    assert (fields(conflict), conflict.minimal) == (["orders[0].release", "orders[0].deadline", "frozen_until"], True)
    replan.ClearField("frozen_until")
    assert has_schedule(replan)


def test_the_past_is_taken_as_given():
    given = shop({"orders[0].deadline": 30, "orders[0].batching.max_count": 1})
    replan = replan_of(given, first_plan(given), now=4)
    replan.orders[0].progress.add(batch="A/1", operation="cut", state="PROGRESS_STATE_RUNNING", time_left=40)
    conflict = conflict_of(replan)
    assert fields(conflict) == ["orders[0].deadline"]
    assert conflict.summary.endswith("From where the shop stands at 4 min, this input cannot hold.")


def test_keeping_every_input_changes_nothing():
    for seed in range(40):
        compiled = compile_problem(tiny_replan(seed))
        kept = Reducer(compiled).of_orders(range(len(compiled.instance.orders))).instance
        assert instance_has_schedule(kept) == instance_has_schedule(compiled.instance)


def test_tiny_replans_have_minimal_conflicts():
    replans = [replan for seed in range(80) if not has_schedule(replan := tiny_replan(seed))]
    assert len(replans) > 5
    for replan in replans:
        conflict = conflict_of(replan)
        assert conflict.minimal
        assert all(each.message for each in conflict.inputs)
