import functools

import numpy as np
import pytest
from google.protobuf.duration_pb2 import Duration

from benchmarks.plants import make
from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise.v1.solution_pb2 import STATUS_FEASIBLE, STATUS_INFEASIBLE, STATUS_OPTIMAL, STATUS_UNKNOWN
from lotwise_models.analysis.compare import compare, roundings
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.compile import InvalidProblem
from lotwise_models.limits import Limits
from tests.support.cases import load_case, problem
from tests.support.replans import first_plan


def compared(message, seconds=500, cancelled=lambda: False, limits=None):
    options = SolveOptions(time_limit=Duration(seconds=seconds))
    return compare(message, options, limits=limits or Limits(), workers=1, cancelled=cancelled)


@functools.cache
def paper(name):
    return compared(load_case(f"papers/{name}")[0])


def rows(comparison):
    return {row.way: row for row in comparison.rows}


def sizes(row):
    return [list(order.sizes) for order in row.orders]


def test_unequal_batches_beat_the_best_equal_ones_on_the_cnc_line():
    table = rows(paper("cnc-free"))
    assert [(table[way].status, table[way].objective_value) for way in ("best_equal", "lotwise")] == [
        (STATUS_OPTIMAL, pytest.approx(146_036)),
        (STATUS_OPTIMAL, pytest.approx(145_912)),
    ]
    assert table["best_equal"].saving == pytest.approx(124)
    assert table["best_equal"].cost.handling == 4 * 2 * 5_000
    assert (sizes(table["unsplit"]), sizes(table["one_piece"])) == ([[50]], [[1] * 50])


def test_the_trade_off_has_the_cnc_papers_points():
    curve = {point.batches: point.objective_value for point in paper("cnc-free").trade_off}
    assert (curve[5], curve[10]) == pytest.approx((146_800, 178_700))
    assert list(curve) == list(range(1, 11))


@pytest.mark.parametrize("name", ["cnc-free", "fms-50-free", "fms-15-25-free", "one-machine-50", "cnc-batches-of-5"])
def test_every_row_has_a_value_no_better_than_ours_or_a_reason(name):
    comparison = paper(name)
    assert len(rows(comparison)) == 12
    assert comparison.rows[-1].way == "lotwise"
    assert comparison.rows[-1].objective_value == comparison.solution.objective_value
    for row in comparison.rows:
        assert bool(row.reason) != row.HasField("saving")
        assert row.saving >= 0


def test_the_square_root_size_is_the_fms_papers():
    row = rows(paper("fms-50-free"))["square_root"]
    assert sizes(row) == [[10] * 5]
    assert row.objective_value == pytest.approx(519.86, abs=0.005)


def test_two_part_types_get_the_fms_papers_sizes():
    assert sizes(rows(paper("fms-15-25-free"))["johnson"]) == [[4, 4, 4, 3], [21, 4]]
    assert not paper("fms-15-25-free").trade_off


def test_johnsons_order_does_not_depend_on_how_the_orders_are_listed():
    message, _ = load_case("papers/fms-15-25-free")
    message.orders.reverse()
    expected = rows(paper("fms-15-25-free"))["johnson"].objective_value
    assert rows(compared(message))["johnson"].objective_value == pytest.approx(expected)


def test_the_continuous_optimum_follows_the_closed_form():
    row = rows(paper("one-machine-50"))["continuous"]
    parts, count, setup, unit = 50, 8, 3, 2
    from_due_date = [parts / count + setup / unit * ((count + 1) / 2 - place) for place in range(1, count + 1)]
    assert sizes(row)[0] == pytest.approx(from_due_date[::-1], abs=2e-3)
    assert (row.status, row.objective_value) == (STATUS_UNKNOWN, pytest.approx(3_243))


def test_the_continuous_optimum_keeps_to_a_tight_due_date():
    assert len(sizes(rows(paper("one-machine-tight"))["continuous"])[0]) == 6


def test_roundings_that_do_not_add_up_say_so():
    table = rows(paper("one-machine-50"))
    assert table["round_up"].reason == "The sizes add up to 52, not 50."
    assert table["modified_branch_and_bound"].objective_value == pytest.approx(3_244)


@pytest.mark.parametrize(
    ("rounding", "whole"),
    [
        (roundings.round_off, [5, 3, 2]),
        (roundings.round_up, [5, 4, 3]),
        (roundings.top_decimal_sum, [4, 3, 3]),
        (roundings.bottom_decimal_sum, [5, 3, 2]),
        (roundings.modified_branch_and_bound, [5, 2, 3]),
    ],
)
def test_each_rounding(rounding, whole):
    assert rounding(np.array([4.6, 3.1, 2.3]), lambda sizes: sizes[1]).tolist() == whole


def test_given_sizes_leave_nothing_to_compare():
    table = rows(paper("cnc-batches-of-5"))
    assert table["unsplit"].reason == "The problem gives all sizes."
    assert table["lotwise"].objective_value == pytest.approx(178_700)


def test_rows_keep_to_the_problems_own_batching():
    message, _ = load_case("papers/cnc-free")
    message.products[0].batching.min_size, message.products[0].batching.max_size = 12, 20
    table = rows(compared(message))
    assert sizes(table["unsplit"]) == [[16, 17, 17]]
    assert "does not allow single pieces" in table["one_piece"].reason


def test_sizes_that_miss_a_deadline_are_infeasible():
    message, _ = load_case("papers/cnc-free")
    message.orders[0].deadline = 3_500
    table = rows(compared(message))
    assert (table["unsplit"].status, table["lotwise"].status) == (STATUS_INFEASIBLE, STATUS_OPTIMAL)
    assert not table["unsplit"].HasField("objective_value")


def test_single_pieces_keep_to_the_limit_on_steps():
    table = rows(compared(load_case("papers/cnc-free")[0], limits=Limits(schedule_steps=100)))
    assert "150 steps" in table["one_piece"].reason


def test_a_plant_with_shop_rules_gets_a_valid_plan_no_worse_than_any_row():
    message = problem(make(5, 1, "shop"))
    comparison = compared(message, seconds=6, limits=Limits(schedule_steps=500))
    ours = comparison.rows[-1]
    assert evaluate(message, comparison.solution).status == STATUS_FEASIBLE
    for row in filter(lambda row: not row.reason, comparison.rows):
        assert (ours.metrics.firm_lateness, ours.objective_value) <= (row.metrics.firm_lateness, row.objective_value)


def test_a_cancelled_comparison_still_lists_every_row():
    comparison = compared(problem(make(5, 1, "plant")), cancelled=lambda: True)
    assert [row.status for row in comparison.rows] == [STATUS_UNKNOWN] * 12
    assert all(row.reason for row in comparison.rows)


def test_a_bad_problem_is_refused():
    with pytest.raises(InvalidProblem):
        compared(problem({}))


def test_a_replan_is_refused_by_the_fields_that_make_it_one():
    message = load_case("papers/cnc-free")[0]
    message.now = 10
    message.orders[0].pins.add(batch="first", size=1)
    with pytest.raises(InvalidProblem) as refusal:
        compared(message)
    faults = [(fault.code, fault.field) for fault in refusal.value.faults]
    assert faults == [("excluded_combination", "now"), ("excluded_combination", "orders[0].pins")]


def test_the_problems_own_pins_are_among_those_fields():
    message = load_case("papers/cnc-free")[0]
    message.baseline.CopyFrom(first_plan(message))
    message.pins.add(batch=message.baseline.orders[0].batches[0].id, size=1)
    with pytest.raises(InvalidProblem) as refusal:
        compared(message)
    assert [fault.field for fault in refusal.value.faults] == ["baseline", "pins"]
