"""Plans a problem and some scenarios of it alike, and sets them side by side. docs/what-if.md describes the answer.

1. `problems.py` compiles each scenario as a replan, with the edits that `edits.py` and `shifts.py` make.
2. Equal problems become one `Case` (`case.py`), so that chance cannot set them apart.
3. `searches.py` gives every case the same search, in two rounds. After each, `transfer.py` carries their best sizes,
   machines and sequences from one to another. A small difference that remains may still be chance.
4. `outcomes.py` chooses the schedule that each row shows, and writes its figures.
"""

from collections.abc import Sequence

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scenario_pb2 import Scenario, ScenarioComparison
from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise_models.analysis.scenarios.case import Case
from lotwise_models.analysis.scenarios.outcomes import outcomes_of
from lotwise_models.analysis.scenarios.problems import CompiledScenario, compile_scenario, compile_unchanged
from lotwise_models.analysis.scenarios.searches import search_all
from lotwise_models.budget import Budget, Stop
from lotwise_models.compile.faults import TOP, Faults
from lotwise_models.heuristic.compiler.kernel_cache import load_kernel
from lotwise_models.limits import Limits
from lotwise_models.solve import time_limit_of

__all__ = ["compare_scenarios"]

MOST_SCENARIOS = 20
_GRACE = 3.0  # seconds past the limit for the last exchange. The server allows 5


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
    budget, with_grace = Budget(seconds, cancelled), Budget(seconds + _GRACE, cancelled)
    _check_count(len(scenarios))
    unchanged = compile_unchanged(problem, limits)
    rows = [CompiledScenario("As it is", unchanged, [], is_edited=False)]
    rows += [compile_scenario(unchanged, scenario, number, limits) for number, scenario in enumerate(scenarios)]
    load_kernel()
    cases: list[Case] = []
    for row in rows:
        equal = (case for case in cases if case.compiled.problem == row.compiled.problem)
        cases.append(next(equal, None) or Case(row.compiled, options, workers, cancelled))
    search_all(list(dict.fromkeys(cases)), budget, with_grace)
    return ScenarioComparison(scenarios=outcomes_of(rows, cases, budget))


def _check_count(count: int) -> None:
    faults = Faults()
    if not count:
        faults.error("missing", TOP, "scenarios", "There is no scenario. Give at least one.")
    if count > MOST_SCENARIOS:
        text = f"There are {count:,} scenarios, and the limit is {MOST_SCENARIOS}. Compare fewer at a time."
        faults.error("limit_exceeded", TOP, "scenarios", text)
    faults.raise_errors()
