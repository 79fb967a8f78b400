"""Solved replans of a netted problem: planned orders keep their ids, and a rush demand changes only what it must."""

import pytest

from lotwise.v1 import solution_pb2 as pb
from tests.models.replan.mornings import report, runs
from tests.support.cases import problem
from tests.support.materials import made, pegs, plant, replan, started
from tests.support.solving import solve_problem

DEMANDS = ("pump", 4, 40), ("pump", 3, 80), ("fan", 2, 60)


def shop(*more):
    rules = {"batching": {"max_count": 1}}
    products = [made("pump", ("rotor", 1), **rules), made("fan", ("blade", 2), **rules)]
    return plant([*products, made("rotor", **rules), made("blade", **rules)], [*DEMANDS, *more])


def solved(given, **options):
    solution = solve_problem(given, **options).solution
    assert solution.orders
    assert not solution.violations
    return solution


def order_changes(solution):
    kinds = {pb.CHANGE_KIND_ORDER_ADDED: "added", pb.CHANGE_KIND_ORDER_REMOVED: "removed"}
    return {change.order: kinds.get(change.kind, "changed") for change in solution.changes}


@pytest.fixture(scope="module")
def plan():
    return solved(problem(shop()))


def test_the_same_demands_in_another_sequence_change_nothing(plan):
    later = solved(replan(shop() | {"demands": shop()["demands"][::-1]}, plan, 5))
    assert (runs(later), sorted(pegs(later)), list(later.changes)) == (runs(plan), sorted(pegs(plan)), [])


def test_a_cancelled_demand_leaves_the_other_orders_their_ids_and_runs(plan):
    later = solved(replan(shop() | {"demands": shop()["demands"][:2]}, plan, 5))
    assert order_changes(later) == {"PL-fan-1": "removed", "PL-blade-1": "removed"}
    assert runs(later).items() < runs(plan).items()


@pytest.mark.parametrize("repair_only", [False, True])
def test_a_rush_demand_adds_what_is_short_and_leaves_other_items_alone(plan, repair_only):
    later = solved(replan(shop(("fan", 1, 20)), plan, 5), repair_only=repair_only)
    assert started(later) == started(plan) | {"PL-fan-2": 1, "PL-blade-2": 2}
    assert not any("pump" in order or "rotor" in order for order in order_changes(later))
    assert repair_only or later.metrics.firm_lateness == 0


def test_a_rush_demand_that_stock_meets_changes_no_run(plan):
    fields = shop(("fan", 1, 20))
    fields["products"][1]["on_hand"] = 1
    later = solved(replan(fields, plan, 5))
    assert (runs(later), list(later.changes)) == (runs(plan), [])


@pytest.mark.parametrize(("left", "more"), [(5, {}), (4, {}), (3, {"PL-rotor-2": 6})])
def test_a_lost_part_is_made_again_only_if_something_would_fall_short(left, more):
    fields = plant([made("pump", ("rotor", 1)), made("rotor", min_lot=6)], [("pump", 4, 20)])
    for product in fields["products"]:
        product["batching"] = {"max_count": 1}
    first = solved(problem(fields))
    now = runs(first)["PL-rotor-1/1", "op"][2]
    later = solved(replan(fields, first, now, progress=[report("PL-rotor-1/1", "done", size=left)]))
    assert started(later) == {"PL-pump-1": 4, "PL-rotor-1": left} | more
