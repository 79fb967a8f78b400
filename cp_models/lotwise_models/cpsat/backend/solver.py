"""Runs CP-SAT in a thread of its own, so that the caller can take solutions as they come and stop it at any time."""

import logging
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from queue import SimpleQueue

from ortools.sat.python import cp_model

from lotwise_models.budget import Budget, OutOfTime
from lotwise_models.cpsat.backend.model import Model
from lotwise_models.cpsat.backend.parameters import Parameters

_POLL_SECONDS = 0.02
_MOST_REVIEWED = 4  # of the solutions that came since the last poll

logger = logging.getLogger(__name__)


@dataclass(slots=True)
class SolverResult:
    """A `SolverResult` is what a solve has found so far. Objective and bound are in the model's scaled units."""

    values: list[int] | None = None
    objective: float = math.inf
    bound: float = -math.inf  # infinite if the model has no solution
    finished: bool = False
    core: list[int] | None = None  # if it is infeasible: the indexes of assumptions that suffice for that


class _Progress(cp_model.CpSolverSolutionCallback):
    """It collects what one run of the solver finds, and passes on the solutions that break no lazy constraint."""

    def __init__(self, model: Model, result: SolverResult) -> None:
        super().__init__()
        self.missing: list[Callable[[], None]] = []  # the lazy constraints that solutions have broken
        self.last_is_valid = True
        self._model, self._result = model, result
        self._found: SimpleQueue[tuple[list[int], float]] = SimpleQueue()

    def on_solution_callback(self) -> None:
        self._found.put((list(self.response_proto.solution), self.objective_value))

    def on_bound(self, bound: float) -> None:
        self._result.bound = max(bound, self._result.bound)

    def review(self) -> None:
        """Takes the best valid solution among the new ones."""
        if not (found := [self._found.get() for _ in range(self._found.qsize())]):
            return
        self.last_is_valid = True
        for values, objective in reversed(found[-_MOST_REVIEWED:]):
            if not (broken := [add for separate in self._model.separators for add in separate(values)]):
                if objective <= self._result.objective:
                    self._result.values, self._result.objective = values, objective
                return
            self.missing += broken
            self.last_is_valid = False


def solve(
    model: Model, budget: Budget, parameters: Parameters, watch: Callable[[SolverResult], None] | None = None
) -> SolverResult:
    """Solves the model within the budget. While it runs, `watch` is called in this thread every 20 ms.

    CP-SAT has no lazy constraints. So when its best solution breaks some, they are added and it starts again. Only a
    solution that breaks none is passed on, and the bounds hold throughout.
    """
    result, effort = SolverResult(), parameters.get("max_deterministic_time", math.inf)
    while True:
        solver = _solver(budget, parameters | {"max_deterministic_time": effort})
        missing = _run(solver, model, budget, result, watch)
        effort -= solver.deterministic_time
        try:
            for add in missing:
                add()
        except OutOfTime:
            return result
        if result.finished or not missing or effort <= 0 or budget.spent():
            return result
        if result.values:
            model.hint_solution(result.values)


def _run(
    solver: cp_model.CpSolver,
    model: Model,
    budget: Budget,
    result: SolverResult,
    watch: Callable[[SolverResult], None] | None,
) -> list[Callable[[], None]]:
    """Runs the solver once and updates the result. Returns the lazy constraints that its solutions broke."""
    progress = _Progress(model, result)
    listens = watch or model.separators
    if listens:
        solver.best_bound_callback = progress.on_bound
    with ThreadPoolExecutor(1, "cp-sat") as pool:
        running = pool.submit(solver.solve, model, progress if listens else None)
        try:
            while not progress.missing and wait([running], _POLL_SECONDS).not_done and not budget.spent():
                progress.review()
                if watch:
                    watch(result)
        finally:
            while not running.done():  # a stop that comes before the solve has begun is lost
                solver.stop_search()
                wait([running], _POLL_SECONDS)
    status = running.result()
    progress.review()
    if status == cp_model.MODEL_INVALID:
        logger.warning("CP-SAT refused a model: %s", model.validate())
    elif status == cp_model.INFEASIBLE:
        result.bound, result.finished = math.inf, True
        result.core = list(solver.sufficient_assumptions_for_infeasibility())
    elif status != cp_model.UNKNOWN:
        if not model.separators:
            result.values, result.objective = list(solver.response_proto.solution), solver.objective_value
        progress.on_bound(solver.best_objective_bound)
        result.finished = status == cp_model.OPTIMAL and progress.last_is_valid
    return progress.missing


def _solver(budget: Budget, parameters: Parameters) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    solver.parameters.catch_sigint_signal = False
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = budget.left
    for name, value in parameters.items():
        if isinstance(value, list):
            getattr(solver.parameters, name).extend(value)
        else:
            setattr(solver.parameters, name, value)
    return solver
