"""The day list and the load by week, on the screen and on paper."""

import pytest

from tests.client.report.pages import bakery, first_plan, printed, rows
from tests.support import pump_shop
from tests.support.cases import problem
from tests.support.materials import made, plant
from tests.support.staffed import staffed_shop
from tests.support.two_weeks import two_weeks

PIN = ["A", "pin", "=Pin <b>8", "Acme", "A/1", "8", "10 Turn"]


def choose(page, who, day=None):
    page.select_option("#list-for", label=who)
    if day:
        page.select_option("#list-day", label=day)
    return rows(page, "#day-list")


def print_list(page, paper="A4"):
    page.evaluate("() => { window.print = () => {}; }")
    page.click("#print-list")
    return printed(page, format=paper, landscape=True)


def test_a_machines_list_has_the_days_on_which_a_run_goes_on(open_plan):
    page = open_plan(*two_weeks())
    assert rows(page, "#day-list") == [[*PIN, "10:00", "11:00", "Tue 30 Mar 11:00", "Ann"]]
    assert choose(page, "lathe 1", "Mon 29 Mar 2027") == []
    assert page.is_disabled("#print-list")
    assert choose(page, "lathe 1", "Tue 30 Mar 2027") == [
        [*PIN, "Fri 26 Mar 10:00", "Fri 26 Mar 11:00", "11:00", "Ann"]
    ]
    assert choose(page, "Ann") == [[*PIN, "lathe 1", "Run", "08:00", "11:00"]]


def test_a_persons_work_stays_one_row_over_a_pause(open_plan):
    page = open_plan(*staffed_shop())
    assert [(row[0], *row[-2:]) for row in choose(page, "007 Ben")] == [
        ("A", "08:00", "09:30"),
        ("B", "09:30", "10:00"),
    ]


def test_a_planned_order_has_its_demands_customer(open_plan):
    page = open_plan(*pump_shop.planned())
    assert choose(page, "Lathe")[0][:4] == ["PL-rotor-1", "rotor", "Acme", "PL-rotor-1/1"]


def test_without_dates_a_day_is_24_hours(open_plan):
    page = open_plan(*bakery(start=None))
    assert page.locator("#list-day option").all_text_contents() == ["Day 1: 0 min – 1,440 min"]
    assert [row[-2:] for row in choose(page, "saw")] == [["20 min", "120 min"], ["120 min", "200 min"]]


def test_only_the_list_is_printed_and_then_the_report_again(open_plan):
    page = open_plan(*two_weeks())
    (sheet,) = print_list(page)
    assert sheet.startswith("1 / 1 lathe 1 Fri 26 Mar 2027")
    assert [text for text in (*PIN, "Pins Ltd", "Actual end") if text not in sheet] == []
    assert "Valid plan" not in sheet
    choose(page, "Every machine", "Tue 30 Mar 2027")
    assert [sheet.split(" Tue")[0] for sheet in print_list(page)] == ["1 / 2 lathe 1", "2 / 2 plater"]
    report = " ".join(printed(page, landscape=True))
    assert ("Valid plan" in report, "Load by week" in report, "Actual end" in report) == (True, True, False)


@pytest.mark.parametrize(("runs", "paper", "sheets"), [(40, "A4", 1), (40, "Letter", 1), (60, "A4", 2)])
def test_a_busy_day_is_fitted_to_one_sheet_while_it_can_be_read(open_plan, runs, paper, sheets):
    orders = [{"id": f"WO{number:03}", "product": "pin", "quantity": 1} for number in range(runs)]
    given = problem(plant([made("pin")], orders=orders, start="2027-03-01T06:00:00Z"))
    pages = print_list(open_plan(given, first_plan(given)), paper)
    assert len(pages) == sheets
    assert [order["id"] for order in orders if order["id"] not in "".join(pages).replace(" ", "")] == []


def test_the_load_is_against_each_weeks_capacity(open_plan):
    page = open_plan(*two_weeks())
    assert page.locator("#load thead th").all_text_contents()[1:3] == ["Week 12 24 Mar 2027", "Week 13 29 Mar 2027"]
    assert rows(page, "#load") == [
        ["Turning", "14 % 6 of 44 h", "5 % 3 of 64 h"],
        ["plater unlimited", "0 h", "10 h"],
        ["turn", "10 % 2.5 of 24 h", "6 % 1.5 of 24 h"],
    ]
    whole, filled = (page.locator(f"#load {part}").first.bounding_box()["width"] for part in (".bar", ".bar rect"))
    assert filled / whole == pytest.approx(0.14, abs=0.01)
    assert rows(page, "#machines")[2][5] == ""


def test_many_weeks_are_cut_into_quarters(open_plan):
    given = problem(plant([made("pin", minutes=15 * 7 * 1440)], orders=[{"id": "A", "product": "pin", "quantity": 1}]))
    page = open_plan(given, first_plan(given))
    assert [len(row) for row in rows(page, "#load")] == [1 + 13, 1 + 2]
    assert page.locator("#load td.heavy").count() == 15
