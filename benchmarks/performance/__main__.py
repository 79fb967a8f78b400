"""Runs lotwise and its rivals one after the other, and writes the tables and the plot of docs/performance.md."""

import argparse
import csv
import json
from pathlib import Path

from google.protobuf.json_format import ParseDict

from benchmarks.performance import table
from benchmarks.performance.contestants import run_annealer, run_lotwise, run_pyjobshop, run_rule
from lotwise.v1.problem_pb2 import Problem
from lotwise_models.compile import compile_problem
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel, wait_until_warm
from lotwise_models.portfolio import Search

RIVALS = ("rule", "annealer", "pyjobshop")
GIVEN_RULE_PLAN = "rule-plan.json"  # beside a problem that the rival dispatcher cannot model


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.performance", description=__doc__)
    parser.add_argument("folder", type=Path, help="problems as JSON files, perhaps with a best_known.csv above them")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="file names, such as 'plant-*'")
    parser.add_argument("--seconds", type=float, default=60, help="the time limit (default: 60)")
    parser.add_argument("--rivals", nargs="*", choices=RIVALS, default=RIVALS, help="the annealer is only for plant-*")
    parser.add_argument("--leave-out", action="store_true", help="run without each search in turn, and no rivals")
    parser.add_argument("--stop-at", type=float, metavar="SECONDS", help="compare a stopped solve with one so long")
    parser.add_argument("--moves", action="store_true", help="print what each move has cost and gained")
    parser.add_argument("--plot", metavar="NAME", help="the problem to plot")
    parser.add_argument("--seed", type=int, default=0)
    return parser.parse_args()


def best_known_values(folder: Path) -> dict[Path, float]:
    if not (path := folder / "best_known.csv").exists():
        return {}
    with path.open(encoding="utf-8", newline="") as lines:
        return {folder / entry["file"]: float(entry["objective_value"]) for entry in csv.DictReader(lines)}


def measure(path: Path, best_known: float | None, given: argparse.Namespace) -> None:
    fields, name = json.loads(path.read_text(encoding="utf-8")), f"{path.parent.name}/{path.stem}"
    compiled = compile_problem(ParseDict(fields, Problem()))
    instance, seconds = compiled.instance, given.seconds
    context = run_lotwise(instance, seconds, given.seed, stop_at=given.stop_at)
    if given.moves:
        print(table.moves(context))
    if given.stop_at:
        table.record_stopped(name, context, run_lotwise(instance, given.stop_at, given.seed))
    elif given.leave_out:
        others = (run_lotwise(instance, seconds, given.seed, set(Search) - {search}) for search in Search)
        table.record_left_out(name, context, others)
    else:
        rule = run_rule(fields, compiled, path.with_name(GIVEN_RULE_PLAN)) if "rule" in given.rivals else None
        annealable = "annealer" in given.rivals and path.stem.startswith("plant-")
        annealer = run_annealer(instance, seconds) if annealable else None
        pyjobshop = run_pyjobshop(instance, seconds) if "pyjobshop" in given.rivals else None
        table.record_result(name, context, best_known, rule, annealer, pyjobshop)
        if path.stem == given.plot:
            from benchmarks.performance import plot  # needs matplotlib, which only benchmarks install

            plot.draw(path.stem, context, {"annealer": annealer, "PyJobShop": pyjobshop}, best_known)


def main() -> None:
    given = arguments()
    wait_until_warm()
    load_kernel()
    best_known = best_known_values(given.folder)
    for pattern in given.only:
        for path in sorted(given.folder.rglob(f"{pattern}.json")):
            if path.name != GIVEN_RULE_PLAN:
                measure(path, best_known.get(path), given)


if __name__ == "__main__":
    main()
