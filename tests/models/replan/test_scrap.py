"""A reported size is the parts that are left, and lost parts are made again only if something would fall short."""

import pytest

from lotwise.v1.fault_pb2 import SEVERITY_ERROR
from lotwise_models.compile import compile_problem, validate
from tests.models.replan.mornings import report
from tests.support.cases import problem
from tests.support.materials import made, next_plan, one_after_another, plant, replan, sizes, started


def operation(name, minutes, scrap=0, **fields):
    return {"id": name, "scrap_rate": scrap, "modes": [{"machine": name, "unit_time": minutes}]} | fields


def shafts(order=None, **product):
    """For 72 good shafts 100 are started: turned from 0 to 100, and 80 of them ground from 100 to 260."""
    route = [operation("turn", 1, 0.2), operation("grind", 2, 0.1)]
    orders = [{"id": "A", "product": "shaft", "quantity": 72} | (order or {})]
    return plant([{"id": "shaft", "operations": route} | product], orders=orders)


def counted(fields, now, *reports):
    return next_plan(replan(fields, one_after_another(fields), now, progress=list(reports)))


@pytest.mark.parametrize(
    ("entry", "after", "more"),
    [
        (report("A/1", "done", "turn", size=80), "turn", 0),
        (report("A/1", "waiting", "grind", size=70), "turn", 13),  # 63 good ones, and 9 / 0.72 to start
        (report("A/1", "running", "grind", size=90), "turn", 0),
        (report("A/1", "running", "turn", size=90, time_left=5), "", 10),
        (report("A/1", "done", size=71), "grind", 2),
        (report("A/1", "done", size=100), "grind", 0),
    ],
)
def test_only_the_remaining_rates_apply_to_a_reported_size(entry, after, more):
    [first, *others] = counted(shafts(), 110, entry).orders[0].batches
    assert (first.size, first.counted_after, sum(batch.size for batch in others)) == (entry["size"], after, more)


def test_a_counted_batch_takes_time_and_money_for_the_parts_that_are_left():
    fields = shafts({"min_quantity": 1})
    fields["products"][0]["operations"][1] |= {"inspection": {"sample_fraction": 1, "unit_cost": 1}}
    fields["products"][0]["operations"][1]["modes"][0]["unit_cost"] = 3
    solution = counted(fields, 100, report("A/1", "done", "turn", size=70))
    grind = solution.orders[0].batches[0].steps[1]
    assert (grind.end - grind.start, grind.sample.size) == (140, 70)
    assert (solution.cost.processing, solution.cost.inspection) == pytest.approx((210, 70))


@pytest.mark.parametrize(
    ("fields", "end"), [({"size": 70}, 240), ({"size": 70, "parts_done": 30}, 190), ({"parts_done": 30}, 210)]
)
def test_the_time_left_is_that_of_the_parts_that_are_there(fields, end):
    solution = counted(shafts(), 110, report("A/1", "running", "grind", **fields))
    assert solution.orders[0].batches[0].steps[1].end == end


def test_a_count_outlives_its_report_and_an_older_count():
    fields = shafts({"min_quantity": 60})
    first = counted(fields, 300, report("A/1", "done", size=65))
    for progress in ([], [report("A/1", "done", "turn", size=78)]):
        [batch] = next_plan(replan(fields, first, 400, progress=progress)).orders[0].batches
        assert (batch.size, batch.counted_after) == (65, "grind")


@pytest.mark.parametrize(("least", "more"), [(None, 2), (110, 2), (109, 1), (100, 0)])
def test_rods_that_nobody_needs_are_not_made_again(least, more):
    rod = {"id": "rod", "operations": [operation("lathe", 5), operation("plate", 1), operation("grind", 2)]}
    rods = {"id": "RODS", "product": "rod", "quantity": 110}
    orders = [rods, {"id": "SO-1", "product": "cylinder", "quantity": 100, "after": [{"order": "RODS"}]}]
    fields = plant([rod, made("cylinder")], orders=orders)
    plan = one_after_another(fields)
    rods |= {"progress": [report("RODS/1", "done", "plate", size=108)]} | ({"min_quantity": least} if least else {})
    assert started(next_plan(replan(fields, plan, 660))) == {"RODS": 108 + more, "SO-1": 100}


def test_a_work_order_gets_no_extra_batch_for_its_loss_and_netting_makes_up_what_is_needed():
    order = {"quantity": 100, "to_stock": True, "progress": [report("lot", "done", size=97)]}
    fields = shafts(order) | {"now": 500}
    assert sizes(next_plan(problem(fields))) == {"lot": 97}
    fields["demands"] = [{"id": "D", "item": "shaft", "quantity": 99}]
    assert sizes(next_plan(problem(fields))) == {"lot": 97, "PL-shaft-1/1": 3}


@pytest.mark.parametrize(("quantity", "rest"), [(72, 50), (90, 75), (54, 25), (20, 0)])
def test_a_work_order_keeps_its_other_batches_and_follows_a_change_of_quantity(quantity, rest):
    fields = shafts({"to_stock": True}, batching={"max_size": 50})
    plan = next_plan(problem(fields))
    fields["orders"][0]["quantity"] = quantity
    later = next_plan(replan(fields, plan, 50, progress=[report("A/1", "done", "turn", size=30)]))
    assert started(later) == {"A": 30 + rest}
    assert started(next_plan(replan(fields, later, 51))) == {"A": 30 + rest}


def test_a_batch_that_yields_more_than_expected_still_goes_into_its_oven():
    fields = shafts()
    fields["machines"][0]["max_load"] = 80
    solution = counted(fields, 100, report("A/1", "done", "turn", size=85))
    assert sizes(solution) == {"A/1": 85}
    assert "batching_eased" in {warning.code for warning in solution.warnings}


def test_a_counted_batch_keeps_the_mode_that_its_past_added():
    fields = shafts()
    given = replan(fields, one_after_another(fields), 100)
    given.progress.add(**report("A/1", "done", "turn", size=80, machine="grind"))
    [order] = compile_problem(given).instance.orders
    for product in order.products:
        assert [mode.max_size for mode in product.operations[0].modes] == [None, 0]


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        ({"progress": [report("A/9", "done")]}, ("unknown_reference", "progress[0].batch")),
        ({"progress": [report("", "done")]}, ("missing", "progress[0].batch")),
        ({"progress": [report("A/1", "done", "mill")]}, ("unknown_reference", "progress[0].operation")),
        ({"progress": [report("A/1", "done", size=101)]}, ("contradiction", "progress[0].size")),
        ({"progress": [report("A/1", "done")] * 2}, ("repeated", "progress[1].operation")),
        ({"pins": [{"batch": "B/1", "size": 1}]}, ("unknown_reference", "pins[0].batch")),
        ({"pins": [{"batch": "A/1", "operation": "grind", "start": 3}]}, ("out_of_range", "pins[0].start")),
    ],
)
def test_the_problems_own_reports_and_pins_are_at_fault_at_their_own_paths(edit, fault):
    faults = validate(replan(shafts(), one_after_another(shafts()), 50, **edit))
    assert [(each.code, each.field) for each in faults if each.severity == SEVERITY_ERROR] == [fault]


def test_the_problems_own_reports_need_a_now_and_a_baseline():
    faults = validate(problem(shafts() | {"progress": [report("A/1", "done")]}))
    assert [(each.code, each.field) for each in faults] == [
        ("missing", "progress"),
        ("unknown_reference", "progress[0].batch"),
    ]


def test_a_planned_order_takes_reports_and_pins():
    fields = plant([made("pin", batching={"max_size": 5})], [("pin", 10)])
    entries = {"progress": [report("PL-pin-1/1", "done", size=4)], "pins": [{"batch": "PL-pin-1/2", "start": 30}]}
    solution = next_plan(replan(fields, next_plan(problem(fields)), 5, **entries))
    assert sizes(solution) == {"PL-pin-1/1": 4, "PL-pin-1/2": 5, "PL-pin-2/1": 1}
    assert solution.orders[0].batches[1].steps[0].start == 30
