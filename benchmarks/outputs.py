"""Times the writing of large plans, as `lotwise solve --output` does it. See docs/performance.md."""

import argparse
import tempfile
import time
from pathlib import Path

from benchmarks.doc_tables import markdown_table, write_section
from benchmarks.workbook import dated_plant
from lotwise_client import Client, write_solution
from lotwise_client.cli.explained_pages import writers_with_explanation
from lotwise_client.formats.writers import SOLUTION_WRITERS

HEADER = ("Orders", "Runs", "Workbook (s)", "Page, with explanations (s)", "Both (s)")


def row(client: Client, orders: int, folder: Path) -> list[str]:
    problem = dated_plant(orders)
    solution = client.solve(problem)
    began = time.perf_counter()
    write_solution(folder / "plan.xlsx", problem, solution)
    written = time.perf_counter()
    page = folder / "plan.html"
    writers = writers_with_explanation(client, problem, solution, argparse.Namespace(output=[page]))
    writers[".html"](page, problem, solution)
    ended = time.perf_counter()
    if writers is SOLUTION_WRITERS:
        raise SystemExit(f"The page of {orders:,} orders has no explanations.")
    runs = sum(len(batch.steps) for order in solution.orders for batch in order.batches)
    return [f"{orders:,}", f"{runs:,}", *(f"{each:.1f}" for each in (written - began, ended - written, ended - began))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, nargs="+", default=[1000, 10_000])
    sizes = parser.parse_args().orders
    with Client() as client, tempfile.TemporaryDirectory() as scratch:
        rows = [row(client, orders, Path(scratch)) for orders in sizes]
    write_section("performance.md", "write-speed", markdown_table(HEADER, rows))


if __name__ == "__main__":
    main()
