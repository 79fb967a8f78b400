"""The machine shop, read from its export as it is."""

import re
from collections import Counter
from copy import deepcopy
from datetime import date, datetime, timedelta

import pytest

from benchmarks.people import machine_shop
from lotwise_client import read_replan, write_solution
from lotwise_models.compile import validate
from lotwise_models.limits import Limits
from tests.support.cases import problem
from tests.support.erp import MAPPING, SHOP, ZONE, Erp
from tests.support.sheets import faults, read
from tests.support.solving import solve_problem

MONDAY = datetime(2027, 3, 8, 6, tzinfo=ZONE)


@pytest.fixture(scope="module")
def shop():
    return read(SHOP / "export", MAPPING)


def modes_of(plant):
    def staff(needs):
        return [(each.skill, each.share or 1) for each in needs]

    return {
        (product.id, step.id, step.family, mode.machine, mode.work_centre): (
            *(round(mode.unit_time, 9), mode.batch_time, mode.setup_time, mode.minor_setup_time, mode.uninterruptible),
            *(staff(mode.setup_staff), staff(mode.run_staff), list(mode.setup_needs), list(mode.run_needs)),
        )
        for product in plant.products
        for step in product.operations
        for mode in step.modes
        if mode.machine not in ("PLATER", "TRUCK", "STORE-PICK") and mode.work_centre != "PLATE"
    }


def test_the_mapping_reads_the_shop_as_the_benchmark_does(shop):
    other = problem(machine_shop())
    assert validate(shop, Limits()) == []
    assert (len(shop.demands), len(shop.materials), shop.now_at) == (100, 10, other.now_at)
    assert modes_of(shop) == modes_of(other)
    for ours, theirs in zip(shop.machines[:15], other.machines, strict=False):
        assert (ours.id, ours.max_load, ours.downtimes) == (theirs.id, theirs.max_load, theirs.downtimes)
        assert ours.speed == pytest.approx(theirs.speed or 1)
    for ours, theirs in zip(shop.people, other.people, strict=True):
        assert (ours.id, ours.skills, ours.absences) == (theirs.id, theirs.skills, theirs.absences)
    for ours, theirs in zip(shop.orders, other.orders, strict=False):
        assert [(each.size, each.parts_done, each.start_at) for each in ours.progress] == [
            (each.size, each.parts_done, each.start_at) for each in theirs.progress
        ]
    half_shipped = shop.demands[3]
    assert (half_shipped.id, half_shipped.quantity, half_shipped.weight) == ("70103/10", 15, 5)
    assert half_shipped.due_at.ToDatetime(ZONE) == datetime(2027, 3, 5, 15, tzinfo=ZONE)


def in_german(text):
    """Eight weeks later, when the Monday is a holiday."""
    if match := re.fullmatch(r"(\d{4}-\d\d-\d\d)( .*)?", text):
        return f"{date.fromisoformat(match[1]) + timedelta(weeks=8):%d.%m.%Y}{match[2] or ''}"
    return text.replace(".", ",") if re.fullmatch(r"\d+\.\d+", text) else text


def test_the_mapping_serves_another_month_in_another_form(shop, tmp_path):
    erp = Erp()
    erp.tables["Holidays"].append({"Date": "2027-03-08"})
    erp.tables = {
        name: [{key: in_german(each[key]) for key in each} for each in rows] for name, rows in erp.tables.items()
    }
    later = read(erp.export(tmp_path / "may"), MAPPING)
    assert later.now_at.ToDatetime(ZONE) == datetime(2027, 5, 4, 6, tzinfo=ZONE)
    assert later.demands[3].due_at.ToDatetime(ZONE) == datetime(2027, 4, 30, 15, tzinfo=ZONE)
    assert later.products == shop.products
    assert [each.on_hand for each in later.materials] == [each.on_hand for each in shop.materials]


@pytest.mark.parametrize(("machine", "day"), [("OVEN1", 9), ("GR1", 10)])
def test_only_an_oven_starts_before_the_mornings_export(tmp_path, machine, day):
    erp = Erp()
    started = {"WO No": "WO-5002", "Op No": "0030", "Status": "Running", "Machine No": machine, "Started": "2027-03-09"}
    erp.tables["Confirmations"].append(started)
    assert read(erp.export(tmp_path / "export"), MAPPING).now_at.ToDatetime(ZONE) == MONDAY.replace(day=day)


@pytest.mark.parametrize("is_missing", [False, True])
def test_the_mapping_serves_a_month_with_empty_tables(tmp_path, is_missing):
    erp = Erp()
    for name in ("WorkOrders", "Confirmations", "PurchaseOrders", "Absences", "Maintenance", "Holidays", "SetupRules"):
        erp.tables[name].clear()
        if is_missing:
            del erp.tables[name]
    erp.tables["Stock"].clear()
    quiet = read(erp.export(tmp_path / "quiet"), MAPPING, Now="2025-03-03 06:00")
    assert quiet.start == quiet.now_at
    assert (len(quiet.demands), len(quiet.orders), validate(quiet, Limits())) == (100, 0, [])


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "cell"),
    [
        ("SalesOrders", 50, "Order Qty", "20 pcs", "SalesOrders!F50"),
        ("SalesOrders", 50, "Order Qty", "", "SalesOrders!F50"),
        ("SalesOrders", 50, "Class", "D", "SalesOrders!D50"),
        ("SalesOrders", 50, "Due Date", "2027-02-30", "SalesOrders!H50"),
        ("Routings", 40, "Setup (min)", "long", "Routings!E40"),
        ("SetupRules", 2, "Setup Minutes", "short", "SetupRules!C2"),
        ("Confirmations", 10, "Op No", "20", "Confirmations!B10"),
        ("BOM", 9, "Parent Item", "GLAND-90", "BOM!A9"),
        ("Stock", 12, "On Hand", "1.5", "Stock!C12"),
    ],
)
def test_a_fault_leads_to_the_exports_cell(tmp_path, table, row, column, value, cell):
    erp = Erp()
    erp.tables[table][row - 2][column] = value
    assert list(faults(erp.export(tmp_path / "export"), MAPPING)) == [cell]


def runs_before(plan, time):
    orders = (*plan.orders, *plan.abandoned)
    steps = ((batch.id, step) for order in orders for batch in order.batches for step in batch.steps)
    return {(batch, step.operation): step for batch, step in steps if step.start < time}


def assert_every_part_is_accounted_for(erp, plan):
    from_stock, given = Counter(), Counter()
    for peg in plan.pegs:
        from_stock[peg.item] += peg.quantity * (peg.source == 1)
        given[peg.demand or peg.to_order, peg.item] += peg.quantity
    assert all(quantity <= erp.stock[item] + 1e-6 for item, quantity in from_stock.items())
    needed = Counter()
    for row in erp.tables["SalesOrders"]:
        needed[f"{row['SO No']}/{row['Line']}", row["Item No"]] = int(row["Order Qty"]) - int(row["Shipped Qty"])
    for order in plan.orders:
        begun = [batch for batch in order.batches if batch.steps[0].begun]
        assert sum(batch.size for batch in begun) == sum(erp.parts.get(each.id, each.size) for each in begun), (
            order.order
        )
        booked = erp.rows("Confirmations", order=order.order, operation=order.batches[0].steps[-1].operation)
        assert order.taken == sum(int(row["Good Qty"]) for row in booked), order.order
        if not any(row["Material Issued"] == "Y" for row in erp.rows("WorkOrders", order=order.order)):
            waiting = sum(batch.size for batch in order.batches if batch not in begun)
            for line in erp.rows("BOM", parent=order.product):
                needed[order.order, line["Component"]] = waiting * float(line["Qty Per"])
    assert given == pytest.approx(+needed)


def in_small_batches(given):
    """A first plan would not split its orders, and the ERP's counts must then be shared among batches."""
    given = deepcopy(given)
    for product in given.products:
        product.batching.max_size, product.batching.max_count = 30 if product.min_lot else 8, 0
    for order in given.orders:
        order.ClearField("batching")
    return given


def first_plan(given):
    plan = solve_problem(in_small_batches(given), until=lambda found: bool(found.orders), workers=1).solution
    assert plan.orders
    assert not plan.violations
    return plan


def test_five_mornings(shop, tmp_path):
    erp, plan = Erp(), first_plan(shop)
    erp.accidents["WO-5004", "0040"] = 9
    for day in range(1, 5):
        assert_every_part_is_accounted_for(erp, plan)
        morning, before = MONDAY + timedelta(day), plan
        erp.work(before, morning)
        if day == 2:
            rush = {"SO No": "70200", "Order Qty": "8", "Shipped Qty": "0", "Due Date": "2027-03-15"}
            erp.tables["SalesOrders"].append(erp.tables["SalesOrders"][1] | rush)
        write_solution(tmp_path / "plan.json", shop, before)
        export = erp.export(tmp_path / f"export{day}")
        plan = first_plan(read_replan(export, tmp_path / "plan.json", now=morning, mapping=MAPPING))
        past, planned = runs_before(plan, plan.now), runs_before(before, plan.now)
        assert past.keys() == planned.keys()
        for key, step in planned.items():
            assert (past[key].machine, past[key].start) == (step.machine, step.start), key
            assert past[key].end == step.end or step.end > plan.now, key
    assert_every_part_is_accounted_for(erp, plan)
    assert not erp.accidents
    assert any(0 < order.taken < order.quantity for order in plan.orders)
    assert erp.shipped > 0
    assert any(row["Status"] == "Closed" for row in erp.tables["WorkOrders"])
