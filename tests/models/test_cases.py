"""Every problem with a known answer, through the whole solve."""

from collections import Counter

import pytest

from lotwise.v1 import scheduler_service_pb2 as service
from lotwise.v1 import solution_pb2 as pb
from tests.support.cases import case_names, load_case
from tests.support.solving import solve_problem

CASES = [
    name for folder in ("core", "shop", "inspection", "papers", "people", "materials") for name in case_names(folder)
]


@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_what_it_expects(name):
    problem, expected = load_case(name)
    if "at_most" in expected:
        run = solve_problem(problem, until=lambda solution: solution.objective_value <= expected["at_most"])
        assert run.solution.orders
        assert run.solution.objective_value <= expected["at_most"]
        return
    run = solve_problem(problem)
    assert pb.Status.Name(run.solution.status) == expected["status"]
    assert run.stop_reason == service.STOP_REASON_PROVED
    if "objective_value" in expected:
        assert run.solution.objective_value == pytest.approx(expected["objective_value"], rel=1e-6)
        assert run.solution.lower_bound == run.solution.objective_value
        assert run.solution.metrics.firm_lateness == pytest.approx(expected.get("firm_lateness", 0))
    for metric, value in expected.get("metrics", {}).items():
        assert getattr(run.solution.metrics, metric) == pytest.approx(value)
    products = {order.id: order.product for order in problem.orders}
    started, bought = Counter(), Counter()
    for order in run.solution.orders:
        started[products.get(order.order, order.product)] += sum(batch.size for batch in order.batches)
    for purchase in run.solution.purchases:
        bought[purchase.material] += purchase.quantity
    assert started == expected.get("started", started)
    assert bought == pytest.approx(expected.get("bought", bought))
