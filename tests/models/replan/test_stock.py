"""Stock on hand and reported progress fit together, so that no part counts twice and none is made twice."""

import pytest

from lotwise.v1.fault_pb2 import SEVERITY_ERROR
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.compile import compile_problem, validate
from tests.models.replan.mornings import report, runs, warnings
from tests.support.cases import problem
from tests.support.materials import made, next_plan, pegs, plant, replan, started, wanted


def pumps(rotors=0, pumps=0, demands=(("pump", 10, 100),), **fields):
    """Rotors are finished in fives at 5 and 10. Pumps are built from them from 5 to 15, and from 15 to 25."""
    halves = {"max_size": 5}
    pump = made("pump", ("rotor", 1), minutes=2, batching=halves, on_hand=pumps)
    return plant([pump, made("rotor", batching=halves, on_hand=rotors)], demands, **fields)


@pytest.fixture(scope="module")
def plan():
    return next_plan(problem(pumps()))


def taken(solution):
    return {order.order: order.taken for order in solution.orders if order.taken}


@pytest.mark.parametrize(
    ("now", "fields", "gone"),
    [
        (0, pumps(), {}),
        (5, pumps(), {}),
        (12, pumps(), {"PL-rotor-1": 5}),
        (20, pumps(), {"PL-rotor-1": 10}),
        (5, pumps(5, finished_in_stock=True), {"PL-rotor-1": 5}),
        (12, pumps(5, finished_in_stock=True), {"PL-rotor-1": 10}),
        (20, pumps(0, 5, finished_in_stock=True), {"PL-rotor-1": 10, "PL-pump-1": 5}),
        (20, pumps(demands=[("pump", 6, 100)]), {"PL-rotor-1": 10, "PL-pump-1": 4}),
    ],
)
def test_a_later_now_changes_no_order_and_no_run(plan, now, fields, gone):
    later = next_plan(replan(fields, plan, now))
    assert (runs(later), taken(later), list(later.changes)) == (runs(plan), gone, [])
    assert [order.quantity for order in later.orders] == [10, 10]


def test_a_cancelled_demand_takes_only_what_was_finished_for_it(plan):
    later = next_plan(replan(pumps() | {"demands": [{"id": "new", "item": "pump", "quantity": 7}]}, plan, 20))
    assert pegs(later)[:2] == [("PL-pump-1", "pump", 5, "new"), ("PL-pump-2", "pump", 2, "new")]


@pytest.mark.parametrize("now", [0, 3])
def test_a_rush_demand_adds_only_what_it_lacks(plan, now):
    later = next_plan(replan(pumps(demands=[("pump", 10, 100), ("pump", 2, 20)]), plan, now))
    assert started(later) == started(plan) | {"PL-pump-2": 2, "PL-rotor-2": 2}
    assert runs(later).items() >= runs(plan).items()


def test_a_plan_with_an_edited_size_is_not_taken_for_a_replan(plan):
    edited = type(plan)()
    edited.CopyFrom(plan)
    edited.orders[0].batches[1].size = 4
    assert "quantity" in {violation.code for violation in evaluate(problem(pumps()), edited).violations}


def test_a_planned_order_that_nothing_needs_is_dropped_unless_it_has_begun(plan):
    later = next_plan(replan(pumps(pumps=10), plan, 3, pins=[{"batch": "PL-pump-1/1", "size": 5}]))
    assert started(later) == {"PL-rotor-1": 10}
    assert [(each.code, each.field) for each in later.warnings] == [("no_effect", "pins[0]")]


def test_a_report_on_a_dropped_planned_order_is_warned_of_and_then_refused_with_the_reason(plan):
    fields = pumps(pumps=10, progress=[report("PL-pump-1/1", "waiting")])
    later = next_plan(replan(fields, plan, 3))
    assert ("no_effect", "progress[0]") in [(each.code, each.field) for each in later.warnings]
    (fault,) = validate(replan(fields, later, 4))
    assert (fault.code, fault.field) == ("unknown_reference", "progress[0].batch")
    assert 'no order "PL-pump-1": a replan drops a planned order' in fault.message


def test_the_problems_own_report_on_a_new_order_is_sent_to_that_order(plan):
    fields = pumps(orders=[{"id": "rush", "product": "rotor", "quantity": 1}], progress=[report("rush/1", "waiting")])
    (fault,) = validate(replan(fields, plan, 3))
    assert fault.message.endswith('It has none of order "rush", so move this to that order.')


@pytest.mark.parametrize("in_stock", [False, True])
@pytest.mark.parametrize("entry", [report("PL-rotor-1/1", "running", time_left=9), report("PL-rotor-1/1", "waiting")])
def test_an_assembly_has_not_begun_on_parts_that_are_reported_unfinished(plan, entry, in_stock):
    progress = [entry, report("PL-rotor-1/2", "waiting")]
    later = next_plan(replan(pumps(finished_in_stock=in_stock), plan, 7, progress=progress))
    assert not any(step.begun for batch in later.orders[0].batches for step in batch.steps)
    assert (started(later), taken(later)) == (started(plan), {})


def test_only_the_batches_without_their_parts_have_not_begun(plan):
    later = next_plan(replan(pumps(), plan, 17, progress=[report("PL-rotor-1/2", "done", size=4)]))
    assert [batch.steps[0].begun for batch in later.orders[0].batches] == [True, False]
    assert pegs(later)[1:] == [("PL-rotor-1", "rotor", 4, "PL-pump-1"), ("PL-rotor-2", "rotor", 1, "PL-pump-1")]


def test_a_batch_that_has_begun_without_its_parts_is_warned_of(plan):
    progress = [report("PL-rotor-1/1", "running", time_left=1), report("PL-pump-1/1", "running")]
    later = next_plan(replan(pumps(), plan, 7, progress=progress))
    assert "parts_unaccounted" in warnings(later)
    assert taken(later) == {}


def test_a_lost_assembly_has_used_its_parts(plan):
    later = next_plan(replan(pumps(), plan, 15, progress=[report("PL-pump-1/1", "done", size=3)]))
    assert taken(later) == {"PL-rotor-1": 5}
    assert started(later) == {"PL-pump-1": 8, "PL-rotor-1": 10, "PL-pump-2": 2, "PL-rotor-2": 2}


def work_order(product, **fields):
    return {"id": f"PL-{product}-1", "product": product, "quantity": 10, "to_stock": True} | fields


def test_a_firmed_order_keeps_its_batches_and_what_has_left_it(plan):
    before = next_plan(replan(pumps(), plan, 7))
    later = next_plan(replan(pumps(orders=[work_order("rotor")]), before, 12))
    assert (runs(later), taken(later)) == (runs(plan), {"PL-rotor-1": 5})
    assert [order.planned for order in later.orders] == [False, True]


def test_an_order_that_is_issued_takes_all_its_pegs(plan):
    later = next_plan(replan(pumps(orders=[work_order("pump", issued=True)]), plan, 12))
    assert (taken(later), pegs(later)) == ({"PL-rotor-1": 10}, [("PL-pump-1", "pump", 10, "D1")])


@pytest.mark.parametrize("closed", ["rotor", "pump"])
def test_a_closed_work_order_leaves_its_parts_in_stock_and_has_used_its_inputs(closed):
    plan = next_plan(problem(pumps(orders=[work_order(closed)])))
    fields, now = (pumps(5), 12) if closed == "rotor" else (pumps(0, 10), 30)
    later = next_plan(replan(fields, plan, now))
    assert [order.order for order in later.abandoned] == [f"PL-{closed}-1"]
    assert len(later.orders) == 1
    assert taken(later) == ({} if closed == "rotor" else {"PL-rotor-1": 10})


def test_a_planned_order_is_closed_once_a_plan_has_shown_it_used_up_and_its_id_is_not_used_again(plan):
    shown = next_plan(replan(pumps(), plan, 20))
    closed = next_plan(replan(pumps(), shown, 21, progress=[report("PL-rotor-1/1", "done")]))
    assert (list(started(closed)), runs(closed).keys() & runs(plan).keys()) == (["PL-pump-1"], runs(closed).keys())
    assert ("no_effect", "progress[0]") in [(each.code, each.field) for each in closed.warnings]
    more = next_plan(replan(pumps(demands=[("pump", 11, 100)]), closed, 22))
    assert list(started(more)) == ["PL-pump-1", "PL-pump-2", "PL-rotor-2"]


@pytest.mark.parametrize("in_stock", [False, True])
def test_a_demand_that_waits_in_stock_keeps_the_time_at_which_it_was_ready(in_stock):
    def fields(pumps_in_stock):
        return pumps(0, pumps_in_stock, [("pump", 2, 10), ("pump", 10, 40)], finished_in_stock=in_stock)

    plan = next_plan(problem(fields(2)))
    late = [report("PL-pump-1/2", "done", end=33)]
    for now, progress in ((50, late), (60, [])):
        plan = next_plan(replan(fields(12 if in_stock else 2), plan, now, progress=progress))
        assert [(each.ready, each.lateness) for each in plan.demands] == [(0, 0), (33, 0)]


def test_a_batch_that_is_reported_finished_is_in_stock_though_its_wait_is_not_over():
    fields = plant([made("pin")], [("pin", 5)], finished_in_stock=True)
    fields["products"][0] |= {"on_hand": 5}
    fields["products"][0]["operations"][0]["min_wait"] = 60
    fields["orders"] = [work_order("pin", quantity=5, progress=[report("lot", "done", size=5)])]
    fields |= {"demands": wanted(("pin", 10)), "now": 9}
    lots = compile_problem(problem(fields)).materials.lots
    assert [(lot.taken, lot.order.quantity) for lot in lots] == [(5, 5), (0, 5)]


def test_an_order_that_has_given_parts_keeps_its_turn_for_inputs():
    """Order A serves the first and the last demand, and is built before B."""
    products = [made("a", ("bolt", 1), batching={"max_size": 5}, lot_period=500), made("b", ("bolt", 1))]
    products.append(made("bolt", minutes=2, batching={"max_size": 5}, lot_period=500))
    fields = plant(products, [("b", 5, 50), ("a", 5, 100), ("a", 5, 15)])
    plan = next_plan(problem(fields))
    later = next_plan(replan(fields | {"demands": fields["demands"][:2]}, plan, 16))
    assert runs(later) == runs(plan)
    assert {order.order: order.need_date for order in later.orders} == {"PL-a-1": 15, "PL-b-1": 50, "PL-bolt-1": 15}


@pytest.mark.parametrize(
    ("edit", "field"),
    [
        (lambda plan: setattr(plan.pegs[0], "quantity", float("nan")), "baseline.pegs[0].quantity"),
        (lambda plan: setattr(plan.demands[0], "quantity", -1), "baseline.demands[0].quantity"),
        (lambda plan: setattr(plan.orders[0], "taken", -1), "baseline.orders[0].taken"),
        (
            lambda plan: setattr(plan.orders[0].batches[0], "counted_after", "x"),
            "baseline.orders[0].batches[0].counted_after",
        ),
    ],
)
def test_a_bad_baseline_is_refused_at_its_field(plan, edit, field):
    given = replan(pumps(), plan, 12)
    edit(given.baseline)
    assert [fault.field for fault in validate(given) if fault.severity == SEVERITY_ERROR] == [field]


def test_a_stock_that_nobody_books_is_not_used_twice():
    """Three batches of five take 1.5 m of bar each, at 0, 10 and 20."""
    bar = {"id": "bar", "on_hand": 1, "lead_time": 0, "receipts": [{"id": "PO", "quantity": 3, "time": 0}]}
    pin = made("pin", ("bar", 0.3), ("cap", 1), minutes=2, batching={"max_size": 5})
    fields = plant([pin, made("cap", on_hand=15)], [("pin", 15, 100)], materials=[bar], stock_not_booked=True)
    plans = [next_plan(problem(fields))]
    for now in (5, 15, 25):
        plans.append(next_plan(replan(fields, plans[-1], now)))
    used = [{(each.item, each.receipt): each.quantity for each in plan.withdrawals} for plan in plans]
    assert used == [
        {},
        {("bar", ""): 1, ("bar", "PO"): 0.5, ("cap", ""): 5},
        {("bar", ""): 1, ("bar", "PO"): 2, ("cap", ""): 10},
        {("bar", ""): 1, ("bar", "PO"): 3, ("cap", ""): 15},
    ]
    assert [sum(each.quantity for each in plan.purchases) for plan in plans] == [0.5, 0.5, 0.5, 0]
    rush = next_plan(replan(fields | {"demands": wanted(("pin", 15, 100), ("cap", 4, 100))}, plans[-1], 26))
    assert started(rush) == {"PL-pin-1": 15, "PL-cap-1": 4}


@pytest.mark.parametrize(
    ("now", "on_hand", "fields", "is_warned"),
    [
        (5, 2, {}, True),
        (5, 2, {"finished_in_stock": True}, True),
        (5, 2, {"stock_not_booked": True}, False),
        (5, 0.5, {}, False),
        (0, 2, {}, False),
    ],
)
def test_stock_that_has_been_used_and_is_unchanged_is_warned_of(now, on_hand, fields, is_warned):
    def shop(on_hand):
        pin = made("pin", ("bar", 0.3), minutes=2, batching={"max_size": 5})
        return plant([pin], [("pin", 15, 100)], materials=[{"id": "bar", "on_hand": on_hand}], **fields)

    said = validate(replan(shop(on_hand), next_plan(problem(shop(2))), now))
    assert [each.field for each in said if each.code == "old_stock"] == ["materials[0].on_hand"] * is_warned


def test_a_begun_order_is_not_kept_together_if_its_next_batch_waits_for_a_planned_part():
    box, lid = made("box", ("lid", 1), batching={"max_size": 2, "keep_together": True}), made("lid", on_hand=4)
    lid["operations"][0]["modes"][0]["machine"] = "box"
    first = next_plan(problem(plant([box, lid], [("box", 4, 50)])))
    compiled = compile_problem(replan(plant([box, lid | {"on_hand": 0}], [("box", 4, 50)]), first, 1))
    assert [fault.code for fault in compiled.warnings if fault.code == "batching_eased"] == ["batching_eased"]
    assert not compiled.instance.orders[0].sizing.keep_together


def test_the_last_of_a_large_stock_that_nobody_books_is_no_shortage():
    def plant_for(*demands):
        return plant([], demands, materials=[{"id": "oil", "on_hand": 900_000.002}], stock_not_booked=True)

    first = next_plan(problem(plant_for(("oil", 0.002), ("oil", 900_000))))
    later = next_plan(replan(plant_for(("oil", 0.002)), first, 5))
    assert ([each.quantity for each in later.withdrawals], list(later.purchases)) == ([900_000], [])


def test_finished_parts_cannot_be_in_a_stock_that_nobody_books(plan):
    faults = validate(replan(pumps(finished_in_stock=True, stock_not_booked=True), plan, 12))
    assert [(fault.code, fault.field) for fault in faults] == [("no_effect", "finished_in_stock")]
