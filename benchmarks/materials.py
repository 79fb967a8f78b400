"""Nets and solves plants with bills of material, with and without splitting their lots. See docs/performance.md."""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from google.protobuf.json_format import ParseDict

from benchmarks import bills
from benchmarks.doc_tables import markdown_table, write_section
from benchmarks.size import measured_solve
from lotwise.v1.problem_pb2 import Problem
from lotwise_models.compile import compile_problem
from lotwise_models.heuristic.compiler.kernel_cache import wait_until_warm
from lotwise_models.solve import warm_up

SIZE_HEADER = ("Demands", "Planned orders", "Netted (s)", "First plan (s)", "Late demands", "Peak memory (MiB)")
SAVING_HEADER = ("Demands", "Seed", "Late: whole lots", "Split", "Cost ÷ whole lots", "Holding ÷ whole lots")


def size_row(demands: int, seconds: float) -> list[str]:
    warm_up()
    problem, began = ParseDict(bills.make(demands, 1), Problem()), time.monotonic()
    compile_problem(problem)
    netted = time.monotonic() - began
    solution, first, _, memory = measured_solve(problem, seconds)
    counts = (demands, len(solution.orders))
    return [
        *map("{:,}".format, counts),
        f"{netted:.1f}",
        f"{first:.1f}",
        f"{solution.metrics.late_demands:,}",
        f"{memory:,.0f}",
    ]


def saving_row(demands: int, seed: int, seconds: float) -> list[str]:
    problem = ParseDict(bills.make(demands, seed), Problem())
    split = measured_solve(problem, seconds).solution
    for product in problem.products:
        product.batching.max_count = 1
    whole = measured_solve(problem, seconds).solution
    holding = [each.cost.holding_raw + each.cost.holding_wip + each.cost.holding_finished for each in (split, whole)]
    late = (str(each.metrics.late_demands) for each in (whole, split))
    return [
        f"{demands:,}",
        str(seed),
        *late,
        f"{split.cost.total / whole.cost.total:.2f}",
        f"{holding[0] / holding[1]:.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--demands", type=int, default=10_000, help="of the largest plant")
    parser.add_argument("--seconds", type=float, default=10)
    given = parser.parse_args()
    wait_until_warm()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # for the plant's own memory
        row = pool.submit(size_row, given.demands, given.seconds).result()
    write_section("performance.md", "netting", markdown_table(SIZE_HEADER, [row]))
    sizes = dict.fromkeys(min(given.demands, each) for each in (30, 300))
    rows = [saving_row(demands, seed, given.seconds) for demands in sizes for seed in (1, 2)]
    write_section("performance.md", "lots", markdown_table(SAVING_HEADER, rows))


if __name__ == "__main__":
    main()
