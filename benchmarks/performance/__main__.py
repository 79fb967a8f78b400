"""Runs lotwise and its rivals one after the other, and writes benchmarks/results.csv and docs/performance.md."""

import argparse
from fnmatch import fnmatch
from pathlib import Path

from google.protobuf.json_format import ParseDict

from benchmarks.performance import suite, table
from benchmarks.performance.contestants import run_annealer, run_lotwise, run_pyjobshop, run_rule
from lotwise.v1.problem_pb2 import Problem
from lotwise_models.compile import compile_problem
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel, wait_until_warm
from lotwise_models.portfolio import Search

PLOTTED = "plants/plant-100"


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.performance", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="more problems, as SET/NAME.json beside a best_known.csv")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="such as 'crew-*' or 'ovens/*'")
    parser.add_argument("--seconds", type=float, help="in place of each problem's own time limit")
    parser.add_argument("--rivals", nargs="*", choices=("rule", "annealer", "pyjobshop"), help="in place of its own")
    parser.add_argument("--leave-out", action="store_true", help="run without each search in turn, and no rivals")
    parser.add_argument("--stop-at", type=float, metavar="SECONDS", help="compare a stopped solve with one so long")
    parser.add_argument("--moves", action="store_true", help="print what each move has cost and gained")
    parser.add_argument("--seed", type=int, default=0)
    return parser.parse_args()


def measure(entry: suite.Entry, given: argparse.Namespace) -> None:
    fields = entry.read()
    compiled = compile_problem(ParseDict(fields, Problem()))
    instance, seconds = compiled.instance, given.seconds or entry.seconds
    rivals = entry.rivals if given.rivals is None else given.rivals
    context = run_lotwise(instance, seconds, given.seed, stop_at=given.stop_at)
    if given.moves:
        print(table.moves(context))
    if given.stop_at:
        table.record_stopped(entry.name, context, run_lotwise(instance, given.stop_at, given.seed))
    elif given.leave_out:
        others = (run_lotwise(instance, seconds, given.seed, set(Search) - {search}) for search in Search)
        table.record_left_out(entry.name, context, others)
    else:
        rule = run_rule(fields, compiled, entry.rule_plan) if "rule" in rivals else None
        annealer = run_annealer(instance, seconds) if "annealer" in rivals else None
        pyjobshop = run_pyjobshop(instance, seconds) if "pyjobshop" in rivals else None
        table.record_result(entry.name, context, entry.best_known, rule, annealer, pyjobshop)
        if entry.name == PLOTTED:
            from benchmarks.performance import plot  # needs matplotlib, which only benchmarks install

            plot.draw(entry.name, context, {"annealer": annealer, "PyJobShop": pyjobshop}, entry.best_known)


def main() -> None:
    given = arguments()
    wait_until_warm()
    load_kernel()
    for entry in suite.entries(given.folder):
        if any(fnmatch(entry.name, pattern) or fnmatch(entry.name, f"*/{pattern}") for pattern in given.only):
            measure(entry, given)


if __name__ == "__main__":
    main()
