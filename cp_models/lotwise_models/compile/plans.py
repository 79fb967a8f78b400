"""Reads the times and the batch ids of a Solution against a problem, be it a baseline or a plan to evaluate."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import count

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import OrderPlan, Solution
from lotwise_models.check import default_batch_id
from lotwise_models.compile.clock import UNITS, between, milliseconds
from lotwise_models.compile.faults import Faults, Place
from lotwise_models.compile.timestamps import check_timestamps
from lotwise_models.instance import Instance
from lotwise_models.primitives.week import MINUTE
from lotwise_models.wording import quote, time_text

PLANNED_PREFIX = "PL-"  # of the ids that netting gives to planned orders


class PlanClock:
    """Turns a plan's times into the problem's. The two may differ in their unit and their start."""

    def __init__(self, problem: Problem, instance: Instance, plan: Solution, place: Place, faults: Faults) -> None:
        self._instance, self._faults = instance, faults
        self._unit = UNITS.get(plan.time_unit, instance.time_unit)
        self._shift = start_shift(problem, plan)
        self._known: dict[float, int] = {}  # most times of a plan occur several times
        if self._shift:
            text = "The plan has another start than the problem. Its dates were kept, and its times moved to match."
            faults.warn("plan_shifted", place, "start", text)
        check_timestamps(plan, place, faults)

    def time(self, value: float, place: Place, field: str) -> int:
        if (known := self._known.get(value)) is not None:
            return known
        if not math.isfinite(value):
            self._faults.error("not_finite", place, field, f"{field} is {value}. Give a finite number.")
            return 0
        time = milliseconds(value, self._unit) + self._shift
        if abs(time) > self._instance.latest_time:
            limit = time_text(self._instance.horizon, self._unit)
            text = f"{field} is {value:.12g}, more than twice the horizon limit of {limit}. Correct it."
            self._faults.error("beyond_horizon", place, field, text)
            return 0
        self._known[value] = time
        return time


def start_shift(problem: Problem, plan: Solution) -> int:
    return between(problem.start, plan.start) if plan.HasField("start") and problem.HasField("start") else 0


def both_nows(problem: Problem, plan: Solution) -> tuple[float, float]:
    """Returns the problem's `now` and the plan's, in milliseconds from the problem's start. Neither is validated."""
    unit = UNITS.get(problem.time_unit, MINUTE)
    own = between(problem.start, problem.now_at) if problem.HasField("now_at") else problem.now * unit
    return own, plan.now * UNITS.get(plan.time_unit, unit) + start_shift(problem, plan)


def plans_now(problem: Problem, plan: Solution) -> float:
    """Returns the plan's `now` as a value for the problem's."""
    return both_nows(problem, plan)[1] / UNITS.get(problem.time_unit, MINUTE)


def is_later(time: float, other: float) -> bool:
    """Compares two times of `both_nows`, which have not been rounded to milliseconds."""
    return time >= other + 0.5


def spare_batch_ids(order_id: str, given: Collection[str]) -> Iterator[str]:
    return (name for number in count() if (name := default_batch_id(order_id, number)) not in given)


def name_batches(entries: Sequence[tuple[OrderPlan, Place]], faults: Faults) -> list[list[str]]:
    """Keeps the given ids. A batch with none, or with a copy of another's, gets one of its own."""
    given = {batch.id for entry, _ in entries for batch in entry.batches}
    taken: set[str] = set()
    names: list[list[str]] = []
    for entry, place in entries:
        spare = spare_batch_ids(entry.order, given)
        names.append([])
        for number, batch in enumerate(entry.batches):
            name = batch.id if batch.id and batch.id not in taken else next(spare)
            if batch.id and name != batch.id:
                text = f"another batch has the id {quote(batch.id)}, so this one is called {quote(name)}."
                faults.warn("batch_renamed", Place(place, "batches", number), "id", text)
            taken.add(name)
            names[-1].append(name)
    return names
