"""Times the proofs of the papers' cases and of seeded variants on a running server: python -m benchmarks.proofs

It writes its table into docs/papers.md, and exits with 1 if a case misses its value or a variant's answer is wrong.
"""

import argparse
import math
import statistics
import sys
import time
from typing import Any, NamedTuple

from google.protobuf.json_format import ParseDict

from benchmarks.doc_tables import markdown_table, write_section
from benchmarks.papers import read_cases
from benchmarks.variants import variant
from lotwise.v1.solution_pb2 import STATUS_OPTIMAL
from lotwise_client import Client, Problem

FAMILIES = {
    "batch-processors": "batch processors",
    "cnc": "CNC line",
    "fms": "FMS",
    "": "one machine, and inspection",
}


class Result(NamedTuple):
    family: str
    seconds: float
    proved: bool
    gap: float  # 0 if there is none, because firm lateness is not proved least
    right: bool


def run(client: Client, name: str, fields: dict[str, Any], expect: dict[str, Any]) -> Result:
    problem = ParseDict(fields, Problem())
    began = time.monotonic()
    solution = client.solve(problem)
    seconds, value, proved = time.monotonic() - began, solution.objective_value, solution.status == STATUS_OPTIMAL
    right = bool(solution.orders) and not client.evaluate(problem, solution).violations
    if "objective_value" in expect:
        right &= proved and math.isclose(value, expect["objective_value"], rel_tol=1e-6)
    right &= value <= expect.get("at_most", math.inf)
    gap = solution.relative_gap
    if not (proved and right):
        print(f"{name}: {'not proved' if right else 'WRONG'}, value {value:,.4f}, gap {gap:.4%}", file=sys.stderr)
    return Result(
        next(title for prefix, title in FAMILIES.items() if name.startswith(prefix)), seconds, proved, gap, right
    )


def row(title: str, cases: list[Result], variants: list[Result]) -> list[str]:
    times = [case.seconds for case in cases if case.proved] or [math.nan]
    no_gap = sum(not each.proved and not each.gap for each in variants)
    return [
        title,
        f"{sum(case.right for case in cases)} of {len(cases)}",
        f"{sum(case.proved for case in cases)}",
        f"{statistics.median(times):.2f} s",
        f"{max(times):.2f} s",
        f"{sum(each.proved for each in variants)} of {len(variants)}",
        f"{max((each.gap for each in variants), default=0):.3%}" + (f", and {no_gap} unknown" if no_gap else ""),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--server", help="HOST:PORT; by default one is started")
    parser.add_argument("--variants", type=int, default=3, help="for each case with a known optimum (default 3)")
    arguments, known = parser.parse_args(), read_cases("papers", "inspection")
    with Client(arguments.server) as client:
        client.solve(ParseDict(known["cnc-free"]["problem"], Problem()))  # so that a solver process is up
        cases = [run(client, name, case["problem"], case["expect"]) for name, case in known.items()]
        variants = [
            run(client, f"{name} variant {number}", variant(case["problem"], f"{name} {number}"), {})
            for name, case in known.items()
            if "objective_value" in case["expect"]
            for number in range(arguments.variants)
        ]
    rows = [
        row(title, *([each for each in results if each.family == title] for results in (cases, variants)))
        for title in FAMILIES.values()
    ]
    header = ["cases", "as expected", "proved", "median time", "slowest", "variants proved", "largest gap left"]
    write_section("papers.md", "proofs", markdown_table(header, [*rows, row("all", cases, variants)]))
    return 0 if all(result.right for result in cases + variants) else 1


if __name__ == "__main__":
    sys.exit(main())
