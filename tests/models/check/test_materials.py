"""Links by quantity, arrivals and the balance, on plans that are written by hand."""

from copy import deepcopy

import pytest
from google.protobuf.json_format import ParseDict

from lotwise.v1.solution_pb2 import Solution
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.balance import shortages
from tests.support.cases import load_case, problem
from tests.support.materials import made, one_after_another, plant
from tests.support.small_shop import batch


def plan(**orders):
    """Each order's batches are (size, start), at a minute a part. An underscore in its name is a hyphen."""
    entries = [
        {"order": name.replace("_", "-"), "batches": [batch(n, at, at + n, ("", "", at, at, at + n)) for n, at in own]}
        for name, own in orders.items()
    ]
    return ParseDict({"orders": entries}, Solution())


def codes(solution):
    return [(violation.code, violation.batch) for violation in solution.violations]


ROTORS = [(10, 0), (10, 10), (10, 20)]


@pytest.mark.parametrize(
    ("pumps", "expected"),
    [
        ([(10, 10), (10, 30)], []),
        ([(10, 9), (10, 30)], [("before_component", "PL-pump-1/1")]),
        ([(10, 10), (10, 29)], [("before_component", "PL-pump-1/2")]),
    ],
)
def test_an_assembly_starts_on_the_stock_and_the_first_parts(pumps, expected):
    overlapping, _ = load_case("materials/assembly-overlaps")
    assert codes(evaluate(overlapping, plan(PL_pump_1=pumps, PL_rotor_1=ROTORS))) == expected


def test_the_message_names_the_item_and_the_order_that_it_comes_from():
    solution = evaluate(
        load_case("materials/assembly-overlaps")[0], plan(PL_pump_1=[(10, 9), (10, 30)], PL_rotor_1=ROTORS)
    )
    assert solution.violations[0].message == (
        'Batch "PL-pump-1/1" starts at 9 min, before its last "rotor" comes from order "PL-rotor-1" at 10 min.'
    )


def test_a_batch_may_start_on_the_parts_of_either_order_that_its_need_is_pegged_to():
    orders = [{"id": name, "product": "lid", "quantity": 5, "to_stock": True} for name in ("W1", "W2")]
    fields = problem(
        plant([made("box", ("lid", 1)), made("lid", holding={"finished": 1})], [("box", 10)], orders=orders)
    )
    solution = evaluate(fields, plan(W2=[(5, 0)], W1=[(5, 5)], PL_box_1=[(5, 5), (5, 20)]))
    assert codes(solution) == []
    assert [order.cost.holding_finished for order in solution.orders] == pytest.approx([5 * 2 + 5 * 10, 5 * 2, 0])


@pytest.mark.parametrize(("start", "expected"), [(3, [("before_component", "PL-box-1/1")]), (5, [])])
def test_the_good_parts_of_the_first_batches_are_rounded_down(start, expected):
    """Of the first 3 lids, 2.4 are good. Of the first 5, 4 are."""
    fields = problem(plant([made("box", ("lid", 1)), made("lid", scrap=0.2)], [("box", 4)]))
    assert codes(evaluate(fields, plan(PL_lid_1=[(3, 0), (2, 3)], PL_box_1=[(3, start), (1, 9)]))) == expected


@pytest.mark.parametrize(("start", "expected"), [(0, [("before_component", "PL-box-1/2")]), (1, [])])
def test_a_batch_waits_for_the_part_that_it_shares_with_the_batch_before(start, expected):
    fields = plant([made("box", ("sheet", 0.5)), made("sheet")], [("box", 2)])
    fields["machines"].append({"id": "bench"})
    fields["products"][0]["operations"][0]["modes"].append({"machine": "bench", "unit_time": 1})
    given = plan(PL_sheet_1=[(1, 0)], PL_box_1=[(1, 5), (1, start)])
    for own, machine in zip(given.orders[1].batches, ("box", "bench"), strict=True):
        own.steps[0].machine = machine
    assert codes(evaluate(problem(fields), given)) == expected


@pytest.mark.parametrize(("start", "expected"), [(99, [("before_material", "PL-pin-1/2")]), (100, [])])
def test_a_batch_waits_for_its_receipt(start, expected):
    assert codes(evaluate(load_case("materials/receipt")[0], plan(PL_pin_1=[(10, 0), (10, start)]))) == expected


def test_parts_are_held_until_their_demand_ships_and_the_rest_until_their_batch_ends():
    fields = plant([made("pin", min_lot=25, holding={"finished": 1})], [("pin", 10, 15), ("pin", 10, 200)])
    fields["demands"][0]["late_cost_rate"] = 3
    solution = evaluate(problem(fields), plan(PL_pin_1=[(5, 0), (20, 5)]))
    assert [(each.ready, each.lateness, each.cost.lateness) for each in solution.demands] == [(25, 10, 30), (25, 0, 0)]
    until_the_ends, waiting = 5 * 2 + 20 * 9.5, 5 * 20 + 10 * 175
    assert solution.orders[0].cost.total == pytest.approx(until_the_ends + waiting)
    assert solution.objective_value == solution.cost.total == pytest.approx(until_the_ends + waiting + 30)
    metrics = solution.metrics
    assert (metrics.batches, metrics.late_orders, metrics.late_demands, metrics.makespan) == (2, 0, 1, 25)
    assert metrics.actual_flow_time == 5 * 5 + 20 * 20 + waiting
    assert [usage.machine for usage in solution.machines] == ["pin"]


def test_a_plan_without_a_planned_order_misses_it():
    solution = evaluate(load_case("materials/bill")[0], plan(PL_pump_1=[(20, 30)]))
    assert [(each.code, each.order) for each in solution.violations] == [("missing_order", "PL-rotor-1")]


BALANCED = plant(
    [made("box", ("lid", 2), on_hand=1), made("lid", ("tin", 0.5), scrap=0.2)],
    [("box", 5)],
    materials=[{"id": "tin", "on_hand": 1, "lead_time": 20, "receipts": [{"id": "PO", "quantity": 2, "time": 5}]}],
)


def set_field(holder, field, value):
    return lambda solution: setattr(holder(solution), field, value)


@pytest.mark.parametrize(
    ("tamper", "words"),
    [
        (set_field(lambda s: s.orders[0].batches[0], "start", 29), '8 more of "lid"'),
        (set_field(lambda s: s.orders[1].batches[0], "start", 19), '2 more of "tin"'),
        (set_field(lambda s: s.orders[1].batches[0], "size", 9), '1 more of "lid"'),
        (set_field(lambda s: s.orders[1], "taken", 1), '1 more of "lid"'),
        (set_field(lambda s: s.demands[0], "ready", 33), '4 more of "box"'),
        (set_field(lambda s: s.purchases[0], "order_by", 1), '2 more of "tin"'),
        (set_field(lambda s: s.pegs[0], "quantity", 2), 'take 2 of "box" from the stock, which gives 1'),
    ],
)
def test_the_balance_shows_a_part_that_is_used_twice_or_too_soon(tamper, words):
    valid = one_after_another(BALANCED)
    tamper(tampered := deepcopy(valid))
    assert shortages(problem(BALANCED), valid) == []
    assert words in shortages(problem(BALANCED), tampered)[0].message


def test_a_material_that_is_bought_for_a_demand_with_time_to_spare_is_no_shortage():
    solution = one_after_another(plant([made("pump")], [("bar", 2, 14)], materials=[{"id": "bar", "lead_time": 8}]))
    assert (solution.demands[0].ready, solution.purchases[0].order_by, list(solution.violations)) == (8, 6, [])
