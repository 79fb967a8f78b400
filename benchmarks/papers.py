"""Rebuilds the table of the papers' figures in docs/papers.md: python -m benchmarks.papers"""

import json
from pathlib import Path
from typing import Any

from google.protobuf.json_format import ParseDict

from benchmarks.doc_tables import markdown_table, write_section
from lotwise.v1.solution_pb2 import STATUS_OPTIMAL
from lotwise_client import Client, Problem

CASES = Path(__file__).parent.parent / "tests" / "cases"


def read_cases(*folders: str) -> dict[str, dict[str, Any]]:
    paths = [path for folder in folders for path in (CASES / folder).glob("*.json")]
    in_order = sorted(
        paths, key=lambda path: [word.zfill(6) if word.isdigit() else word for word in path.stem.split("-")]
    )
    return {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in in_order}


def same_plan(client: Client, problem: Problem) -> float:
    """Our figure for the paper's sizes: those in the case, or else the ones that the paper's method gives."""
    if any(product.batching.sizes or product.batching.max_count for product in problem.products):
        return client.solve(problem).objective_value
    rows = {row.way: row.objective_value for row in client.compare(problem).rows if not row.reason}
    return rows.get("square_root") or rows.get("johnson") or rows["unsplit"]


def optimum(client: Client, problem: Problem) -> str:
    for product in problem.products:
        product.batching.ClearField("sizes")
        product.batching.ClearField("max_count")
    solution = client.solve(problem)
    return f"{solution.objective_value:,.2f}" + ("" if solution.status == STATUS_OPTIMAL else " (not proved)")


def main() -> None:
    rows = []
    with Client() as client:
        for name, case in read_cases("papers").items():
            if printed := case["expect"].get("printed_in_paper"):
                problem = ParseDict(case["problem"], Problem())
                rows.append(
                    [f"`{name}`", f"{printed:,.2f}", f"{same_plan(client, problem):,.2f}", optimum(client, problem)]
                )
    write_section("papers.md", "figures", markdown_table(["case", "printed", "ours, same sizes", "our optimum"], rows))


if __name__ == "__main__":
    main()
