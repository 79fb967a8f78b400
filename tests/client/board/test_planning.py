"""The planner's jobs, each in Chromium against a real server."""

import io
import json

import openpyxl
import pytest
from playwright.sync_api import expect

from lotwise_client import write_problem
from tests.client.report.pages import printed, rows
from tests.support.board import HOUR, job_of, problem_of, shop
from tests.support.cases import problem
from tests.support.servers import endless_fields, tiny_fields

BEST = {
    **{"A/1 cut": ("saw", 1), "B/1 cut": ("saw", 3), "C/1 cut": ("saw", 5)},
    **{"A/1 drill": ("mill", 2), "B/1 drill": ("mill", 4), "C/1 drill": ("mill", 6)},
}
AXIS = "({chart: {view}}) => [view.from, view.to]"


def cell_under(sheet, heading, offset=1):
    found = next(cell for row in sheet.iter_rows() for cell in row if cell.value == heading)
    return sheet.cell(found.row + offset, found.column)


def saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


def download(planner):
    with planner.page.expect_download() as started:
        planner.press("Download workbook")
    assert started.value.suggested_filename.endswith(".xlsx")
    return openpyxl.load_workbook(io.BytesIO(started.value.path().read_bytes()))


def test_a_dropped_workbook_shows_its_faults_by_cell_and_is_planned_once_mended(planner, tmp_path):
    write_problem(tmp_path / "shop.xlsx", problem(shop()))
    book = openpyxl.load_workbook(tmp_path / "shop.xlsx")
    quantity, product = cell_under(book["Orders"], "Quantity"), cell_under(book["Orders"], "Product", 2)
    quantity.value, product.value = "many", "<b>bolt</b>"
    planner.drop("#problem-files", {"shop.xlsx": saved(book)})
    planner.sees("#opened", "shop.xlsx cannot be planned yet")
    faults = dict(rows(planner.page, "#opened"))
    assert set(faults) == {f"Orders!{quantity.coordinate}", f"Orders!{product.coordinate}"}
    assert "<b>bolt</b>" in faults[f"Orders!{product.coordinate}"]
    planner.excuse("400")

    planner.page.set_input_files("#problem-files", tmp_path / "shop.xlsx")
    planner.sees("#opened", "3 machines, 1 product, 3 orders")
    planner.make("Make a plan")
    assert planner.runs() == BEST


def test_an_export_and_its_mapping_may_be_dropped_in_turn(planner, pytestconfig):
    folder = pytestconfig.rootpath / "examples/machine-shop"
    planner.drop("#problem-files", {"mapping.toml": (folder / "mapping.toml").read_bytes()})
    planner.sees("#opened", "Now add the export")
    planner.drop("#problem-files", {path.name: path.read_bytes() for path in (folder / "export").iterdir()})
    planner.sees("#opened", "100 demands")
    planner.sees("#opened", "From 18 CSV files, mapping.toml")


def test_csv_files_are_added_one_by_one_and_never_to_an_example(planner, pytestconfig):
    folder = pytestconfig.rootpath / "examples/two-sheets"
    planner.press("Machine shop")
    planner.sees("#opened", "100 demands")
    planner.drop("#problem-files", {"orders.csv": b"Order,Product,Quantity\nA,Shaft,many\n"})
    planner.sees("#opened", "orders.csv cannot be planned yet")
    planner.drop("#problem-files", {"routing.csv": (folder / "routing.csv").read_bytes()})
    planner.sees("#opened", "orders.csv, routing.csv cannot be planned yet")
    planner.drop("#problem-files", {"orders.csv": b"Order,Product,Quantity\nA,Shaft,5\n"})
    planner.sees("#opened", "1 orderFrom routing.csv, orders.csv")
    planner.drop("#problem-files", {"drawing.pdf": b"%PDF"})
    planner.sees("#opened", "drawing.pdf is not a workbook")
    planner.excuse("400")


def test_a_mapping_waits_for_a_workbook_and_is_not_kept_for_another(planner, tmp_path):
    write_problem(tmp_path / "shop.xlsx", problem(shop()))
    planner.drop("#problem-files", {"erp.toml": b""})
    planner.sees("#opened", "Now add the export")
    planner.drop("#problem-files", {"shop.xlsx": (tmp_path / "shop.xlsx").read_bytes()})
    expect(planner.page.locator(".ready small")).to_have_text("From shop.xlsx, erp.toml")
    planner.drop("#problem-files", {"other.xlsx": (tmp_path / "shop.xlsx").read_bytes()})
    expect(planner.page.locator(".ready small")).to_have_text("From other.xlsx")


def test_a_search_is_watched_and_stopped(planner, http):
    planner.drop("#problem-files", {"plant.json": json.dumps(endless_fields()).encode()})
    planner.enter("#opened", time_limit="1800s")
    planner.press("Make a plan")
    planner.sees("#bar", "Improving the plan")
    first = planner.page.text_content("#verdict")
    expect(planner.page.locator("#verdict")).not_to_have_text(first)
    planner.sees("#bar", "of at most 30:00. The last better plan came at")
    assert planner.page.is_disabled("#open-replan")
    planner.press("Stop and keep this plan")
    job = job_of(http, planner.ready())
    assert job["state"] == "JOB_STATE_CANCELLED"
    planner.sees("[data-figure=objective]", f"{job['solution']['objective_value']:,.0f}"[:-2])
    assert planner.page.is_hidden("#bar")


def test_a_drag_shows_its_effects_and_is_undone_or_kept_and_improved_round(planner, http):
    first = planner.plan(shop())
    axis = planner.page.locator("#gantt").evaluate(AXIS)
    planner.drag("C/1 drill", hours=1)
    planner.sees("#bar", "Moved C/1, operation drill, to mill, Mon 22 Mar 2027, 13:00. Nothing else moved.")
    planner.sees("#bar", "More late: C by 1 h.")
    planner.sees("#bar", "100 % → 67 %")
    first_shown, last_shown = planner.page.locator("#gantt").evaluate(AXIS)
    assert first_shown == pytest.approx(axis[0])
    assert axis[1] < 9 * HOUR < last_shown  # the moved run's end
    assert planner.runs() == BEST | {"C/1 drill": ("mill", 7)}
    planner.drag("B/1 drill", machine="spare")
    planner.sees("#bar", "Moved B/1, operation drill, to spare, Mon 22 Mar 2027, 10:00.")
    planner.sees("#bar", "178.20 EUR → 310.20 EUR")  # 120 for the spare, and 12 for an hour's wait
    planner.press("Undo")
    assert planner.runs() == BEST | {"C/1 drill": ("mill", 7)}

    kept = planner.make("Keep")
    assert planner.runs() == BEST | {"C/1 drill": ("mill", 7)}
    assert job_of(http, kept)["labels"]["from"] == first
    planner.make("Improve")
    _, (start, _) = planner.way("C/1 drill", hours=-1)  # the run takes two
    dot = planner.page.locator("#chart .pin").bounding_box()
    assert dot["x"] < start < dot["x"] + dot["width"]
    assert planner.runs() == BEST | {"C/1 drill": ("mill", 7), "C/1 cut": ("saw", 6)}


def test_a_run_is_moved_by_keyboard_alone(planner):
    planner.plan(shop())
    planner.page.focus("#chart")
    for key in ("ArrowDown", "ArrowDown", "m"):
        planner.page.keyboard.press(key)
    expect(planner.page.locator("[name=machine] option")).to_have_text(["mill", "spare"])
    for key in ("ArrowDown", "Tab", "Enter"):
        planner.page.keyboard.press(key)
    planner.sees("#bar", "Moved A/1, operation drill, to spare")
    expect(planner.page.locator(":focus")).to_have_text("Keep")
    planner.page.keyboard.press("Tab")
    planner.page.keyboard.press("Enter")
    assert planner.runs() == BEST
    expect(planner.page.locator("#chart")).to_be_focused()


def test_a_move_closes_a_form_that_would_leave_it_out(planner):
    planner.plan(shop())
    planner.press("Promise a date")
    planner.drag("B/1 drill", machine="spare")
    planner.sees("#bar", "Moved B/1")
    assert planner.page.is_hidden("#panel")
    assert planner.page.is_disabled("#open-promise")


def test_a_finger_drags_only_the_run_that_it_has_tapped(visit, server):
    planner = visit(server.url, viewport={"width": 820, "height": 1180}, has_touch=True, is_mobile=True)
    planner.plan(shop())
    session = planner.page.context.new_cdp_session(planner.page)

    def swipe():
        (x, y), (_, to) = planner.way("B/1 drill", machine="spare")
        points = [("touchStart", y), *(("touchMove", y + (to - y) * share) for share in (0.4, 0.7, 1))]
        for kind, down in points:
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": down}]})
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    swipe()
    assert planner.page.is_hidden("#bar")
    planner.page.touchscreen.tap(*planner.way("B/1 drill")[0])
    swipe()
    planner.sees("#bar", "Moved B/1, operation drill, to spare")


def test_an_impossible_move_is_refused_in_the_words_of_the_service(planner):
    planner.plan(shop())
    planner.drag("A/1 drill", hours=-1.5)
    planner.sees("#bar", "Not moved.")
    planner.sees("#bar", "cut")
    planner.drag("A/1 cut", machine="mill", release=False)
    planner.sees("#ghost", "mill cannot do this operation")
    planner.page.mouse.up()
    planner.sees("#bar", "cannot do")
    planner.excuse("400")
    planner.drag("C/1 drill", hours=1, release=False)
    planner.sees("#ghost", "mill, Mon 22 Mar 2027, 13:00")
    planner.page.keyboard.press("Escape")
    planner.page.mouse.up()
    planner.press("Close")
    assert (planner.runs(), planner.page.is_hidden("#bar")) == (BEST, True)


def test_a_breakdown_an_absence_and_a_rush_order_are_replanned_in_the_plants_zone(planner, http):
    fields = shop()
    fields["orders"][0]["weight"] = 5
    planner.plan(fields)
    planner.press("Replan")
    planner.enter(now="2027-03-22T08:00")
    planner.press("+ Breakdown")
    planner.enter(**{"id": "mill", "from": "2027-03-22T10:00", "until": "2027-03-29T10:00"})  # past a change of clocks
    planner.press("+ Absence")
    planner.enter(until="2027-03-22T10:00")
    planner.press("+ Rush order")
    planner.enter(id="R", item="bolt", quantity="5", due="2027-03-22T20:00")
    planner.press("Make the new plan")
    planner.sees("#panel .failure", "Rush order, R")
    planner.excuse("400")

    planner.enter(item="pin")
    made = problem_of(http, planner.make("Make the new plan"))
    assert made["machines"][1]["downtimes"] == [{"start_at": "2027-03-22T09:00:00Z", "end_at": "2027-03-29T08:00:00Z"}]
    assert made["orders"][-1]["weight"] == 5
    runs = planner.runs()
    assert (runs["A/1 cut"], runs["B/1 cut"], runs["B/1 drill"]) == (("saw", 1), ("saw", 4), ("spare", 5))
    assert runs["R/1 drill"][0] == "spare"
    planner.sees("#origin", "Ann is away Mon 22 Mar 2027, 08:00 – 10:00. Rush order R: 5 × pin")


def test_a_rush_order_is_split_no_further_than_the_orders_of_a_workbook_with_no_costs(planner, http):
    routing = b"Product,Operation,Machine,Unit time (min)\npin,cut,saw,1\npin,drill,mill,1\n"
    planner.drop("#problem-files", {"orders.csv": b"Order,Product,Quantity\nA,pin,1\n", "routing.csv": routing})
    planner.make("Make a plan")
    planner.press("Replan")
    planner.enter(time_limit="10s")
    planner.press("+ Rush order")
    planner.enter(id="R", item="pin", quantity="9", due=planner.page.input_value("[name=now]"))
    assert len(job_of(http, planner.make("Make the new plan"))["solution"]["orders"][1]["batches"]) == 3


def test_the_downloaded_lists_are_filled_in_and_dropped(planner, http):
    planner.plan(shop())
    book = download(planner)
    end = cell_under(book["saw"], "Actual end")
    end.value = "lunch"
    planner.press("Replan")
    planner.enter(now="2027-03-22T08:45")
    planner.drop("#list-files", {"monday.xlsx": saved(book)})
    planner.sees("#panel", "monday.xlsx")
    planner.press("Make the new plan")
    planner.sees("#panel .failure", f"monday.xlsx: saw!{end.coordinate}")
    planner.excuse("400")
    end.value = "08:30"
    planner.drop("#list-files", {"filled.xlsx": saved(book)})
    planner.sees("#panel", "filled.xlsx")
    planner.make("Make the new plan")
    assert planner.runs()["A/1 drill"][1] == 2.75
    planner.sees("#origin", "Actuals were read from 1 row")

    planner.press("Replan")
    planner.enter(now="2027-03-22T09:30")
    later = planner.make("Make the new plan")
    assert not any(order["progress"] for order in problem_of(http, later)["orders"])
    assert planner.runs()["A/1 drill"][1] == 2.75


def test_the_example_moves_on_without_using_its_stock_twice_until_a_new_export_comes(planner, http, pytestconfig):
    planner.press("Machine shop")
    planner.enter("#opened", time_limit="1800s")
    planner.make("Make a plan", stop=True)
    planner.press("Replan")
    planner.enter(now="2027-03-11T06:00")
    solution = job_of(http, planner.make("Make the new plan", stop=True))["solution"]
    assert solution["withdrawals"]
    assert not {"old_stock", "old_report", "no_effect"} & {each["code"] for each in solution["warnings"]}

    planner.page.go_back()
    planner.ready()
    planner.press("Replan")
    planner.enter(now="2027-03-08T07:00")
    folder = pytestconfig.rootpath / "examples/machine-shop"
    planner.page.set_input_files("#export-files", [folder / "mapping.toml", *(folder / "export").iterdir()])
    planner.sees("#panel", "18 CSV files, mapping.toml")
    made = problem_of(http, planner.make("Make the new plan", stop=True))
    assert (made["now_at"], made["stock_not_booked"], "baseline" in made) == ("2027-03-08T06:00:00Z", False, True)


def test_a_workbook_with_no_now_replaces_the_problem_at_the_plans_own_time(planner, http, tmp_path):
    planner.plan(shop())
    planner.drag("B/1 drill", hours=-0.5)
    planner.sees("#bar", "to mill, Mon 22 Mar 2027, 09:30")
    planner.drag("B/1 drill", machine="spare")
    planner.sees("#bar", "to spare, Mon 22 Mar 2027, 09:30")
    planner.make("Keep")
    write_problem(tmp_path / "fewer.xlsx", problem(shop() | {"orders": shop()["orders"][:2]}))
    planner.press("Replan")
    planner.page.set_input_files("#export-files", tmp_path / "fewer.xlsx")
    planner.sees("#panel", "fewer.xlsx")
    made = problem_of(http, planner.make("Make the new plan"))
    assert ([order["id"] for order in made["orders"]], made["pins"]) == (["A", "B"], [])
    planner.excuse("400")


def test_a_problem_with_no_dates_takes_numbers_and_may_end_with_no_plan(planner):
    planner.plan(tiny_fields(deadline=20))
    planner.press("Replan")
    planner.press("+ Breakdown")
    planner.enter(until="30")
    planner.press("Make the new plan")
    planner.sees("#verdict", "No valid plan exists")
    planner.sees("#origin", "saw is down 0 min – 30 min")
    planner.page.click("#origin a")
    planner.ready()
    planner.press("Replan")
    assert planner.page.input_value("[name=until]") == "30"
    planner.enter(until="4")
    planner.make("Make the new plan")
    assert planner.runs() == {"A/1 cut": ("saw", 9 / 60)}


def test_a_date_is_promised_and_entered(planner, http):
    planner.plan(shop())
    planner.press("Promise a date")
    planner.enter(item="pin", quantity="10", by="2027-03-22T08:00", id="D")
    planner.press("Find the date")
    planner.sees("#panel .answer", "10 × pin can be ready byMon 22 Mar 2027, 09:00")  # an hour's cut, two on the spare
    planner.sees("#panel .answer", "By Mon 22 Mar 2027, 08:006 can be had")
    entered = problem_of(http, planner.make("Enter the order with this date"))["orders"][-1]
    assert (entered["id"], entered["quantity"]) == ("D", 10)
    planner.sees("#verdict", "On time: 4 of 4")


def test_the_days_lists_are_printed_one_machine_to_a_sheet(planner):
    planner.plan(shop())
    planner.page.evaluate("() => { window.print = () => {}; }")
    planner.press("Print day lists")
    planner.press("Print list")
    sheets = printed(planner.page)
    assert [sheet.partition(" Mon 22 Mar")[0] for sheet in sheets] == ["1 / 2 saw", "2 / 2 mill"]
    assert "B/1 10 drill 10:00 12:00" in sheets[1]
    assert not any("Download" in sheet for sheet in sheets)


def test_a_tables_link_leads_to_the_chart(planner):
    planner.plan(shop())
    planner.press("Orders")
    assert planner.page.is_hidden("#gantt")
    planner.press("B")
    expect(planner.page.locator("#followed h3")).to_be_visible()
    planner.sees("#followed h3", "B · 10 × pin")


def test_users_text_stays_text(planner):
    text = '<img src=x onerror=alert(1)></main><script type="module">alert(2)</script>'
    planner.plan(shop(name=text, first=text))
    planner.drag(f"{text}/1 drill", machine="spare")
    planner.sees("#bar", f"Moved {text}/1")
    planner.make("Keep")
    planner.sees("#plan-name", text)
    planner.page.click("text=All plans")
    planner.sees("#plans tbody tr:first-child", f"Moved {text}/1")
    assert planner.page.locator("img").count() == 0
