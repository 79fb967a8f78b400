"""Compiles each scenario as a replan of the same plan from the same moment, and refuses one that cannot be compared.

Faults are reported at their paths in the request, not in the problem that is made here.
"""

from collections.abc import Callable
from copy import deepcopy
from typing import NamedTuple

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scenario_pb2 import Scenario
from lotwise_models.analysis.scenarios.edits import Edits
from lotwise_models.compile import Compiled, InvalidProblem, compile_problem
from lotwise_models.compile.clock import UNITS
from lotwise_models.compile.faults import TOP, Faults, Place
from lotwise_models.compile.plans import plans_now
from lotwise_models.limits import Limits
from lotwise_models.primitives.week import MINUTE
from lotwise_models.wording import moment_text


class CompiledScenario(NamedTuple):
    """A scenario that has been found valid, with the name and the notes for its row."""

    name: str
    compiled: Compiled
    notes: list[str]
    is_edited: bool
    only_adds_shifts: bool = False  # to the unchanged problem


def compile_unchanged(problem: Problem, limits: Limits) -> Compiled:
    """Compiles the problem as a replan from its `now` or, if it has none, from its baseline's."""
    if not problem.HasField("baseline"):
        faults = Faults()
        text = "Scenarios need the plan that the shop is following. Give it as the problem's baseline."
        faults.error("missing", TOP, "baseline", text)
        faults.raise_errors()
    replan = deepcopy(problem)
    if not replan.WhichOneof("now_time") and replan.baseline.now:
        replan.now = plans_now(replan, replan.baseline)
    return compile_problem(replan, limits)


def compile_scenario(unchanged: Compiled, scenario: Scenario, number: int, limits: Limits) -> CompiledScenario:
    place = Place(None, "scenarios", number)
    compiled = _own_problem(unchanged, scenario.problem, place, limits) if scenario.HasField("problem") else unchanged
    other_edits = scenario.machine_copies or scenario.machines_away or scenario.people_away
    if not (other_edits or scenario.extra_shifts):
        return CompiledScenario(scenario.name or f"Scenario {number + 1}", compiled, [], is_edited=False)
    edits = Edits(compiled, scenario, place, limits)
    edited = _compile(edits.problem, limits, lambda _: place.path())
    name, only_adds_shifts = scenario.name or "; ".join(edits.names), compiled is unchanged and not other_edits
    return CompiledScenario(name, edited, edits.notes, is_edited=True, only_adds_shifts=only_adds_shifts)


def _own_problem(unchanged: Compiled, given: Problem, scenario: Place, limits: Limits) -> Compiled:
    """Compiles a scenario's own problem, with the baseline of the unchanged one and by default its `now`."""
    base, place, faults = unchanged.problem, Place(scenario, "problem"), Faults()
    same = {
        "time_unit": UNITS.get(given.time_unit, MINUTE) == unchanged.instance.time_unit,
        "start": (given.HasField("start"), given.start) == (base.HasField("start"), base.start),
        "currency": given.currency == base.currency,
    }
    for field in (field for field, is_same in same.items() if not is_same):
        text = f"its {field} is not that of the unchanged problem, so their figures cannot be compared. Use the same."
        faults.error("contradiction", place, field, text)
    faults.raise_errors()
    problem = deepcopy(given)
    problem.baseline.CopyFrom(base.baseline)
    problem.name = base.name
    if base.WhichOneof("now_time") and not problem.WhichOneof("now_time"):
        problem.MergeFrom(Problem(now_at=base.now_at) if base.HasField("now_at") else Problem(now=base.now))
    compiled = _compile(problem, limits, place.path)
    own, other = compiled.instance, unchanged.instance
    if own.objective is not other.objective:
        text = f"its objective is {own.objective.value}, and that of the unchanged problem {other.objective.value}."
        faults.error("contradiction", place, "objective", f"{text} Set the same in both.")
    if own.now != other.now:
        text = f"the unchanged problem is planned from {moment_text(other.now, other.time_unit, other.start)}."
        faults.error("contradiction", place, problem.WhichOneof("now_time") or "now", f"{text} Give that now, or none.")
    faults.raise_errors()
    return compiled


def _compile(problem: Problem, limits: Limits, path_in_request: Callable[[str], str]) -> Compiled:
    try:
        return compile_problem(problem, limits)
    except InvalidProblem as refusal:
        for fault in refusal.faults:
            fault.field = path_in_request(fault.field)
        raise
