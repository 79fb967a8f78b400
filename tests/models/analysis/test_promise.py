"""Promises that are worked by hand."""

import pytest

from lotwise.v1 import explanation_pb2 as causes
from lotwise.v1.measures_pb2 import OBJECTIVE_MAKESPAN
from lotwise.v1.scheduler_service_pb2 import PromiseRequest
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.analysis.promise import promise
from lotwise_models.compile import InvalidProblem
from lotwise_models.limits import Limits
from tests.support.cases import problem
from tests.support.materials import made, pegs, plant, started
from tests.support.promises import ask, assert_kept, following
from tests.support.replans import plain
from tests.support.solving import solve_problem

WHOLE = {"batching": {"max_count": 1}}


def saw(*orders, **fields):
    """One machine, on which a part takes a minute. The orders are A, B, ... and are (quantity, due date)."""
    listed = [
        {"id": name, "product": "pin", "quantity": quantity} | ({"due": due} if due else {})
        for name, (quantity, due) in zip("ABC", orders, strict=False)
    ]
    return plant([made("pin", **WHOLE)], orders=listed) | fields


def ready(solution):
    return {each.order: each.ready for each in solution.orders} | {each.demand: each.ready for each in solution.demands}


def test_a_gap_is_used_and_nothing_moves():
    given = following(saw((10, 50)))  # A runs from 40 to 50
    answer = ask(given, "pin", 30)
    assert (answer.ready, answer.changed_runs, ready(answer.solution)) == (30, 0, {"A": 50, "enquiry": 30})
    assert (answer.order.id, answer.order.quantity, answer.order.due) == ("enquiry", 30, 30)
    assert_kept(given, answer)


def test_others_go_later_within_their_slack():
    given = following(saw((10, 30), objective="OBJECTIVE_MAKESPAN"))  # A runs from 0 to 10
    assert ready(ask(given, "pin", 20).solution) == {"A": 30, "enquiry": 20}
    assert ready(ask(given, "pin", 21).solution) == {"A": 10, "enquiry": 31}


def test_others_go_earlier_to_make_room():
    given = following(saw((10, 20), (10, 50)))  # from 10 to 20, and from 40 to 50
    answer = ask(given, "pin", 25)
    assert (answer.ready, answer.changed_runs) == (35, 1)
    assert ready(answer.solution) == {"A": 10, "B": 50, "enquiry": 35}


def test_a_late_order_gets_no_later():
    answer = ask(following(saw((10, 5))), "pin", 1)
    assert ready(answer.solution) == {"A": 10, "enquiry": 11}
    assert [(link.cause, link.duration) for link in answer.chain] == [
        (causes.CAUSE_MACHINE_BUSY, 10),
        (causes.CAUSE_RUN, 1),
    ]


def test_an_order_with_no_date_gives_way_and_the_objective_stays():
    answer = ask(following(saw((10, None))), "pin", 5)
    assert (answer.ready, answer.solution.objective, answer.added_objective_value) == (5, OBJECTIVE_MAKESPAN, 5)


@pytest.mark.parametrize(
    ("order", "fields"),
    [({"deadline": 12}, {}), ({"pins": [{"batch": "A/1", "start": 0}]}, {}), ({}, {"frozen_until": 1})],
    ids=["deadline", "pin", "frozen"],
)
def test_hard_limits_hold(order, fields):
    shop = saw((10, None))
    plan = following(shop).baseline
    shop["orders"][0] |= order
    given = problem(shop | fields)
    given.baseline.CopyFrom(plan)
    assert ready(ask(given, "pin", 5).solution) == {"A": 10, "enquiry": 15}


def test_the_reference_is_the_plan_repaired_to_now():
    given = following(saw((10, 10)), now=5)
    given.orders[0].progress.add(batch="A/1", operation="op", state="PROGRESS_STATE_RUNNING", time_left=20)
    assert ready(ask(given, "pin", 5).solution) == {"A": 25, "enquiry": 30}


def test_the_lot_is_split_if_that_is_sooner():
    route = [{"id": name, "modes": [{"machine": name, "unit_time": 1}]} for name in ("cut", "drill")]
    shop = plant([{"id": "pin", "operations": route, "batching": {"max_count": 2}}])
    given = following(shop | {"orders": [{"id": "A", "product": "pin", "quantity": 2, "due": 100}]})
    assert ask(given, "pin", 20).ready == 30  # 40 in one batch


def test_the_cost_is_what_the_line_adds():
    shop = saw((10, 50))
    shop["products"][0]["operations"][0]["modes"][0]["unit_cost"] = 3
    answer = ask(following(shop), "pin", 7)
    assert (answer.added_cost.processing, answer.added_cost.total, answer.added_objective_value) == (21, 21, 21)


def test_it_waits_for_the_only_person():
    shop = plant([made("pin", **WHOLE), made("rod", **WHOLE)], people=[{"id": "Ann", "skills": ["any"]}])
    for product in shop["products"]:
        product["operations"][0]["modes"][0]["run_staff"] = [{"skill": "any"}]
    given = following(shop | {"orders": [{"id": "A", "product": "rod", "quantity": 10, "due": 10}]})
    assert ask(given, "pin", 5).ready == 15


def test_free_stock_is_there_now():
    given = following(plant([made("pin", on_hand=10)], [("pin", 4, 50)]), now=7)
    answer = ask(given, "pin", 6)
    assert (answer.ready, started(answer.solution), answer.demand.item) == (7, {}, "pin")
    assert ask(given, "pin", 11).ready == 8


def test_stock_counts_in_a_problem_with_no_demands():
    shop = saw((10, 10))
    shop["products"][0]["on_hand"] = 3
    answer = ask(following(shop), "pin", 3)
    assert (answer.ready, answer.WhichOneof("line"), list(answer.solution.warnings)) == (0, "demand", [])


@pytest.mark.parametrize(("due", "expected"), [(10, 0), (9, 10)])
def test_pegged_stock_is_slack_if_it_can_be_replaced_in_time(due, expected):
    given = following(plant([made("pin", on_hand=10, **WHOLE)], [("pin", 10, due)]))
    answer = ask(given, "pin", 10)
    assert answer.ready == expected
    assert_kept(given, answer)


@pytest.mark.parametrize(("quantity", "due", "expected"), [(1.5, 20, 0), (2, 20, 30), (2, 30, 0), (6, 30, 30)])
def test_a_material_comes_from_stock_or_is_bought(quantity, due, expected):
    bar = {"id": "bar", "on_hand": 5, "lead_time": 30}
    given = following(plant([made("pin")], [("bar", 3.5, due)], materials=[bar]))
    assert ask(given, "bar", quantity).ready == expected


def test_components_and_purchases_count():
    products = [made("pump", ("rotor", 2), minutes=3, **WHOLE), made("rotor", ("bar", 1), on_hand=4, **WHOLE)]
    given = following(plant(products, [("rotor", 1, 0)], materials=[{"id": "bar", "lead_time": 30}]))
    answer = ask(given, "pump", 5)  # 30 for the bar, 7 for the rotors that are short, and 15 for the pumps
    assert (answer.ready, answer.chain[0].cause) == (52, causes.CAUSE_PURCHASE)
    assert_kept(given, answer)


def test_later_demands_keep_their_lots():
    given = following(plant([made("pin", **WHOLE)], [("pin", 10, 10), ("pin", 20, 60), ("pin", 30, 100)]))
    answer = ask(given, "pin", 5)
    assert (answer.ready, answer.changed_runs) == (15, 0)
    assert set(pegs(answer.solution)) == {*pegs(given.baseline), ("PL-pin-4", "pin", 5, "enquiry")}
    assert_kept(given, answer)


def test_it_takes_the_material_of_an_order_that_is_due_before_its_undated_end():
    """With what is free it would end at 160. Due at 60 it gets the bar, and D1 is still ready at 110."""
    products = [made("long", ("bar", 1), minutes=60), made("short", ("bar", 1), minutes=10)]
    bar = {"id": "bar", "on_hand": 1, "lead_time": 100}
    given = following(plant(products, [("short", 1, 150)], materials=[bar]))
    assert ask(given, "long", 1).ready == 60


def test_a_date_is_held_back_if_netting_would_give_it_the_material_of_another():
    """It could be made from 20 to 21 of bought bar. Due before D1, it would get the bar that D1 needs at once."""
    products = [made("long", ("bar", 1), minutes=50), made("short", ("bar", 1))]
    given = following(plant(products, [("long", 1, 50)], materials=[{"id": "bar", "on_hand": 1, "lead_time": 20}]))
    answer = ask(given, "short", 1)
    assert (answer.ready, answer.solution.demands[-1].ready) == (51, 21)
    assert "netting" in answer.notes[0]
    assert_kept(given, answer)


def test_by_says_how_many_and_who_would_suffer():
    given = following(saw((10, 16), (10, 100)))
    answer = ask(given, "pin", 12, by=15)
    assert (answer.ready, answer.by.quantity, answer.by.rushed_ready) == (22, 6, 12)
    assert [(each.order, each.old_lateness, each.new_lateness) for each in answer.by.delays] == [("A", 0, 6)]
    in_time, too_soon = (ask(given, "pin", 12, by=by).by for by in (22, 8))
    assert (in_time.quantity, in_time.HasField("rushed_ready"), too_soon.rushed_ready) == (12, False, 12)


def test_by_gives_a_part_of_a_material():
    given = following(plant([made("pin")], [("bar", 1, 5)], materials=[{"id": "bar", "on_hand": 3.5, "lead_time": 30}]))
    answer = ask(given, "bar", 3, by=4).by
    assert (answer.quantity, answer.rushed_ready) == (2.5, 0)
    assert [(each.demand, each.new_lateness) for each in answer.delays] == [("D1", 25)]


def test_what_cannot_be_made_gets_no_date_and_a_reason():
    shop = saw((10, 50))
    shop["products"][0]["batching"] = {"max_count": 1, "max_size": 10}
    answer = ask(following(shop), "pin", 11, by=20)
    assert not answer.HasField("ready")
    assert "enquiry" in answer.notes[0]
    assert answer.by.quantity == 10


def test_the_time_limit_says_that_it_has_cut_in():
    request = PromiseRequest(problem=following(saw((10, 20), (10, 50))), item="pin", quantity=25)
    answer = promise(request, limits=Limits(), cancelled=lambda: True)
    assert (answer.cut_short, answer.ready) == (True, 45)
    assert not promise(request, limits=Limits(), cancelled=lambda: False).cut_short


@pytest.mark.parametrize("fields", [saw((10, 50)), plant([made("pin")], [("pin", 10, 50)])], ids=["order", "demand"])
def test_the_plan_works_with_the_unchanged_problem(fields):
    given = following(fields)
    plan = ask(given, "pin", 5).solution
    checked = evaluate(plain(given), plan)
    assert (ready(checked)["enquiry"], list(checked.violations)) == (5, [])
    given.baseline.CopyFrom(plan)
    dropped = solve_problem(given, repair_only=True).solution
    assert "enquiry" not in ready(dropped)
    for solution in (checked, dropped):
        (warning,) = (each for each in solution.warnings if each.code == "promise_not_listed")
        assert '"enquiry" for 5 of "pin"' in warning.message


@pytest.mark.parametrize(
    ("fields", "field", "code"),
    [
        ({"item": "pun"}, "item", "unknown_reference"),
        ({"quantity": 0}, "quantity", "out_of_range"),
        ({"quantity": -1}, "quantity", "negative"),
        ({"quantity": 1.5}, "quantity", "out_of_range"),
        ({"quantity": float("nan")}, "quantity", "not_finite"),
        ({"quantity": 2e9}, "quantity", "limit_exceeded"),
        ({"quantity": 1e8}, "quantity", "beyond_horizon"),
        ({"by": 4}, "by", "out_of_range"),
        ({"by_at": {"seconds": 1}}, "by_at", "missing_start"),
        ({"line_id": "A"}, "line_id", "repeated"),
        ({"problem": problem(saw((10, 50)))}, "baseline", "missing"),
    ],
)
def test_bad_input_names_its_field(fields, field, code):
    request = PromiseRequest(**{"problem": following(saw((10, 50)), now=5), "item": "pin", "quantity": 1} | fields)
    with pytest.raises(InvalidProblem) as refusal:
        promise(request, limits=Limits(), cancelled=lambda: False)
    assert [(each.field, each.code) for each in refusal.value.faults] == [(field, code)]
