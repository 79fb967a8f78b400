"""One solve as the server sees it. The best plan is held here, so it outlives the process that found it."""

import asyncio
import time
from dataclasses import replace

from lotwise.v1 import scheduler_service_pb2 as api
from lotwise.v1.fault_pb2 import SEVERITY_WARNING, Fault
from lotwise.v1.solution_pb2 import STATUS_UNKNOWN, Solution
from lotwise_server.solvers.child import OVERRAN, Child, SolverFailure
from lotwise_server.solvers.pool import SolverPool
from lotwise_server.solvers.protocol import SerializedPlan, Solved, Task

_UNKNOWN = Solution(status=STATUS_UNKNOWN).SerializeToString()
NO_PLAN = SerializedPlan(_UNKNOWN, _UNKNOWN)


class SupervisedSearch:
    def __init__(self, pool: SolverPool, best: SerializedPlan = NO_PLAN) -> None:
        self.best = best
        self.stop_reason = api.STOP_REASON_UNSPECIFIED
        self.failure: SolverFailure | None = None
        self.changed = asyncio.Event()
        self._pool = pool
        self._cancelled = False
        self._child: Child | None = None
        self._began: float | None = None
        self._ended: float | None = None

    @property
    def elapsed(self) -> float:
        return 0 if self._began is None else (self._ended or time.monotonic()) - self._began

    @property
    def over(self) -> bool:
        return self._ended is not None

    async def run(self, child: Child, task: Task[Solved]) -> None:
        """Raises Refusal for a bad request. The loss of the process only ends the search early."""
        self._began, self._child = time.monotonic(), child
        if self.best is not NO_PLAN:
            task = replace(task, start_from=self.best.solution)
        try:
            solved = await child.run(task, self._improve)
            self.best, self.stop_reason = solved.plan, solved.stop_reason
            if self._pool.closing and self.stop_reason == api.STOP_REASON_CANCELLED and not self._cancelled:
                self.stop_reason = api.STOP_REASON_SHUTDOWN
        except SolverFailure as failure:
            self._end_without_process(failure)
        finally:
            self._ended = time.monotonic()
            self.changed.set()

    def cancel(self) -> None:
        """Makes `run` return soon, with the plan that the solver has now: it may be better than any it has reported."""
        self._cancelled = True
        if self._child and not self.over:  # the process may be another search's by now
            self._child.stop_task()

    def _improve(self, plan: SerializedPlan) -> None:
        self.best = plan
        self.changed.set()

    def _end_without_process(self, failure: SolverFailure) -> None:
        if self._pool.closing or self._cancelled:
            self.stop_reason = api.STOP_REASON_CANCELLED if self._cancelled else api.STOP_REASON_SHUTDOWN
            return
        self.failure = failure
        self.stop_reason = api.STOP_REASON_TIME_LIMIT if failure.cause == OVERRAN else api.STOP_REASON_SOLVER_FAILED
        warning = Solution(warnings=[Fault(code=failure.cause, severity=SEVERITY_WARNING, message=str(failure))])
        self.best = replace(self.best, solution=self.best.solution + warning.SerializeToString())  # joining merges
