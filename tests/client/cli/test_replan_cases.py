"""The mornings in tests/cases/replans, as a planner would run them."""

import json
from pathlib import Path

import pytest

from lotwise.v1.solution_pb2 import STATUS_INFEASIBLE
from lotwise_client import read_replan

CASES = Path(__file__).parents[2] / "cases" / "replans"
DAY = 1440


def replan(run, folder, problem, now):
    result = run(
        "replan", CASES / folder / problem, CASES / folder / "plan.json", "--now", now, "--json", "--time-limit=2"
    )
    return json.loads(result.out), result.err


def pinned_without_size(problem):
    given = read_replan(CASES / "pins" / problem, CASES / "pins" / "plan.json", now=0)
    given.orders[1].pins[0].size = 0
    return given


def test_work_that_began_before_the_start_keeps_that_time(run):
    assert json.loads(run("solve", CASES / "begun-before-start", "--json").out)["orders"][0]["ready"] == DAY


def test_a_batch_that_a_sheet_pins_moves_whole(run):
    solution, said = replan(run, "pins", "pin-shrinks", "2027-03-08 06:00")
    batch = solution["orders"][1]["batches"][0]
    assert (batch["size"], batch["steps"][1]["start"], '"B/1" (33)' in said) == (33, 2 * DAY, True)


def test_any_other_pin_is_said_not_to_hold_the_size(client):
    (warning,) = client.validate(pinned_without_size("pin-shrinks"))
    assert (warning.code, warning.field) == ("size_not_pinned", "orders[1].pins[0].size")


def test_an_impossible_pin_is_named(run, client):
    solution, _ = replan(run, "pins", "pin-impossible", "2027-03-08 06:00")
    assert solution["status"] == "STATUS_INFEASIBLE"
    assert any(each["field"].startswith("orders[1].pins") for each in solution["conflict"]["inputs"])
    unsized = client.solve(pinned_without_size("pin-impossible"), time_limit=60)
    assert unsized.status == STATUS_INFEASIBLE
    assert any(each.field.startswith("orders[1].pins") for each in unsized.conflict.inputs)


@pytest.mark.parametrize(("problem", "is_warned"), [("cap1", True), ("plant", False)])
def test_runs_under_way_that_need_more_than_there_is(run, problem, is_warned):
    solution, _ = replan(run, "capacity-cut", problem, "2027-03-08 08:00")
    assert ("over_capacity" in [warning["code"] for warning in solution["warnings"]]) == is_warned


def test_scrapped_rods_are_not_made_again_while_enough_are_left(run):
    rods, cylinders = replan(run, "scrap-remade", "later", "2027-03-16 18:00")[0]["orders"]
    assert ([batch["size"] for batch in rods["batches"]], cylinders["lateness"]) == ([108], 0)
