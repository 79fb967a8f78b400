"""Runs CP-SAT in a thread of its own, so that the caller can take solutions as they come and stop it at any time."""

import logging
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

from ortools.sat.python import cp_model

from lotwise_models.budget import Budget
from lotwise_models.cpsat.backend.model import Model
from lotwise_models.cpsat.backend.parameters import Parameters

_POLL_SECONDS = 0.02

logger = logging.getLogger(__name__)


@dataclass(slots=True)
class SolverResult:
    """A `SolverResult` is what a solve has found so far. Objective and bound are in the model's scaled units."""

    values: list[int] | None = None
    objective: float = math.inf
    bound: float = -math.inf  # infinite if the model has no solution
    finished: bool = False
    core: list[int] | None = None  # if it is infeasible: the indexes of assumptions that suffice for that


class _ProgressCallback(cp_model.CpSolverSolutionCallback):
    def __init__(self, result: SolverResult) -> None:
        super().__init__()
        self._result = result

    def on_solution_callback(self) -> None:
        self._result.values = list(self.response_proto.solution)

    def on_bound(self, bound: float) -> None:
        self._result.bound = bound


def solve(
    model: Model, budget: Budget, parameters: Parameters, watch: Callable[[SolverResult], None] | None = None
) -> SolverResult:
    """Solves the model within the budget. While it runs, `watch` is called in this thread every 20 ms."""
    solver, result = _solver(budget, parameters), SolverResult()
    listener = _ProgressCallback(result) if watch else None
    if listener:
        solver.best_bound_callback = listener.on_bound
    with ThreadPoolExecutor(1, "cp-sat") as pool:
        running = pool.submit(solver.solve, model, listener)
        try:
            while wait([running], _POLL_SECONDS).not_done and not budget.spent():
                if watch:
                    watch(result)
        finally:
            while not running.done():  # a stop that comes before the solve has begun is lost
                solver.stop_search()
                wait([running], _POLL_SECONDS)
    status = running.result()
    if status == cp_model.MODEL_INVALID:
        logger.warning("CP-SAT refused a model: %s", model.validate())
    elif status == cp_model.INFEASIBLE:
        return SolverResult(bound=math.inf, finished=True, core=list(solver.sufficient_assumptions_for_infeasibility()))
    elif status != cp_model.UNKNOWN:
        values = list(solver.response_proto.solution)
        return SolverResult(values, solver.objective_value, solver.best_objective_bound, status == cp_model.OPTIMAL)
    return result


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
