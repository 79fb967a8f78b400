"""A plan with materials in the terminal, through a real server."""

import asyncio
import json
import re

import pytest
from google.protobuf.json_format import MessageToDict

from lotwise.v1.explanation_pb2 import CAUSE_RECEIPT
from lotwise.v1.job_service_pb2 import Job
from lotwise_client import AsyncClient
from lotwise_client.cli.display.jobs import describe_job, print_job, result_columns
from lotwise_client.cli.display.solution import print_solution
from tests.support import pump_shop
from tests.support.cases import problem
from tests.support.materials import made, one_after_another, plant


def cells(text):
    return [re.split(r" {2,}", line.strip()) for line in text.splitlines()]


@pytest.fixture
def files(save):
    return save(pump_shop.shop()), save(MessageToDict(pump_shop.planned()[1]), "plan.json")


def test_the_terminal_leads_with_demands(run, files):
    result = run("evaluate", *files)
    lines = cells(result.out)
    assert (result.status, lines[1][0]) == (0, "Demand")
    for row in (
        ["SO-1", "pump", "10", "2027-03-01 09:00", "2027-03-01 06:50", "2 h 10 min late", "10 from PL-pump-1"],
        ["SO-3", "fan", "1", "2027-03-01 06:05", "1 from WO-1"],
        ["PL-rotor-1", "rotor", "2 × 10", "2027-03-01 07:00", "2027-03-01 08:00"],
        ["PL-rotor-1", "bar: 2 m from purchase; the rest from stock", "16 to PL-pump-1"],
        ["bar", "2 m", "2027-03-01 06:20", "overdue by 10 min", "PL-rotor-1"],
        ["PO-7", "seal", "2027-03-01 08:30", "PL-pump-1"],
    ):
        assert row in lines
    assert result.out.partition("Valid plan.\n")[2].splitlines()[:2] == [
        "On time: 2 of 3 demands and orders (67 %). 2 h 10 min late in all. Worst: SO-1, by 2 h 10 min. "
        "1 order for stock is ready after its own due date.",
        "To buy: 1 material in 1 purchase (1 overdue). 1 receipt holds something up.",
    ]


def test_demands_count_among_a_files_contents(run, files):
    assert run("validate", files[0]).out.startswith("plant.json is valid: 3 demands and 2 orders, 4 machines")


def test_many_demands_are_cut_short_and_purchases_add_up(capsys):
    demands = [("pump", 1, 10 * number) for number in range(1, 41)]
    fields = plant([made("pump", ("bar", 0.5))], demands, materials=[{"id": "bar", "lead_time": 15}], safety_time=5)
    print_solution(problem(fields), one_after_another(fields))
    out = capsys.readouterr().out
    assert "These are 20 of 40 demands" in out
    assert "On time: 39 of 40 demands (98 %). 6 min late in all. Worst: D1, by 6 min." in out
    assert "To buy: 1 material in 40 purchases (1 overdue)." in out
    assert "2 demands use some of their safety time." in out
    assert next(row for row in cells(out) if row[0] == "bar")[:5] == ["bar", "20", "0.5", "0", "overdue by 5 min"]


def test_a_day_with_nothing_to_make_is_planned_and_replanned(run, save):
    file = save(MessageToDict(pump_shop.from_stock()[0]))
    for command in (("solve", file), ("replan", file, "plan.xlsx", "--now", 30), ("evaluate", file, "plan.xlsx")):
        result = run(*command, *(("-o", "plan.xlsx") if command[0] == "solve" else ("-o", "page.html")))
        assert result.status == 0, result.err
        assert "On time: 1 of 1 demand (100 %).\n" in result.out
        assert "Nothing is to be made." in result.out


def test_a_job_knows_no_due_dates_and_counts_what_is_late(capsys):
    job = Job(id="7", solution=pump_shop.planned()[1])
    print_job(job)
    assert "Late: 1 demand and 1 order." in capsys.readouterr().out
    assert "1 demand and 1 order late, weighted lateness 132 min" in describe_job(job)
    assert result_columns([("done", job.solution)])[">Late demands"] == ["1"]


def test_explain_follows_a_demand_down_to_its_receipt(run, files):
    result = run("explain", *files, "--demand", "SO-1")
    assert result.out.startswith('SO-1\n  Demand "SO-1" is 2 h 10 min late')
    assert re.search(r'^    - .*"PL-pump-1".* receipt "PO-7" of material "seal"', result.out, re.MULTILINE)
    answer = json.loads(run("explain", *files, "--demand", "SO-2", "--json").out)
    assert [each["demand"] for each in answer["demands"]] == ["SO-2"]
    unknown = run("explain", *files, "--demand", "so-1")
    assert (unknown.status, unknown.err) == (2, 'error: --demand: there is no demand "so-1". Did you mean "SO-1"?\n')


def test_both_clients_name_a_demand(server, client):
    async def ask():
        async with AsyncClient(server.address) as other:
            return await other.explain(*pump_shop.planned(), demands=["SO-1"])

    for answer in (client.explain(*pump_shop.planned(), demands="SO-1"), asyncio.run(ask())):
        assert [(each.demand, each.chain[0].cause) for each in answer.demands] == [("SO-1", CAUSE_RECEIPT)]
        assert not answer.orders
