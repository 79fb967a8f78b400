"""The example problems and the headline figures are what the manual says they are."""

import json
import re

import pytest

from lotwise.v1.solution_pb2 import STATUS_OPTIMAL
from lotwise_client import read_problem
from lotwise_models.compile import validate
from tests.docs.manual import PAGES, ROOT, parse
from tests.support.cases import problem
from tests.support.solving import solve_problem

RULES = PAGES["shop-rules.md"]


@pytest.mark.parametrize("section", RULES.text.split("\n## ")[1:], ids=lambda section: section.partition("\n")[0])
def test_each_shop_rule_has_an_example_with_the_makespan_that_it_states(section):
    [example] = parse(RULES.path, section).blocks
    solution = solve_problem(problem(json.loads(example.text)), workers=1).solution
    assert solution.status == STATUS_OPTIMAL
    assert solution.objective_value == int(re.search(r"Least makespan: (\d+)", section)[1])


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.json")), ids=lambda path: path.stem)
def test_an_example_has_no_fault(path):
    assert validate(read_problem(path)) == []


def test_the_quick_starts_two_sheets_are_rows_of_the_example():
    tables = re.findall(r"(?m)(?:^\|.*\n)+", PAGES["spreadsheets.md"].text)
    for name, table in zip(("orders", "routing"), tables, strict=False):
        rows = {row.strip("| ").replace(" | ", ",") for row in table.splitlines() if "---" not in row}
        assert rows <= set((ROOT / f"examples/two-sheets/{name}.csv").read_text("utf-8").splitlines())


def test_the_readmes_times_are_those_of_the_pages_that_measure_them():
    figures = PAGES["README.md"].text.partition("## Figures")[2].partition("\n## ")[0]
    claims = [
        (time, re.search(r"\(docs/([\w-]+\.md)", item)[1])
        for item in figures.split("\n- ")
        for time in re.findall(r"\d[\d.]* m?s\b", item)
    ]
    assert claims
    assert [(time, page) for time, page in claims if f" {time}" not in PAGES[page].text] == []
