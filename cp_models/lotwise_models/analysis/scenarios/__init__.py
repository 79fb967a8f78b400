"""Plans a problem and some scenarios of it alike, and sets them side by side. See docs/what-if.md.

`problems.py` poses each scenario, with `edits.py` and `shifts.py`. Equal problems are one `Case`. `searches.py` runs
the cases, `transfer.py` carries a schedule from one to another, and `outcomes.py` writes the figures.
"""

from collections.abc import Sequence

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scenario_pb2 import Scenario, ScenarioComparison, ScenarioOutcome
from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise_models.analysis.scenarios.case import Case, Found
from lotwise_models.analysis.scenarios.outcomes import add_figures
from lotwise_models.analysis.scenarios.problems import Posed, pose, pose_unchanged
from lotwise_models.analysis.scenarios.searches import is_behind, search_all
from lotwise_models.budget import Budget, Stop
from lotwise_models.compile.faults import TOP, Faults
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel
from lotwise_models.limits import Limits
from lotwise_models.solve import time_limit_of

__all__ = ["compare_scenarios"]

MOST_SCENARIOS = 20
_GRACE = 3.0  # seconds past the limit for the last exchange. The server allows 5
_NOT_WORKED = "No plan was found that gains by the shift, so it is not worked here."
_BEHIND = "It has more time, but no plan was found that does as well with it. A longer search may find one."
_NOT_THE_BEST = "A plan was found that ranks better still, but it has more late, or more days late, than the first."


def compare_scenarios(
    problem: Problem,
    scenarios: Sequence[Scenario],
    options: SolveOptions,
    *,
    limits: Limits,
    workers: int,
    cancelled: Stop,
) -> ScenarioComparison:
    """Returns the outcome of the unchanged problem and of each scenario, or raises InvalidProblem.

    The time limit is for all of them together.
    """
    seconds = time_limit_of(options)
    budget, at_the_latest = Budget(seconds, cancelled), Budget(seconds + _GRACE, cancelled)
    _check_count(len(scenarios))
    unchanged = pose_unchanged(problem, limits)
    posed = [Posed("As it is", unchanged, [], is_edited=False)]
    posed += [pose(unchanged, scenario, number, limits) for number, scenario in enumerate(scenarios)]
    load_kernel()
    cases: list[Case] = []
    for each in posed:  # chance must not set two equal problems apart
        equal = (case for case in cases if case.compiled.problem == each.compiled.problem)
        cases.append(next(equal, None) or Case(each.compiled, options, workers, cancelled))
    search_all(list(dict.fromkeys(cases)), budget, at_the_latest)

    first, outcomes, shown = cases[0], [], list[Found | None]()
    for each, own in zip(posed, cases, strict=True):
        case, notes = own, each.notes
        if is_behind(own, first):
            case, notes = (first, [_NOT_WORKED]) if each.without_shifts is unchanged else (own, [*notes, _BEHIND])
        found, best = case.beside(first.best), case.best
        notes = notes + [_NOT_THE_BEST] * bool(found and best and found.schedule is not best.schedule)
        outcome = ScenarioOutcome(name=each.name, solution=case.solution(found, budget.left / len(posed)), notes=notes)
        if each.is_edited:
            outcome.problem.CopyFrom(case.compiled.problem)
            outcome.problem.ClearField("baseline")
        outcomes.append(outcome)
        shown.append(found)
    add_figures(outcomes, [each.compiled.problem for each in posed], [found and found.rank for found in shown])
    return ScenarioComparison(scenarios=outcomes)


def _check_count(count: int) -> None:
    faults = Faults()
    if not count:
        faults.error("missing", TOP, "scenarios", "There is no scenario. Give at least one.")
    if count > MOST_SCENARIOS:
        text = f"There are {count:,} scenarios, and the limit is {MOST_SCENARIOS}. Compare fewer at a time."
        faults.error("limit_exceeded", TOP, "scenarios", text)
    faults.raise_errors()
