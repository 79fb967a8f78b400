"""What stays as the baseline has it: frozen runs, pins, and whatever does not pay for its change."""

import pytest

from benchmarks import plants
from lotwise.v1 import solution_pb2 as pb
from lotwise.v1.measures_pb2 import OBJECTIVE_MAKESPAN
from lotwise_models.analysis.evaluate import evaluate
from tests.models.replan.mornings import SECOND_SAW, morning, replanned, report, runs, sizes, warnings
from tests.support.cases import problem
from tests.support.replans import first_plan, replan_of
from tests.support.small_shop import evaluated
from tests.support.solving import solve_problem
from tests.support.tiny import tiny_problem

RUSH = {"orders[2]": {"id": "rush", "product": "pin", "quantity": 1, "due": 9}, "objective": "OBJECTIVE_MAKESPAN"}


def test_frozen_runs_stay_even_for_a_rush_order():
    assert replanned(4, RUSH).orders[2].ready == 11
    solution = replanned(4, RUSH | {"frozen_until": 9})
    assert runs(solution)["A/2", "cut"] == ("saw", 7, 11)
    assert (solution.orders[2].ready, solution.metrics.slip, warnings(solution)) == (15, 0, set())


def test_a_breakdown_moves_frozen_runs_as_little_as_it_can_and_says_so():
    solution = replanned(4, {"frozen_until": 100, "machines[1].downtimes": [{"start": 6, "end": 11}]})
    moved = {("A/1", "drill"): ("mill", 11, 13), ("A/2", "drill"): ("mill", 13, 15)}
    assert runs(solution) == runs(evaluated()) | moved
    assert (solution.status, solution.metrics.slip) == (pb.STATUS_OPTIMAL, 3 + 1)
    assert solution.warnings[0].message == (
        'Order "A": operation "drill" of batch "A/1" was frozen at 8 min on "mill", but moves to 11 min on "mill".'
    )
    ready, first, second = solution.changes
    assert ready == pb.Change(kind=pb.CHANGE_KIND_ORDER_READY, order="A", old_time=14, new_time=15)
    assert (first.kind, first.batch, first.operation, first.frozen) == (pb.CHANGE_KIND_RUN_MOVED, "A/1", "drill", True)
    assert (second.old_machine, second.new_machine, second.old_time, second.new_time) == ("mill", "mill", 12, 13)


@pytest.mark.parametrize(("repaired", "machine"), [(20, "saw"), (500, "saw 2")])
def test_a_frozen_run_changes_its_machine_only_for_a_long_breakdown(repaired, machine):
    edits = SECOND_SAW | {"frozen_until": 12, "machines[0].downtimes": [{"start": 11, "end": repaired}]}
    assert runs(replanned(10, edits))["B/1", "cut"][0] == machine


def test_a_frozen_batch_gives_up_its_size_if_the_order_has_shrunk():
    solution = replanned(4, {"frozen_until": 100, "orders[0].quantity": 3})
    assert (sizes(solution), warnings(solution)) == ({"A/1": 2, "A/2": 1, "B/1": 2}, {"frozen_run_moved"})
    assert (
        pb.Change(kind=pb.CHANGE_KIND_BATCH_RESIZED, order="A", batch="A/2", old_size=2, new_size=1) in solution.changes
    )
    dropped = replanned(4, {"frozen_until": 100, "orders[0].quantity": 2})
    assert pb.Change(kind=pb.CHANGE_KIND_BATCH_REMOVED, order="A", batch="A/2", old_size=2) in dropped.changes


@pytest.mark.parametrize("baseline", [True, False])
def test_pins_hold(baseline):
    pins = [{"batch": "A/1", "size": 3}, {"batch": "A/2", "operation": "cut", "machine": "saw 2", "start": 40}]
    solution = replanned(0, SECOND_SAW | {"orders[0].pins": pins}, baseline=baseline)
    assert (sizes(solution)["A/1"], runs(solution)["A/2", "cut"]) == (3, ("saw 2", 40, 42))


def test_a_pin_moves_a_frozen_run_and_those_in_its_way():
    pins = [{"batch": "B/1", "operation": "cut", "start": 7}]
    solution = replanned(4, {"frozen_until": 100, "orders[1].pins": pins})
    assert (runs(solution)["B/1", "cut"][1], runs(solution)["A/2", "cut"][1]) == (7, 11)


def test_a_pin_that_no_schedule_can_keep_is_infeasible():
    pins = [{"batch": "B/1", "operation": "cut", "start": 9}]
    assert solve_problem(morning(8, {"orders[1].pins": pins})).solution.status == pb.STATUS_INFEASIBLE


def test_a_waiting_batch_runs_where_it_stands():
    edits = SECOND_SAW | {"orders[0].progress": [report("A/2", "waiting", "cut", machine="saw 2")]}
    assert runs(replanned(8, edits))["A/2", "cut"][0] == "saw 2"


@pytest.mark.parametrize(("penalty", "changed", "makespan"), [(0.4, 2, 17), (0.6, 0, 18)])
def test_a_change_is_made_only_if_it_pays(penalty, changed, makespan):
    """Splitting B saves a minute, and changes its two runs."""
    solution = replanned(9, {"change_penalty": penalty})
    assert (solution.metrics.changed_runs, solution.metrics.makespan) == (changed, makespan)
    assert solution.change_penalty == pytest.approx(penalty * changed)
    assert solution.objective_value == pytest.approx(makespan + penalty * changed)
    assert (solution.objective, solution.cost.total, bool(solution.changes)) == (OBJECTIVE_MAKESPAN, 0, bool(changed))


def test_with_nothing_changed_the_baseline_is_still_valid_and_costs_the_same():
    for seed in range(35):
        given = problem(tiny_problem(seed, scale=1 + seed % 3))
        plan = first_plan(given)
        for now in range(0, int(plan.metrics.makespan) + 2, 3) if plan else ():
            judged = evaluate(replan_of(given, plan, now, frozen_until=now + 2, change_penalty=3), plan)
            assert (list(judged.violations), list(judged.changes), judged.metrics.slip) == ([], [], 0), (seed, now)
            assert judged.objective_value == pytest.approx(plan.objective_value)


@pytest.mark.parametrize("kind", plants.KINDS)
@pytest.mark.parametrize("penalty", [0, 20, 1e6])
def test_with_nothing_changed_a_replan_is_no_worse_and_its_changes_pay(kind, penalty):
    given = problem(plants.make(12, 1, kind))
    plan = first_plan(given)
    now = round(0.7 * plan.metrics.first_start + 0.3 * plan.metrics.makespan)
    solution = solve_problem(replan_of(given, plan, now, change_penalty=penalty), seconds=0.7).solution
    before, after = ((each.metrics.firm_lateness, round(each.objective_value, 6)) for each in (plan, solution))
    assert after <= before
    assert solution.objective_value == pytest.approx(solution.cost.total + penalty * solution.metrics.changed_runs)
    if penalty == 1e6 and after[0] == before[0]:
        assert (runs(solution), sizes(solution)) == (runs(plan), sizes(plan))
    solution.ClearField("now")
    assert not evaluate(given, solution).violations  # a past that went to plan needs no allowance


@pytest.mark.parametrize("kind", plants.KINDS)
def test_two_cores_share_a_large_replan_and_move_no_frozen_run(kind):
    given = problem(plants.make(70, 1, kind))
    plan = first_plan(given)
    now = sorted(start for _, start, _ in runs(plan).values())[100]
    replan = replan_of(given, plan, now, frozen_until=now + 2000)
    annealed = solve_problem(replan, seconds=20, until=lambda found: len(found.changes) > 300).solution
    frozen = {key: run for key, run in runs(plan).items() if run[1] < now + 2000}
    assert frozen.items() <= runs(annealed).items()
    assert runs(annealed) != runs(plan)
