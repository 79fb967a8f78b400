"""`lotwise what-if`, on the shop of tests/models/analysis/test_scenarios.py."""

import asyncio
import json
from pathlib import Path

import pytest

from lotwise.v1 import MachineCopy, Scenario
from lotwise_client import AsyncClient, InvalidInputError, write_comparison, write_solution
from tests.models.analysis.test_scenarios import SHOP, following, shop
from tests.support.replans import first_plan
from tests.support.small_shop import edited

SATURDAY = "--extra-shift", "2027-03-13", "06:00-14:00"


@pytest.fixture
def what_if(run, save):
    save(SHOP)
    write_solution("plan.json", shop(), first_plan(shop()))
    return lambda *arguments: run("what-if", "plant.json", "plan.json", *arguments)


def test_the_table_says_what_is_ranked_and_who_gains(what_if, save):
    stuck = save(edited(SHOP, {"orders[1].deadline": 5}), "a&b.json")
    result = what_if(stuck, *SATURDAY, "--output", "page.html")
    lines = [" ".join(line.split()) for line in result.out.splitlines()]
    assert (result.status, lines[-1]) == (0, "Best: Saturday 2027-03-13 06:00-14:00.")
    for start in ("As it is 2 4 h 1 of 2", "Saturday 2027-03-13 06:00-14:00 1 0 (-4 h) 2 of 2", "a&b - -"):
        assert any(line.startswith(start) for line in lines), start
    page = Path("page.html").read_text("utf-8")
    for text in ("Ranked by lateness times each order", "No valid plan exists.", "4 h"):
        assert (text in result.out, text in page) == (True, True), text
    assert ("a&amp;b" in page, "a&b" in page) == (True, False)


def test_an_extra_shifts_date_is_read_as_those_of_other_flags_are(what_if):
    assert what_if("--extra-shift", "13.03.2027", "06:00-14:00").out.endswith("Saturday 2027-03-13 06:00-14:00.\n")


def test_json_has_the_unchanged_problem_first_and_flags_can_be_joined(what_if):
    away = "--machine-away", "saw", "2027-03-12", "2027-03-12"
    scenarios = json.loads(what_if("plant.json", *SATURDAY, *away, "--together", "--json").out)["scenarios"]
    assert [(each["name"][:8], each["solution"]["metrics"]["firm_lateness"]) for each in scenarios] == [
        ("As it is", 4),
        ("plant", 4),
        ("Saturday", 22 + 4),
    ]


@pytest.mark.parametrize(
    ("arguments", "start"),
    [
        ((), "There is nothing to compare."),
        (("--extra-shift", "2027-03-13"), "--extra-shift: "),
        (("--extra-shift", "Saturday", "06:00-14:00"), "--extra-shift: "),
        (("--extra-shift", "03/04/2027", "06:00-14:00"), "--extra-shift: "),
        ((*SATURDAY, "sew"), '--extra-shift: there is no machine, work centre or person "sew". Did you mean "saw"?'),
        (("--copy-machine", "sew"), "--copy-machine: "),
        (("--machine-away", "saw", "soon", "open"), "--machine-away: "),
        (("--person-away", "Ann", "0", "open"), "--person-away: "),
        ((*SATURDAY, "--time-limit", "-1"), "--time-limit: "),
        (("other.json",), "other.json: objective: "),
    ],
)
def test_bad_input_names_its_flag_or_file(what_if, save, arguments, start):
    save(SHOP | {"objective": "OBJECTIVE_MAKESPAN"}, "other.json")
    result = what_if(*arguments)
    assert (result.status, result.err.lower().startswith(f"error: {start.lower()}")) == (2, True), result.err


def test_both_clients_make_the_call(client, server, tmp_path):
    request = following(shop()), [Scenario(machine_copies=[MachineCopy(machine="saw")])]

    async def call():
        async with AsyncClient(server.address) as other:
            return await other.compare_scenarios(*request)

    for comparison in (client.compare_scenarios(*request), asyncio.run(call())):
        assert [each.on_time for each in comparison.scenarios] == [1, 2]
    write_comparison(tmp_path / "what-if.html", request[0], comparison)
    assert "Another saw" in (tmp_path / "what-if.html").read_text("utf-8")
    for arguments, field in (((shop(), request[1]), "baseline"), ((request[0], []), "scenarios")):
        with pytest.raises(InvalidInputError) as refusal:
            client.compare_scenarios(*arguments)
        assert refusal.value.faults[0].field == field
