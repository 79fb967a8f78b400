"""What has happened is simply so. The figures are worked out by hand; the objective is makespan."""

import pytest

from lotwise.v1 import solution_pb2 as pb
from lotwise_models.analysis.evaluate import evaluate
from tests.models.replan.mornings import SECOND_SAW, morning, replanned, report, runs, sizes, warnings
from tests.support.small_shop import CUT, DRILL, ON_MILL, ON_SAW, evaluated, shop
from tests.support.solving import solve_problem

FROZEN = {"frozen_until": 100}


def test_nothing_new_starts_before_now_and_times_keep_their_origin():
    solution = replanned(100, baseline=False)
    assert (solution.now, solution.metrics.first_start, solution.objective_value) == (100, 100, 117)
    assert not solution.changes


def test_what_the_plan_started_before_now_has_gone_to_plan():
    solution = replanned(9)
    past = {("A/1", "cut"): ("saw", 3, 7), ("A/1", "drill"): ("mill", 8, 10), ("A/2", "cut"): ("saw", 7, 11)}
    assert past.items() <= runs(solution).items()
    assert (solution.status, solution.objective_value) == (pb.STATUS_OPTIMAL, 17)  # B in two batches, and no setup


def test_a_finished_plan_stays_as_it_is():
    solution = replanned(50)
    assert (solution.status, runs(solution), list(solution.changes)) == (pb.STATUS_OPTIMAL, runs(evaluated()), [])


@pytest.mark.parametrize(
    ("fields", "end"),
    [({"time_left": 10}, 19), ({"parts_done": 1}, 11), ({"parts_done": 0}, 13), ({}, 11), ({"start": 8.5}, 12.5)],
)
def test_a_run_under_way_takes_what_is_left(fields, end):
    solution = replanned(9, {"orders[0].progress": [report("A/2", "running", "cut", **fields)]} | FROZEN)
    assert runs(solution)["A/2", "cut"][2] == end
    assert runs(solution)["B/1", "cut"] == ("saw", end, end + 4)


def test_a_run_under_way_pauses_for_a_breakdown():
    solution = replanned(9, {"machines[0].downtimes": [{"start": 8, "end": 20}]})
    assert runs(solution)["A/2", "cut"] == ("saw", 7, 23)


def test_an_overdue_run_ends_now_with_a_warning():
    solution = replanned(13, {"orders[0].progress": [report("A/2", "running", "cut")]})
    assert runs(solution)["A/2", "cut"] == ("saw", 7, 13)
    assert "run_overdue" in warnings(solution)


def test_a_run_that_a_slow_one_was_in_the_way_of_has_not_begun():
    solution = replanned(13, {"orders[0].progress": [report("A/2", "running", "cut", time_left=5)]} | FROZEN)
    assert runs(solution)["B/1", "cut"] == ("saw", 18, 22)
    assert "assumed_to_plan" in warnings(solution)


def test_a_waiting_batch_has_not_begun_whatever_the_plan_says():
    solution = replanned(9, {"orders[0].progress": [report("A/1", "waiting", "drill")]} | FROZEN)
    assert runs(solution)["A/1", "drill"] == ("mill", 9, 11)


def test_a_run_on_a_machine_with_no_mode_is_simply_so_and_sets_its_family():
    progress = [report("A/1", "done", "cut", machine="mill", start=1, end=6)]
    solution = replanned(6, {"orders[0].progress": progress, f"{ON_MILL}.setup_time": 2} | FROZEN)
    assert runs(solution)["A/1", "cut"] == ("mill", 1, 6)
    assert runs(solution)["A/2", "cut"] == ("saw", 9, 13)  # the saw was never set up
    assert solution.orders[0].batches[0].steps[1].setup_start == 6


def test_a_slow_run_is_priced_by_the_time_that_it_took():
    edits = {"machines[0].cost_rate": 1, "orders[0].progress": [report("A/2", "done", "cut", end=13)]}
    edits["orders[1].progress"] = [report("B/1", "waiting", "cut")]
    assert replanned(13, edits).cost.machine == 3 + 4 + 6 + 4


def test_parts_that_a_batch_lacks_are_made_once_in_a_new_one():
    solution = replanned(13, {"orders[0].progress": [report("A/1", "done", size=1)]})
    assert sizes(solution) == {"A/1": 1, "A/2": 2, "A/3": 1, "B/1": 2}
    assert runs(solution)["A/3", "cut"] == ("saw", 15, 17)


def test_batching_is_eased_only_where_the_facts_have_broken_it():
    edits = {"products[0].batching": {"min_size": 2}}
    assert "batching_eased" not in warnings(replanned(13, edits))
    assert "batching_eased" in warnings(replanned(13, edits | {"orders[0].progress": [report("A/1", "done", size=1)]}))


@pytest.mark.parametrize("batching", [{"equal_sizes": True}, {"max_count": 2}, {"sizes": [2, 2]}, {"multiple_of": 2}])
def test_the_whole_order_still_obeys_its_batching(batching):
    solution = replanned(5, {"orders[0].batching": batching})
    solution.ClearField("now")
    assert not evaluate(shop({"orders[0].batching": batching}), solution).violations


def test_progress_needs_no_baseline():
    progress = [report("first", "done", size=1), report("second", "running", "drill", size=2, parts_done=1)]
    solution = replanned(30, {"orders[0].progress": progress}, baseline=False)
    assert [(batch.id, batch.size) for batch in solution.orders[0].batches] == [("second", 2), ("first", 1), ("A/1", 1)]
    assert runs(solution)["second", "drill"] == ("mill", 29, 31)
    assert solution.objective_value == 38  # the saw is still set up: three parts, a move and the last one's drilling


def test_batches_that_ran_out_of_turn_are_listed_anew():
    progress = [report("A/1", "waiting", "cut"), report("A/2", "running", "cut", start=3)]
    solution = replanned(5, {"orders[0].progress": progress})
    assert [batch.id for batch in solution.orders[0].batches][:2] == ["A/2", "A/1"]


def test_a_run_whose_machine_closes_for_good_is_done_again_elsewhere():
    solution = replanned(9, SECOND_SAW | {"machines[0].downtimes": [{"start": 9}]} | FROZEN)
    assert runs(solution)["A/2", "cut"] == ("saw 2", 12, 16)
    (lost,) = solution.abandoned[0].batches
    assert (lost.id, lost.steps[0].machine, lost.steps[0].start, lost.steps[0].end) == ("A/2", "saw", 7, 9)
    assert {"run_abandoned", "frozen_run_moved"} <= warnings(solution)


def test_a_cancelled_orders_run_keeps_its_machine_and_its_family_through_the_next_replan():
    problem = morning(8)
    del problem.orders[0]
    first = solve_problem(problem).solution
    assert (first.changes[0].kind, first.changes[0].order) == (pb.CHANGE_KIND_ORDER_REMOVED, "A")
    problem.baseline.CopyFrom(first)
    problem.now = 9
    second = solve_problem(problem).solution
    step = second.orders[0].batches[0].steps[0]
    assert (step.setup_start, step.start, second.abandoned) == (11, 11, first.abandoned)


def test_a_setup_under_way_goes_on():
    step = replanned(2).orders[0].batches[0].steps[0]
    assert (step.setup_start, step.start) == (0, 3)


def test_a_run_under_way_holds_its_resource():
    needs = [{"resource": "hand"}]
    edits = {"resources": [{"id": "hand", "capacity": 1}], f"{ON_SAW}.run_needs": needs, f"{ON_MILL}.run_needs": needs}
    edits["orders[0].progress"] = [report("A/1", "waiting", "drill"), report("A/2", "running", "cut", time_left=6)]
    assert min(start for _, start, _ in runs(replanned(8, edits)).values() if start >= 8) == 14


def test_a_reported_batch_still_blocks_its_machine():
    edits = {"machines[0].blocking": True, "machines[1].downtimes": [{"start": 7, "end": 20}]}
    edits["orders[0].progress"] = [report("A/1", "done", "cut"), report("A/2", "waiting", "cut")]
    solution = replanned(8, edits | FROZEN)
    assert solution.orders[0].batches[0].steps[0].leave == 19
    assert min(runs(solution)[batch, "cut"][1] for batch in ("A/2", "B/1")) == 19


def test_a_max_wait_that_cannot_be_kept_is_missed_by_as_little_as_it_can():
    edits = {f"{CUT}.max_wait": 2, "machines[1].downtimes": [{"start": 7, "end": 20}]}
    solution = replanned(6, edits)
    assert runs(solution)["A/1", "drill"] == ("mill", 20, 22)
    assert (solution.metrics.slip, "max_wait_missed" in warnings(solution)) == (11_000, True)


def test_a_deadline_that_the_facts_have_missed_is_no_violation():
    solution = replanned(
        13, {"orders[0].deadline": 14, "orders[0].progress": [report("A/2", "running", "drill", time_left=9)]}
    )
    assert (solution.orders[0].ready, "deadline_missed" in warnings(solution)) == (22, True)


def test_the_mates_of_a_slow_load_are_slow_too():
    oven = {
        "machines[1].shared_loads": True,
        f"{ON_MILL}": {"machine": "mill", "batch_time": 20},
        f"{DRILL}.family": "hot",
    }
    problem = shop(oven)
    problem.baseline.CopyFrom(solve_problem(problem).solution)
    assert {run for (_, operation), run in runs(problem.baseline).items() if operation == "drill"} == {("mill", 16, 36)}
    problem.now = 30
    problem.orders[1].progress.add(batch="B/1", state="PROGRESS_STATE_RUNNING", operation="drill", time_left=15)
    drilled = {run for (_, operation), run in runs(solve_problem(problem).solution).items() if operation == "drill"}
    assert drilled == {("mill", 16, 45)}


def test_a_replan_is_evaluated_against_the_plain_problem_with_its_past_accepted():
    solution = replanned(9, {"orders[0].progress": [report("A/2", "running", "cut", time_left=10)]})
    judged = evaluate(shop(), solution)
    assert (list(judged.violations), runs(judged), warnings(judged)) == ([], runs(solution), {"past_accepted"})
    solution.orders[1].batches[0].steps[1].end += 1
    assert "run_time" in {violation.code for violation in evaluate(shop(), solution).violations}


@pytest.mark.parametrize(
    ("now", "edits", "code"),
    [
        (9, {"orders[0].progress": [report("A/2", "running", "cut", time_left=10)]}, "past_changed"),
        (9, {"orders[0].progress": [report("A/1", "done", size=1)]}, "past_changed"),
        (9, {"orders[0].progress": [report("A/1", "waiting", "drill")]}, "before_now"),
        (0, {"orders[0].pins": [{"batch": "A/1", "size": 3}]}, "pin"),
        (0, {"orders[0].pins": [{"batch": "A/1", "operation": "cut", "start": 4}]}, "pin"),
        (0, SECOND_SAW | {"orders[0].pins": [{"batch": "A/1", "operation": "cut", "machine": "saw 2"}]}, "pin"),
    ],
)
def test_the_checker_holds_a_plan_to_the_past_and_the_pins(now, edits, code):
    assert code in {violation.code for violation in evaluate(morning(now, edits), evaluated()).violations}


def test_a_batch_that_waits_for_its_first_run_keeps_its_reported_size():
    solution = replanned(2, {"orders[0].progress": [report("A/1", "waiting", "cut", size=3)]})
    assert (sizes(solution)["A/1"], sizes(solution)["A/2"]) == (3, 1)


def test_a_batch_that_waits_at_a_machine_follows_the_one_that_overtook_it_there():
    progress = [report("A/1", "waiting", "cut", machine="saw 2"), report("A/2", "running", "cut", machine="saw 2")]
    solution = replanned(9, SECOND_SAW | {"orders[0].progress": progress})
    assert [batch.id for batch in solution.orders[0].batches][:2] == ["A/2", "A/1"]


def test_the_batch_that_is_on_a_blocking_machine_goes_on_first():
    edits = {"machines[0].blocking": True, f"{ON_MILL}.machine": "saw"}
    progress = [report("x", "done", "cut", size=2, end=5), report("y", "done", "cut", size=2, end=9)]
    solution = replanned(9, edits | {"orders[0].progress": progress}, baseline=False)
    assert (runs(solution)["y", "drill"], runs(solution)["x", "drill"]) == (("saw", 9, 11), ("saw", 11, 13))


def test_keep_together_gives_way_where_the_facts_have_parted_an_operation():
    edits = {f"{ON_MILL}.machine": "saw", "orders[0].batching.keep_together": True}
    solution = replanned(9, edits | {"orders[0].progress": [report("x", "done", size=2, end=9)]}, baseline=False)
    assert (solution.status, "batching_eased" in warnings(solution)) == (pb.STATUS_OPTIMAL, True)
