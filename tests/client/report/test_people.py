"""The page says who does what."""

from lotwise.v1.explanation_pb2 import CAUSE_STAFF_OFF_DUTY, Explanation
from lotwise_client import write_explanation
from tests.client.report.pages import ORDER_COLOURS, bakery, colour_at, facts, find, press, rows, within
from tests.support.staffed import ANN, staffed_shop, with_priced_margin

WHITE = (255, 255, 255)


def test_a_runs_details_name_its_staff_and_its_waits(open_plan):
    page = open_plan(*staffed_shop())
    press(page, "ArrowDown")
    expected = {
        "Setup": "30 min, from Mon 1 Mar 2027, 06:00",
        "Setup by": ANN,
        "Set up, waits": "1 h 30 min, from Mon 1 Mar 2027, 06:30",
        "Run time": "1 h",
        "Run by": "007 Ben, at 50 %",
        "Paused": "30 min, while closed or people are off duty",
    }
    assert {name: facts(page)[name] for name in expected} == expected


def test_a_machine_that_waits_and_a_run_that_pauses_are_drawn_so(open_plan):
    page = open_plan(*staffed_shop())
    box = find(page, "ArrowDown")  # from 0 to 210
    setting_up, waiting, running, paused = (colour_at(page, *within(box, at / 210, 0.2)) for at in (17, 80, 147, 166))
    assert (setting_up != WHITE, waiting, running, paused) == (True, WHITE, ORDER_COLOURS[0], WHITE)
    assert {"Set up, waiting", "Paused"} <= set(page.locator("#legend li").all_text_contents())


def test_each_skill_and_person_has_a_load_and_each_person_a_list(open_plan):
    page = open_plan(*staffed_shop())
    assert [row[:5] for row in rows(page, "#skills")] == [
        ["set", "1", "1.2 h", "4.7 h", "25.0 %"],
        ["turn", "1", "0.8 h", "2.2 h", "34.6 %"],
    ]
    assert [row[:2] for row in rows(page, "#people")] == [[ANN, "set"], ["007 Ben", "turn"]]
    page.click("#people [data-person='0']")
    assert [[row[0][-5:], row[1][-5:], *row[2:]] for row in rows(page, "#duties")] == [
        ["06:00", "06:30", "lathe", "Setup", "A", "A/1", "turn", "set", "100 %"],
        ["10:00", "10:40", "oven", "Run", "A, B", "A/1, B/1", "bake", "set", "100 %"],
    ]
    page.click("#duties button >> nth=2")
    assert [row[-1] for row in rows(page, "#followed")] == ["007 Ben", ANN]


def test_the_search_finds_a_persons_work(open_plan):
    plant, solution = staffed_shop()
    solution.orders[1].batches[0].steps[0].ClearField("staff")
    page = open_plan(plant, solution)
    page.fill("#search", "ben")
    assert page.text_content("#found") == "1 of 2 orders"


def test_the_safety_time_that_is_used_is_shown(open_plan):
    page = open_plan(*staffed_shop())
    assert "Safety shortfall, weighted 30 min 1 order uses" in " ".join(page.inner_text("#verdict").split())
    assert [row[-1] for row in rows(page, "#orders")] == ["30 min", ""]
    page = open_plan(*with_priced_margin())
    verdict = " ".join(page.inner_text("#verdict").split())
    assert ("Total cost 10.00" in verdict, "Safety penalty 60.00" in verdict) == (True, True)
    assert " ".join(page.inner_text("#costs tfoot").split()) == "Total 10.00 Safety penalty 60.00"


def test_a_skill_may_be_a_cause_and_the_bottleneck(open_file, tmp_path):
    plant, solution = staffed_shop()
    explanation = Explanation(solution=solution, bottlenecks=[{"skill": "turn", "message": "It is scarce."}])
    explanation.orders.add(order="A").chain.add(cause=CAUSE_STAFF_OFF_DUTY, duration=90, skill="turn")
    write_explanation(tmp_path / "why.html", plant, explanation)
    page = open_file(tmp_path / "why.html")
    assert rows(page, "#bottlenecks") == [["turn skill", "It is scarce."]]
    assert page.text_content("#delays li") == "Staff off duty1 h 30 min"


def test_a_plan_without_people_shows_none_of_this(open_plan):
    page = open_plan(*bakery())
    assert page.locator("#skills, #people").count() == 0
    assert [word for word in ("Safety", "skill", "Set up,") if word in page.inner_text("body")] == []
