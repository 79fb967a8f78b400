"""The first plan of a replan, which `repair_only` stops at. `mornings.py` shows the small shop's baseline."""

from datetime import UTC, datetime

import pytest

from benchmarks import plants
from lotwise.v1 import scheduler_service_pb2 as service
from lotwise.v1 import solution_pb2 as pb
from lotwise_client import read_replan
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.check import check
from lotwise_models.compile import compile_problem
from lotwise_models.context import SearchContext
from lotwise_models.heuristic.replan.repair import offer_repair
from tests.models.replan.mornings import SECOND_SAW, morning, report, runs, sizes, warnings
from tests.support.cases import problem
from tests.support.replans import first_plan, replan_of, tiny_replan
from tests.support.small_shop import evaluated, shop
from tests.support.solving import solve_problem

BASELINE = runs(evaluated())


def repaired(replan):
    solution, reason, _ = solve_problem(replan, workers=1, repair_only=True)
    assert (reason, solution.status) == (service.STOP_REASON_REPAIRED, pb.STATUS_FEASIBLE)
    assert not evaluate(replan, solution).violations
    return solution


def moved(solution, baseline=BASELINE):
    return {key: run for key, run in runs(solution).items() if run != baseline.get(key)}


def jobs(machines, orders, starts, **fields):
    """A replan at 0 of orders of one part. `orders` gives each one's modes, and `starts` its runs' planned starts."""
    products = [
        {"id": name, "operations": [{"id": str(stage), "modes": [mode]} for stage, mode in enumerate(route)]}
        for name, route in orders.items()
    ]
    listed = [{"id": name, "product": name, "quantity": 1} for name in orders]
    replan = problem({"machines": [{"id": name} for name in machines], "products": products, "orders": listed} | fields)
    for name, times in starts.items():
        batch = replan.baseline.orders.add(order=name).batches.add(id=name, size=1, start=times[0])
        for stage, (mode, start) in enumerate(zip(orders[name], times, strict=True)):
            batch.end = end = start + mode["batch_time"]
            batch.steps.add(
                operation=str(stage), machine=mode["machine"], setup_start=start, start=start, end=end, leave=end
            )
    return replan


def on(machine, time, *needs):
    return {"machine": machine, "batch_time": time, "run_needs": [{"resource": need} for need in needs]}


def starts(solution):
    return {order.order: [step.start for step in order.batches[0].steps] for order in solution.orders}


@pytest.mark.parametrize("penalty", [0, 0.1])
def test_with_nothing_changed_the_plan_is_the_baseline_though_a_better_one_exists(penalty):
    solution = repaired(morning(4, {"change_penalty": penalty}))
    assert (runs(solution), list(solution.changes)) == (BASELINE, [])


def test_a_delay_is_passed_on_until_slack_absorbs_it():
    solution = repaired(morning(4, {"machines[1].downtimes": [{"start": 6, "end": 11}]}))
    assert moved(solution) == {("A/1", "drill"): ("mill", 11, 13), ("A/2", "drill"): ("mill", 13, 15)}


def test_nothing_is_pulled_into_the_room_that_a_smaller_batch_leaves():
    solution = repaired(morning(4, {"orders[0].quantity": 3}))
    assert moved(solution) == {("A/2", "cut"): ("saw", 7, 9), ("A/2", "drill"): ("mill", 12, 13)}


def test_a_new_order_takes_the_first_gaps_and_moves_nothing():
    rush = {"orders[2]": {"id": "C", "product": "pin", "quantity": 1, "due": 9}}
    solution = repaired(morning(4, SECOND_SAW | rush))
    assert moved(solution) == {("C/1", "cut"): ("saw 2", 7, 9), ("C/1", "drill"): ("mill", 10, 11)}


def test_scrap_is_made_again_without_moving_the_rest_of_its_order():
    scrap = {"orders[1].progress": [report("B/1", "running", "cut", size=1, time_left=3)]}
    solution = repaired(morning(12, scrap))
    assert sizes(solution) == {"A/1": 2, "A/2": 2, "B/1": 1, "B/2": 1}
    assert moved(solution) == {
        ("B/1", "drill"): ("mill", 16, 17),
        ("B/2", "cut"): ("saw", 15, 17),
        ("B/2", "drill"): ("mill", 18, 19),
    }


def test_only_the_runs_of_a_machine_that_is_gone_change_their_machine():
    solution = repaired(morning(8, SECOND_SAW | {"machines[0].downtimes": [{"start": 11}]}))
    assert moved(solution) == {("B/1", "cut"): ("saw 2", 11, 15)}


def test_a_delayed_run_keeps_its_operator_and_does_not_go_to_the_back_of_the_queue():
    orders = {name: [on(name.lower(), 10, "Ann")] for name in "ABC"}
    replan = jobs("abc", orders, {"A": [0], "B": [10], "C": [22]}, resources=[{"id": "Ann", "capacity": 1}])
    replan.machines[0].downtimes.add(start=0, end=1)
    assert starts(repaired(replan)) == {"A": [1], "B": [11], "C": [22]}


def test_a_new_pinned_absence_holds_and_the_work_gives_way():
    orders = {"A": [on("a", 10, "Ann")], "B": [on("a", 5)], "away": [on("b", 4, "Ann")]}
    replan = jobs("ab", orders, {"A": [0], "B": [30]}, resources=[{"id": "Ann", "capacity": 1}])
    replan.orders[2].pins.add(batch="away/1", start=8, operation="0")
    assert starts(repaired(replan)) == {"A": [12], "B": [30], "away": [8]}


@pytest.mark.parametrize(("due", "start"), [(200, 120), (30, 20)])
def test_a_run_passes_one_that_is_held_up_only_to_be_less_late(due, start):
    replan = jobs("ab", {"A": [on("a", 10), on("b", 10)], "B": [on("b", 10)]}, {"A": [0, 10], "B": [20]})
    replan.machines[0].downtimes.add(start=0, end=100)
    replan.orders[1].due = due
    assert starts(repaired(replan)) == {"A": [100, 110], "B": [start]}


@pytest.mark.parametrize(
    ("order", "pinned", "expected"),
    [(0, 50, [50, 10, 20]), (0, 15, [15, 25, 35]), (2, 5, [15, 25, 5]), (2, 10, [0, 20, 10])],
)
def test_a_run_that_is_pinned_elsewhere_moves_only_what_is_in_its_way(order, pinned, expected):
    replan = jobs("a", {name: [on("a", 10)] for name in "ABC"}, {"A": [0], "B": [10], "C": [20]})
    replan.orders[order].pins.add(batch="ABC"[order], operation="0", start=pinned)
    assert [times[0] for times in starts(repaired(replan)).values()] == expected


def test_a_new_deadline_goes_ahead_of_the_baseline():
    replan = jobs("a", {name: [on("a", 10)] for name in "ABC"}, {"A": [0], "B": [40]})
    replan.orders[2].deadline = 10
    assert starts(repaired(replan)) == {"A": [10], "B": [40], "C": [0]}


def test_a_plan_that_is_no_repair_says_so(monkeypatch):
    monkeypatch.setattr("lotwise_models.portfolio.offer_repair", lambda *_: None)
    assert warnings(repaired(morning(4))) == {"not_repaired"}


def test_with_no_baseline_the_option_is_warned_of_and_the_problem_solved():
    solution, reason, _ = solve_problem(shop({}), workers=1, repair_only=True)
    assert reason == service.STOP_REASON_PROVED
    assert [(each.code, each.field) for each in solution.warnings] == [("no_effect", "options.repair_only")]


def test_repairs_are_valid_under_every_rule_and_pull_nothing_earlier():
    events, found = ("breakdown", "reports", "frozen", "cancelled", "rush", "quantity"), 0
    for seed in range(60):
        instance = compile_problem(tiny_replan(seed, scale=1 + seed % 2, events=events)).instance
        context = SearchContext(instance, 60)
        others = list(offer_repair(context, lambda: False) or ())
        assert not context.rejected, seed
        assert not any(check(instance, other).violations for other in others), seed
        if context.best and all(order.demand.deadline is None for order in instance.orders):
            found += 1
            for order, batches in zip(instance.orders, context.best.schedule, strict=True):
                for number, (old, new) in enumerate(zip(order.baseline, batches, strict=False)):
                    coming = list(zip(old.steps, new.steps, strict=True))[len(order.pin(number).facts) :]
                    assert all(step.start >= was.start for was, step in coming), seed
    assert found > 30


@pytest.mark.parametrize("kind", plants.KINDS)
def test_a_breakdown_changes_no_size_or_machine_and_nothing_before_it(kind):
    given = problem(plants.make(30, 2, kind))
    plan = first_plan(given)
    before = runs(plan)
    machine, start, _ = sorted(before.values(), key=lambda run: run[1])[len(before) // 2]
    replan = replan_of(given, plan, 0)
    next(each for each in replan.machines if each.id == machine).downtimes.add(start=start, end=start + 240)
    solution = repaired(replan)
    changed = moved(solution, before)
    assert (sizes(solution), bool(changed)) == (sizes(plan), True)
    assert all(run[0] == before[key][0] and run[1] >= before[key][1] for key, run in changed.items())
    assert min(before[key][2] for key in changed) > start - 24 * 60  # a max_wait or a setup may reach back a little


@pytest.mark.parametrize(("day", "most_late", "most_changed"), [("quiet", 9, 40), ("upset", 35, 500)])
def test_the_machine_shops_tuesday(pytestconfig, day, most_late, most_changed):
    """Monday's plan has 7 late orders and 1,221 runs. Even the quiet day misses the weekly truck to the plater."""
    files = (pytestconfig.rootpath / f"benchmarks/machine-shop/tuesday/{day}-{name}.xlsx" for name in ("plant", "plan"))
    replan = read_replan(*files, now=datetime(2027, 3, 9, 6, tzinfo=UTC))
    replan.frozen_until_at.FromDatetime(datetime(2027, 3, 9, 13, tzinfo=UTC))
    metrics = repaired(replan).metrics
    assert metrics.late_orders <= most_late
    assert metrics.changed_runs <= most_changed


def test_a_frozen_run_is_also_tried_on_another_machine_after_a_long_breakdown():
    replan = morning(10, SECOND_SAW | {"frozen_until": 12, "machines[0].downtimes": [{"start": 11, "end": 500}]})
    context = SearchContext(compile_problem(replan).instance, 60)
    (other,) = offer_repair(context, lambda: False)
    assert [schedule[1][0].steps[0].mode for schedule in (context.best.schedule, other)] == [0, 1]
