"""LibreOffice opens our workbooks, and we read them after it has saved them."""

import shutil
import subprocess
from datetime import date, time
from pathlib import Path

import openpyxl
import pytest

from lotwise_client import read_problem, write_problem, write_solution
from lotwise_client.files.source import Source
from lotwise_client.formats.readers import read_plan_source
from lotwise_client.sheets.writing.template import template_bytes
from tests.support import mornings, sheets
from tests.support.replans import replan_of

SOFFICE = shutil.which("soffice")
pytestmark = pytest.mark.skipif(not SOFFICE, reason="LibreOffice (soffice) is not installed")


def saved_again(paths, tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [SOFFICE, profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "saved", *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    return {path: tmp_path / "saved" / f"{path.stem}.xlsx" for path in paths}


def replanned(path):
    given = read_plan_source(path)
    return given.lists.add_to(Source(replan_of(mornings.planned()[0], given.solution, 165))).problem


def test_nothing_changes_when_libreoffice_saves_our_files(tmp_path, planned):
    problems = {
        tmp_path / "shop.xlsx": read_problem(Path(__file__).parents[3] / "examples" / "gearbox-shop.json"),
        tmp_path / "ids.xlsx": sheets.awkward_ids(),
        tmp_path / "values.xlsx": sheets.awkward_values(),
    }
    for path, problem in problems.items():
        write_problem(path, problem)
    template, plan, runs = tmp_path / "template.xlsx", tmp_path / "plan.xlsx", tmp_path / "runs.csv"
    template.write_bytes(template_bytes(date(2027, 3, 1)))
    write_solution(plan, *planned())
    write_solution(runs, *planned())
    formulas = sheets.workbook(tmp_path, Orders=[["Order", "Product", "Qty", "Due"], ['="A"', "P", "=2+3", '=""']])

    morning = tmp_path / "morning.xlsx"
    write_solution(morning, *mornings.planned())
    mornings.fill_in(morning, ("Lathe", "A/3", {"Actual start": time(8, 35), "Parts done": 2}))

    saved = saved_again([*problems, template, plan, runs, formulas, morning], tmp_path)

    for path, problem in problems.items():
        assert read_problem(saved[path]) == sheets.meaning(problem)
    assert sheets.read(saved[template], Start="2027-03-01") == sheets.read(template, Start="2027-03-01")
    assert replanned(saved[morning]) == replanned(morning)
    assert replanned(saved[morning]).orders[0].progress[0].start_at.ToJsonString() == "2027-03-01T07:35:00Z"
    before, after = (
        {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(each)} for each in (plan, saved[plan])
    )
    assert after == before
    assert not any(cell.data_type == "f" for row in openpyxl.load_workbook(saved[runs]).active for cell in row)
    assert sheets.read(saved[formulas]) == sheets.read(sheets.folder(tmp_path))
