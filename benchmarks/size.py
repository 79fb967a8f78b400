"""Solves a very large plant of each kind, and replans it with nothing changed. See docs/performance.md."""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

import psutil
from google.protobuf.json_format import ParseDict

from benchmarks import plants
from benchmarks.doc_tables import markdown_table, write_section
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise.v1.solution_pb2 import Solution
from lotwise_models.heuristic.compiler.kernel_cache import wait_until_warm
from lotwise_models.limits import Limits
from lotwise_models.solve import solve, warm_up

HEADER = ("Plant", "Solve: first plan (s)", "End (s)", "Replan: first plan (s)", "End (s)", "Peak memory (MiB)")


class Measured(NamedTuple):
    solution: Solution
    first_plan: float  # seconds
    end: float
    memory: float  # the process's peak, in MiB


def measured_solve(problem: Problem, seconds: float) -> Measured:
    options, memory, reports = SolveOptions(), [0], []
    options.time_limit.FromMilliseconds(round(1000 * seconds))

    def never() -> bool:  # the searches ask all the time
        memory[0] = max(memory[0], psutil.Process().memory_info().rss)
        return False

    began = time.monotonic()
    solution, _ = solve(
        problem, options, limits=Limits(), workers=2, report=lambda _: reports.append(time.monotonic()), cancelled=never
    )
    if not solution.orders:
        raise RuntimeError(f"{problem.name} got no plan")
    ended = time.monotonic()
    never()
    return Measured(solution, min([*reports, ended]) - began, ended - began, memory[0] / 2**20)


def row(kind: str, orders: int, seconds: float) -> list[str]:
    warm_up()
    problem = ParseDict(plants.make(orders, 1, kind), Problem())
    first = measured_solve(problem, seconds)
    problem.baseline.CopyFrom(first.solution)
    again = measured_solve(problem, seconds)
    times = (f"{each:.1f}" for each in (first.first_plan, first.end, again.first_plan, again.end))
    return [f"{kind}-{orders}", *times, f"{max(first.memory, again.memory):,.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=10_000)
    parser.add_argument("--seconds", type=float, default=10)
    given = parser.parse_args()
    wait_until_warm()
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:  # for each plant's own memory
        rows = [pool.submit(row, kind, given.orders, given.seconds).result() for kind in plants.KINDS]
    write_section("performance.md", "size", markdown_table(HEADER, rows))


if __name__ == "__main__":
    main()
