"""One replan after another, each with the last as its baseline."""

import pytest

from lotwise.v1 import measures_pb2
from lotwise.v1 import solution_pb2 as pb
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.compile import InvalidProblem
from tests.models.replan.mornings import SECOND_SAW, morning, replanned, report, runs, steps_of, warnings
from tests.support.cases import problem
from tests.support.replans import disturbed, first_plan, plain, replan_of
from tests.support.small_shop import evaluated, shop
from tests.support.solving import solve_problem
from tests.support.tiny import RULES, tiny_problem

EVENTS = ("reports", "breakdown", "frozen", "penalty", "cancelled")


def after(plan, now, edits=None):
    return solve_problem(replan_of(shop(edits), plan, now)).solution


def test_a_run_reported_to_start_just_now_stays_begun():
    plan = replanned(9, {"orders[1].progress": [report("B/1", "running", "drill", start=9, time_left=30)]})
    assert not evaluate(shop(), plan).violations
    assert runs(after(plan, 9))["B/1", "drill"] == ("mill", 9, 39)


def test_facts_at_time_0_stay_facts():
    plan = replanned(0, {"orders[1].progress": [report("x", "done", size=2)]}, baseline=False)
    assert not evaluate(shop(), plan).violations
    assert runs(after(plan, 0))["x", "drill"] == ("mill", 0, 0)


def test_a_report_on_one_batch_does_not_undo_what_was_known_of_another():
    assembly = {"orders[1].after": [{"order": "A"}]}
    plan = replanned(9, assembly | {"orders[1].progress": [report("B/1", "done", "cut", start=0, end=3)]})
    later = after(plan, 10, assembly | {"orders[0].progress": [report("A/2", "running", "cut", time_left=5)]})
    assert runs(later)["B/1", "cut"] == ("saw", 0, 3)


def test_a_run_that_nobody_saw_sets_up_no_machine_in_any_replan():
    unseen = SECOND_SAW | {"orders[1].progress": [report("x", "done", size=2)]}
    plan = replanned(20, unseen, baseline=False)
    assert not evaluate(shop(SECOND_SAW), plan).violations
    firsts = [batch.steps[0] for batch in plan.orders[0].batches if batch.steps[0].setup_start == 20]
    assert {(step.machine, step.start) for step in firsts} == {("saw", 23), ("saw 2", 23)}


@pytest.mark.parametrize(
    ("entry", "later"), [(report("A/2", "running", "cut", time_left=10), 15), (report("A/1", "done", "cut"), 12)]
)
def test_a_report_that_was_left_in_the_problem_is_pointed_out(entry, later):
    kept = {"orders[0].progress": [entry]}
    plan = replanned(9, kept)
    assert "old_report" not in warnings(plan)
    assert "old_report" in warnings(after(plan, later, kept))


def test_a_fresh_report_on_the_same_run_is_not_old():
    plan = replanned(9, {"orders[0].progress": [report("A/2", "running", "cut", time_left=10)]})
    assert "old_report" not in warnings(
        after(plan, 15, {"orders[0].progress": [report("A/2", "running", "cut", time_left=4)]})
    )


def test_pins_may_stay_in_the_problem_once_their_runs_are_past():
    pins = {"orders[1].pins": [{"batch": "B/1", "operation": "cut", "start": 20, "size": 2}]}
    last = after(after(replanned(9, pins), 21, pins), 40, pins)
    assert (runs(last)["B/1", "cut"], warnings(last)) == (("saw", 20, 24), set())


def test_a_later_start_does_not_have_finished_parts_made_again():
    moved_on = shop({"start": "2027-03-01T06:09:00Z"})
    moved_on.baseline.CopyFrom(evaluated({"start": "2027-03-01T06:00:00Z"}))
    solution = solve_problem(moved_on).solution
    assert [runs(solution)[key][1:] for key in (("A/1", "cut"), ("A/1", "drill"), ("A/2", "cut"))] == [
        (0, 0),
        (0, 1),
        (0, 2),
    ]
    assert {"plan_shifted", "before_time_zero"} <= warnings(solution)


def test_a_baseline_in_another_unit_means_the_same():
    in_seconds = morning(9, {"change_penalty": 100})
    in_seconds.baseline.time_unit = measures_pb2.TIME_UNIT_SECOND
    for batch in (batch for order in in_seconds.baseline.orders for batch in order.batches):
        batch.start, batch.end = 60 * batch.start, 60 * batch.end
        for step in batch.steps:
            for name in ("setup_start", "start", "end", "leave"):
                setattr(step, name, 60 * getattr(step, name))
    assert runs(solve_problem(in_seconds).solution) == runs(evaluated())


def random_chain(seed):
    """Up to three replans with random reports: each one's problem and result."""
    given = problem(tiny_problem(seed, [rule for rule in RULES if rule != "deadlines"], scale=1 + seed % 2))
    plan = first_plan(given)
    for morning_number in range(3 if plan else 0):
        replan = disturbed(given, plan, 3 * seed + morning_number, EVENTS)
        try:
            plan = first_plan(replan)
        except InvalidProblem:  # sizes that add up to more than the order
            return
        if plan is None or plan.violations:
            return
        yield replan, plan
        given = plain(replan)


@pytest.fixture(scope="module")
def links():
    found = [link for seed in range(120) for link in random_chain(seed)]
    assert len(found) > 180
    return found


def test_evaluate_accepts_a_replan_with_its_problem_and_with_the_plain_one(links):
    for replan, plan in links:
        for given in (replan, plain(replan)):
            judged = evaluate(given, plan)
            assert list(judged.violations) == []
            assert judged.cost.total == pytest.approx(plan.cost.total)


def test_a_finished_fact_changes_only_by_a_report_on_its_own_batch(links):
    for replan, plan in links:
        reported = {entry.batch for order in replan.orders for entry in order.progress}
        later = steps_of(plan.abandoned) | steps_of(plan.orders)
        for key, old in steps_of(replan.baseline.orders).items():
            if old.begun and old.end <= replan.baseline.now and key[0] not in reported:
                new = later[key]
                assert (new.begun, new.machine, new.start, new.end) == (True, old.machine, old.start, old.end)


def test_the_changes_account_for_the_changed_runs(links):
    for replan, plan in links:
        new, changed = steps_of(plan.orders), set()
        orders = {order.id for order in replan.orders}
        coming = steps_of(order for order in replan.baseline.orders if order.order in orders).keys() - {
            key for key, step in new.items() if step.begun
        }
        for change in plan.changes:
            if change.kind == pb.CHANGE_KIND_RUN_MOVED:
                changed.add((change.batch, change.operation))
            elif change.kind in (pb.CHANGE_KIND_BATCH_RESIZED, pb.CHANGE_KIND_BATCH_REMOVED):
                changed |= {key for key in coming if key[0] == change.batch}
        assert len(changed) == plan.metrics.changed_runs
