"""A replan says that it is one, and its runs show how they stand."""

import pytest

from lotwise.v1.solution_pb2 import Solution
from lotwise_models.analysis.evaluate import evaluate
from tests.client.report.pages import (
    ORDER_COLOURS,
    colour_at,
    facts,
    find,
    first_plan,
    headline,
    press,
    rows,
    tiles,
    within,
)
from tests.support import mornings, pump_shop
from tests.support.replans import replan_of
from tests.support.sheets import folder, read

DOWN, RIGHT = "ArrowDown", "ArrowRight"
RUNS = {  # the keys that lead to a run of each status
    "done": [DOWN],
    "running": [DOWN, RIGHT],
    "frozen": [DOWN, RIGHT, RIGHT],
    None: [DOWN, RIGHT, RIGHT, RIGHT],
    "new": [DOWN, *[RIGHT] * 4],
    "moved": [DOWN, DOWN, *[RIGHT] * 3],
}


@pytest.fixture
def page(open_plan):
    """At 06:45, with an order more, and A/4 turned 20 minutes later."""
    plant, baseline = mornings.planned()
    plant.orders.add(id="B", product="P", quantity=10)
    plan = mornings.planned((*mornings.STARTS[:3], (90, 230)))[1]
    steps = [
        {"machine": machine, "setup_start": start, "start": start, "end": end, "leave": end}
        for machine, start, end in (("Saw", 120, 150), ("Lathe", 290, 350))
    ]
    plan.orders.add(order="B").batches.add(size=10, start=120, end=350, steps=steps)
    replan = replan_of(plant, baseline, 45, frozen_until=70)
    return open_plan(replan, evaluate(replan, plan))


def test_it_says_so_and_from_when(page):
    assert (page.title(), headline(page)) == ("Replan", "Valid replan.")
    assert (
        page.inner_text("#replanned") == "Replanned from Mon 1 Mar 2027, 06:45, and frozen until Mon 1 Mar 2027, 07:10."
    )
    assert tiles(page)["Changed runs"][0] == "1"


def test_each_status_has_its_own_look_and_word(page):
    colours = set()
    for status, keys in RUNS.items():
        box = press(page, *keys)
        assert facts(page).get("Status") == status
        page.locator("#chart").blur()
        colours.add(colour_at(page, *within(box, 0.9, 0.85)))
    assert len(colours) == len(RUNS)
    press(page, *RUNS["moved"])
    assert facts(page)["Was"] == "Lathe, Mon 1 Mar 2027, 09:30"
    legend = page.locator("#legend li").all_text_contents()
    assert legend[:6] == ["Unchanged", "Done", "Running", "Frozen", "Moved or resized", "New"]
    assert [row[-1] for row in rows(page, "#day-list")] == ["done", "running", "frozen", "", "new"]


def test_coloured_by_order_a_frozen_run_keeps_its_mark(page):
    page.check("#order-colours")
    frozen, unchanged = find(page, *RUNS["frozen"]), find(page, *RUNS[None])
    assert colour_at(page, *within(frozen, 0.9, 0.85)) == ORDER_COLOURS[0]
    assert (
        colour_at(page, *within(unchanged, 0.9, 0.03))
        == ORDER_COLOURS[0]
        != colour_at(page, *within(frozen, 0.9, 0.03))
    )


def test_demands_that_became_late_lead_the_changes(open_plan):
    plant, plan = pump_shop.planned()
    baseline = Solution.FromString(plan.SerializeToString())
    baseline.demands[0].ready, baseline.demands[1].ready = 40, 500
    replan = replan_of(plant, baseline, 0)
    page = open_plan(replan, evaluate(replan, plan))
    changes = [(*row[:2], row[-1]) for row in rows(page, "#changes")]
    assert changes == [("Became late", "SO-1", "2 h 20 min later"), ("Demand ready", "SO-2", "8 h 15 min earlier")]
    assert tiles(page)["Changed runs"] == ("0", "Became late: SO-1")


def test_work_that_was_done_by_time_0_of_a_first_plan_is_on_no_days_list(open_plan, tmp_path):
    sheets = {
        "Orders": "Order,Product,Quantity,To stock\nA,P,5,yes",
        "Routing": "Product,Operation,Machine,Unit time (min)\nP,cut,M,2\nP,turn,M,2",
        "Confirmations": "Order,Operation,State,Good parts\nA,cut,done,5\nA,turn,running,1",
    }
    plant = read(folder(tmp_path, **sheets), Now="2027-03-01 06:00")
    page = open_plan(plant, first_plan(plant))
    assert [(row[4], row[-1]) for row in rows(page, "#day-list")] == [("turn", "running")]
