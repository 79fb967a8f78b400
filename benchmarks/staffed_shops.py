"""Solves the plants with named people, beside a dispatching rule that knows them too. See docs/performance.md."""

import argparse
import time

from google.protobuf.json_format import ParseDict

from benchmarks import people
from benchmarks.doc_tables import markdown_table, write_section
from benchmarks.performance.contestants import run_lotwise
from benchmarks.plants import DAY, Fields
from benchmarks.rivals.dispatcher import best_of_rules
from lotwise.v1.problem_pb2 import Problem
from lotwise_models.check import check
from lotwise_models.compile import compile_problem
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel, wait_until_warm
from lotwise_models.instance import Instance
from lotwise_models.schedule import Schedule

HEADER = ("Plant", "First plan (s)", "÷ rule", "Late orders", "The rule's", "A day early", "The rule's")
MINUTE = 60_000


def late_and_early(instance: Instance, schedule: Schedule) -> tuple[int, int]:
    """How many orders are late, and how many are ready at least a day before they are due."""
    ready = zip(instance.orders, check(instance, schedule).layout.ready, strict=True)
    spare = [order.demand.due - time for order, time in ready if order.demand.due is not None]
    return sum(each < 0 for each in spare), sum(each >= DAY * MINUTE for each in spare)


def row(name: str, fields: Fields, seconds: float) -> list[str]:
    problem, began = ParseDict(fields, Problem()), time.monotonic()
    instance = compile_problem(problem).instance
    compiled_in = time.monotonic() - began
    context, rule = run_lotwise(instance, seconds, 0), best_of_rules(fields)
    ours, theirs = context.best.rank, rule.rank
    if theirs.firm_lateness:
        ratio = f"{ours.firm_lateness / theirs.firm_lateness:.2f} L"
    else:
        ratio = "late" if ours.firm_lateness else f"{ours.objective / theirs.objective:.2f}"
    counts = zip(late_and_early(instance, context.best.schedule), late_and_early(instance, rule.schedule), strict=True)
    return [name, f"{compiled_in + context.history[0][0]:.1f}", ratio, *(str(each) for pair in counts for each in pair)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--orders", type=int, default=1000, help="of the large plant")
    given = parser.parse_args()
    wait_until_warm()
    load_kernel()
    shops = {
        "the machine shop, 14 people": people.machine_shop(),
        "the same, with a margin of one day": people.machine_shop(DAY),
        f"crew-{given.orders}, 200 people on three shifts": people.named_crew(given.orders),
    }
    rows = [row(name, fields, given.seconds) for name, fields in shops.items()]
    write_section("performance.md", "people", markdown_table(HEADER, rows))


if __name__ == "__main__":
    main()
