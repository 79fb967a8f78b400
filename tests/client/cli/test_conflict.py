import json
from pathlib import Path

from openpyxl import load_workbook

from lotwise_client import read_problem, read_solution, write_problem
from tests.support.conflicts import lathe_shop

COMPETING = lathe_shop([{"quantity": 6, "deadline": 10}] * 2)


def test_a_conflict_is_shown_once_with_its_cells(run, save):
    write_problem("plant.xlsx", read_problem(save(COMPETING)))
    result = run("solve", "plant.xlsx", "-o", "plan.xlsx", "-o", "plan.html", "-o", "plan.json")
    assert result.status == 1
    assert (result.out + result.err).count("need at least 12 min") == 1
    place, message = result.out.splitlines()[-2].strip().split(": ")
    assert message == 'Order "o1" must be ready by 10 min.'
    sheet, cell = place.split()[0].split("!")
    assert load_workbook("plant.xlsx")[sheet][cell].value == 10
    assert f"<small>{place}</small>" in Path("plan.html").read_text("utf-8")
    assert "orders[1].deadline" in [each.field for each in read_solution("plan.json").conflict.inputs]
    summary = list(load_workbook("plan.xlsx")["Summary"].values)
    assert ("In conflict", message) in summary
    assert [name for name, _ in summary[1:]] == ["Status", "Why", *["In conflict"] * 3]


def test_a_job_keeps_its_conflict(run, save):
    job = json.loads(run("jobs", "submit", save(COMPETING), "--wait", "--json").out)
    assert job["solution"]["conflict"]["minimal"]
    assert '  orders[1].deadline: Order "o1" must be ready by 10 min.' in run("jobs", "get", job["id"]).out
