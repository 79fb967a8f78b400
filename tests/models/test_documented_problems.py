"""The problems in the manual and in examples/ are what they are said to be."""

import json
import re
from pathlib import Path

import pytest

from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise.v1.solution_pb2 import STATUS_OPTIMAL
from lotwise_models.compile import validate
from lotwise_models.limits import Limits
from lotwise_models.solve import solve
from tests.support.cases import problem

ROOT = Path(__file__).parents[2]
RULES = (ROOT / "docs/shop-rules.md").read_text(encoding="utf-8").split("\n## ")[1:]


def problem_in(text):
    return problem(json.loads(re.search(r"```json\n(.*?)```", text, re.DOTALL)[1]))


@pytest.mark.parametrize("section", RULES, ids=lambda section: section.partition("\n")[0])
def test_each_shop_rule_has_an_example_with_the_makespan_that_it_states(section):
    example = problem_in(section)
    options = SolveOptions(time_limit={"seconds": 120})
    solution, _ = solve(example, options, limits=Limits(), workers=1, report=lambda _: None, cancelled=lambda: False)
    assert validate(example) == []
    assert solution.status == STATUS_OPTIMAL
    assert solution.objective_value == int(re.search(r"Least makespan: (\d+)", section)[1])


def test_the_format_pages_example_has_no_fault():
    assert validate(problem_in((ROOT / "docs/format.md").read_text(encoding="utf-8"))) == []


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.json")), ids=lambda path: path.stem)
def test_an_example_has_no_fault(path):
    assert validate(problem(json.loads(path.read_text(encoding="utf-8")))) == []
