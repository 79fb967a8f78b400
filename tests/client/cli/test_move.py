"""`lotwise move`, on the small shop, where order B is due at 18."""

import json
from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToDict

from tests.support import materials
from tests.support.small_shop import SHOP, edited, evaluated


@pytest.fixture
def move(run, save):
    def move_run(batch, operation, *flags, edits=None):
        files = save(edited(SHOP, {"orders[1].due": 18} | (edits or {}))), save(MessageToDict(evaluated()), "plan.json")
        return run("move", *files, "--batch", batch, "--operation", operation, *flags)

    return move_run


def test_the_effect_is_listed_and_the_plan_is_written(move, run):
    result = move("A/2", "drill", "--start", 15, "--output", "moved.json")
    lines = [" ".join(line.split()) for line in result.out.splitlines()]
    assert (result.status, result.err, lines[-1]) == (0, "", "Moved. 1 other run gave way.")
    assert {"A/2 drill mill, 12 mill, 15", "B/1 drill mill, 16 mill, 17", "B on time 1 min late"} <= set(lines)
    assert {"On time 1 of 1 0 of 1", "Actual flow time 50 part-min 64 part-min (+28.0 %)"} <= set(lines)
    assert run("evaluate", "plant.json", "moved.json").status == 0


def test_the_flags_replace_a_pin_of_the_file(move):
    pins = {"orders[1].pins": [{"batch": "B/1", "operation": "drill", "start": 16}]}
    changes = json.loads(move("B/1", "drill", "--start", 30, "--json", edits=pins).out)["changes"]
    assert [(each["batch"], each["new_time"]) for each in changes if each["batch"]] == [("B/1", 30)]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("B/1", "drill", "--start", 7), 'operation "cut" comes first'),
        (("A/1", "cut", "--start", 9, "--now", 4), 'the run has begun, on "saw" at 3 min, so it cannot be moved.'),
    ],
)
def test_an_impossible_move_says_why_and_writes_nothing(move, arguments, reason):
    result = move(*arguments, "--output", "moved.json")
    assert (result.status, result.out.splitlines()[0], Path("moved.json").exists()) == (1, "Not moved.", False)
    assert reason in result.out


@pytest.mark.parametrize(
    ("arguments", "start"),
    [
        (("A/9", "cut", "--start", 9), "--batch: "),
        (("A/1", "paint", "--start", 9), "--operation: "),
        (("A/1", "cut", "--machine", "mill"), "--machine: "),
        (("A/1", "cut", "--machine", "lathe"), "--machine: "),
        (("A/1", "cut", "--start", "soon"), "--start: "),
        (("B/1", "cut", "--start", 2, "--now", 4), "--start: "),
        (("B/1", "cut", "--start", 2, "--now", "x"), "--now: "),
        (("A/1", "cut"), "Give --start, --machine or both"),
    ],
)
def test_bad_input_names_its_flag(move, arguments, start):
    result = move(*arguments)
    assert (result.status, result.err.startswith(f"error: {start}")) == (2, True), result.err


def test_a_planned_order_moves_and_its_demand_is_late(run, save):
    fields = materials.plant([materials.made("pin")], [("pin", 10, 10)])
    assert run("solve", save(fields), "--output", "plan.json").status == 0
    batch = json.loads(Path("plan.json").read_text("utf-8"))["orders"][0]["batches"][-1]
    step = batch["steps"][0]
    flags = "--batch", batch["id"], "--operation", step["operation"], "--start", step["start"] + 5
    solution = json.loads(run("move", "plant.json", "plan.json", *flags, "--json").out)
    assert solution["demands"][0]["lateness"] == 5


def test_a_plan_that_is_newer_than_the_file_gives_the_time(run, save):
    files = save(SHOP | {"now": 1}), save(MessageToDict(evaluated()), "plan.json")
    assert run("replan", *files, "--now", 4, "--repair-only", "--output", "next.json").status == 0
    result = run("move", files[0], "next.json", "--batch", "B/1", "--operation", "drill", "--start", 30, "--json")
    assert (result.status, json.loads(result.out)["now"]) == (0, 4)
