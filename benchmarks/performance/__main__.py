"""Runs lotwise and its rivals one after the other, and writes the table and the plot of docs/performance.md."""

import argparse
import csv
import json
from pathlib import Path

from google.protobuf.json_format import ParseDict

from benchmarks.performance import table
from benchmarks.performance.contestants import run_annealer, run_lotwise, run_pyjobshop
from lotwise.v1.problem_pb2 import Problem
from lotwise_models.compile import compile_problem
from lotwise_models.heuristic.kernel_cache import load_kernel, wait_until_warm

SMALL_PLANTS = ("plant-5", "plant-10")


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.performance", description=__doc__)
    parser.add_argument("folder", type=Path, help="problems as JSON files, perhaps with a best_known.csv above them")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="file names, such as 'plant-*'")
    parser.add_argument("--seconds", type=float, help=f"the time limit (default: 60; 10 for {SMALL_PLANTS})")
    parser.add_argument("--no-annealer", action="store_true", help="leave out that rival, which is run on plant-*")
    parser.add_argument("--no-pyjobshop", action="store_true", help="leave that rival out")
    parser.add_argument("--plot", default="plant-100", metavar="NAME", help="the problem to plot")
    parser.add_argument("--seed", type=int, default=0)
    return parser.parse_args()


def best_known_values(folder: Path) -> dict[Path, float]:
    if not (path := folder / "best_known.csv").exists():
        return {}
    with path.open(encoding="utf-8", newline="") as lines:
        return {folder / entry["file"]: float(entry["objective_value"]) for entry in csv.DictReader(lines)}


def measure(path: Path, best_known: float | None, given: argparse.Namespace) -> None:
    compiled = compile_problem(ParseDict(json.loads(path.read_text(encoding="utf-8")), Problem()))
    seconds = given.seconds or (10 if path.stem in SMALL_PLANTS else 60)
    context = run_lotwise(compiled.instance, seconds, given.seed)
    annealable = not given.no_annealer and path.stem.startswith("plant-")
    annealer = run_annealer(compiled.instance, seconds) if annealable else None
    pyjobshop = None if given.no_pyjobshop else run_pyjobshop(compiled.instance, seconds)
    table.record(table.row(f"{path.parent.name}/{path.stem}", context, best_known, annealer, pyjobshop))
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
            measure(path, best_known.get(path), given)


if __name__ == "__main__":
    main()
