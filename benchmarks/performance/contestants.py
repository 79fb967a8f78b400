"""Each contestant's result on one problem. Every plan passes through the checker."""

from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from google.protobuf.json_format import Parse

from benchmarks.rivals import annealer, dispatcher
from lotwise.v1.solution_pb2 import Solution
from lotwise_models.check import check
from lotwise_models.compile import Compiled
from lotwise_models.context import SearchContext
from lotwise_models.instance import Instance
from lotwise_models.portfolio import Search, run
from lotwise_models.schedule import Rank, Schedule
from lotwise_models.solution import read_plan

CORES = 2
ANNEALER_WINDOWS = (18, 36)  # it uses one core, so it gets two tries at once


def run_lotwise(
    instance: Instance,
    seconds: float,
    seed: int,
    searches: Collection[Search] = tuple(Search),
    stop_at: float | None = None,
) -> SearchContext:
    context = SearchContext(
        instance,
        seconds,
        seed=seed,
        workers=CORES,
        cancelled=lambda: stop_at is not None and context.elapsed >= stop_at,
    )
    run(context, searches)
    if context.rejected or context.best is None:
        raise RuntimeError(f"lotwise failed: {context.rejected[:1] or 'no schedule'}")
    return context


def judged(instance: Instance, schedule: Schedule | None, excused: str = "") -> float:
    """The objective of a rival's plan, or infinity if it has none that is valid and on time."""
    if schedule is None:
        return float("inf")
    verdict = check(instance, schedule)
    broken = verdict.rank.firm_lateness or any(violation.code != excused for violation in verdict.violations)
    return float("inf") if broken else verdict.rank.objective


def run_rule(fields: dict[str, Any], compiled: Compiled, given_plan: Path | None) -> Rank | None:
    """The rank of the plan that is given, or else of the rival dispatcher's if that can model the problem."""
    if given_plan is None:
        return dispatcher.best_of_rules(fields).rank if dispatcher.can_model(fields) else None
    verdict = check(compiled.instance, read_plan(compiled, Parse(given_plan.read_text(encoding="utf-8"), Solution())))
    if verdict.violations:
        raise ValueError(f"{given_plan} is not valid: {verdict.violations[0].message}")
    return verdict.rank


def run_pyjobshop(instance: Instance, seconds: float) -> float | None:
    """The best of its splitting rules, each with the whole time. Its batches may overtake, which only helps it."""
    from benchmarks.rivals import pyjobshop_rival  # needs PyJobShop, which only benchmarks install

    if not pyjobshop_rival.can_model(instance):
        return None
    translations = (pyjobshop_rival.Translation(instance, splits) for splits in pyjobshop_rival.splittings(instance))
    return min((judged(instance, each.solve(seconds, CORES), "overtaking") for each in translations), default=None)


def run_annealer(instance: Instance, seconds: float) -> float:
    with ThreadPoolExecutor(CORES) as pool:
        schedules = pool.map(lambda window: annealer.solve(instance, seconds, window), ANNEALER_WINDOWS)
    return min(judged(instance, schedule) for schedule in schedules)
