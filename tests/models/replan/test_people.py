"""Replans with people, minor setups and `one_machine`. The figures are worked out by hand."""

import pytest

from lotwise.v1.solution_pb2 import STATUS_OPTIMAL
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.check import check
from lotwise_models.compile import compile_problem
from lotwise_models.solution import build_solution, read_plan
from tests.models.replan.mornings import report, warnings
from tests.support.replans import plain, replan_of
from tests.support.small_shop import EVERY_DAY
from tests.support.solving import solve_problem
from tests.support.staffed_shop import (
    ANN,
    BOB,
    ON_LATHES,
    SAM,
    SHOP,
    TURN,
    away,
    plan_of,
    staff_of,
    staffed_plan,
    staffed_shop,
    turning,
)

MINUTE = 60_000
CY = {"people[3]": {"id": "Cy", "skills": ["turn"]}}
PRICED = {"machines[0].cost_rate": 1, "machines[1].cost_rate": 1}


def lowered(now, edits=None, baseline=None):
    return compile_problem(replan_of(staffed_shop(edits), baseline or staffed_plan(), now))


def ends(compiled):
    return [fact.end / MINUTE for order in compiled.instance.orders for pin in order.pins for fact in pin.facts]


def duties(compiled):
    return [
        (duty.run and duty.run[0], duty.start / MINUTE, duty.end / MINUTE) for duty in compiled.instance.present.duties
    ]


def written(compiled, **batches):
    """The solution with these batches. It must be valid, and be read back as it is."""
    schedule = read_plan(compiled, plan_of(**batches))
    solution = build_solution(compiled, schedule, check(compiled.instance, schedule))
    assert not solution.violations
    for given in (compiled.problem, plain(compiled.problem)):
        judged = evaluate(given, solution)
        assert (judged.orders, judged.people, judged.skills) == (solution.orders, solution.people, solution.skills)
        assert not judged.violations
        assert warnings(judged) <= warnings(solution) | {"past_accepted"}
    return solution


@pytest.mark.parametrize("now", range(1, 14))
def test_with_nothing_changed_the_same_people_do_the_same(now):
    baseline = staffed_plan(PRICED)
    for each in baseline.orders[0].batches[0].steps[0].staff[1:]:
        each.person = "Bob"  # not whom the checker would choose
    baseline.orders[1].batches[0].steps[0].staff[1].person = "Ann"
    baseline = evaluate(staffed_shop(PRICED), baseline)
    solution = written(lowered(now, PRICED, baseline), A=turning(1, 0, 2, 10), B=turning(2, 2, 4, 12))
    assert staff_of(solution) == {"A/1": [("Sam", 0, 2), ("Bob", 2, 10)], "B/1": [("Sam", 2, 4), ("Ann", 4, 12)]}
    assert (solution.cost, solution.people, solution.skills) == (baseline.cost, baseline.people, baseline.skills)
    assert not solution.warnings


def test_a_hand_over_that_the_planner_chose_stays():
    baseline = staffed_plan(CY)
    staff = baseline.orders[0].batches[0].steps[0].staff
    staff[1].end = 7
    staff.add(person="Cy", start=7, end=10, share=1, skill="turn")
    solution = written(lowered(1, CY, baseline), A=turning(1, 0, 2, 10), B=turning(2, 2, 4, 12))
    assert staff_of(solution)["A/1"] == [("Sam", 0, 2), ("Ann", 2, 7), ("Cy", 7, 10)]


def test_a_run_that_moves_keeps_its_people():
    baseline = staffed_plan(CY)
    baseline.orders[1].batches[0].steps[0].staff[1].person = "Cy"
    solution = written(lowered(1, CY, baseline), A=turning(1, 0, 2, 10), B=turning(2, 20, 22, 30))
    assert staff_of(solution)["B/1"] == [("Sam", 20, 22), ("Cy", 22, 30)]


def test_a_colleague_takes_over_from_someone_who_falls_ill():
    solution = written(lowered(6, CY | away(ANN, 5)), A=turning(1, 0, 2, 10), B=turning(2, 2, 4, 12))
    assert staff_of(solution)["A/1"] == [("Sam", 0, 2), ("Ann", 2, 5), ("Cy", 6, 10)]
    assert [(each.person, each.work_time) for each in solution.people] == [
        ("Sam", 4),
        ("Ann", 3),
        ("Bob", 8),
        ("Cy", 4),
    ]


def test_with_nobody_on_duty_runs_pause_from_when_their_people_left():
    compiled = lowered(6, PRICED | away(ANN, 5, 20) | away(BOB, 5, 20))
    assert duties(compiled) == [(0, 20, 25), (1, 20, 27)]
    solution = written(compiled, A=turning(1, 0, 2, 25), B=turning(2, 2, 4, 27))
    assert staff_of(solution)["A/1"] == [("Sam", 0, 2), ("Ann", 2, 5), ("Ann", 20, 25)]
    assert solution.cost.machine == 20


def test_one_person_left_finishes_the_run_that_began_first_and_then_the_other():
    ill = PRICED | away(BOB, 6)
    compiled = lowered(6, ill)
    assert duties(compiled) == [(0, 6, 10), (1, 10, 16)]
    solution = written(compiled, A=turning(1, 0, 2, 10), B=turning(2, 2, 4, 16))
    assert staff_of(solution)["B/1"] == [("Sam", 2, 4), ("Bob", 4, 6), ("Ann", 10, 16)]
    assert (warnings(solution), solution.cost.machine) == ({"run_paused"}, 20)
    for now in (8, 11, 17):
        later = written(lowered(now, ill, solution), A=turning(1, 0, 2, 10), B=turning(2, 2, 4, 16))
        assert (staff_of(later), later.cost, warnings(later)) == (staff_of(solution), solution.cost, set())
        solution = later


def test_a_pause_for_another_run_ends_when_the_absence_does():
    plan = written(lowered(6, away(BOB, 6)), A=turning(1, 0, 2, 10), B=turning(2, 2, 4, 16))
    assert duties(lowered(8, away(BOB, 6, 9), plan)) == [(0, 8, 10), (1, 9, 15)]


def test_a_replan_whose_people_are_left_out_is_still_valid():
    plan = written(lowered(6, away(BOB, 6)), A=turning(1, 0, 2, 10), B=turning(2, 2, 4, 16))
    for order in plan.orders:
        order.batches[0].steps[0].ClearField("staff")
    judged = evaluate(staffed_shop(away(BOB, 6)), plan)
    assert (list(judged.violations), staff_of(judged)["B/1"]) == ([], [("Ann", 10, 16)])


def test_a_run_that_may_not_pause_goes_first():
    own = SHOP["products"][0]["operations"][0]["modes"][0] | {"work_centre": "", "machine": "lathe 2"}
    edits = {f"{TURN}.modes[1]": own | {"uninterruptible": True}} | away(BOB, 6)
    assert ends(lowered(6, edits)) == [16, 12]


def test_one_person_tends_both_runs_if_the_shares_allow_it():
    half = {f"{ON_LATHES}.run_staff[0].share": 0.5}
    assert ends(lowered(6, half | away(ANN, 6), staffed_plan(half))) == [10, 12]


@pytest.mark.parametrize(("fields", "end"), [({"time_left": 3}, 23), ({"parts_done": 1}, 26), ({"start": 3}, 26)])
def test_a_report_counts_in_the_time_that_the_run_has_its_people(fields, end):
    progress = {"orders[0].progress": [report("A/1", "running", **fields)]}
    assert ends(lowered(6, progress | away(ANN, 5, 20) | away(BOB, 5, 20)))[0] == end


@pytest.mark.parametrize(("edits", "lost"), [(away(ANN, 7), ["A", "B"]), (away(ANN, 12), ["B"])])
def test_a_run_whose_people_never_come_back_is_abandoned(edits, lost):
    compiled = lowered(6, edits | away(BOB, 6))
    assert [(run.order, run.end) for run in compiled.replan.abandoned] == [(order, 6 * MINUTE) for order in lost]
    assert all('people who can tend machine "lathe' in warning.message for warning in compiled.warnings)
    assert [warning.code for warning in compiled.warnings] == ["run_abandoned"] * len(lost)


def test_the_run_of_a_cancelled_order_keeps_someone_who_can_be_spared():
    only_b = {"orders": SHOP["orders"][1:]}
    assert duties(lowered(6, only_b)) == [(1, 6, 12), (None, 6, 10)]
    assert duties(lowered(6, only_b | away(ANN, 8))) == [(1, 6, 12), (None, 6, 8)]


def test_a_finished_run_that_nobody_was_there_for_is_pointed_out():
    compiled = lowered(11, away(ANN, 5, 7) | away(BOB, 5, 7))
    assert ends(compiled) == [10, 14]
    assert [warning.code for warning in compiled.warnings] == ["assumed_to_plan"]


def test_the_past_keeps_someone_who_has_left():
    solution = written(lowered(6, {f"{ANN}.id": "Cy"}), A=turning(1, 0, 2, 10), B=turning(2, 2, 4, 12))
    assert staff_of(solution)["A/1"] == [("Sam", 0, 2), ("Ann", 2, 6), ("Cy", 6, 10)]
    assert [(each.skill, each.work_time, each.duty_time) for each in solution.skills] == [
        ("set", 4, 12),
        ("turn", 16, 28),
    ]


def test_new_shifts_do_not_undo_the_work_that_was_done():
    late = {"id": "late", "shifts": [{"days": EVERY_DAY, "start": "00:20", "end": "08:00"}]}
    edits = {"start": "2027-03-01T00:00:00Z", "calendars": [late], f"{ANN}.calendar": "late", f"{BOB}.calendar": "late"}
    solution = written(lowered(6, edits), A=turning(1, 0, 2, 24), B=turning(2, 2, 4, 26))
    assert staff_of(solution)["A/1"] == [("Sam", 0, 2), ("Ann", 2, 6), ("Ann", 20, 24)]


def test_a_load_under_way_needs_its_people_once_and_pauses_as_one():
    oven = {"machines[0].shared_loads": True, f"{ON_LATHES}.unit_time": 0, f"{ON_LATHES}.batch_time": 8}
    baseline = staffed_plan(oven, B=turning(1, 0, 2, 10))
    assert duties(lowered(6, oven | away(BOB, 0), baseline)) == [(0, 6, 10)]
    assert ends(lowered(6, oven | away(BOB, 0) | away(ANN, 5, 9), baseline)) == [14, 14]


def test_the_wait_after_a_setup_is_no_setup_time():
    baseline = staffed_plan(PRICED, B=turning(2, 2, 10, 18))
    solution = written(lowered(12, PRICED, baseline), A=turning(1, 0, 2, 10), B=turning(2, 2, 10, 18))
    assert (solution.machines[1].setup_time, solution.orders[1].batches[0].steps[0].setup_end) == (2, 4)


@pytest.mark.parametrize(
    ("fields", "setup"), [({"start": 11}, (9, 11)), ({"setup_start": 5, "start": 11}, (5, 7)), ({"start": 10}, (2, 4))]
)
def test_a_reported_run_has_a_setup_of_its_usual_length(fields, setup):
    baseline = staffed_plan(B=turning(2, 2, 10, 18))
    compiled = lowered(12, {"orders[1].progress": [report("B/1", "running", **fields)]}, baseline)
    (fact,) = compiled.instance.orders[1].pins[0].facts
    solution = written(compiled, A=turning(1, 0, 2, 10), B=turning(2, setup[0], fields["start"], fact.end / MINUTE))
    assert (solution.orders[1].batches[0].steps[0].setup_end, solution.machines[1].setup_time) == (setup[1], 2)


def test_a_machine_that_is_set_up_waits_for_its_run_without_a_setter():
    gone = away(SAM, 6)
    baseline = staffed_plan(B=turning(2, 2, 10, 18))
    plan = written(lowered(6, gone, baseline), A=turning(1, 0, 2, 10), B=turning(2, 2, 10, 18))
    waiting = gone | {"orders[1].progress": [report("B/1", "waiting")]}
    later = written(lowered(12, waiting, plan), A=turning(1, 0, 2, 10), B=turning(2, 2, 12, 20))
    assert staff_of(later)["B/1"][0] == ("Sam", 2, 4)


@pytest.mark.parametrize(
    ("upset", "staff"),
    [
        ({}, [("Sam", 2, 4), ("Ann", 10, 18)]),
        (away(ANN, 7, 12), [("Sam", 2, 4), ("Ann", 15, 23)]),
        (away(SAM, 2, 13), [("Sam", 13, 15), ("Ann", 15, 23)]),
    ],
)
def test_a_search_sets_a_machine_up_again_only_if_the_setter_was_not_there(upset, staff):
    only_ann = {"people": SHOP["people"][:2]}
    baseline = staffed_plan(only_ann, B=turning(2, 2, 10, 18))
    pinned = {"orders[1].pins": [{"batch": "B/1", "machine": "lathe 2"}]}
    solution = solve_problem(replan_of(staffed_shop(only_ann | pinned | upset), baseline, 6)).solution
    assert (solution.status, staff_of(solution)["B/1"]) == (STATUS_OPTIMAL, staff)


def test_the_past_pays_its_minor_setups_and_leaves_its_variant():
    minor = {f"{TURN}.family": "round", f"{ON_LATHES}.minor_setup_time": 1, f"{ON_LATHES}.minor_setup_cost": 5}
    shaft = staffed_shop(minor).products[0]
    problem = staffed_shop(minor | {"orders[1].product": "axle"})
    problem.products.add().CopyFrom(shaft)
    problem.products[1].id = "axle"
    batches = {"A": turning(1, 0, 2, 10), "B": turning(1, 10, 11, 19)}
    baseline = evaluate(problem, plan_of(**batches))
    for now in (6, 15):
        solution = written(compile_problem(replan_of(problem, baseline, now)), **batches)
        assert (solution.cost.setup, solution.machines[0].setup_time) == (5, 3)


IN_TWO = {"products[0].batching": {"max_size": 2, "one_machine": True}, "orders": SHOP["orders"][:1]}
FIRST, ON_FIRST, ON_SECOND = turning(1, 0, 2, 6, 2), turning(1, 6, 6, 10, 2), turning(2, 4, 6, 10, 2)


def split_replan(edits):
    return replan_of(staffed_shop(IN_TWO | edits), evaluate(staffed_shop(IN_TWO), plan_of(A=[FIRST, ON_FIRST])), 3)


@pytest.mark.parametrize(
    "edits",
    [
        {},
        {"machines[0].downtimes": [{"start": 500}]},
        {"orders[0].progress": [report("A/2", "waiting", machine="lathe 2")]},
    ],
)
def test_the_rest_of_a_begun_operation_stays_on_its_machine(edits):
    assert not evaluate(split_replan(edits), plan_of(A=[FIRST, ON_FIRST])).violations
    judged = evaluate(split_replan(edits), plan_of(A=[FIRST, ON_SECOND]))
    assert [violation.code for violation in judged.violations] == ["one_machine"]
    assert "batching_eased" not in warnings(judged)


@pytest.mark.parametrize(
    "edits",
    [
        {"machines[0].downtimes": [{"start": 7}]},
        {"machines[0].max_load": 1},
        {"orders[0].pins": [{"batch": "A/2", "machine": "lathe 2", "size": 2}]},
        {"orders[0].pins": [{"batch": f"A/{n}", "machine": f"lathe {n}", "size": 2} for n in (1, 2)]},
    ],
)
def test_one_machine_gives_way_where_it_is_out_of_reach(edits):
    judged = evaluate(split_replan(edits | {"products[0].batching.min_size": 2}), plan_of(A=[FIRST, ON_SECOND]))
    assert (list(judged.violations), warnings(judged)) == ([], {"batching_eased"})
