"""The page of a plan with materials: demands, purchases, receipts and pegs."""

from lotwise_client import write_explanation
from tests.client.report.pages import bakery, facts, find, press, rows, within
from tests.support import pump_shop
from tests.support.browser import settle
from tests.support.explaining import explained

NASTY = "<img src=x onerror=alert(1)>"


def day(time):
    return f"Mon 1 Mar 2027, {time}"


def listed_orders(page):
    return [row[0].split()[0] for row in rows(page, "#orders")]


def test_the_page_leads_with_demands(open_plan):
    page = open_plan(*pump_shop.planned(late=NASTY, bar="<b>"))
    assert "On time: 2 of 3 demands and orders (67 %). 2 h 10 min late in all. 1 order for" in page.text_content(
        ".headline"
    )
    tiles = [" ".join(text.split()) for text in page.locator(".tiles > div").all_inner_texts()]
    assert tiles[0] == "Demands and orders on time 67 % 2 of 3. Not counted: 1 demand with no date"
    assert tiles[1] == f"Late in all 2 h 10 min Worst: {NASTY}, by 2 h 10 min"
    assert "To buy 1 purchase 1 overdue. 1 receipt holds something up" in tiles
    assert page.locator("main > section").evaluate_all("(all) => all.map(({id}) => id)")[1:3] == ["demands", "gantt"]
    assert rows(page, "#demands") == [
        [f"{NASTY} Acme", "pump", "10", day("09:00"), day("06:50"), "2 h 10 min late", "10 from PL-pump-1"],
        ["SO-2", "fan", "3", day("06:05"), day("12:00"), "Yes", "1 from stock; 2 from WO-1"],
        ["SO-3", "fan", "1", day("06:05"), "", "", "1 from WO-1"],
    ]
    purchase = ["<b> Steel & Co", "2 m", day("06:20"), "Overdue by 10 min", day("07:20"), "PL-rotor-1"]
    assert rows(page, "#purchases") == [purchase]
    assert rows(page, "#receipts") == [["PO-7", "seal", day("08:30"), "PL-pump-1", "10"]]
    rotors = rows(page, "#orders")[3]
    assert (*rotors[:4], rotors[-1]) == ("PL-rotor-1 planned", "rotor", "16", "2 × 10", "16 to PL-pump-1")


def test_a_followed_order_shows_its_pegs_and_they_lead_on(open_plan):
    page = open_plan(*pump_shop.planned())
    page.click("#demands [data-follow]")
    assert page.text_content("#followed h3") == "PL-pump-1 · 10 × pump"
    assert facts(page, "#followed")["Too late for"] == "SO-1"
    assert [[" ".join(cell.split()) for cell in row[:3]] for row in rows(page, "#followed .pegs")] == [
        ["rotor", "4", "stock"],
        ["rotor", "16", "PL-rotor-1"],
        ["seal", "10", "PO-7 waited for"],
        ["pump", "10", "SO-1 late"],
    ]
    page.click("#followed .pegs [data-follow]")
    assert page.text_content("#followed h3") == "PL-rotor-1 · 16 × rotor"


def test_a_demand_finds_all_that_goes_into_it(open_plan):
    page = open_plan(*pump_shop.planned())
    page.click("#demands [data-demand]")
    assert (page.input_value("#search"), listed_orders(page)) == ("SO-1", ["PL-pump-1", "PL-rotor-1"])
    page.fill("#search", "acme")
    assert listed_orders(page) == ["PL-pump-1", "PL-rotor-1"]
    page.fill("#search", "")
    page.check("#late-only")
    assert listed_orders(page) == ["WO-1", "PL-pump-1", "PL-rotor-1"]
    page.fill("#search", "Lathe")
    assert listed_orders(page) == ["PL-rotor-1"]


def test_the_chart_marks_a_demands_due_date_and_counts_the_parts_started(open_plan):
    page = open_plan(*pump_shop.planned())
    press(page, "ArrowRight")
    assert (facts(page)["Batch"], facts(page)["For"]) == ("PL-rotor-1/1, 10 of 20 parts", "PL-pump-1")
    grind = find(page)  # from minute 80 to 100
    page.locator("#chart").scroll_into_view_if_needed()
    settle(page)
    x, _ = within(grind, across=(50 - 80) / 20)
    page.mouse.click(x, page.locator("#chart").bounding_box()["y"] + 56)
    page.mouse.move(x + 1, page.locator("#chart").bounding_box()["y"] + 56)
    assert page.text_content("#tooltip h3") == "SO-1 · 10 × pump"
    assert page.text_content("#followed h3").startswith("PL-pump-1")


def test_a_late_demand_is_explained(open_file, tmp_path):
    problem, plan = pump_shop.planned(late=NASTY)
    write_explanation(tmp_path / "why.html", problem, explained(problem, plan, demands=[NASTY]))
    page = open_file(tmp_path / "why.html")
    assert page.text_content("#demand-delays h2") == "Demands, step by step"
    first, _ = page.locator("#demand-delays li:visible").all_text_contents()
    assert first.startswith("Receipt2 h 30 min")
    assert 'receipt "PO-7" of material "seal"' in first
    page.click("#demand-delays button")
    assert page.input_value("#search") == NASTY


def test_a_plan_with_nothing_to_make_is_a_good_plan(open_plan):
    page = open_plan(*pump_shop.from_stock())
    assert page.locator("#verdict.good").count() == 1
    assert "On time: 1 of 1 demand (100 %)." in page.text_content(".headline")
    assert rows(page, "#demands") == [["SO-2", "fan", "1", day("06:00"), day("12:00"), "Yes", "1 from stock"]]
    assert page.locator("#gantt, #orders, #demands [data-demand]").count() == 0


def test_a_plan_without_materials_has_none_of_this(open_plan):
    page = open_plan(*bakery())
    assert page.locator("#demands, #purchases, #receipts, #demand-delays").count() == 0
    assert "Orders on time" in page.text_content("#verdict")
