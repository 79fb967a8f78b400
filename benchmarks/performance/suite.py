"""The problems that are measured, with the time limit and the rivals of each."""

import csv
import json
from collections.abc import Callable, Iterator
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks import plants

MACHINE_SHOP = Path(__file__).parent.parent / "machine-shop"
# The orders of each synthetic plant, by the folder in its name, its seed and its kind.
PLANTS = {
    ("plants", 1, "plant"): (5, 10, 30, 100, 300, 1000),
    ("plants", 1, "late"): (10, 100, 300, 1000),
    ("plants", 1, "shop"): (10, 100, 1000),
    ("plants", 1, "crew"): (30, 100, 300, 1000),
    ("seed-2", 2, "plant"): (30, 100, 300, 1000),
    ("seed-2", 2, "crew"): (100, 300),
}
# The first pattern that matches a name gives its seconds and its rivals.
TERMS = (
    ("plants/plant-5", 10, "rule annealer pyjobshop"),
    ("plants/plant-10", 10, "rule annealer pyjobshop"),
    ("plants/plant-*", 60, "rule annealer"),
    ("*/crew-*", 10, "rule"),
    ("plants/late-300", 10, "rule"),
    ("machine-shop/*", 10, "rule"),
    ("lot_streaming/*", 10, "rule"),
    ("plants/*", 60, "rule"),
    ("seed-2/*", 60, "rule"),
    ("flexible_job_shop/*", 60, "rule"),
    ("flow_shop_backward/*", 60, "rule"),
    ("ovens/*", 60, "rule"),
    ("*", 30, "rule"),
)


class Entry(NamedTuple):
    name: str  # FOLDER/PROBLEM
    read: Callable[[], plants.Fields]
    seconds: float
    rivals: list[str]
    best_known: float | None
    rule_plan: Path | None  # stands in for the rival dispatcher, where that cannot model the problem


def entries(folder: Path | None) -> Iterator[Entry]:
    """Yields the project's own problems, and then those in the subfolders of `folder`."""
    readers = {"machine-shop/problem": partial(_read, MACHINE_SHOP / "problem.json")}
    for (group, seed, kind), sizes in PLANTS.items():
        readers |= {f"{group}/{kind}-{orders}": partial(plants.make, orders, seed, kind) for orders in sizes}
    if folder:
        readers |= {f"{path.parent.name}/{path.stem}": partial(_read, path) for path in sorted(folder.glob("*/*.json"))}
    best_known = _best_known(folder) if folder else {}
    for name, read in readers.items():
        seconds, rivals = next(terms for pattern, *terms in TERMS if fnmatch(name, pattern))
        rule_plan = MACHINE_SHOP / "rule-plan.json" if name == "machine-shop/problem" else None
        yield Entry(name, read, seconds, rivals.split(), best_known.get(name), rule_plan)


def _read(path: Path) -> plants.Fields:
    return json.loads(path.read_text(encoding="utf-8"))


def _best_known(folder: Path) -> dict[str, float]:
    if not (path := folder / "best_known.csv").exists():
        return {}
    with path.open(encoding="utf-8", newline="") as lines:
        return {row["file"].removesuffix(".json"): float(row["objective_value"]) for row in csv.DictReader(lines)}
