"""Makes the problem of each scenario a replan of the same plan from the same moment, and refuses one that cannot be."""

from copy import deepcopy
from typing import NamedTuple

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scenario_pb2 import Scenario
from lotwise_models.analysis.scenarios.edits import Edits
from lotwise_models.compile import Compiled, InvalidProblem, compile_problem
from lotwise_models.compile.clock import MINUTE, UNITS
from lotwise_models.compile.faults import TOP, Faults, Place
from lotwise_models.compile.plans import both_nows
from lotwise_models.limits import Limits
from lotwise_models.wording import moment_text


class Posed(NamedTuple):
    """A scenario, ready to be searched."""

    name: str
    compiled: Compiled
    notes: list[str]
    is_edited: bool
    without_shifts: Compiled | None = None  # if extra shifts are its only edit


def pose_unchanged(problem: Problem, limits: Limits) -> Compiled:
    if not problem.HasField("baseline"):
        faults = Faults()
        faults.error("missing", TOP, "baseline", "Scenarios need the plan that the shop is following. Give it.")
        faults.raise_errors()
    replan = deepcopy(problem)
    if not replan.WhichOneof("now_time") and replan.baseline.now:
        replan.now = both_nows(replan, replan.baseline)[1] / UNITS.get(replan.time_unit, MINUTE)
    return compile_problem(replan, limits)


def pose(unchanged: Compiled, scenario: Scenario, number: int, limits: Limits) -> Posed:
    place = Place(None, "scenarios", number)
    compiled = _own_problem(unchanged, scenario.problem, place, limits) if scenario.HasField("problem") else unchanged
    others = scenario.machine_copies or scenario.machines_away or scenario.people_away
    if not (others or scenario.extra_shifts):
        return Posed(scenario.name or f"Scenario {number + 1}", compiled, [], is_edited=False)
    edits = Edits(compiled, scenario, place, limits)
    try:
        edited = compile_problem(edits.problem, limits)
    except InvalidProblem as refusal:
        for fault in refusal.faults:
            fault.field = place.path()
        raise
    return Posed(scenario.name or "; ".join(edits.names), edited, edits.notes, True, None if others else compiled)


def _own_problem(unchanged: Compiled, given: Problem, scenario: Place, limits: Limits) -> Compiled:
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
    try:
        compiled = compile_problem(problem, limits)
    except InvalidProblem as refusal:
        for fault in refusal.faults:
            fault.field = place.path(fault.field)
        raise
    own, other = compiled.instance, unchanged.instance
    if own.objective is not other.objective:
        text = f"its objective is {own.objective.value}, and that of the unchanged problem {other.objective.value}."
        faults.error("contradiction", place, "objective", f"{text} Set the same in both.")
    if own.now != other.now:
        text = f"the unchanged problem is planned from {moment_text(other.now, other.time_unit, other.start)}."
        faults.error("contradiction", place, problem.WhichOneof("now_time") or "now", f"{text} Give that now, or none.")
    faults.raise_errors()
    return compiled
