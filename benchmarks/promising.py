"""Asks a running server for promises, and writes their times and dates into docs/performance.md."""

import argparse
import random
import statistics
import tempfile
import time
from copy import deepcopy
from pathlib import Path

from benchmarks import plants
from benchmarks.doc_tables import markdown_table, write_section
from lotwise.v1.problem_pb2 import Problem
from lotwise_client import Client, read_problem
from lotwise_models.heuristic.compiler.kernel_cache import wait_until_warm
from tests.support.cases import problem
from tests.support.servers import Service

DAY = 1440
SHOP = Path(__file__).parent.parent / "examples" / "machine-shop"
HEADER = ("Plant", "Median time", "Longest", "Mean days to wait", "Gaps only", "Median runs moved")


def planned(client: Client, name: str, seconds: float) -> Problem:
    """The machine shop on Monday morning, or a plant when a quarter of its runs have begun."""
    if name == "machine-shop":
        given = read_problem(SHOP / "export", mapping=SHOP / "mapping.toml")
    else:
        kind, _, orders = name.partition("-")
        given = problem(plants.make(int(orders), 1, kind))
    given.baseline.CopyFrom(client.solve(given, time_limit=seconds))
    if not given.HasField("now_time"):
        starts = sorted(step.start for order in given.baseline.orders for each in order.batches for step in each.steps)
        given.now = starts[len(starts) // 4]
    return given


def enquiries(given: Problem, count: int) -> list[tuple[str, float]]:
    """Repeats of lines that customers have ordered."""
    lines = [(each.item, each.quantity) for each in given.demands] or [
        (each.product, float(each.quantity)) for each in given.orders
    ]
    return random.Random(1).sample(lines, min(count, len(lines)))


def in_gaps(client: Client, given: Problem, item: str, quantity: float) -> float:
    more = deepcopy(given)
    if given.demands:
        more.demands.add(id="enquiry", item=item, quantity=quantity)
        return client.solve(more, repair_only=True).demands[-1].ready
    more.orders.add(id="enquiry", product=item, quantity=int(quantity))
    return client.solve(more, repair_only=True).orders[-1].ready


def row(client: Client, name: str, seconds: float, count: int) -> list[str]:
    given, times, waits, gaps, moved = planned(client, name, seconds), [], [], [], []
    for item, quantity in enquiries(given, count):
        began = time.perf_counter()
        promise = client.promise(given, item, quantity)
        times.append(time.perf_counter() - began)
        if not promise.HasField("ready") or promise.cut_short:
            raise SystemExit(f"{name}, {quantity:g} of {item}: {' '.join(promise.notes)}")
        waits.append(promise.ready - promise.solution.now)
        gaps.append(in_gaps(client, given, item, quantity) - promise.solution.now)
        moved.append(promise.changed_runs)
    took = f"{statistics.median(times):.2f} s", f"{max(times):.2f} s"
    days = (f"{statistics.fmean(each) / DAY:.1f}" for each in (waits, gaps))
    return [name, *took, *days, f"{statistics.median(moved):,.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plants", nargs="*", default=["machine-shop", "shop-100", "plant-1000"])
    parser.add_argument("--seconds", type=float, default=20, help="for the plan")
    parser.add_argument("--enquiries", type=int, default=15)
    arguments = parser.parse_args()
    wait_until_warm()
    with tempfile.TemporaryDirectory() as folder, Service(folder) as server, server.client() as client:
        rows = [row(client, name, arguments.seconds, arguments.enquiries) for name in arguments.plants]
    write_section("performance.md", "promises", markdown_table(HEADER, rows))


if __name__ == "__main__":
    main()
