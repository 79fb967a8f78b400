"""The chart on a laptop's, a tablet's and a phone's screen."""

from pathlib import Path

import pytest

from lotwise_client import read_problem
from tests.client.report.pages import bakery, facts, find, first_plan, rows, showing, within, written
from tests.support.browser import settle
from tests.support.cases import problem

LAPTOP = {"viewport": {"width": 1366, "height": 700}}
TABLET = {"viewport": {"width": 820, "height": 1100}, "has_touch": True, "is_mobile": True}
PHONE = {"viewport": {"width": 375, "height": 700}, "has_touch": True, "is_mobile": True}
NAMES = [
    f"Horizontal machining centre, hall {hall}, bay number {bay}" for hall in ("north", "south") for bay in range(30)
]


@pytest.fixture(scope="module")
def hall():
    """Sixty machines. Order A goes from the first to the last, and the last but one has no work."""
    route = [{"id": f"op{n}", "modes": [{"machine": NAMES[n], "unit_time": 5}]} for n in (0, 30, 59)]
    orders = [{"id": "A", "product": "P", "quantity": 80, "batching": {"max_count": 1}}]
    machines = [{"id": name} for name in NAMES]
    given = problem({"machines": machines, "products": [{"id": "P", "operations": route}], "orders": orders})
    return given, first_plan(given)


def titles(page):
    """The titles of the rows that the chart draws, by their place on the screen."""
    texts = written(page, lambda: page.evaluate("dispatchEvent(new Event('resize'))"))
    top = page.locator("#chart canvas").bounding_box()["y"]
    return {top + y: text for text, x, y in texts if x == 2 and text != "Time (min)"}


def on_screen(page, selector):
    box, window = page.locator(selector).first.bounding_box(), page.viewport_size
    return (
        min(box["x"], box["y"], window["width"] - box["x"] - box["width"], window["height"] - box["y"] - box["height"])
        >= 0
    )


@pytest.mark.parametrize("device", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_a_followed_orders_runs_are_on_the_screen(open_plan, hall, device):
    page = open_plan(*hall, **device)
    page.mouse.click(*within(find(page, "ArrowDown")))
    assert [on_screen(page, each) for each in ("#chart", "#followed", "#followed .runs tbody tr")] == [True] * 3
    assert page.locator("#followed .runs").evaluate("(list) => list.scrollWidth <= list.clientWidth")
    assert len(titles(page)) == 3
    page.click("text=Stop following")
    assert len(titles(page)) > 10


def test_a_size_is_called_a_size(open_plan, hall):
    page = open_plan(*hall)
    page.click("#orders button:text-is('A')")
    assert (facts(page, "#followed")["Batch size"], page.text_content("#orders th >> nth=3")) == ("80", "Batch sizes")


def test_a_double_click_follows_and_holds_on(open_plan, hall):
    for plan in (bakery(), hall):
        page = open_plan(*plan, **LAPTOP)
        page.locator("#chart").scroll_into_view_if_needed()
        page.mouse.dblclick(*within(find(page, "ArrowDown"), 0.9))
        assert page.text_content("#followed h3").startswith("A · ")


@pytest.mark.parametrize("device", [TABLET, PHONE], ids=["tablet", "phone"])
def test_a_tap_gives_the_details_and_another_follows(open_plan, device):
    page = open_plan(*bakery(), **device)
    page.locator("#chart").scroll_into_view_if_needed()
    point = within(find(page, "ArrowDown", "ArrowRight"))
    page.touchscreen.tap(*point)
    assert (on_screen(page, "#tooltip"), facts(page)["Batch"], page.is_hidden("#followed")) == (
        True,
        "B/1, 8 of 8 parts",
        True,
    )
    page.touchscreen.tap(*point)
    assert [row[2] for row in rows(page, "#followed")] == ["cut", "bake", "dry"]
    assert page.evaluate("document.documentElement.scrollWidth") == device["viewport"]["width"]


def test_two_fingers_zoom(open_plan):
    page = open_plan(*bakery(start=None), **TABLET)
    x, y = within(page.locator("#chart").bounding_box())
    session = page.context.new_cdp_session(page)
    for kind, reach in (("touchStart", 40), ("touchMove", 80), ("touchMove", 160), ("touchEnd", None)):
        points = [{"x": x + side * reach, "y": y, "id": side + 1} for side in (-1, 1)] if reach else []
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        settle(page)
    first, last = (float(text.split()[0]) for text in showing(page).split(" – "))
    assert last - first == pytest.approx(553 / 4, abs=3)
    assert (page.is_hidden("#tooltip"), page.evaluate("visualViewport.scale")) == (True, 1)


@pytest.mark.parametrize(("query", "bay"), [(NAMES[59], "29"), (NAMES[58], "28"), ("south 29", "29")])
def test_a_machine_that_is_found_comes_into_view(open_plan, hall, query, bay):
    page = open_plan(*hall, **LAPTOP)
    page.fill("#search", query)
    seen = [title for y, title in titles(page).items() if 0 < y < LAPTOP["viewport"]["height"]]
    assert [title for title in seen if "south" in title and title.endswith(bay)] != []


@pytest.mark.parametrize("width", [1400, 375])
def test_long_names_are_cut_where_they_are_alike(open_plan, hall, width):
    page = open_plan(*hall, viewport={"width": width, "height": 2600})
    shown = list(titles(page).values())
    assert len(set(shown)) == len(NAMES)
    assert ("south" in shown[-1], shown[-1].endswith("29"), "…" in shown[-1]) == (True, True, True)


@pytest.mark.parametrize("width", [1200, 870, 780])
def test_the_machine_shops_day_lists_fit_the_room_that_they_have(open_plan, width):
    """The narrower two are what a laptop leaves beside a panel of the board."""
    shop = Path(__file__).parents[3] / "examples" / "machine-shop"
    plant = read_problem(shop / "export", mapping=shop / "mapping.toml")
    page = open_plan(plant, first_plan(plant), **LAPTOP)
    page.locator(".lists").evaluate("(lists, width) => { lists.style.width = `${width}px`; }", width)
    page.select_option("#list-for", label="Every machine")
    for day in ("Mon 8 Mar 2027", "Tue 9 Mar 2027"):
        page.select_option("#list-day", label=day)
        assert page.locator(".lists table").evaluate_all("(all) => Math.max(...all.map((t) => t.offsetWidth))") <= width
