"""Runs CP-SAT in a thread of its own, so that the caller can take its schedules as they come and stop it."""

import logging
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

from ortools.sat.python import cp_model

from lotwise_models.budget import Budget
from lotwise_models.cpsat.model import Model
from lotwise_models.cpsat.settings import Settings

_POLL_SECONDS = 0.02

logger = logging.getLogger(__name__)


@dataclass(slots=True)
class Outcome:
    """What a solve has found so far. Figures are those of the model's objective."""

    values: list[int] | None = None
    objective: float = math.inf
    bound: float = -math.inf  # infinite if the model has no solution
    finished: bool = False
    core: list[int] | None = None  # if it has no solution: the indexes of the assumptions that suffice for that


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, outcome: Outcome) -> None:
        super().__init__()
        self._outcome = outcome

    def on_solution_callback(self) -> None:
        self._outcome.values = list(self.response_proto.solution)

    def on_bound(self, bound: float) -> None:
        self._outcome.bound = bound


def solve(model: Model, budget: Budget, settings: Settings, watch: Callable[[Outcome], None] | None = None) -> Outcome:
    """`settings` are CP-SAT's parameters. `watch` is called now and then, in this thread, while it runs."""
    solver, outcome = _solver(budget, settings), Outcome()
    listener = _Listener(outcome) if watch else None
    if listener:
        solver.best_bound_callback = listener.on_bound
    with ThreadPoolExecutor(1, "cp-sat") as pool:
        running = pool.submit(solver.solve, model, listener)
        try:
            while wait([running], _POLL_SECONDS).not_done and not budget.spent():
                if watch:
                    watch(outcome)
        finally:
            while not running.done():  # a stop that comes before the solve has begun is lost
                solver.stop_search()
                wait([running], _POLL_SECONDS)
    status = running.result()
    if status == cp_model.MODEL_INVALID:
        logger.warning("CP-SAT refused a model: %s", model.validate())
    elif status == cp_model.INFEASIBLE:
        return Outcome(bound=math.inf, finished=True, core=list(solver.sufficient_assumptions_for_infeasibility()))
    elif status != cp_model.UNKNOWN:
        values = list(solver.response_proto.solution)
        return Outcome(values, solver.objective_value, solver.best_objective_bound, status == cp_model.OPTIMAL)
    return outcome


def _solver(budget: Budget, settings: Settings) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    solver.parameters.catch_sigint_signal = False
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = budget.left
    for name, value in settings.items():
        if isinstance(value, list):
            getattr(solver.parameters, name).extend(value)
        else:
            setattr(solver.parameters, name, value)
    return solver
