"""Reports far off plan on blocking machines still give a plan, which Evaluate accepts for the plain problem."""

import random

import pytest

from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.compile import InvalidProblem, compile_problem
from tests.models.replan.mornings import report, runs, warnings
from tests.support.cases import problem
from tests.support.replans import disturbed, first_plan, plain
from tests.support.solving import solve_problem
from tests.support.tiny import RULES, tiny_problem


def shop(routes, orders, setup=0):
    def operation(stage, machine):
        return {"id": f"op{stage}", "modes": [{"machine": machine, "unit_time": 2, "setup_time": setup}]}

    products = [{"id": name, "operations": list(map(operation, (1, 2), route))} for name, route in routes.items()]
    machines = [{"id": name, "blocking": True} for name in ("M", "N")]
    return problem({"now": 10, "machines": machines, "products": products, "orders": orders})


def accepted(replan):
    solution = solve_problem(replan).solution
    assert solution.orders
    assert not evaluate(plain(replan), solution).violations
    return solution


@pytest.mark.parametrize("state", [{"state": "done", "end": 9}, {"state": "running", "time_left": 1}])
@pytest.mark.parametrize("setup", [0, 3])
def test_batches_that_wait_for_each_others_machines(state, setup):
    orders = [
        {
            "id": name,
            "product": name,
            "quantity": 1,
            "progress": [report(name, operation="op1", size=1, start=7, **state)],
        }
        for name in "AB"
    ]
    solution = accepted(shop({"A": "MN", "B": "NM"}, orders, setup))
    free = 10 + state.get("time_left", 0)
    assert ("deadlock_broken" in warnings(solution)) == bool(setup)  # with no setups they trade places
    assert [runs(solution)[key][1] for key in (("B", "op2"), ("A", "op2"))] == [free + setup, free + 2 * setup]


def test_two_batches_reported_on_one_machine_at_once():
    progress = [report(name, "running", "op1", size=1, start=9, time_left=1) for name in ("A/1", "A/2")]
    solution = accepted(shop({"A": "MM"}, [{"id": "A", "product": "A", "quantity": 2, "progress": progress}]))
    assert solution.metrics.makespan == 15


def test_keep_together_gives_way_where_a_second_batch_must_follow_on_the_same_machine():
    order = {"id": "A", "product": "A", "quantity": 2, "batching": {"keep_together": True}}
    other = {"id": "B", "product": "B", "quantity": 1, "progress": [report("B/1", "running", "op2", size=1, start=9)]}
    order["progress"] = [report("A/1", "done", "op1", size=1, start=5, end=7)]
    assert "batching_eased" in warnings(accepted(shop({"A": "MM", "B": "NM"}, [order, other])))


def blocked_morning(seed):
    given, chance = problem(tiny_problem(seed, RULES, scale=1 + seed % 2)), random.Random(seed)
    for order in given.orders:
        order.ClearField("deadline")
    for operation in (operation for product in given.products for operation in product.operations):
        operation.ClearField("max_wait")
    for machine in given.machines:
        machine.blocking = not machine.unlimited and chance.random() < 0.8
        machine.ClearField("downtimes")
    try:
        replan = (plan := first_plan(given)) and disturbed(given, plan, seed, ("reports",))
        return replan and compile_problem(replan).problem
    except InvalidProblem:
        return None


def test_seeded_mornings():
    mornings = list(filter(None, map(blocked_morning, range(100))))
    assert len(mornings) > 50
    for replan in mornings:
        solution = first_plan(replan) or solve_problem(replan, until=bool).solution
        assert solution.orders
        assert not evaluate(plain(replan), solution).violations
