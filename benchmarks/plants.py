"""Seeded, synthetic make-to-order plants: `python -m benchmarks.plants ORDERS SEED [KIND] > problem.json`.

A work centre holds one to three unlike machines. Run time alone loads the busiest to about 60 %, so setups decide
whether the due dates hold. Best known values are kept for these very problems: do not reorder the random draws.
"""

import argparse
import json
import random
from collections import defaultdict
from typing import Any, TypeAlias

Fields: TypeAlias = dict[str, Any]

KINDS = ("plant", "late", "shop", "crew")
DAY = 1440
SHIFT = 480
LEAD_TIME = 2400
COLOURS = ("white", "yellow", "blue", "black")
PAINT_CENTRE = "W1M"
INSPECTION = {
    "sample_fraction": 0.1,
    "acceptance_number": 1,
    "defect_rate": 0.02,
    "unit_time": 1,
    "unit_cost": 0.5,
    "rework_time": 5,
    "rework_cost": 4,
    "escape_cost": 30,
}


def make(orders: int, seed: int, kind: str = "plant") -> Fields:
    """A problem in JSON form.

    "late" overloads the plant, "shop" gives it the shop-floor rules, and "crew" is that shop short of people and time.
    """
    if kind not in KINDS:
        raise ValueError(f"kind must be one of {KINDS}, not {kind!r}")
    problem = _plant(orders, seed)
    rng = random.Random(problem["name"])
    if kind == "late":
        _overload(problem["orders"], rng)
    elif kind in ("shop", "crew"):
        _add_shop_floor(problem, rng)
    if kind == "crew":
        _add_operators(problem, random.Random(f"shop-{orders}-{seed}"))
    return problem | {"name": f"{kind}-{orders}-{seed}"}


def _plant(order_count: int, seed: int) -> Fields:
    rng = random.Random(seed * 100003 + order_count)
    centre_count = max(4, min(20, round(order_count**0.5) + 1))
    centres = [[f"W{centre}M{k}" for k in range(rng.choice((1, 2, 2, 3)))] for centre in range(centre_count)]
    products = [_product(f"P{number}", centres, rng) for number in range(max(3, order_count // 3))]
    return {
        "name": f"plant-{order_count}-{seed}",
        "time_unit": "TIME_UNIT_MINUTE",
        "rate_unit": "TIME_UNIT_HOUR",
        "objective": "OBJECTIVE_TOTAL_COST",
        "machines": [{"id": machine} for centre in centres for machine in centre],
        "transports": [{"from_machine": "*", "to_machine": "*", "time": 5, "cost": 4}],
        "products": products,
        "orders": _orders(order_count, products, rng),
    }


def _product(name: str, centres: list[list[str]], rng: random.Random) -> Fields:
    route = sorted(rng.sample(range(len(centres)), rng.randint(3, min(6, len(centres)))))
    if rng.random() < 0.3:
        swap = rng.randrange(len(route) - 1)
        route[swap], route[swap + 1] = route[swap + 1], route[swap]
    operations = [_operation(f"op{10 * (stage + 1)}", centres[centre], rng) for stage, centre in enumerate(route)]
    rate = rng.choice((0.06, 0.12, 0.18, 0.3))
    return {
        "id": name,
        "holding": {"wip": rate, "finished": rate},
        "pallet_cost": 3,
        "batching": {"max_size": rng.choice((40, 60, 100))},
        "operations": operations,
    }


def _operation(name: str, machines: list[str], rng: random.Random) -> Fields:
    unit_time, setup = rng.randint(1, 3) * len(machines), rng.choice((10, 15, 20, 30, 45, 60))
    modes = [
        {"machine": machine, "unit_time": unit_time + rng.randint(0, 1), "setup_time": setup, "setup_cost": setup // 2}
        for machine in machines
    ]
    return {"id": name, "modes": modes}


def _orders(count: int, products: list[Fields], rng: random.Random) -> list[Fields]:
    orders: list[Fields] = []
    load: defaultdict[str, float] = defaultdict(float)  # of a machine in each centre, named by the centre's first
    for number in range(count):
        product, quantity = rng.choice(products), rng.randint(20, 160)
        orders.append({"id": f"O{number}", "product": product["id"], "quantity": quantity})
        for operation in product["operations"]:
            modes = operation["modes"]
            for mode in modes:
                load[modes[0]["machine"]] += quantity * mode["unit_time"] / len(modes) ** 2
    window = max(load.values()) / 0.6
    for order in orders:
        order["due"] = LEAD_TIME + SHIFT * round(window * rng.uniform(0.15, 1) / SHIFT)
    return orders


def _overload(orders: list[Fields], rng: random.Random) -> None:
    """Half the time, so that many orders must be late. Most have a price on that."""
    for order in orders:
        order["due"] = (order["due"] - LEAD_TIME) // 2 + SHIFT
        order["release"] = rng.choice((0, 0, max(0, order["due"] - DAY)))
        order.update(rng.choice(({"weight": 3}, *({"late_cost_rate": rate} for rate in (20, 50, 120)))))


def _add_shop_floor(problem: Fields, rng: random.Random) -> None:
    """Two shifts on weekdays, setters, colour changes, ovens, cooling, inspection and assemblies."""
    machines, orders = problem["machines"], problem["orders"]
    for machine in machines:
        machine["calendar"] = "two shifts"
        if machine["id"].startswith(PAINT_CENTRE):
            machine["changeovers"] = _colour_changes()
    machines[0]["downtimes"] = [{"start": 3000, "end": 3600}]
    setters = max(2, len(machines) // 4)
    ovens = [f"oven{number}" for number in range(1 + len(orders) // 100)]
    machines += [{"id": oven, "shared_loads": True, "max_load": 200, "cost_rate": 30} for oven in ovens]
    for product in problem["products"]:
        _extend_route(product["operations"], ovens, rng)
    for order in orders:
        order["due"] = DAY * (order["due"] * 23 // (10 * DAY) + 7)
    for part, whole in zip(orders[0::10], orders[1::10], strict=False):
        whole["after"] = [{"order": part["id"]}]
        whole["due"] = max(whole["due"], part.pop("due")) + 7 * DAY
    days = [f"WEEKDAY_{day}" for day in ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY")]
    shifts = [{"days": days, "start": "06:00", "end": "14:00"}, {"days": days, "start": "14:00", "end": "22:00"}]
    problem.update(
        start="2027-03-15T05:00:00Z",
        time_zone="Europe/Berlin",
        resources=[{"id": "setters", "capacity": setters}],
        calendars=[{"id": "two shifts", "holidays": ["2027-03-26", "2027-03-29"], "shifts": shifts}],
    )


def _add_operators(problem: Fields, rng: random.Random) -> None:
    """Every run on shifts needs one of too few operators, the dates are tight, and customers differ in weight."""
    tended = [machine["id"] for machine in problem["machines"] if "calendar" in machine]
    problem["resources"].append({"id": "operators", "capacity": max(2, round(0.4 * len(tended)))})
    for product in problem["products"]:
        for operation in product["operations"]:
            operation.pop("max_wait", None)
            for mode in operation["modes"]:
                if mode["machine"] in tended:
                    mode["run_needs"] = [{"resource": "operators"}]
    for order in problem["orders"]:
        if "due" in order:
            order.update(due=DAY * round(0.9 * (order["due"] / DAY - 13)), weight=rng.choice((1, 2, 5)))


def _colour_changes() -> list[Fields]:
    """Going darker is quick and cheap; going lighter is not."""
    return [
        {"from_family": before, "to_family": after, "time": 10 if i < j else 50, "cost": 5 if i < j else 40}
        for i, before in enumerate(COLOURS)
        for j, after in enumerate(COLOURS)
        if i != j
    ]


def _extend_route(route: list[Fields], ovens: list[str], rng: random.Random) -> None:
    for operation in route:
        if operation["modes"][0]["machine"].startswith(PAINT_CENTRE):
            operation["family"] = rng.choice(COLOURS)
        for mode in operation["modes"]:
            mode["setup_needs"] = [{"resource": "setters"}]
    if rng.random() < 0.4:
        recipe, minutes = rng.choice((("harden", 180), ("temper", 120)))
        modes = [{"machine": oven, "batch_time": minutes, "uninterruptible": True} for oven in ovens]
        route.insert(2, {"id": "heat", "family": recipe, "min_wait": 30, "modes": modes})
        if rng.random() < 0.4:
            route[1]["max_wait"] = 240
    if rng.random() < 0.3:
        route[-1]["inspection"] = dict(INSPECTION)


def main() -> None:
    parser = argparse.ArgumentParser(description="Writes a synthetic plant to standard output, as JSON.")
    parser.add_argument("orders", type=int)
    parser.add_argument("seed", type=int)
    parser.add_argument("kind", nargs="?", choices=KINDS, default="plant")
    arguments = parser.parse_args()
    print(json.dumps(make(arguments.orders, arguments.seed, arguments.kind), separators=(",", ":")))


if __name__ == "__main__":
    main()
