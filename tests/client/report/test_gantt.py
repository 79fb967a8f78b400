import pytest

from benchmarks import plants
from tests.client.report.pages import (
    CLOSED,
    DIMMED,
    LATE,
    ORDER_COLOURS,
    bakery,
    colour_at,
    facts,
    find,
    first_plan,
    press,
    rows,
    showing,
    within,
)
from tests.support.browser import settle
from tests.support.cases import load_case, problem

FIRST_CUT, SECOND_CUT = ["ArrowDown"], ["ArrowDown", "ArrowRight"]


@pytest.fixture
def page(open_plan):
    return open_plan(*bakery())


def test_hover_gives_a_runs_details(page):
    page.mouse.move(*within(find(page, *FIRST_CUT), 0.9))
    assert page.text_content("#tooltip h3") == "A · plank"
    assert facts(page) == {
        "Batch": "A/1, 6 of 6 parts",
        "Operation": "cut (1 of 3)",
        "Machine": "saw",
        "Setup": "20 min, from Sat 27 Mar 2027, 22:00",
        "Run": "Sat 27 Mar 2027, 22:20 – Sun 28 Mar 2027, 00:00 CET",
        "Run time": "1 h",
        "Paused": "40 min, while closed",
        "Due": "Sun 28 Mar 2027, 08:00",
        "customer": "Acme A",
    }
    page.mouse.move(5, 5)
    assert page.is_hidden("#tooltip")


def test_a_run_across_a_clock_change_has_the_plants_times(page):
    press(page, "ArrowDown", "ArrowDown")
    assert facts(page)["Run"] == "Sun 28 Mar 2027, 01:20 CET – 04:20 CEST"
    assert facts(page)["Run time"] == "2 h"


def test_an_hour_that_comes_twice_is_told_apart(open_plan):
    page = open_plan(*bakery(start="2027-10-30T23:00:00+02:00"))
    press(page, "ArrowDown", "ArrowDown")
    assert facts(page)["Run"] == "Sun 31 Oct 2027, 02:20 CEST – 03:20 CET"


@pytest.mark.parametrize(
    ("start", "labels"),
    [
        ("2027-03-27T22:00:00+01:00", "22:00 23:00 00:00 01:00 03:00 04:00"),
        ("2027-10-30T23:00:00+02:00", "23:00 00:00 01:00 02:00 02:00 03:00"),
    ],
)
def test_the_axis_follows_the_clock_change(open_plan, start, labels):
    page = open_plan(*bakery(start=start))
    page.evaluate("""() => {
        window.written = [];
        CanvasRenderingContext2D.prototype.fillText = (text, x) => written.push([text, x]);
    }""")
    page.click("#zoom-fit")
    settle(page)
    hours = [(text, x) for text, x in page.evaluate("written") if text.endswith(":00")][:6]
    assert " ".join(text for text, _ in hours) == labels
    places = [x for _, x in hours]
    assert places == pytest.approx([places[0] + index * (places[5] - places[0]) / 5 for index in range(6)], abs=1.5)


def test_without_a_start_times_are_numbers(open_plan):
    page = open_plan(*bakery(start=None))
    press(page, *FIRST_CUT)
    assert facts(page)["Run"] == "20 min – 120 min"


def test_setups_pauses_and_lateness_are_drawn(page):
    first, second = find(page, *FIRST_CUT), find(page, *SECOND_CUT)
    assert second["width"] / first["width"] == pytest.approx(80 / 120, abs=0.02)
    assert colour_at(page, *within(first, 110 / 120, 0.05)) == ORDER_COLOURS[0]
    assert colour_at(page, *within(first, 70 / 120, 0.1)) == CLOSED
    x, y = within(first, 10 / 120)
    assert len({colour_at(page, x + step, y) for step in range(4)}) > 1, "a setup is hatched"
    assert colour_at(page, *within(second, 0.9, 0.97)) == LATE


def test_a_batch_that_holds_its_machine_says_until_when(open_plan):
    message, solution = bakery(start=None)
    message.machines[1].blocking = True
    solution.orders[0].batches[0].steps[1].leave = 350
    page = open_plan(message, solution)
    press(page, "ArrowDown", "ArrowDown")
    assert facts(page)["Blocks until"] == "350 min"
    assert "Blocks its machine" in page.inner_text("#legend")


def test_closed_time_tells_when_it_ends(page):
    box = find(page, *FIRST_CUT)
    page.mouse.move(within(box, 70 / 120)[0], box["y"] - 3)
    assert facts(page) == {"Closed": "Sat 27 Mar 2027, 22:50 – 23:30"}


@pytest.mark.parametrize("row", [2, 3], ids=["shared load", "unlimited machine"])
def test_work_at_the_same_time_lies_side_by_side(page, row):
    upper, lower = find(page, *["ArrowDown"] * row), find(page, *["ArrowDown"] * row, "ArrowRight")
    assert upper["x"] == lower["x"]
    assert upper["y"] + upper["height"] <= lower["y"]
    for box, name, other in ((upper, "A", "B"), (lower, "B", "A")):
        page.mouse.move(*within(box))
        assert page.text_content("#tooltip h3") == f"{name} · plank"
        assert facts(page).get("Load 1") == (f"shared with {other}/1" if row == 2 else None)


def test_a_click_follows_one_order(page):
    first, second = find(page, *FIRST_CUT), find(page, *SECOND_CUT)
    page.mouse.click(*within(second))
    assert page.text_content("#followed h3") == "B · 8 × plank"
    assert facts(page, "#followed")["Lateness"] == "1 h 40 min"
    assert [row[2:4] for row in rows(page, "#followed")] == [["cut", "saw"], ["bake", "oven"], ["dry", "yard"]]
    assert colour_at(page, *within(first, 110 / 120, 0.1)) == DIMMED
    page.keyboard.press("Escape")
    assert page.is_hidden("#followed")
    assert colour_at(page, *within(first, 110 / 120, 0.05)) == ORDER_COLOURS[0]


def test_the_table_and_the_keyboard_follow_too(page):
    page.click("#orders button:text-is('A')")
    assert page.text_content("#followed h3") == "A · 6 × plank"
    press(page, *SECOND_CUT)
    assert "Lateness: 1 h 40 min" in page.text_content("#spoken")
    press(page, "Enter")
    assert page.text_content("#followed h3") == "B · 8 × plank"


def test_an_assembly_leads_to_its_components(open_plan):
    message, _ = load_case("shop/after")
    assembly = next(order for order in message.orders if order.after)
    page = open_plan(message, first_plan(message))
    page.click(f"#orders button:text-is('{assembly.id}')")
    page.click(f"#followed button:text-is('{assembly.after[0].order}')")
    assert facts(page, "#followed")["Goes into"] == assembly.id


@pytest.mark.parametrize(
    ("query", "found"), [("b", "B"), (" ACME ", "A"), ("plank", "BA"), ("acme bake", "A"), ("oven", "BA"), ("x", "")]
)
def test_search_filters_the_orders(page, query, found):
    page.fill("#search", query)
    assert page.text_content("#found") == f"{len(found)} of 2 orders"
    assert [row[0] for row in rows(page, "#orders")] == list(found)


def test_search_dims_other_runs_and_enter_follows(page):
    first = find(page, *FIRST_CUT)
    page.fill("#search", "B")
    assert colour_at(page, *within(first, 110 / 120, 0.1)) == DIMMED
    page.press("#search", "Enter")
    assert page.text_content("#followed h3") == "B · 8 × plank"


def test_by_order_lists_only_what_is_searched_for(page):
    page.click("text=By order")
    press(page, "ArrowDown", "ArrowRight")
    assert (facts(page)["Batch"][:3], facts(page)["Machine"]) == ("A/1", "oven")
    both = page.locator("#chart").bounding_box()["height"]
    page.check("#late-only")
    press(page, "ArrowDown")
    assert facts(page)["Batch"].startswith("B/1")
    assert page.locator("#chart").bounding_box()["height"] < both


def test_zoom_and_pan(open_plan):
    page = open_plan(*bakery(start=None))
    whole, box = showing(page), find(page, *SECOND_CUT)
    assert whole == "0 min – 540 min"
    page.click("#zoom-in")
    assert showing(page) == "132 min – 408 min"
    x, y = within(box)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + box["width"], y, steps=3)  # 80 minutes before the zoom, so 40 now
    page.mouse.up()
    assert showing(page) == "92 min – 368 min"
    assert page.is_hidden("#followed"), "a drag is no click"
    page.click("#zoom-fit")
    assert showing(page) == whole


def test_the_wheel_with_ctrl_zooms_about_the_pointer(page):
    before = find(page, *SECOND_CUT)
    page.mouse.move(*within(before))
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    settle(page)
    page.mouse.move(*within(before, 0.51))
    after = page.locator("#cursor").bounding_box()
    assert after["width"] > 1.2 * before["width"]
    assert within(after) == pytest.approx(within(before), abs=2)


def test_zoom_has_limits(page):
    whole = showing(page)
    press(page, *["+"] * 30)
    assert showing(page) == "Sun 28 Mar 2027, 03:29:55 CEST – 03:30:05 CEST"
    press(page, *["-"] * 40)
    assert showing(page) == whole


def test_a_thousand_orders(open_plan):
    message = problem(plants.make(1000, 1, "plant"))
    solution = first_plan(message)
    last = max(solution.orders, key=lambda order: min(batch.start for batch in order.batches))
    page = open_plan(message, solution)
    assert len(rows(page, "#orders")) == 25
    page.click("#orders >> text=Show all 1,000 rows")
    assert len(rows(page, "#orders")) == 1000
    page.click("text=By order")
    page.locator("#chart").evaluate("(chart) => chart.scrollTo(0, chart.scrollHeight)")
    settle(page)
    chart = page.locator("#chart").bounding_box()
    assert page.locator("#chart canvas").bounding_box()["height"] <= chart["height"]
    page.click("#chart", position={"x": 10, "y": chart["height"] - 8})
    assert page.text_content("#followed h3").startswith(f"{last.order} · ")
    assert len(rows(page, "#followed")) == sum(len(batch.steps) for batch in last.batches)
