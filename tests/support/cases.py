"""The problems with known answers in tests/cases, and short ways from a dict to a Problem or an Instance."""

import json
from pathlib import Path

from google.protobuf.json_format import ParseDict

from lotwise.v1.problem_pb2 import Problem
from lotwise_models.compile import compile_problem

CASES = Path(__file__).parent.parent / "cases"


def case_names(folder):
    """Names such as "core/weight", for `load_case`."""
    return sorted(f"{folder}/{path.stem}" for path in (CASES / folder).glob("*.json"))


def load_case(name):
    """The case's Problem, and the dict of what it expects."""
    case = json.loads((CASES / f"{name}.json").read_text(encoding="utf-8"))
    return problem(case["problem"]), case["expect"]


def problem(fields):
    return ParseDict(fields, Problem())


def instance(fields):
    return compile_problem(problem(fields)).instance
