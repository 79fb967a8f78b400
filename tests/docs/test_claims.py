"""The example problems and the headline figures are what the manual says they are."""

import csv
import re

import pytest

from benchmarks.performance import table
from lotwise.v1.solution_pb2 import STATUS_OPTIMAL
from lotwise_client import read_problem
from lotwise_models.compile import validate
from tests.docs.manual import PAGES, ROOT
from tests.support.solving import solve_problem

RULES = PAGES["shop-rules.md"]


@pytest.mark.parametrize("section", RULES.text.split("\n## ")[1:], ids=lambda section: section.partition("\n")[0])
def test_each_shop_rule_has_an_example_with_the_makespan_that_it_states(section):
    path, makespan = re.search(r"\[The example\]\((\S+)\) takes (\d+)", section).groups()
    solution = solve_problem(read_problem(RULES.path.parent / path), workers=1).solution
    assert solution.status == STATUS_OPTIMAL
    assert solution.objective_value == int(makespan)


@pytest.mark.parametrize(
    "path", sorted([*ROOT.glob("examples/*.json"), *ROOT.glob("examples/rules/*.json")]), ids=lambda path: path.stem
)
def test_an_example_has_no_fault(path):
    assert validate(read_problem(path)) == []


def test_the_quick_starts_two_sheets_are_rows_of_the_example():
    tables = re.findall(r"(?m)(?:^\|.*\n)+", PAGES["spreadsheets.md"].text)
    for name, shown in zip(("orders", "routing"), tables, strict=False):
        rows = {row.strip("| ").replace(" | ", ",") for row in shown.splitlines() if "---" not in row}
        assert rows <= set((ROOT / f"examples/two-sheets/{name}.csv").read_text("utf-8").splitlines())


def test_the_readmes_times_are_those_of_the_page_that_measures_them():
    times = re.findall(r"\d[\d.]* m?s\b", PAGES["README.md"].text.partition("## Figures")[2])
    assert times
    assert [time for time in times if f" {time}" not in PAGES["performance.md"].text] == []


def test_the_summary_of_the_results_is_that_of_their_file():
    with table.RESULTS_FILE.open(encoding="utf-8", newline="") as lines:
        assert table.summary(csv.DictReader(lines)) in PAGES["performance.md"].text


def test_the_manual_stays_short():
    pages = [page for name, page in PAGES.items() if name not in ("columns.md", "faults.md")]
    assert sum(len(page.text.split()) for page in pages) <= 27_000
