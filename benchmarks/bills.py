"""Seeded plants with bills of material: `python -m benchmarks.bills DEMANDS SEED [LEVELS] > problem.json`.

Each level of the bills has work centres of its own, loaded to about 60 % by run time. The lowest takes bought material.
"""

import argparse
import json
import math
import random
from collections import Counter

from benchmarks.plants import DAY, Fields

LOAD = 0.6
DAYS_A_LEVEL = 2  # of lead time that the customers allow


def make(demands: int, seed: int, levels: int = 5) -> Fields:
    rng = random.Random(f"bills-{demands}-{seed}-{levels}")
    width, centres = max(2, round(demands**0.5)), max(2, round(demands**0.25))
    names = [[f"L{level}P{number}" for number in range(width)] for level in range(levels)]
    names.append([f"M{number}" for number in range(width)])
    products = [
        _product(name, level, names[level + 1], centres, rng) for level in range(levels) for name in names[level]
    ]
    lines = [{"id": f"D{n}", "item": rng.choice(names[0]), "quantity": rng.randint(5, 40)} for n in range(demands)]
    used, busy = _explode(products, lines)
    window = max(DAY, demands**0.5 * DAY)
    for line in lines:
        line["due"] = DAY * round(levels * DAYS_A_LEVEL + rng.uniform(0, window) / DAY)
    sizes = {centre: math.ceil(minutes / (LOAD * window)) for centre, minutes in busy.items()}
    for product in products:
        product["on_hand"] = round(used[product["id"]] * rng.choice((0, 0, 0.02, 0.05)))
    return {
        "name": f"bills-{demands}-{seed}",
        "rate_unit": "TIME_UNIT_DAY",
        "machines": [
            {"id": f"{centre}M{n}", "work_centre": centre}
            for centre, size in sizes.items()
            for n in range(max(1, size))
        ],
        "products": products,
        "materials": [_material(name, used[name], window, rng) for name in names[-1]],
        "demands": lines,
    }


def _product(name: str, level: int, below: list[str], centres: int, rng: random.Random) -> Fields:
    """The deeper a product lies, the larger its lots, the cheaper its parts and the quicker they are made."""
    operations = []
    for stage, centre in enumerate(rng.sample(range(centres), rng.randint(1, 2))):
        setup = rng.choice((15, 30, 60))
        mode = {"unit_time": rng.randint(2, 8) / 2**level, "setup_time": setup, "setup_cost": setup / 2}
        modes = [{"work_centre": f"L{level}W{centre}"} | mode]
        operations.append({"id": f"op{stage + 1}", "scrap_rate": rng.choice((0, 0, 0.02)), "modes": modes})
    bought = below[0].startswith("M")
    inputs = [
        {"item": item, "quantity": rng.choice((0.2, 0.5) if bought else (1, 1, 2))}
        for item in rng.sample(below, rng.randint(1, 2))
    ]
    rate = 2 / 2.5**level
    lots = {"lot_period": 5 * level * DAY, "min_lot": 20 * level, "lot_multiple": 10} if level else {}
    holding = {"wip": rate, "finished": rate}
    return {"id": name, "operations": operations, "inputs": inputs, "holding": holding, "pallet_cost": 3} | lots


def _explode(products: list[Fields], lines: list[Fields]) -> tuple[Counter[str], Counter[str]]:
    """The gross need of each item, and the minutes of work for each centre. The products come from the top down."""
    used, busy = Counter(), Counter()
    for line in lines:
        used[line["item"]] += line["quantity"]
    for product in products:
        for entry in product["inputs"]:
            used[entry["item"]] += used[product["id"]] * entry["quantity"]
        for operation in product["operations"]:
            (mode,) = operation["modes"]
            busy[mode["work_centre"]] += used[product["id"]] * mode["unit_time"]
    return used, busy


def _material(name: str, used: float, window: float, rng: random.Random) -> Fields:
    """The stock and one receipt cover about half of what is needed."""
    receipt = {"id": "PO", "quantity": round(used * 0.3) + 1, "time": DAY * round(0.1 * window / DAY)}
    return {"id": name, "on_hand": round(used * 0.25), "receipts": [receipt], "lead_time": DAY * rng.randint(1, 4)}


def main() -> None:
    parser = argparse.ArgumentParser(description="Writes a plant with bills of material to standard output, as JSON.")
    parser.add_argument("demands", type=int)
    parser.add_argument("seed", type=int)
    parser.add_argument("levels", type=int, nargs="?", default=5)
    arguments = parser.parse_args()
    print(json.dumps(make(arguments.demands, arguments.seed, arguments.levels), separators=(",", ":")))


if __name__ == "__main__":
    main()
