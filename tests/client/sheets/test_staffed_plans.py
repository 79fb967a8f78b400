"""A plan with people as a workbook, as a folder and in the terminal, and read back."""

from datetime import datetime

import pytest

from lotwise.v1.problem_pb2 import Problem
from lotwise_client import read_solution, write_solution
from lotwise_client.cli.display.solution import print_solution
from lotwise_client.formats.readers import read_plan_source
from lotwise_models.analysis.evaluate import evaluate
from lotwise_models.limits import Limits
from tests.client.sheets.test_plans import as_workbook, records
from tests.support.sheets import meaning
from tests.support.staffed import ANN, staffed_shop, with_priced_margin


def at(hour, minute=0):
    return datetime(2027, 3, 1, hour, minute)


def test_a_dispatch_list_prints_who_sets_up_and_who_runs(tmp_path):
    sheet = as_workbook(tmp_path, *staffed_shop())["lathe"]
    printed = records([cell.value for cell in row] for row in sheet[sheet.print_area.partition("!")[2]])
    assert [(row["Setup by"], row["Run by"]) for row in printed] == [(ANN, "007 Ben"), (None, "007 Ben")]
    assert [row["Setup end"] for row in records(sheet.values)] == [at(6, 30), None]


def test_each_person_has_a_list_on_which_a_load_is_one_row(tmp_path):
    book = as_workbook(tmp_path, *staffed_shop())
    assert list(book[ANN].values) == [
        (
            *("Person", "Order", "From", "To", "Machine", "Work", "Batch", "Product"),
            *("Operation", "Quantity", "Skill", "Share"),
        ),
        (ANN, "A", at(6), at(6, 30), "lathe", "setup", "A/1", "P", "turn", 6, "set", 1),
        (ANN, "A, B", at(10), at(10, 40), "oven", "run", "A/1, B/1", "P", "bake", 9, "set", 1),
    ]
    assert [(row["From"], row["To"], row["Order"], row["Share"]) for row in records(book["007 Ben"].values)] == [
        (at(8), at(8, 30), "A", 0.5),
        (at(9), at(9, 30), "A", 0.5),
        (at(9, 30), at(10), "B", 0.5),
    ]
    assert list(book["Skills"].values)[1] == ("set", 70, 280, 0.25)
    assert list(book["People"].values)[2] == ("007", 45, 130, 0.346154, "Ben")


def test_the_safety_time_that_is_used_is_in_the_workbook_and_the_terminal(tmp_path, capsys):
    book = as_workbook(tmp_path, *staffed_shop())
    assert dict(book["Summary"].values)["Safety shortfall, weighted (min)"] == 30
    assert [row["Safety time used (min)"] for row in records(book["Orders"].values)] == [30, None]
    assert dict(as_workbook(tmp_path, *with_priced_margin())["Summary"].values)["Safety penalty"] == 60
    print_solution(*staffed_shop())
    print_solution(*with_priced_margin())
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {
        "turn 0.8 h 2.2 h 34.6 %",
        "007 Ben 0.8 h 2.2 h 34.6 %",
        "1 order uses some of its safety time. Safety shortfall, weighted: 30 min.",
        "1 order uses some of its safety time. Safety penalty: 60.00.",
        "Total cost with the safety penalty 70.00.",
    } <= set(lines)


@pytest.mark.parametrize("name", ["plan.xlsx", "plan"])
def test_the_plan_reads_back_with_its_staff(tmp_path, name):
    plant, solution = staffed_shop()
    write_solution(tmp_path / name, plant, solution)
    source = read_plan_source(tmp_path / name)
    assert (source.solution, source.notes) == (meaning(Problem(baseline=solution)).baseline, ())
    assert evaluate(plant, source.solution, Limits()) == solution


def test_an_edited_row_loses_its_staff_and_the_others_keep_theirs(tmp_path):
    plant, solution = staffed_shop()
    book = as_workbook(tmp_path, plant, solution)
    header = [cell.value for cell in book["Baseline"][1]]
    book["Baseline"].cell(2, header.index("Setup start") + 1, 45)
    book.save(tmp_path / "plan.xlsx")
    assert read_plan_source(tmp_path / "plan.xlsx").notes == (
        "Baseline: These rows were edited, so their Setup end and Staff were not used: 2.",
    )
    plan = read_solution(tmp_path / "plan.xlsx")
    assert plan.orders[1].batches[0].steps[0].staff == solution.orders[1].batches[0].steps[0].staff != []
    priced = evaluate(plant, plan, Limits())
    step = priced.orders[0].batches[0].steps[0]
    assert (list(priced.violations), step.setup_end, step.staff[0].start) == ([], 75, 45)


def test_a_new_plan_leaves_no_list_of_people_who_are_gone(tmp_path, planned):
    write_solution(tmp_path / "plan", *staffed_shop())
    assert (tmp_path / "plan" / "duties-007 Ben.csv").is_file()
    write_solution(tmp_path / "plan", *planned())
    assert not [path for path in (tmp_path / "plan").iterdir() if path.stem.startswith(("duties", "people", "skills"))]
