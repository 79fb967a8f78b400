import pytest

from lotwise.v1.measures_pb2 import OBJECTIVE_MAKESPAN, TIME_UNIT_MINUTE
from lotwise.v1.solution_pb2 import STATUS_FEASIBLE, STATUS_INFEASIBLE, Metrics
from lotwise_models.compile import compile_problem
from lotwise_models.solution import empty_solution, machines
from tests.support.small_shop import DRILL, batch, evaluated, shop

BREAKS = {"machines[1].downtimes": [{"start": -5, "end": 4}, {"start": 10, "end": 11}, {"start": 30}]}


def test_the_figures_of_the_small_shop():
    solution = evaluated(BREAKS)
    assert (solution.status, solution.objective, solution.objective_value) == (STATUS_FEASIBLE, OBJECTIVE_MAKESPAN, 18)
    assert [(order.order, order.ready) for order in solution.orders] == [("A", 14), ("B", 18)]
    assert [batch.id for order in solution.orders for batch in order.batches] == ["A/1", "A/2", "B/1"]
    assert [(m.runs, m.setup_time, m.run_time, m.open_time) for m in solution.machines] == [
        (3, 3, 12, 18),
        (3, 0, 6, 13),
    ]
    assert [[(span.start, span.end) for span in m.closed] for m in solution.machines] == [[], [(0, 4), (10, 11)]]
    assert solution.metrics == Metrics(
        makespan=18, actual_flow_time=50, batches=3, setups=1, moves=3, peak_moves=1, utilisation=(15 / 18 + 6 / 13) / 2
    )


@pytest.mark.parametrize(
    ("transports", "moves", "peak"),
    [
        ([], 3, 0),
        ([{"to_machine": "saw", "cost": 1}], 6, 0),
        ([{"from_machine": "saw", "to_machine": "mill", "time": 4}], 3, 1),
        ([{"from_machine": "saw", "to_machine": "mill", "time": 5}], 3, 2),
    ],
)
def test_moves_and_the_vehicles_they_need(transports, moves, peak):
    metrics = evaluated({"transports": transports}).metrics
    assert (metrics.moves, metrics.peak_moves) == (moves, peak)


def test_an_inspected_step_tells_its_sample_and_when_processing_ends():
    edits = {
        "orders": [{"id": "B", "product": "pin", "quantity": 2}],
        f"{DRILL}.inspection": {"sample_fraction": 0.5, "unit_time": 3},
        "machines[1].downtimes": [{"start": 9, "end": 20}],
    }
    batches = [batch(2, 3, 24, ("cut", "saw", 0, 3, 7), ("drill", "mill", 8, 8, 24))]
    solution = evaluated(edits, {"orders": [{"order": "B", "batches": batches}]})
    cut, drill = solution.orders[0].batches[0].steps
    assert not solution.violations
    assert not cut.HasField("sample")
    assert (drill.sample.size, drill.sample.processing_end) == (1, 21)


def test_labels_pass_through():
    paths = ("machines[1]", "orders[1]", "products[0]", DRILL)
    solution = evaluated({f"{path}.labels": {"note": path} for path in paths})
    holders = solution.machines[1], solution.orders[1], solution.products[0], solution.products[0].operations[0]
    assert tuple(holder.labels["note"] for holder in holders) == paths
    assert not evaluated().products


def test_too_many_closed_spans_are_cut_with_a_warning(monkeypatch):
    monkeypatch.setattr(machines, "MOST_CLOSED_SPANS", 1)
    solution = evaluated(BREAKS)
    assert (len(solution.machines[1].closed), solution.machines[1].open_time) == (1, 13)
    assert [warning.code for warning in solution.warnings] == ["closed_spans_cut"]


def test_an_empty_solution_keeps_the_clock_and_the_warnings():
    compiled = compile_problem(shop({"start": "2027-03-01T00:00:00Z", "orders[0].weight": 2}))
    solution = empty_solution(compiled, STATUS_INFEASIBLE)
    assert (solution.time_unit, solution.start) == (TIME_UNIT_MINUTE, compiled.problem.start)
    assert [warning.field for warning in solution.warnings] == ["orders[0].weight"]
    assert not solution.HasField("objective_value")
