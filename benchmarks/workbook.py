"""Times the reading of a 10,000-order workbook and CSV folder. See docs/performance.md."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from google.protobuf.json_format import ParseDict

from benchmarks import plants
from benchmarks.doc_tables import write_section
from lotwise.v1.problem_pb2 import Problem
from lotwise_client import read_problem, write_problem

ORDERS = 10_000
RUNS = 5
READ = "import sys, lotwise_client; lotwise_client.read_problem(sys.argv[1])"


def dated_plant(orders: int = ORDERS) -> Problem:
    """With real dates, as a planner's workbook has them. They take longer to read than numbers."""
    problem = ParseDict(plants.make(orders, seed=1), Problem())
    start = datetime(2027, 3, 1, 5, tzinfo=UTC)
    problem.start.FromDatetime(start)
    problem.time_zone = "Europe/Berlin"
    for order in problem.orders:
        order.due_at.FromDatetime(start + timedelta(minutes=order.due))
    return problem


def seconds_to_read(path: Path) -> float:
    """The median, each time in a new process, so that starting Python and importing count."""
    times = []
    for _ in range(RUNS):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", READ, path], check=True)
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def measure() -> str:
    problem = dated_plant()
    with tempfile.TemporaryDirectory() as scratch:
        paths = Path(scratch, "plant.xlsx"), Path(scratch, "plant")
        for path in paths:
            write_problem(path, problem)
            if read_problem(path) != problem:
                raise SystemExit(f"{path.name} does not read back as the problem that was written")
        workbook, folder = map(seconds_to_read, paths)
    rows = sum(len(operation.modes) for product in problem.products for operation in product.operations)
    return (
        f"A workbook of {ORDERS:,} orders and {rows:,} rows of Routing is read in {workbook:.1f} s, and the same as a "
        f"CSV folder in {folder:.1f} s.\nEach is the median of {RUNS} new processes, start-up included."
    )


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    write_section("performance.md", "read-speed", measure())


if __name__ == "__main__":
    main()
