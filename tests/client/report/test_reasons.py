"""The page's explanations, the conflict of an infeasible problem, and what a replan adds."""

from lotwise_client import write_explanation
from tests.client.report.pages import bakery, colour_at, find, rows
from tests.support import small_shop
from tests.support.cases import load_case
from tests.support.explaining import explained
from tests.support.replans import replan_of
from tests.support.solving import solve_problem

NASTY = "<img src=x onerror=alert(1)>"
WHITE = (255, 255, 255)


def test_explanations_are_shown_as_text_and_lead_to_the_chart(open_file, tmp_path):
    problem, plan = bakery(first=NASTY)
    problem.products[0].batching.max_count = 1
    explanation = explained(problem, plan, seconds=0.001)
    explanation.orders[0].alone.message, explanation.orders[0].alone.proved = "A guess.", False
    write_explanation(tmp_path / "why.html", problem, explanation)
    page = open_file(tmp_path / "why.html")
    assert 'Order "B" is 1 h 40 min late' in page.text_content("#delays")
    [late] = rows(page, "#late")
    assert (late[0], late[-2:]) == ("B", ["1 h 40 min", f'Machine "saw" is busy with order "{NASTY}".'])
    assert "Estimate A guess." in page.text_content("#delays")
    links = page.locator("#delays li:visible").all_text_contents()
    assert (
        f'Machine busy1 h 20 minFor "cut", it waits 1 h 20 min while machine "saw" is busy with order "{NASTY}".'
        in links
    )
    assert rows(page, "#bottlenecks")[0][0] == "saw"
    assert [row[:2] for row in rows(page, "#sizes")] == [["B", "8"], [NASTY, "6"]]
    assert "max_count" in rows(page, "#sizes")[0][3]
    assert "for lack of time" in page.text_content("#notes")
    page.click("#delays button")
    assert "B" in page.text_content("#followed h3")


def test_a_plain_plan_has_none_of_these_sections(open_plan):
    page = open_plan(*bakery())
    assert page.locator("#late, #delays, #bottlenecks, #sizes, #notes, #changes, #conflict").count() == 0
    assert "Frozen" not in page.text_content("#legend")


def test_an_infeasible_problem_shows_its_conflict(open_plan):
    problem = load_case("core/infeasible-deadlines")[0]
    solution = solve_problem(problem).solution
    page = open_plan(problem, solution)
    assert solution.conflict.summary in page.text_content("#conflict")
    assert rows(page, "#conflict") == [[each.message, each.field] for each in solution.conflict.inputs] != []


def test_a_replan_shows_now_the_frozen_zone_the_penalty_and_the_changes(open_plan):
    # The mill fails, so B is drilled from 20 and not from 16.
    broken = small_shop.shop({"machines[1].downtimes": [{"start": 15, "end": 20}], "products[0].pallet_cost": 10})
    replan = replan_of(broken, small_shop.evaluated(), 3.5, frozen_until=7.5, change_penalty=50)
    page = open_plan(replan, solve_problem(replan).solution)
    assert rows(page, "#changes") == [
        ["Order ready", "B", "", "", "18 min", "22 min", "4 min later"],
        ["Run moved", "B", "B/1", "drill", "mill, 16 min", "mill, 20 min", "4 min later"],
    ]
    assert " ".join(page.inner_text("#costs tfoot").split()) == "Total 30.00 Change penalty 50.00"
    assert "1 changed run. With it, 80.00" in page.text_content("#verdict")
    assert "Frozen" in page.text_content("#legend")
    cut = find(page, "ArrowRight")  # A/1 on the saw, with its setup: from 0 to 7
    mill = find(page, "ArrowRight", "ArrowDown")["y"] + 8

    def ground(time):
        return colour_at(page, cut["x"] + cut["width"] * time / 7, mill)

    assert (ground(2.5), ground(5.5) != WHITE, ground(7.75)) == (WHITE, True, WHITE)
