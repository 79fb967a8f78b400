"""`lotwise promise`, on a saw where order A takes ten minutes and is due at 16."""

import json
from pathlib import Path

import pytest

from tests.support.materials import made, plant

SAW = plant([made("pin", batching={"max_count": 1})], orders=[{"id": "A", "product": "pin", "quantity": 10, "due": 16}])
DATED = {"start": "2027-03-08T06:00:00Z", "time_zone": "UTC"}


@pytest.fixture
def promise(run, save):
    def ask(*flags, shop=SAW):
        assert run("solve", save(shop), "--output", "plan.json").status == 0
        return run("promise", "plant.json", "plan.json", "--item", "pin", "--quantity", 12, *flags)

    return ask


def test_the_date_its_cause_and_who_would_suffer_are_printed(promise):
    result = promise("--by", "2027-03-08 06:15", shop=SAW | DATED)
    lines = [" ".join(line.split()) for line in result.out.splitlines()]
    assert (result.status, result.err) == (0, "")
    assert lines[0] == "12 of pin can be ready by 2027-03-08 06:22, with nobody else later."
    assert 'busy with order "A"' in lines[2]
    assert {"By 2027-03-08 06:15, 6 can be had with nobody else later.", "A on time 6 min late"} <= set(lines)


def test_added_flow_time_is_a_share_where_the_plant_has_dates(promise):
    out = promise(shop=SAW | DATED | {"objective": "OBJECTIVE_ACTUAL_FLOW_TIME"}).out
    assert "204.0 % more." in out  # from 10 × 10 to 10 × 16 + 12 × 12


def test_json_has_the_rushed_date_as_a_moment(promise):
    by = json.loads(promise("--json", "--by", 15, shop=SAW | DATED).out)["by"]
    assert (by["rushed_ready"], by["rushed_ready_at"]) == (12, "2027-03-08T06:12:00Z")


def test_json_has_the_date_and_the_line(promise):
    answer = json.loads(promise("--json", "--line-id", "SO-7", "--now", 7).out)  # A has run since 6
    assert (answer["ready"], answer["order"]["id"], answer["order"]["due"]) == (28, "SO-7", 28)


@pytest.mark.parametrize("plan", ["kept.json", "kept.xlsx"])
@pytest.mark.parametrize("shop", [SAW, plant(SAW["products"], [("pin", 10, 16)])], ids=["order", "demand"])
def test_the_plan_goes_with_either_problem(promise, run, plan, shop):
    assert promise("--output", plan, "--save-problem", "more.json", shop=shop).status == 0
    unchanged = run("evaluate", "plant.json", plan)
    assert unchanged.status == 0
    assert '"enquiry" for 12 of "pin"' in unchanged.err
    replanned = run("replan", "more.json", plan, "--now", 0, "--repair-only")
    assert (replanned.status, replanned.err) == (0, "")
    assert "Changes: none." in replanned.out


def test_no_date_writes_no_plan(promise):
    shop = SAW | {"products": [made("pin", batching={"max_count": 1, "max_size": 10})]}
    result = promise("--output", "kept.json", shop=shop)
    assert (result.status, result.out.splitlines()[0]) == (1, "No date was found for 12 of pin.")
    assert not Path("kept.json").exists()


@pytest.mark.parametrize(
    "flags",
    [
        ("--item", "pun"),
        ("--quantity", 1.5),
        ("--by", "soon"),
        ("--by", -1),
        ("--line-id", "A"),
        ("--now", "later"),
        ("--time-limit", 0),
        ("--save-problem", "plant.json"),
    ],
)
def test_bad_input_names_its_flag(promise, flags):
    result = promise(*flags)
    assert result.status == 2
    assert result.err.startswith(f"error: {flags[0]}: ")
