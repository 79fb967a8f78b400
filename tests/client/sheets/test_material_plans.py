"""A plan with materials as a workbook: what it shows, and that a replan can go on from it."""

from datetime import datetime, time

import openpyxl
import pytest

from lotwise.v1.problem_pb2 import PROGRESS_STATE_DONE, PROGRESS_STATE_RUNNING, Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client import InvalidInputError, read_problem, read_replan, read_solution, write_problem, write_solution
from lotwise_client.files.source import Source
from lotwise_client.formats.readers import read_plan_source
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.compile import validate
from tests.client.sheets.test_plans import as_workbook, records
from tests.models.replan.test_material_mornings import Shop
from tests.support import mornings, pump_shop, sheets
from tests.support.cases import problem
from tests.support.materials import made, next_plan, pegs, replan, started
from tests.support.materials import plant as plant_of


def at(hour, minute=0):
    return datetime(2027, 3, 1, hour, minute)


def table(book, sheet, *titles):
    return [tuple(row[title] for title in titles) for row in records(book[sheet].values)]


@pytest.fixture
def book(tmp_path):
    return as_workbook(tmp_path, *pump_shop.planned(late="=1+1"))


def test_the_workbook_leads_with_what_has_a_date_and_a_customer(book):
    shown = [sheet.title for sheet in book if sheet.sheet_state == "visible"]
    assert shown[:7] == ["Summary", "Demands", "Purchases", "Awaited receipts", "Orders", "Pegs", "Operations"]
    assert list(book["Summary"].values)[2:11] == [
        ("Demands and orders on time", 2),
        ("Of those with a due date", 3),
        ("On time (%)", 66.7),
        ("Days late in all", 0.09),
        ("Late demands", 1),
        ("Purchases", 1),
        ("Urgent purchases", "1 overdue"),
        ("Receipts that hold something up", 1),
        ("Planned orders", 2),
    ]
    assert table(book, "Demands", "Demand", "Ready", "Due", "On time", "Lateness (min)", "From", "Label: Customer") == [
        ("=1+1", at(9), at(6, 50), "no", 130, "10 from PL-pump-1", "Acme"),
        ("SO-2", at(6, 5), at(12), "yes", 0, "1 from stock; 2 from WO-1", None),
        ("SO-3", at(6, 5), None, None, 0, "1 from WO-1", None),
    ]
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.iter_rows() for cell in row)


def test_it_says_what_to_buy_what_to_chase_and_who_gets_what(book):
    titles = "Material", "Quantity", "Unit", "Order by", "Urgency", "Overdue by (min)", "For order", "Label: Supplier"
    assert table(book, "Purchases", *titles) == [("bar", 2, "m", at(6, 20), "overdue", 10, "PL-rotor-1", "Steel & Co")]
    assert list(book["Awaited receipts"].values)[1:] == [("PO-7", "seal", at(8, 30), "PL-pump-1", 10)]
    assert [row for row in table(book, "Pegs", "Order", "Item", "Quantity", "Source", "From") if row[0]] == [
        ("PL-pump-1", "rotor", 4, "stock", None),
        ("PL-pump-1", "rotor", 16, "order", "PL-rotor-1"),
        ("PL-pump-1", "seal", 10, "receipt", "PO-7"),
        ("PL-rotor-1", "bar", 2, "stock", None),
        ("PL-rotor-1", "bar", 2, "purchase", None),
    ]


@pytest.mark.parametrize(("due", "lead_time", "urgency"), [(60, 60, None), (59, 60, "overdue"), (500, 80, "order now")])
def test_a_purchase_is_overdue_only_if_it_cannot_come_by_the_due_date(tmp_path, due, lead_time, urgency):
    fields = pump_shop.shop()
    fields["demands"][0]["due"], fields["materials"][0]["lead_time"] = due, lead_time
    assert table(as_workbook(tmp_path, *pump_shop.planned(**fields)), "Purchases", "Urgency") == [(urgency,)]


def test_a_purchase_for_the_last_batches_of_a_lot_is_not_overdue_for_the_first(tmp_path):
    pin = made("pin", ("bar", 1), batching={"max_size": 5}, lot_period=1000)
    bar = {"id": "bar", "on_hand": 5, "lead_time": 50}
    given = problem(plant_of([pin], [("pin", 5, 10), ("pin", 5, 100)], materials=[bar]))
    assert table(as_workbook(tmp_path, given, next_plan(given)), "Purchases", "Urgency") == [("order now",)]


def test_a_planned_order_has_its_product_and_its_good_parts(book):
    assert table(book, "Orders", "Order", "Product", "Kind", "Quantity", "In batches") == [
        ("WO-1", "fan", "for stock", 5, None),
        ("CO-1", "fan", None, 2, None),
        ("PL-pump-1", "pump", "planned", 10, None),
        ("PL-rotor-1", "rotor", "planned", 16, 20),
    ]
    assert table(book, "Lathe", "Batch", "Product") == [("PL-rotor-1/1", "rotor"), ("PL-rotor-1/2", "rotor")]


def test_an_operation_spans_its_batches(tmp_path, book, planned):
    titles = "Order", "Planned", "Sequence", "Operation", "Work centre", "Quantity", "Batches", "Start", "End"
    assert table(book, "Operations", *titles)[3:] == [
        ("PL-rotor-1", "yes", 1, "turn", None, 20, 2, at(7), at(7, 40)),
        ("PL-rotor-1", "yes", 2, "grind", "Finishing", 20, 2, at(7, 20), at(8)),
    ]
    plant, plan = mornings.planned()
    plan.orders[0].batches[3].steps[1].machine, plan.now = "Spare", 125
    assert table(as_workbook(tmp_path, plant, plan), "Operations", "Machine", "Status") == [
        ("Saw", "done"),
        ("Lathe; Spare", "begun"),
    ]
    setups = table(as_workbook(tmp_path, *planned(start=None, time_zone="")), "Operations", "Setup start (min)")
    assert setups == [(None,), (None,), (0,), (None,)]


def test_a_demand_whose_order_is_left_out_is_not_on_time(tmp_path):
    plant, plan = pump_shop.planned()
    del plan.orders[0]
    book = as_workbook(tmp_path, plant, evaluate(plant, plan))
    assert table(book, "Demands", "Demand", "Ready", "On time")[1] == ("SO-2", None, "no")
    assert dict(book["Summary"].values)["Demands and orders on time"] == 1


@pytest.mark.parametrize("name", ["plan.xlsx", "plan"])
@pytest.mark.parametrize("seed", range(4))
def test_each_morning_replans_from_the_sheets_as_from_the_plan_itself(tmp_path, name, seed):
    shop, seen = Shop(seed, in_stock=False), set()
    for now in range(20, 140, 30):
        write_solution(tmp_path / name, problem(shop.fields()), shop.plan)
        plan, read = shop.plan, read_solution(tmp_path / name)
        assert read == sheets.meaning(Problem(baseline=plan)).baseline
        progress = shop.work_until(now)
        shop.plan, other = (next_plan(replan(shop.fields(), each, now, progress=progress)) for each in (plan, read))
        shop.now = now
        assert other == shop.plan
        seen |= {field.name for order in read.orders for field, _ in order.ListFields()}
    assert seen >= {"planned", "quantity", "need_date", "taken"}


@pytest.mark.parametrize("name", ["plan.xlsx", "plan"])
def test_a_plan_with_nothing_to_make_is_a_baseline_too(tmp_path, name):
    plant, plan = pump_shop.from_stock()
    write_problem(tmp_path / "plant.json", plant)
    write_solution(tmp_path / name, plant, plan)
    given = read_replan(tmp_path / "plant.json", tmp_path / name, now=30)
    assert given.baseline == sheets.meaning(Problem(baseline=plan)).baseline
    assert (given.baseline.start, len(given.baseline.demands), validate(given)) == (plant.start, 1, [])


@pytest.fixture
def files(tmp_path):
    plant, plan = pump_shop.planned()
    plant.materials[0].on_hand = 2  # half of the bar has gone into the first batch, and the purchase has come
    write_problem(tmp_path / "plant.json", plant)
    write_solution(tmp_path / "plan.xlsx", plant, plan)
    return tmp_path / "plant.json", tmp_path / "plan.xlsx"


def test_a_loss_on_a_planned_orders_list_is_made_up(files, caplog):
    mornings.fill_in(files[1], ("Lathe", "PL-rotor-1/1", {"Actual end": time(7, 20), "Actual quantity": 5}))
    given = read_replan(*files, now=80)
    assert [(each.batch, each.state, each.size) for each in given.progress] == [
        ("PL-rotor-1/1", PROGRESS_STATE_DONE, 5)
    ]
    assert "no longer has" not in caplog.text
    plan = next_plan(given)
    assert (started(plan)["PL-rotor-2"], plan.orders[3].batches[0].counted_after) == (4, "turn")
    assert ("PL-rotor-2", "rotor", 3, "PL-pump-1") in pegs(plan)


def test_a_firmed_order_takes_its_own_reports(files):
    plant = read_problem(files[0])
    plant.orders.add(id="PL-rotor-1", product="rotor", quantity=16, to_stock=True)
    write_problem(files[0], plant)
    mornings.fill_in(files[1], ("Lathe", "PL-rotor-1/1", {"Actual start": time(7, 5)}))
    given = read_replan(*files, now=70)
    assert (len(given.progress), [each.state for each in given.orders[2].progress]) == (0, [PROGRESS_STATE_RUNNING])


def test_a_blank_row_does_not_overrule_the_problems_own_report(files):
    def reported():
        return [each.operation for each in read_replan(*files, now=90).progress if each.batch == "PL-rotor-1/1"]

    mornings.fill_in(files[1], ("Lathe", "PL-rotor-1/1", {"Actual end": time(7, 20)}))
    assert reported() == ["turn", "grind"]
    plant = read_problem(files[0])
    plant.progress.add(batch="PL-rotor-1/1", operation="grind", state=PROGRESS_STATE_RUNNING, start=85)
    write_problem(files[0], plant)
    assert reported() == ["grind", "turn"]


def test_a_fault_in_a_planned_orders_report_names_its_cell(files):
    mornings.fill_in(files[1], ("Lathe", "PL-rotor-1/1", {"Actual start": time(7), "Actual machine": "Lath"}))
    plan, plant = read_plan_source(files[1]), read_problem(files[0])
    plant.MergeFrom(Problem(baseline=plan.solution, now=70))
    source = plan.lists.add_to(Source(plant))
    (fault,) = (source.restate(each) for each in validate(source.problem) if each.severity == 1)
    sheet, _, cell = fault.field.partition("!")
    assert openpyxl.load_workbook(files[1])[sheet][cell].value == "Lath"


def test_a_row_added_to_the_plans_demands_is_noted(files):
    book = openpyxl.load_workbook(files[1])
    book["Demands"].append(["SO-9", "pump", 1])
    book.save(files[1])
    assert "Demands: Rows were added or removed here" in "".join(read_plan_source(files[1]).notes)


def test_a_machine_may_have_the_name_of_a_sheet_that_is_not_read(tmp_path, planned):
    write_solution(tmp_path / "plan.xlsx", *planned(("Pegs", "Operations")))
    entries = ((sheet, "007/1", {"Actual state": "done"}) for sheet in ("Pegs", "Operations (2)"))
    assert read_plan_source(mornings.fill_in(tmp_path / "plan.xlsx", *entries)).lists.filled == 2


def test_a_plans_operations_are_not_taken_for_a_routing(tmp_path):
    for name in ("plan", "plan.xlsx"):
        write_solution(tmp_path / name, *pump_shop.planned())
        with pytest.raises(InvalidInputError, match="This is a plan, not a problem"):
            read_problem(tmp_path / name)
    write_solution(tmp_path / "plan", pump_shop.planned()[0], Solution())
    assert not {"demands", "pegs", "operations"} & {path.stem for path in (tmp_path / "plan").iterdir()}
    folder = sheets.folder(tmp_path, Routing=None, Operations=sheets.SHEETS["Routing"], Summary="My,notes")
    with pytest.raises(FileExistsError, match="would be lost"):
        write_solution(folder, *pump_shop.planned())


def test_what_is_not_booked_is_kept_in_the_plans_workbook(tmp_path):
    plant, plan = pump_shop.planned()
    plant.MergeFrom(Problem(stock_not_booked=True, now=80, baseline=plan))
    later = next_plan(plant)
    write_solution(tmp_path / "later.xlsx", plant, later)
    assert list(read_solution(tmp_path / "later.xlsx").withdrawals) == list(later.withdrawals) != []


def test_lists_that_are_filled_in_beside_confirmations_are_refused(files, tmp_path):
    write_problem(tmp_path / "export", read_problem(files[0]))
    (tmp_path / "export/Confirmations.csv").write_text("Order,Operation,State\n", encoding="utf-8")
    assert read_replan(tmp_path / "export", files[1], now=80).progress
    mornings.fill_in(files[1], ("Lathe", "PL-rotor-1/1", {"Actual end": time(7, 20)}))
    with pytest.raises(InvalidInputError, match="Clear the lists, or leave the Confirmations out"):
        read_replan(tmp_path / "export", files[1], now=80)
