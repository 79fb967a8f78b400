"""Explain through a real server: by the command, by both clients, and in the pages of other commands."""

import asyncio
import json
from pathlib import Path

import openpyxl
import pytest
from google.protobuf.json_format import MessageToDict

from lotwise.v1.explanation_pb2 import CAUSE_MACHINE_BUSY
from lotwise_client import AsyncClient, BusyError, Client, InvalidInputError
from tests.models.analysis.test_explain_causes import queue
from tests.support import small_shop
from tests.support.cases import CASES
from tests.support.small_shop import PLAN, SHOP, edited

LATE = {"orders[1].due": 12, "products[0].batching.max_size": 2, "products[0].batching.min_size": 2}


@pytest.fixture
def files(save):
    return save(edited(SHOP, LATE)), save(PLAN, "plan.json")


def test_explain_prints_sentences(run, files):
    result = run("explain", *files, "--time-limit", 300)
    assert (result.status, result.err) == (0, "")
    assert result.out.startswith('B\n  Order "B" is 6 min late: due at 12 min, ready at 18 min.')
    for words in (
        'For "cut", it waits 11 min while machine "saw" is busy with order "A".',
        "With the shop to itself, it could be ready at 10 min: 8 min earlier and on time. That is proved.",
        "It cannot have one batch fewer: its 4 parts in 1 batch would pass its max_size of 2.",
        'Bottleneck: Machine "saw" is busy for 83 % of its open time.',
    ):
        assert words in result.out


def test_explain_gives_data_for_the_orders_asked_for(run, files):
    result = run("explain", *files, "--order", "A", "--json", "-o", "why.json", "-o", "why.html", "--time-limit", 300)
    answer = json.loads(result.out)
    assert answer == json.loads(Path("why.json").read_text("utf-8"))
    (order,) = answer["orders"]
    assert (order["order"], order["one_more"]["limit"]) == ("A", "min_size")
    assert sum(link["duration"] for link in order["chain"]) == answer["solution"]["orders"][0]["ready"] == 14
    assert answer["bottlenecks"][0]["lateness"] == 6  # of B, although only A is shown
    assert "Why these sizes" in Path("why.html").read_text("utf-8")


def test_what_is_late_is_listed_with_its_cause_in_the_terminal_and_in_a_workbook(run, save):
    shop = save(edited(SHOP, LATE | {"orders[1].labels": {"Customer": "=Acme"}}))
    result = run("explain", shop, save(PLAN, "plan.json"), "-o", "late.xlsx", "--time-limit", 0.001)
    reason = 'Machine "saw" is busy with order "A".'
    assert f"B 6 min {reason}" in " ".join(result.out.split())
    headings, row = openpyxl.load_workbook("late.xlsx")["Late"].values
    assert dict(zip(headings, row, strict=True)) == {
        **{"Order": "B", "Item": "pin", "Quantity": 2, "Due (min)": 12, "Ready (min)": 18, "Days late": 0.00417},
        **{"Cause": "Machine busy", "Where": "saw", "Reason": reason, "Kind": "order", "Label: Customer": "=Acme"},
    }


def test_the_workbook_of_a_broken_plan_has_no_list_that_could_pass_for_empty(run, files, save):
    run("explain", save(edited(SHOP, {"orders[0].release": 5}), "other.json"), files[1], "-o", "late.xlsx")
    [sheet] = openpyxl.load_workbook("late.xlsx")
    assert sheet["A2"].value.startswith("A plan that breaks a rule")


def test_bad_input_names_its_place(run, files, save):
    unknown = run("explain", *files, "--order", "b")
    assert (unknown.status, unknown.err) == (2, 'error: --order: there is no order "b". Did you mean "B"?\n')
    astray = run("explain", files[0], save(edited(PLAN, {"orders[0].order": "C"}), "astray.json"))
    assert astray.status == 2
    assert astray.err.startswith('error: astray.json: orders[0].order: there is no order "C".')
    assert run("explain", *files, "--time-limit", 0).err.startswith("error: --time-limit:")


def test_a_broken_plan_is_not_explained(run, files, save):
    result = run("explain", save(edited(SHOP, {"orders[0].release": 5}), "other.json"), files[1])
    assert result.status == 1
    assert "before release" in result.out
    assert result.out.endswith("A plan that breaks a rule is not explained. Mend it first.\n")


def test_the_plan_of_an_infeasible_problem_gets_the_conflict(run, save):
    plant = save(json.loads((CASES / "core/infeasible-deadlines.json").read_text("utf-8"))["problem"])
    assert run("solve", plant, "-o", "none.json", "--time-limit", 300).status == 1
    result = run("explain", plant, "none.json", "--time-limit", 300)
    assert result.status == 1
    assert "No valid plan exists." in result.out
    assert "orders[0].deadline: " in result.out


@pytest.mark.parametrize("command", ["solve", "evaluate"])
def test_a_page_is_explained_and_keeps_its_own_verdict(run, files, command):
    assert run(command, *files[: 1 + (command == "evaluate")], "-o", "plan.html").status == 0
    page = Path("plan.html").read_text("utf-8")
    assert 'id="bottlenecks"' in page
    assert ("Optimal plan." in page) == (command == "solve")


def test_a_page_gets_more_time_the_more_is_late(run, save, monkeypatch):
    limits, explain = [], Client.explain

    def briefly(*arguments, time_limit, **options):
        limits.append(time_limit)
        return explain(*arguments, time_limit=0.001, **options)

    monkeypatch.setattr(Client, "explain", briefly)
    shop, plan = (save(MessageToDict(each), name) for each, name in zip(queue(100), ("a.json", "b.json"), strict=True))
    assert (run("evaluate", shop, plan, "-o", "plan.html").status, limits) == (0, [3])


def test_a_plan_is_written_even_if_it_cannot_be_explained(run, files, monkeypatch):
    def busy(*_, **__):
        raise BusyError("The queue is full.")

    monkeypatch.setattr(Client, "explain", busy)
    assert run("solve", files[0], "-o", "plan2.json").err.count("explanations") == 0
    result = run("solve", files[0], "-o", "plan.html")
    assert result.status == 0
    assert "note: The page has no explanations; `lotwise explain` gives them. The queue is full." in result.err
    assert 'id="gantt"' in Path("plan.html").read_text("utf-8")


def test_both_clients_explain(server, client):
    problem, plan = small_shop.shop(LATE), small_shop.plan()

    async def explain():
        async with AsyncClient(server.address) as other:
            return await other.explain(problem, plan, orders=["B"], time_limit=300)

    (order,) = asyncio.run(explain()).orders
    assert (order.chain[0].cause, order.chain[0].orders) == (CAUSE_MACHINE_BUSY, ["A"])
    assert client.explain(problem, plan, orders="B", time_limit=300).orders == [order]
    with pytest.raises(InvalidInputError, match='orders: there is no order "AB"'):
        client.explain(problem, plan, orders="AB")
