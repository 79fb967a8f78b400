"""Replans whose best schedule can be worked out by hand."""

import pytest

from lotwise_models.budget import Budget
from lotwise_models.check import check
from lotwise_models.compile import compile_problem
from lotwise_models.cpsat.whole.slip_bound import least_slip
from lotwise_models.solution import build_solution
from tests.models.cpsat.problems import MINUTE, line, solved
from tests.support.cases import load_case, problem
from tests.support.replans import replan_of
from tests.support.tiny import WEEK

DONE, RUNNING = "PROGRESS_STATE_DONE", "PROGRESS_STATE_RUNNING"
IN_SHIFTS = {
    "machine": {"calendar": "days"},
    "start": "2027-03-01T00:00:00Z",
    "calendars": [{"id": "days", "shifts": [{"days": WEEK, "start": "00:00", "end": "16:00"}]}],
}


def proved(replan):
    context = solved(replan if isinstance(replan, dict) else compile_problem(replan).instance)
    assert context.proved
    assert context.bound_for(context.best.rank) == pytest.approx(context.best.rank.objective)
    return context.best


def replan_from_best(given, now, **fields):
    compiled = compile_problem(given)
    schedule = solved(compiled.instance).best.schedule
    return replan_of(given, build_solution(compiled, schedule, check(compiled.instance, schedule)), now, **fields)


def report(state, size=1, **fields):
    return {"progress": [{"batch": "begun", "size": size, "state": state, "operation": "op0"} | fields]}


def starts(entry, order):
    return [batch.steps[0].start / MINUTE for batch in entry.schedule[order]]


def with_rush(fields, due):
    fields["orders"].append({"id": "rush", "product": "part", "quantity": 1, "due": due})
    return fields


def test_a_fact_before_its_release_and_faster_than_its_mode_can_make_the_cost_negative():
    """Ten parts leave the store 50 minutes early. The one that is left is held for its one minute."""
    order = {"quantity": 11, "release": 50, "ship_each_batch": True} | report(DONE, 10, start=0, end=0)
    best = proved(line({"unit_time": 1}, order=order, product={"holding": {"raw": 1, "wip": 1, "finished": 1}}, now=5))
    assert best.rank.objective == pytest.approx(-500 + 1)


def test_a_machine_keeps_the_family_of_its_last_run():
    order = {"quantity": 2} | report(RUNNING, start=4, time_left=3)
    assert proved(line({"unit_time": 1, "setup_time": 30}, order=order, now=5)).rank.objective == 9 * MINUTE


@pytest.mark.parametrize(("together", "start"), [(False, 5), (True, 7)])
def test_an_order_that_keeps_together_goes_on_where_it_has_begun(together, start):
    order = {"quantity": 3, "batching": {"keep_together": together}} | report(DONE, start=3, end=4)
    assert starts(proved(with_rush(line({"unit_time": 1}, order=order, now=5), due=0)), 1) == [start]


def test_a_batch_that_waits_on_a_blocking_machine_keeps_the_next_one_off():
    fields = line({"batch_time": 1}, {"batch_time": 1}, order=report(DONE, start=3, end=4), now=5)
    fields["machines"][0]["blocking"] = True
    fields["machines"][1]["downtimes"] = [{"start": 0, "end": 20}]
    assert starts(proved(with_rush(fields, due=0)), 1) == [20]


def test_a_run_under_way_keeps_its_operator():
    needs = {"batch_time": 1, "run_needs": [{"resource": "crew"}]}
    fields = line(needs, order=report(RUNNING, start=3, time_left=10), machine={"unlimited": True}, now=5)
    fields["resources"] = [{"id": "crew", "capacity": 1}]
    assert starts(proved(with_rush(fields, due=0)), 1) == [15]


def test_a_frozen_setup_goes_on_across_now():
    replan = replan_from_best(problem(line({"batch_time": 1, "setup_time": 10})), now=4)
    assert proved(replan).rank == (0, 11 * MINUTE, 0, 0)


def test_a_frozen_setup_that_needs_its_batch_goes_on_across_now_though_another_machine_would_not_need_it():
    fields = line({"batch_time": 1}, {"batch_time": 1, "setup_time": 10}, machine={"setup_needs_batch": True})
    fields["machines"].append({"id": "down", "downtimes": [{"end": 20}]})
    fields["products"][0]["operations"][1]["modes"].append({"machine": "down", "batch_time": 1})
    assert proved(replan_from_best(problem(fields), now=4)).rank == (0, 12 * MINUTE, 0, 0)


def test_a_max_wait_that_a_fact_set_going_is_slip():
    fields = line({"batch_time": 1}, {"batch_time": 1}, order=report(DONE, start=0, end=1), now=5)
    fields["products"][0]["operations"][0]["max_wait"] = 1
    assert proved(with_rush(fields, due=0)).rank.slip == 1000 * 3 * MINUTE


@pytest.mark.parametrize(("penalty", "start", "value"), [(3, 2, 7 + 3), (9, 10, 15)])
def test_a_run_moves_only_if_that_pays_for_the_penalty(penalty, start, value):
    replan = replan_from_best(problem(line({"batch_time": 5}, order={"release": 10})), now=2, change_penalty=penalty)
    replan.orders[0].release = 0
    best = proved(replan)
    assert (starts(best, 0), best.rank.objective) == ([start], value * MINUTE)


def test_an_undated_order_in_its_last_run_does_not_stand_in_the_way_of_a_proof_among_shifts():
    fields = with_rush(line({"batch_time": 5}, order=report(RUNNING, start=3, time_left=10), now=5, **IN_SHIFTS), due=0)
    assert proved(fields).rank.firm_lateness == 20 * MINUTE


def test_slip_is_proved_least_among_shifts_and_work_with_no_date():
    """Runs from 30, 90 and 150 are frozen, and a breakdown holds the machine until 50."""
    fields = line(
        {"unit_time": 60},
        order={"quantity": 5, "release": 30, "batching": {"max_size": 1}},
        **IN_SHIFTS,
    )
    replan = replan_from_best(problem(fields), now=10, frozen_until=200)
    replan.machines[0].downtimes.add(start=10, end=50)
    assert least_slip(compile_problem(replan).instance, 500 * MINUTE, Budget(60, lambda: False)) == 60 * MINUTE
    assert proved(replan).rank == (0, 350 * MINUTE, 60 * MINUTE, 0)


@pytest.mark.parametrize("share", [0.3, 2])
def test_the_best_plan_of_a_paper_is_still_the_best_once_it_is_under_way(share):
    given, expect = load_case("papers/cnc-free")
    replan = replan_from_best(given, now=0)
    metrics = replan.baseline.metrics
    replan.now = round(metrics.first_start + share * (metrics.makespan - metrics.first_start))
    assert proved(replan).rank.objective == pytest.approx(expect["objective_value"])


def test_slip_is_not_proved_by_a_model_that_has_rounded_a_full_load_up():
    spaces = {"a": 0.1234567890123, "b": 0.8765432109877, "c": 0.5}
    bake = [{"id": "bake", "family": "hot", "modes": [{"machine": "oven", "batch_time": 5}]}]

    def planned(name, start):
        times = {"start": start, "end": start + 5}
        step = {"operation": "bake", "machine": "oven", "setup_start": start} | times
        return {"order": name, "batches": [{"size": 1, "steps": [step]} | times]}

    fields = {
        "machines": [{"id": "oven", "shared_loads": True, "max_load": 1}],
        "products": [{"id": name, "unit_space": space, "operations": bake} for name, space in spaces.items()],
        "orders": [{"id": name, "product": name, "quantity": 1} for name in spaces],
        "baseline": {"orders": [planned("a", 10), planned("b", 10), planned("c", 15)]},
    }
    replan = compile_problem(problem(fields | {"now": 1, "frozen_until": 20})).instance
    assert not check(replan, tuple(order.baseline for order in replan.orders)).violations
    assert least_slip(replan, 500 * MINUTE, Budget(60, lambda: False)) == 0
