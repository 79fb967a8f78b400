"""Compare sizes a netted problem's planned orders, and counts every demand in every figure."""

import pytest

from lotwise.v1.solution_pb2 import STATUS_OPTIMAL
from tests.models.analysis.test_compare import compared, rows, sizes
from tests.support.cases import problem
from tests.support.materials import made, plant

BAR = [{"id": "bar", "lead_time": 30}]


def test_starting_on_part_of_a_lot_saves_against_whole_lots():
    table = rows(compared(problem(plant([made("pump", ("rotor", 1)), made("rotor")], [("pump", 3)]))))
    found = {way: (row.status, row.objective_value, sizes(row)) for way, row in table.items() if not row.reason}
    assert found.keys() == {"unsplit", "one_piece", "best_equal", "lotwise"}
    assert found["unsplit"] == (STATUS_OPTIMAL, 6, [[3], [3]])
    assert found["one_piece"] == found["lotwise"] == (STATUS_OPTIMAL, 4, [[1, 1, 1], [1, 1, 1]])


def test_one_planned_order_has_a_trade_off_that_counts_the_demands_met_by_purchase():
    pump = made("pump", pallet_cost=3, holding={"wip": 1, "finished": 1})
    fields = plant([pump], [("pump", 3, 50), ("bar", 1, 20), ("bar", 1, 25)], materials=BAR)
    fields["demands"][1]["late_cost_rate"] = 2
    comparison = compared(problem(fields))
    assert [point.batches for point in comparison.trade_off] == [1, 2, 3]
    for point, way in ((comparison.trade_off[0], "unsplit"), (comparison.trade_off[2], "one_piece")):
        row = rows(comparison)[way]
        assert (point.objective_value, point.cost) == (pytest.approx(row.objective_value), row.cost)
        assert (point.cost.lateness, point.firm_lateness) == (pytest.approx(20), 5)
    assert "demands take parts" in rows(comparison)["continuous"].reason


def test_a_problem_with_nothing_to_make_has_only_its_own_row():
    comparison = compared(problem(plant([made("pump", on_hand=3)], [("pump", 3), ("bar", 1, 20)], materials=BAR)))
    assert [(row.way, row.status) for row in comparison.rows if not row.reason] == [("lotwise", STATUS_OPTIMAL)]
    assert comparison.rows[0].reason == "There is nothing to make."
    assert comparison.solution.metrics.firm_lateness == 10
