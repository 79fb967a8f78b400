"""Replans a plant after an upset, and writes how much of the plan survives into docs/performance.md."""

import argparse
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable

from google.protobuf.json_format import ParseDict

from benchmarks import plants
from benchmarks.doc_tables import markdown_table, write_section
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise.v1.solution_pb2 import Solution, Step
from lotwise_models.heuristic.compiler.kernel_cache import wait_until_warm
from lotwise_models.limits import Limits
from lotwise_models.solve import solve, warm_up

HOUR, DAY = 60, 1440
PENALTY = 5.0
HEADER = (
    "Plant",
    "Upset",
    "Penalty",
    "Runs to come",
    "Same machine and order",
    "Same start too",
    "Firm lateness",
    "Cost ÷ baseline's",
)


def solved(problem: Problem, seconds: float) -> Solution:
    options = SolveOptions()
    options.time_limit.FromMilliseconds(round(1000 * seconds))
    return solve(problem, options, limits=Limits(), workers=2, report=lambda _: None, cancelled=lambda: False)[0]


def rush_order(problem: Problem) -> None:
    """As large as the median order, and firmly due in two days; in a shop with shifts, in a week."""
    model = sorted(problem.orders, key=lambda order: order.quantity)[len(problem.orders) // 2]
    due = problem.now + (7 if problem.calendars else 2) * DAY
    problem.orders.add(id="rush", product=model.product, quantity=model.quantity, due=due)


def breakdown(problem: Problem) -> None:
    """The busiest machine is down for eight hours, and the next four are frozen."""
    busiest = max(range(len(problem.machines)), key=lambda number: problem.baseline.machines[number].utilisation)
    problem.machines[busiest].downtimes.add(start=problem.now, end=problem.now + 8 * HOUR)
    problem.frozen_until = problem.now + 4 * HOUR


def runs_of(solution: Solution) -> dict[tuple[str, str], Step]:
    return {(b.id, step.operation): step for order in solution.orders for b in order.batches for step in b.steps}


def in_same_order(pairs: list[tuple[Step, Step]]) -> int:
    """The most runs that keep their machine and their order among each other."""
    machines = defaultdict(list)
    for old, new in sorted(pairs, key=lambda pair: (pair[0].start, pair[1].start)):
        if old.machine == new.machine:
            machines[new.machine].append(new.start)
    kept = 0
    for starts in machines.values():
        tails: list[tuple[float, int]] = []
        for entry in zip(starts, range(len(starts)), strict=True):
            at = bisect_left(tails, entry)
            tails[at : at + 1] = [entry]
        kept += len(tails)
    return kept


def row(name: str, given: Problem, upset: Callable[[Problem], None], penalty: float, seconds: float) -> list[str]:
    problem = Problem()
    problem.CopyFrom(given)
    problem.change_penalty = penalty
    upset(problem)
    solution = solved(problem, seconds)
    coming = {key: step for key, step in runs_of(problem.baseline).items() if step.start >= problem.now}
    pairs = [(coming[key], step) for key, step in runs_of(solution).items() if key in coming]
    return [
        name,
        upset.__name__.replace("_", " "),
        f"{penalty:g}",
        f"{len(coming):,}",
        f"{in_same_order(pairs) / len(coming):.1%}",
        f"{1 - solution.metrics.changed_runs / len(coming):.1%}",
        f"{solution.metrics.firm_lateness:,.0f}",
        f"{solution.cost.total / problem.baseline.cost.total:.3f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plants", nargs="*", default=["plant-100", "shop-100", "plant-1000"])
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--baseline-seconds", type=float, default=20)
    arguments = parser.parse_args()
    wait_until_warm()
    warm_up()
    rows = []
    for name in arguments.plants:
        kind, _, orders = name.partition("-")
        problem = ParseDict(plants.make(int(orders), 1, kind), Problem())
        problem.baseline.CopyFrom(solved(problem, arguments.baseline_seconds))
        starts = sorted(step.start for step in runs_of(problem.baseline).values())
        problem.now = starts[len(starts) // 4]
        for upset, penalty in ((rush_order, PENALTY), (rush_order, 0), (breakdown, PENALTY)):
            rows.append(row(name, problem, upset, penalty, arguments.seconds))
    write_section("performance.md", "replans", markdown_table(HEADER, rows))


if __name__ == "__main__":
    main()
