import pytest

from lotwise.v1.fault_pb2 import SEVERITY_ERROR, SEVERITY_WARNING
from lotwise.v1.solution_pb2 import STATUS_OPTIMAL
from lotwise_models.compile import validate
from tests.support.cases import case_names, instance, load_case, problem
from tests.support.materials import made, one_after_another, pegs, plant, started
from tests.support.small_shop import edited
from tests.support.solving import solve_problem


def work_order(name, product, quantity, **fields):
    return {"id": name, "product": product, "quantity": quantity, "to_stock": True} | fields


def test_needs_are_served_by_date_from_the_stock_then_work_orders_then_planned_ones():
    orders = [work_order("W1", "pin", 4), work_order("W2", "pin", 4)]
    fields = plant([made("pin", on_hand=3, min_lot=10)], [("pin", 6), ("pin", 8, 90), ("pin", 5, 50)], orders=orders)
    assert pegs(one_after_another(fields)) == [
        ("stock", "pin", 3, "D3"),
        ("W1", "pin", 2, "D3"),
        ("W1", "pin", 2, "D2"),
        ("W2", "pin", 4, "D2"),
        ("PL-pin-1", "pin", 2, "D2"),
        ("PL-pin-1", "pin", 6, "D1"),
    ]


def test_an_input_has_the_date_of_the_first_demand_that_it_serves_in_the_end():
    products = [made("gear", on_hand=5), made("shaft", ("gear", 1)), made("box", ("shaft", 1), min_lot=5)]
    solution = one_after_another(plant(products, [("gear", 5, 60), ("box", 2, 90), ("box", 2, 30)]))
    assert pegs(solution)[-2:] == [("stock", "gear", 5, "PL-shaft-1"), ("PL-gear-1", "gear", 5, "D1")]


def test_a_component_by_after_has_the_date_of_its_assembly():
    orders = [{"id": "A", "product": "pin", "quantity": 1}, {"id": "B", "product": "pin", "quantity": 1, "due": 9}]
    orders += [{"id": "C", "product": "box", "quantity": 1, "due": 5, "after": [{"order": "A"}]}]
    fields = plant([made("pin", ("bar", 1)), made("box")], orders=orders, materials=[{"id": "bar", "on_hand": 1}])
    assert pegs(one_after_another(fields)) == [("stock", "bar", 1, "A"), ("purchase", "bar", 1, "B")]


@pytest.mark.parametrize(
    ("rules", "lots"),
    [
        ({}, [10, 10, 10, 10]),
        ({"min_lot": 15}, [15, 15, 15]),
        ({"lot_multiple": 12}, [12, 12, 12, 12]),
        ({"min_lot": 13, "lot_multiple": 12}, [24, 24]),
        ({"lot_period": 49}, [20, 10, 10]),
        ({"lot_period": 50}, [30, 10]),
        ({"scrap": 0.1}, [12, 12, 12, 12]),
        ({"scrap": 0.1, "min_lot": 23}, [23, 23]),
    ],
)
def test_lot_rules(rules, lots):
    demands = [("pin", 10, 100), ("pin", 10, 100), ("pin", 10, 150), ("pin", 10)]
    assert list(started(one_after_another(plant([made("pin", **rules)], demands))).values()) == lots


def test_inputs_count_the_parts_started_and_a_product_is_rounded_up_in_all():
    products = [made("box", ("lid", 0.25), ("tape", 0.1), scrap=0.3), made("lid")]
    solution = one_after_another(plant(products, [("box", 7)], materials=[{"id": "tape", "on_hand": 1}]))
    assert started(solution) == {"PL-box-1": 10, "PL-lid-1": 3}
    assert not solution.purchases


def test_an_issued_order_needs_nothing():
    fields = plant([made("box", ("lid", 1)), made("lid")], orders=[work_order("W", "box", 5, issued=True)])
    assert started(one_after_another(fields)) == {"W": 5}


@pytest.mark.parametrize(
    ("due", "lead_time", "source"), [(100, 10, "PO"), (99, 10, "purchase"), (99, 100, "PO"), (None, 10, "PO")]
)
def test_a_receipt_is_passed_over_only_if_it_comes_after_the_date_and_a_purchase(due, lead_time, source):
    bar = {"id": "bar", "lead_time": lead_time, "receipts": [{"id": "PO", "quantity": 9, "time": 100}]}
    fields = plant([made("pin", ("bar", 1))], [("pin", 5, due), ("pin", 4, 500)], materials=[bar])
    assert [peg[0] for peg in pegs(one_after_another(fields))[2:]] == [source, "PO"]


def test_a_purchase_says_what_to_buy_and_by_when():
    fields = plant([made("pin", ("bar", 0.5))], [("pin", 5)], materials=[{"id": "bar", "on_hand": 1, "lead_time": 30}])
    waiting = one_after_another(fields | {"now": 10})
    assert [(p.material, p.quantity, p.needed, p.order_by, p.order) for p in waiting.purchases] == [
        ("bar", 1.5, 40, 10, "PL-pin-1")
    ]
    assert [peg.holds_up for peg in waiting.pegs] == [False, False, True]
    later = one_after_another(fields | {"demands": [], "orders": [work_order("W", "pin", 5, release=100)]})
    assert [(p.needed, p.order_by) for p in later.purchases] == [(100, 70)]
    assert not any(peg.holds_up for peg in later.pegs)


def test_planned_orders_keep_clear_of_the_problems_ids():
    orders = [{"id": "PL-pin-1", "product": "pin", "quantity": 1}]
    solution = one_after_another(plant([made("pin")], [("pin", 2)], orders=orders))
    assert [(order.order, order.planned, order.quantity) for order in solution.orders] == [
        ("PL-pin-1", False, 0),
        ("PL-pin-2", True, 2),
    ]


def test_demands_that_need_no_work_are_solved_at_once_and_priced():
    fields = plant(
        [made("pin", on_hand=5)], [("pin", 5, 10), ("bar", 2.5, 10)], materials=[{"id": "bar", "lead_time": 30}]
    )
    fields["demands"][1]["late_cost_rate"] = 2
    solution = solve_problem(problem(fields | {"now": 15, "safety_time": 1})).solution
    assert (solution.status, len(solution.orders)) == (STATUS_OPTIMAL, 0)
    assert [(each.ready, each.lateness, each.cost.total) for each in solution.demands] == [(15, 5, 0), (45, 35, 70)]
    assert (solution.cost.total, solution.safety_penalty, solution.objective_value, solution.lower_bound) == (
        70,
        2,
        72,
        72,
    )
    metrics = solution.metrics
    assert (metrics.firm_lateness, solution.firm_lateness_bound, metrics.safety_shortfall, metrics.late_demands) == (
        5,
        5,
        1,
        2,
    )


def test_scrap_shrinks_what_later_steps_take():
    inspection = {"sample_fraction": 1, "unit_time": 1, "unit_cost": 1}
    second = {"id": "two", "inspection": inspection, "modes": [{"machine": "oven", "unit_time": 2, "unit_cost": 4}]}
    fields = plant(
        [made("pin", scrap=0.25, holding={"finished": 8})],
        orders=[{"id": "A", "product": "pin", "quantity": 7, "due": 100}],
    )
    fields["products"][0]["operations"].append(second)
    fields["machines"].append({"id": "oven", "max_load": 7.5})
    solution = one_after_another(fields)
    (batch,) = solution.orders[0].batches
    assert (batch.size, batch.end, batch.steps[1].sample.size) == (10, 10 + 7.5 * 2 + 8, 8)
    assert (solution.cost.processing, solution.cost.inspection) == (30, 8)
    assert solution.cost.holding_finished == pytest.approx(8 * 7.5 * (100 - 33 + 1.5 * 4.5))
    assert instance(fields).orders[0].product.operations[1].modes[0].max_size == 10


def test_the_yield_is_worked_out_in_decimal():
    """In binary, 7 / (1 - 0.3) is a little over 10."""
    assert started(one_after_another(plant([made("pin", scrap=0.3)], [("pin", 7)]))) == {"PL-pin-1": 10}


SHOP = plant(
    [made("box", ("lid", 2)), made("lid", ("tin", 0.5))],
    [("box", 4, 100)],
    materials=[{"id": "tin", "receipts": [{"id": "PO", "quantity": 9, "time": 5}]}],
    orders=[work_order("W", "lid", 3), {"id": "A", "product": "box", "quantity": 1}],
)
RECEIPT = "materials[0].receipts[0]"


@pytest.mark.parametrize(
    ("edits", "code", "field", "words"),
    [
        (
            {"products[1].inputs[1]": {"item": "box", "quantity": 1}},
            "cycle",
            "products[0].inputs[0].item",
            '"box" needs "lid" needs "box"',
        ),
        ({"products[0].inputs[0].item": "box"}, "cycle", "products[0].inputs[0].item", '"box" needs "box"'),
        (
            {"products[0].inputs[0].item": "lit"},
            "unknown_reference",
            "products[0].inputs[0].item",
            'Did you mean "lid"?',
        ),
        ({"products[0].inputs[1]": {"item": "lid", "quantity": 1}}, "repeated", "products[0].inputs[1].item", "twice"),
        ({"products[0].inputs[0].quantity": 0}, "out_of_range", "products[0].inputs[0].quantity", "above 0"),
        (
            {"products[0].operations[0].scrap_rate": 1},
            "out_of_range",
            "products[0].operations[0].scrap_rate",
            "below 1",
        ),
        (
            {"products[0].operations[0].scrap_rate": "NaN"},
            "out_of_range",
            "products[0].operations[0].scrap_rate",
            "nan",
        ),
        (
            {"products[0].operations[0].scrap_rate": 1 - 1e-12},
            "limit_exceeded",
            "products[0].operations[0].scrap_rate",
            "good",
        ),
        ({"products[0].on_hand": -1}, "negative", "products[0].on_hand", "negative"),
        ({"demands[0].item": "bx"}, "unknown_reference", "demands[0].item", 'no item "bx"'),
        ({"demands[0].quantity": 2.5}, "out_of_range", "demands[0].quantity", "whole parts"),
        ({"demands[0].quantity": 1e17}, "limit_exceeded", "demands[0].quantity", "limit"),
        ({"demands[1]": SHOP["demands"][0]}, "repeated", "demands[1].id", "same id"),
        (
            {"demands[0].late_cost_rate": 1, "objective": "OBJECTIVE_MAKESPAN"},
            "excluded_combination",
            "demands[0].late_cost_rate",
            "total cost",
        ),
        ({"materials[1]": {"id": "lid"}}, "repeated", "materials[1].id", "made or bought"),
        ({RECEIPT: {"id": "PO", "quantity": 1}}, "missing", f"{RECEIPT}.time", "when it arrives"),
        ({f"{RECEIPT}.quantity": -1}, "negative", f"{RECEIPT}.quantity", "negative"),
        ({"orders[0].shipment": "lorry"}, "excluded_combination", "orders[0].shipment", "go to stock"),
        ({"orders[1].after": [{"order": "W"}]}, "excluded_combination", "orders[0].to_stock", "after"),
        ({"orders[0].after": [{"order": "A"}], "orders[1].due": 1}, "cycle", "orders[0].after", "takes its parts"),
        ({"orders[1].min_quantity": 2}, "out_of_range", "orders[1].min_quantity", "more than its quantity"),
    ],
)
def test_one_mistake_gives_one_error(edits, code, field, words):
    (error,) = [fault for fault in validate(problem(edited(SHOP, edits))) if fault.severity == SEVERITY_ERROR]
    assert (error.code, error.field) == (code, field)
    assert words in error.message


def test_the_cases_have_no_fault():
    assert [fault for name in case_names("materials") for fault in validate(load_case(name)[0])] == []


def test_stock_and_lot_rules_with_nothing_to_need_them_are_named():
    fields = plant(
        [made("pin", on_hand=5, min_lot=2)], orders=[work_order("W", "pin", 1, issued=True)], materials=[{"id": "m"}]
    )
    assert [(fault.severity, fault.field) for fault in validate(problem(fields))] == [
        (SEVERITY_WARNING, field)
        for field in ("orders[0].issued", "products[0].on_hand", "products[0].min_lot", "materials")
    ]


@pytest.mark.parametrize(
    ("level", "words"),
    [
        (lambda n: [made(f"a{n}", (f"a{n + 1}", 2)), made(f"b{n}")], "the limit is 1,000,000,000"),
        (lambda n: [made(f"{x}{n}", (f"a{n + 1}", 1), (f"b{n + 1}", 1)) for x in "ab"], "50,000 orders"),
    ],
    ids=["quantities", "orders"],
)
def test_bills_that_double_at_each_level_are_refused_by_a_limit(level, words):
    products = [product for n in range(50) for product in level(n)] + [made("a50"), made("b50")]
    (error,) = validate(problem(plant(products, [("a0", 1)])))
    assert (error.code, error.field) == ("limit_exceeded", "demands[0].quantity")
    assert words in error.message


def test_a_bill_may_be_deeper_than_the_stack():
    products = [made(f"p{n}", (f"p{n + 1}", 1)) for n in range(1500)] + [made("p1500")]
    assert one_after_another(plant(products, [("p0", 1)])).demands[0].ready == 1501
