"""Levels of stability, and the demands that a replan names."""

import pytest

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.solution_pb2 import CHANGE_KIND_DEMAND_READY, STATUS_OPTIMAL, Solution
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.compile import compile_problem, validate
from lotwise_models.context import SearchContext
from lotwise_models.heuristic.dispatching.dispatch_search import DispatchSearch
from lotwise_models.portfolio import Portfolio, Search
from tests.models.replan.mornings import errors, morning, replanned
from tests.support.cases import problem
from tests.support.materials import made, next_plan, one_after_another, plant, replan
from tests.support.replans import replan_of
from tests.support.solving import solve_problem

LEVELS = (pb.STABILITY_UNSPECIFIED, pb.STABILITY_LOW, pb.STABILITY_MEDIUM, pb.STABILITY_HIGH)


def waiting_orders(rate, stretch):
    """Four runs of 100 minutes, each on its own machine, end 1, 10, 200 and 300 minutes before they are due.

    The baseline holds parts for 911 minutes in all, or 228 a run. So the levels ask for 2.3, 46 and 911 minutes.
    """
    products = [made(f"P{n}", minutes=100 * stretch, holding={"wip": rate, "finished": rate}) for n in range(4)]
    orders = [
        {"id": f"O{n}", "product": f"P{n}", "quantity": 1, "due": (200 + early) * stretch}
        for n, early in enumerate((1, 10, 200, 300))
    ]
    given, plan, start, end = problem(plant(products, orders=orders)), Solution(), 100 * stretch, 200 * stretch
    for order in given.orders:
        step = {"setup_start": start, "start": start, "end": end, "leave": end}
        plan.orders.add(order=order.id).batches.add(size=1, start=start, end=end, steps=[step])
    return given, evaluate(given, plan)


@pytest.mark.parametrize(("rate", "stretch"), [(0, 1), (0.001, 1), (5000, 60)], ids=["flow time", "cents", "millions"])
def test_each_level_moves_fewer_runs_whatever_the_objectives_unit(rate, stretch):
    given, plan = waiting_orders(rate, stretch)
    solutions = [solve_problem(replan_of(given, plan, 1, stability=level)).solution for level in LEVELS]
    assert [(each.status, each.metrics.changed_runs) for each in solutions] == [
        (STATUS_OPTIMAL, n) for n in (4, 3, 2, 0)
    ]
    assert solutions[2].change_penalty == pytest.approx(2 * 0.2 * 911 / 4 * stretch * (rate or 1))


@pytest.mark.parametrize(
    "edits",
    [
        {"objective": "OBJECTIVE_MAKESPAN"},
        {"machines[0].cost_rate": 2},
        {"orders[0].due": 50, "orders[0].late_cost_rate": 2},
        {"products[0].operations[0].modes[0].unit_cost": 2},
        {"objective": "OBJECTIVE_TOTAL_COST"},
        {"products[0].pallet_cost": 1, "products[0].operations[1].modes[0].machine": "saw"},
    ],
)
def test_the_levels_rise_under_every_kind_of_cost(edits):
    none, *others = (compile_problem(morning(1, edits | {"stability": n})).instance.change_penalty for n in LEVELS)
    assert none == 0 < others[0] < others[1] < others[2]


def test_a_firm_date_moves_runs_at_every_level():
    rush = {"orders[2]": {"id": "rush", "product": "pin", "quantity": 1, "due": 11}, "stability": "STABILITY_HIGH"}
    solution = replanned(4, rush)
    assert (solution.orders[2].lateness, solution.metrics.changed_runs > 0) == (0, True)


@pytest.mark.parametrize(("level", "afresh"), [(level, level < pb.STABILITY_MEDIUM) for level in LEVELS])
def test_from_medium_on_no_plan_is_built_afresh(level, afresh):
    instance = compile_problem(morning(1, {"stability": level})).instance
    portfolio = Portfolio(SearchContext(instance, time_limit=60), tuple(Search))
    portfolio.repair_baseline()
    searches = [getattr(each.run_slice, "__self__", None) for each in portfolio.timed_searches(0)]
    assert any(isinstance(each, DispatchSearch) for each in searches) == afresh


def test_a_level_needs_a_baseline_and_excludes_a_penalty():
    assert errors(4, {"stability": "STABILITY_LOW", "change_penalty": 1}) == [("excluded_combination", "stability")]
    faults = validate(morning(4, {"stability": "STABILITY_LOW"}, baseline=False))
    assert ("no_effect", "stability") in [(fault.code, fault.field) for fault in faults]


def test_demands_that_are_ready_at_another_time_are_named():
    """The pins were to be there at 11 and the bolts at 21, and the nut lies in stock. Now all wait until 50."""
    products = [made("pin"), made("bolt"), made("nut", on_hand=1)]
    fields = plant(products, [("pin", 10, 30), ("bolt", 10, 100), ("nut", 1, 500)], now=1)
    plan = one_after_another(fields)
    held = {"pins": [{"batch": order.batches[0].id, "operation": "op", "start": 50} for order in plan.orders]}
    changes = next_plan(replan(fields, plan, 1, **held)).changes
    named = [(c.demand, c.old_time, c.new_time, c.became_late) for c in changes if c.kind == CHANGE_KIND_DEMAND_READY]
    assert named == [("D1", 11, 60, True), ("D2", 21, 60, False)]
    assert [change for change in next_plan(replan(fields, plan, 5)).changes if change.demand] == []


def test_an_order_that_was_late_already_has_not_become_so():
    down = {"machines[1].downtimes": [{"start": 15, "end": 20}]}  # B is ready at 22, and not at 18
    for due, expected in ((17, False), (18, True), (22, False)):
        assert replanned(15, down | {"orders[1].due": due, "stability": 3}).changes[0].became_late == expected
