"""A plan as a workbook and as CSV files."""

import csv
from datetime import datetime

import openpyxl
import pytest

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import STATUS_INFEASIBLE, Solution
from lotwise_client import read_solution, write_solution
from lotwise_client.sheets.values.text import unquote
from tests.support import sheets


def as_workbook(tmp_path, problem, solution):
    write_solution(tmp_path / "plan.xlsx", problem, solution)
    return openpyxl.load_workbook(tmp_path / "plan.xlsx")


def records(rows):
    header, *rest = rows
    return [dict(zip(header, row, strict=True)) for row in rest]


def csv_records(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return records(csv.reader(file))


def test_the_workbook_holds_the_plan_in_real_cells(tmp_path, planned):
    book = as_workbook(tmp_path, *planned())
    shown = [sheet.title for sheet in book if sheet.sheet_state == "visible"]
    assert shown == ["Summary", "Orders", "Operations", "Batches", "Costs", "Machines", "Load by week", "Saw", "Mill"]
    summary = dict(book["Summary"].values)
    assert (summary["Total cost"], summary["Late orders"], summary["Time zone"]) == (12.5, 1, "Europe/Berlin")
    assert records(book["Orders"].values)[0] == {
        **{"Order": "=1+1", "Product": "@P", "Quantity": 4, "Batches": 1, "Start": datetime(2027, 3, 28, 1, 30)},
        **{"Ready": datetime(2027, 3, 28, 3, 10), "Due": datetime(2027, 3, 28, 3), "Lateness (min)": 10},
        **{"Cost": 1.25, "Label: Customer": "-2+3"},
    }
    assert list(book["Costs"].values)[1:] == [("Pallet", 2.5, 0.2), ("Setup", 10, 0.8), ("Total", 12.5, 1)]
    runs = [(run["Order"], run["Setup start"], run["Start"].minute, run["To"]) for run in records(book["Saw"].values)]
    assert runs == [("007", datetime(2027, 3, 28, 1), 10, "Mill"), ("=1+1", None, 30, "Mill")]


def test_the_summary_says_how_much_lateness_is_unavoidable(tmp_path, planned):
    problem, solution = planned()
    solution.metrics.firm_lateness, solution.firm_lateness_bound = 10, 4
    summary = dict(as_workbook(tmp_path, problem, solution)["Summary"].values)
    assert (summary["Firm lateness, weighted (min)"], summary["Of that, unavoidable (min)"]) == (10, 4)


def test_every_sheet_has_a_frozen_header_room_for_dates_and_no_formula(tmp_path, planned):
    for sheet in as_workbook(tmp_path, *planned()):
        assert sheet.freeze_panes == "A2"
        widths = {n: each.width for each in sheet.column_dimensions.values() for n in range(each.min, each.max + 1)}
        for cell in (cell for row in sheet.iter_rows() for cell in row):
            assert cell.data_type != "f"
            assert widths[cell.column] > (len(cell.number_format) + 1 if cell.is_date and cell.value else 4)


def test_without_a_start_times_are_numbers(tmp_path, planned):
    book = as_workbook(tmp_path, *planned(start=None, time_zone="", time_unit="TIME_UNIT_HOUR"))
    assert [(run["Start (h)"], run["End (h)"]) for run in records(book["Mill"].values)] == [(30, 50), (50, 70)]


def test_names_of_sheets_and_files_are_valid_and_unique(tmp_path, planned):
    machines = ("a/b:c", "A?B*C", "orders", "History", "'quoted'", "x" * 40 + "1", "x" * 40 + "2", "😀" * 20, "..", " ")
    for number, pair in enumerate(zip(machines[::2], machines[1::2], strict=True)):
        book = as_workbook(tmp_path, *planned(pair, orders=("<r>x</r>", "a&b")))
        assert [(unquote(sheet["A2"].value), sheet["B3"].value) for sheet in book.worksheets[9:]] == [
            (m, "<r>x</r>") for m in pair
        ]
        assert all(len(name.encode("utf-16-le")) <= 62 and name != "History" for name in book.sheetnames)
        write_solution(tmp_path / str(number), *planned(pair))
        lists = list((tmp_path / str(number)).glob("dispatch-*.csv"))
        assert len({path.name.lower() for path in lists}) == 2
        assert {unquote(csv_records(path)[0]["Machine"]) for path in lists} == set(pair)


def test_csv_text_is_not_run_as_a_formula(tmp_path, planned):
    write_solution(tmp_path / "plan", *planned())
    write_solution(tmp_path / "plan.csv", *planned())
    order = csv_records(tmp_path / "plan" / "orders.csv")[0]
    assert (order["Order"], order["Product"], order["Label: Customer"]) == ("'=1+1", "'@P", "'-2+3")
    assert (order["Ready"], order["Cost"]) == ("2027-03-28 03:10", "1.25")
    lists = [run for name in ("Saw", "Mill") for run in csv_records(tmp_path / "plan" / f"dispatch-{name}.csv")]
    assert csv_records(tmp_path / "plan.csv") == lists


def test_a_new_plan_leaves_no_old_dispatch_list(tmp_path, planned):
    write_solution(tmp_path / "plan", *planned())
    write_solution(tmp_path / "plan", *planned(("Saw", "Lathe")))
    assert sorted(path.stem for path in (tmp_path / "plan").glob("dispatch*")) == ["dispatch-Lathe", "dispatch-Saw"]


@pytest.mark.parametrize("name", ["", "orders.csv"])
def test_a_plan_does_not_replace_a_problems_sheets(tmp_path, planned, name):
    folder = sheets.folder(tmp_path)
    with pytest.raises(FileExistsError, match="would be lost"):
        write_solution(folder / name, *planned())
    assert (folder / "orders.csv").read_text() == sheets.SHEETS["Orders"]


def test_no_plan_and_a_broken_plan_say_so(tmp_path, planned):
    book = as_workbook(tmp_path, planned()[0], Solution(status=STATUS_INFEASIBLE))
    assert dict(book["Summary"].values)["Status"].startswith("Infeasible")
    assert book["Orders"].max_row == book["Costs"].max_row == 1
    book = as_workbook(tmp_path, *planned(transports=[{"from_machine": "*", "to_machine": "*", "time": 5}]))
    assert dict(book["Summary"].values)["Status"] == "Not valid: see Violations"
    assert records(book["Violations"].values)[0]["Rule"] == "before_arrival"


def test_a_dispatch_list_prints_what_the_operator_needs(tmp_path, planned):
    sheet = as_workbook(tmp_path, *planned())["Saw"]
    header, *rows = sheet[sheet.print_area.partition("!")[2]]
    assert [cell.value for cell in header] == [
        *("Setup start", "Start", "End", "Batch", "Product", "Customer", "Operation", "Quantity", "To"),
        *("Actual start", "Actual end", "Actual quantity"),
    ]
    assert len(rows) == 2


@pytest.mark.parametrize("name", ["plan.xlsx", "plan"])
def test_an_order_that_was_abandoned_under_two_products_reads_back(tmp_path, planned, name):
    problem, solution = planned()
    for product in ("Old", "Older"):
        solution.abandoned.add(order="A", product=product, batches=solution.orders[0].batches)
    write_solution(tmp_path / name, problem, solution)
    assert read_solution(tmp_path / name) == sheets.meaning(Problem(baseline=solution)).baseline


def test_an_order_that_is_gone_after_its_work_began_is_closed(tmp_path, planned):
    problem, solution = planned()
    kept = solution.orders[0].order  # it has another product now
    for order in ("begun", "waiting", kept):
        solution.changes.add(kind="CHANGE_KIND_ORDER_REMOVED", order=order)
    for order in ("begun", kept):
        solution.abandoned.add(order=order, product="Old", batches=solution.orders[0].batches)
    rows = records(as_workbook(tmp_path, problem, solution)["Changes"].values)
    assert {row["Order"]: row["Closed"] for row in rows} == {"begun": "yes", "waiting": None, kept: None}
    write_solution(tmp_path / "plan.html", problem, solution)
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert (page.count("Order closed"), page.count("Order removed")) == (1, 2)
