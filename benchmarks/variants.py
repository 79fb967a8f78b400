"""Seeded variants of a problem, in protobuf's JSON form: other numbers, and perhaps a stage more or fewer."""

import copy
import random
from typing import Any

Fields = dict[str, Any]

_TIMES = {"unit_time", "batch_time", "setup_time", "rework_time", "time", "due"}
_MONEY = {"cost", "unit_cost", "rework_cost", "escape_cost", "pallet_cost", "shop_cost_rate", "raw", "wip", "finished"}
_SHARES = {"sample_fraction", "defect_rate"}
_COUNTS = {"quantity", "max_size", "max_load"}


def variant(problem: Fields, seed: str) -> Fields:
    """Each number is multiplied by its own factor from a half to two. Given sizes, and what they depend on, stay."""
    rng = random.Random(seed)
    problem = copy.deepcopy(problem)
    change = rng.choice((_add_stage, _drop_stage, None))
    if change:
        change(problem)
    sized = any(product.get("batching", {}).get("sizes") for product in problem["products"])
    _scale(problem, rng, set() if sized else _COUNTS)
    for order in problem["orders"][1:]:  # the papers have one due date for all orders
        if "due" in order:
            order["due"] = problem["orders"][0]["due"]
    return problem


def _scale(node: Fields, rng: random.Random, counts: set[str]) -> None:
    for name, value in node.items():
        if isinstance(value, dict | list):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, dict):
                    _scale(child, rng, counts)
        elif name in _TIMES | _MONEY | _SHARES | counts and value:
            scaled = value * 2 ** rng.uniform(-1, 1)
            if name in counts:
                node[name] = max(1, round(scaled))
            else:
                node[name] = round(scaled, 1) if name in _TIMES else float(f"{scaled:.3g}")


def _add_stage(problem: Fields) -> None:
    """Repeats the last operation on a machine of its own."""
    last = problem["machines"][-1]["id"]
    problem["machines"].append(problem["machines"][-1] | {"id": "extra"})
    for product in problem["products"]:
        operation = copy.deepcopy(product["operations"][-1]) | {"id": "extra"}
        operation["modes"][0]["machine"] = "extra"
        product["operations"].append(operation)
    for move in list(problem.get("transports", [])):
        if move.get("from_machine") == last:
            problem["transports"].append(move | {"from_machine": "extra"})
            move["to_machine"] = "extra"


def _drop_stage(problem: Fields) -> None:
    for product in problem["products"]:
        if len(product["operations"]) > 1:
            product["operations"].pop()
