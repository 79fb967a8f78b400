import json

import pytest

from benchmarks import plants
from lotwise.v1 import solution_pb2 as pb
from lotwise.v1.comparison_pb2 import Comparison
from lotwise_client.formats.writers import write_comparison
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.limits import Limits
from tests.client.report.pages import bakery, facts, first_plan, headline, press, printed, rows, tiles
from tests.support.browser import settle
from tests.support.cases import CASES, load_case, problem
from tests.support.servers import lotwise, tiny_fields

HOSTILE = ["<b>x</b>", "</script><script>alert(1)</script>", "=1+1", "<!--<script>", "\"'><img src=x>", "{{ 1 }}&amp;"]


def test_the_verdict_comes_first_and_the_tables_agree(open_plan):
    page = open_plan(*bakery())
    sections = page.locator("main > section").evaluate_all("(all) => all.map((each) => each.id)")
    assert sections == ["verdict", "gantt", "day-list", "load", "costs", "orders", "machines"]
    assert headline(page) == "Valid plan. On time: 1 of 2 orders (50 %). 1 h 40 min late in all."
    assert tiles(page)["Total cost"] == ("40.00 EUR", "2 batches, 1 setup")
    assert tiles(page)["Orders on time"] == ("50 %", "1 of 2")
    assert tiles(page)["Late in all"] == ("1 h 40 min", "Worst: B, by 1 h 40 min")
    assert [row[:3] for row in rows(page, "#costs")] == [["Setup", "30.00", "75.0 %"], ["Pallet", "10.00", "25.0 %"]]
    late = rows(page, "#orders")[0]
    assert late[:4] == ["B", "plank", "8", "8"]
    assert late[4:8] == [
        "Sun 28 Mar 2027, 00:00",
        "Sun 28 Mar 2027, 07:40",
        "Sun 28 Mar 2027, 06:00",
        "1 h 40 min late",
    ]
    assert rows(page, "#machines")[0][:6] == ["saw", "2", "2.3 h", "0.3 h", "8.0 h", "33.3 %"]


@pytest.mark.parametrize(
    ("claims", "title", "expected"),
    [
        ({}, "Gap to the bound", ("Unknown", "No bound was proved")),
        ({"status": pb.STATUS_OPTIMAL}, "Gap to the bound", ("0 %", "Proved: no plan is better")),
        (
            {"lower_bound": 30, "relative_gap": 0.25},
            "Gap to the bound",
            ("25.0 %", "No plan as punctual is below 30.00 EUR"),
        ),
        ({"lower_bound": 30}, "Lower bound", ("30.00 EUR", "For plans as punctual. Less lateness may be possible")),
        (
            {"metrics": {"firm_lateness": 50}, "firm_lateness_bound": 20},
            "Weighted lateness",
            ("50 min", "No plan can have less than 20 min"),
        ),
        (
            {"metrics": {"firm_lateness": 50, "slip": 5}, "firm_lateness_bound": 50},
            "Weighted lateness",
            ("50 min", "No plan that keeps as well to what is frozen can have less"),
        ),
    ],
)
def test_the_verdict_claims_only_what_is_proved(open_plan, claims, title, expected):
    message, solution = bakery()
    solution.MergeFrom(pb.Solution(**claims))
    page = open_plan(message, solution)
    assert tiles(page)[title] == expected
    assert ("Optimal" in headline(page)) == ("status" in claims)


@pytest.mark.parametrize(
    ("status", "text"), [(pb.STATUS_INFEASIBLE, "No valid plan exists."), (pb.STATUS_UNKNOWN, "One may still exist.")]
)
def test_without_a_schedule_the_page_says_so_and_why(open_plan, status, text):
    warnings = [{"message": f"Cause <{number}>"} for number in range(5)]
    page = open_plan(bakery()[0], pb.Solution(status=status, warnings=warnings))
    assert text in headline(page)
    assert page.locator("#warnings li:visible").all_inner_texts() == [each["message"] for each in warnings]
    assert page.locator("#gantt, #orders, .tiles").count() == 0


def test_a_broken_plan_shows_what_it_breaks(open_plan):
    message, solution = bakery(shift_second=-20)
    page = open_plan(message, solution)
    assert headline(page).startswith("This plan is not valid.")
    assert [row[4] for row in rows(page, "#violations")] == [each.message for each in solution.violations]
    first, second = press(page, "ArrowDown"), press(page, "ArrowRight")
    assert first["y"] + first["height"] <= second["y"], "runs that collide are both seen"
    assert facts(page)["Violation"] == solution.violations[0].message


def test_an_order_that_is_left_out_is_not_called_on_time(open_plan):
    message, solution = bakery()
    del solution.orders[0]
    page = open_plan(message, evaluate(message, solution, Limits()))
    assert tiles(page)["Orders on time"][1] == "0 of 2. The plan leaves out 1 order"
    assert rows(page, "#orders")[1][:8] == ["A", "plank", "6", "none", "", "", "Sun 28 Mar 2027, 08:00", ""]
    assert "Due date met" not in page.inner_text("#legend")


@pytest.mark.parametrize("text", HOSTILE)
def test_users_text_stays_text(open_plan, text):
    message, solution = bakery(first=text, saw=text, product=text)
    message.currency = text
    solution.warnings.add(message=text, field=text)
    page = open_plan(message, solution)
    page.fill("#search", f"acme {text}")
    page.press("#search", "Enter")
    press(page, "ArrowDown")
    assert page.title() == f"Shop of {text} – Production plan"
    assert page.text_content("#tooltip h3") == f"{text} · {text}"
    assert page.text_content("#followed h3") == f"{text} · 6 × {text}"
    assert rows(page, "#orders")[0][:2] == [text, text]
    assert rows(page, "#machines")[0][0] == text
    assert page.locator("b, img").count() == 0
    assert page.locator("script").count() == 2


def test_the_policy_forbids_other_content(open_plan, open_file, tmp_path):
    page = open_plan(*bakery())
    (tmp_path / "beside.js").write_text("window.ran = true")
    blocked = page.evaluate("""async () => {
        const refusal = () => new Promise((done) => (document.onsecuritypolicyviolation = done));
        const attempts = [
            () => fetch("data:,").catch(() => {}),
            () => (new Image().src = "beside.png"),
            () => document.body.append(Object.assign(document.createElement("script"), {src: "beside.js"})),
            () => document.body.append(Object.assign(document.createElement("script"), {text: "window.ran = true"})),
        ];
        const directives = [];
        for (const attempt of attempts) directives.push((await (attempt(), refusal())).effectiveDirective);
        return directives;
    }""")
    assert blocked == ["connect-src", "img-src", "script-src-elem", "script-src-elem"]
    assert page.evaluate("window.ran") is None
    settle(page)
    open_file.trouble.clear()  # the browser reports each refusal


def test_a_heading_sorts_by_value(open_plan):
    page = open_plan(*bakery())
    for expected in (["oven", "saw", "yard"], ["saw", "oven", "yard"]):  # the yard is unlimited, and has none
        page.click("#machines th >> text=Utilisation")
        assert [row[0].split()[0] for row in rows(page, "#machines")] == expected


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_paper_has_the_chart_on_page_one_and_every_order(open_plan, paper):
    message = problem(plants.make(30, 1, "shop"))
    solution = first_plan(message)
    del solution.warnings[:]
    page = open_plan(message, solution)
    pages = printed(page, format=paper, landscape=True)
    assert "Total cost" in pages[0]
    assert "Schedule by machine" in pages[0]
    assert "Whole plan" not in pages[0]
    assert {order.id for order in message.orders} <= set(" ".join(pages).split())
    page.click("text=By order")
    sheets = [text for text in printed(page, format=paper, landscape=True) if "Schedule by order" in text]
    assert len(sheets) > 1
    assert f"Sheet {len(sheets)} of {len(sheets)}" in sheets[-1]


@pytest.mark.parametrize(
    ("case", "symbol"),
    [
        ("shop/weekend", "Closed"),
        ("inspection/inspection-time", "Inspection"),
        ("core/due-before-zero", "Due date missed"),
        ("core/millisecond-rounding", "Run"),
        ("core/timestamps", "Run"),
    ],
)
def test_unusual_plans_are_drawn_both_ways(open_plan, case, symbol):
    message, _ = load_case(case)
    page = open_plan(message, first_plan(message))
    assert symbol in page.locator("#legend li").all_inner_texts()
    page.click("text=By order")
    assert press(page, "ArrowDown", "Enter", "+")["width"] > 0
    assert not {"NaN", "undefined", "null", "None"} & set(page.inner_text("#gantt").split())


def test_solve_writes_the_page(open_file, tmp_path):
    (tmp_path / "tiny.json").write_text(json.dumps(tiny_fields()))
    assert lotwise("solve", tmp_path / "tiny.json", "--workers", 1, "--output", tmp_path / "plan.html").returncode == 0
    page = open_file(tmp_path / "plan.html")
    assert headline(page) == "Optimal plan."
    assert tiles(page)["Makespan"][0] == "13 min"


def test_compare_writes_the_ways_and_the_trade_off(open_file, tmp_path):
    case = json.loads((CASES / "papers/cnc-free.json").read_text("utf-8"))
    (tmp_path / "cnc.json").write_text(json.dumps(case["problem"]))
    options = ["--workers", 1, "--time-limit", 120, "--json", "--output", tmp_path / "ways.html"]
    result = json.loads(lotwise("compare", tmp_path / "cnc.json", *options).stdout)
    page = open_file(tmp_path / "ways.html")
    priced = [row for row in result["rows"] if "objective_value" in row]
    assert [row[2].split()[0] for row in rows(page, "#ways")] == [f"{row['objective_value']:,.2f}" for row in priced]
    assert tiles(page)["Saving on the next best way"][0].startswith("124.00")
    assert "Best with 4 batches: 145,912.00" in page.inner_text("#trade-off")
    heights = [point.bounding_box()["y"] for point in page.locator(".point > circle:not(.best)").all()]
    values = [point["objective_value"] for point in result["trade_off"]]
    assert sorted(values, reverse=True) == [value for _, value in sorted(zip(heights, values, strict=True))]
    assert page.is_visible("#chart")


def test_a_comparison_without_a_plan_gives_the_reasons(open_file, tmp_path):
    row = {"way": "own", "title": "lotwise", "reason": "No valid schedule exists."}
    comparison = Comparison(rows=[row], solution={"status": pb.STATUS_INFEASIBLE})
    write_comparison(tmp_path / "ways.html", bakery()[0], comparison)
    page = open_file(tmp_path / "ways.html")
    assert headline(page).startswith("No valid plan exists.")
    assert rows(page, "#ways") == [["lotwise", "No valid schedule exists."]]


def test_with_no_costs_lateness_leads_and_a_day_ends_at_24_00(open_plan):
    plant, plan = bakery(start="2027-03-15T15:00:00+01:00")
    plant.products[0].pallet_cost = plant.products[0].operations[0].modes[0].setup_cost = 0
    page = open_plan(plant, evaluate(plant, plan, Limits()))
    assert list(tiles(page))[:3] == ["Orders on time", "Late in all", "Flow time"]
    assert "part-min" not in page.inner_text("body")
    assert tiles(page)["Flow time"][0] == "7 h 31 min"  # 6 × 520 and 8 × 400 min
    assert "Mon 15 Mar 2027, 24:00" in rows(page, "#orders")[1]
    press(page, "ArrowDown")
    assert facts(page)["Due"].endswith("15 Mar 2027, 24:00")
