"""Runs the turns that DBOS hands to this process."""

import asyncio
import contextlib
import contextvars
import logging
from collections.abc import Awaitable, Callable
from typing import TypeVar

from lotwise.v1 import job_service_pb2 as api
from lotwise.v1.scheduler_service_pb2 import (
    STOP_REASON_CANCELLED,
    STOP_REASON_SHUTDOWN,
    STOP_REASON_SOLVER_FAILED,
    SolveRequest,
)
from lotwise.v1.solution_pb2 import Solution
from lotwise_server.jobs import turns
from lotwise_server.jobs.database import Database, DatabaseDown
from lotwise_server.jobs.queue import JobQueue, Turn
from lotwise_server.jobs.records import CANCELLED, JobEnding, state_name
from lotwise_server.jobs.turns import Checkpoint, Standing
from lotwise_server.refusal import Refusal
from lotwise_server.requests.options import read_options, seconds_allowed
from lotwise_server.solvers.child import DIED, Child
from lotwise_server.solvers.pool import SolverPools
from lotwise_server.solvers.protocol import Solved, Task
from lotwise_server.solvers.search import NO_PLAN, SupervisedSearch

SAVE_SECONDS = 0.5  # also how soon a cancel is noticed
LEAST_SECONDS = 1.0  # for a job that goes on with its time used up

R = TypeVar("R")

logger = logging.getLogger(__name__)


class Runner:
    def __init__(self, database: Database, queue: JobQueue, pools: SolverPools, worker: str, max_attempts: int) -> None:
        self._database = database
        self._queue = queue
        self._pools = pools
        self._worker = worker
        self._max_attempts = max_attempts
        self._loop = asyncio.get_running_loop()
        self._running: set[asyncio.Task[None]] = set()

    def run_from_thread(self, turn: Turn) -> None:
        outside_dbos = contextvars.Context()
        outside_dbos.run(asyncio.run_coroutine_threadsafe, self._run_tracked(turn), self._loop).result()

    @property
    def running(self) -> int:
        return len(self._running)

    async def drain(self) -> None:
        while self._running:
            await asyncio.wait(self._running)

    async def _run_tracked(self, turn: Turn) -> None:
        task = asyncio.create_task(self._run(turn))
        self._running.add(task)
        try:
            with contextlib.suppress(Refusal):  # shutting down: a job that is left in its turn will be rescued
                await task
        finally:
            self._running.remove(task)
            for delay in (0.01, 0.03):  # DBOS frees the slot a moment after the workflow returns
                self._loop.call_later(delay, self._queue.wake)

    async def _run(self, turn: Turn) -> None:
        async with self._pools.search.lease(for_job=True) as child:
            begun = await self._insist(lambda: self._database.run(turns.begin, turn, self._worker))
            if begun is None:
                return
            logger.info("Job started", extra={"job": turn.job_id})
            request, before = begun
            search = SupervisedSearch(self._pools.search, before.best or NO_PLAN)
            ending = await self._search(turn, search, child, self._task(request, before), before.elapsed)
        checkpoint = Checkpoint(before.elapsed + search.elapsed, None if search.best is NO_PLAN else search.best)
        if ending is None:
            logger.info("Job was cancelled or given to another worker", extra={"job": turn.job_id})
        elif ending.stop_reason == STOP_REASON_SHUTDOWN:
            await self._database.run(turns.hand_back, self._queue, turn, checkpoint)
        elif await self._try_again(turn, search, checkpoint, ending):
            logger.warning("Job's solver died before it had a plan", extra={"job": turn.job_id})
        elif await self._insist(lambda: self._database.run(turns.finish, turn, checkpoint, ending)):
            logger.info("Job ended", extra={"job": turn.job_id, "state": state_name(ending.state)})

    async def _try_again(self, turn: Turn, search: SupervisedSearch, checkpoint: Checkpoint, ending: JobEnding) -> bool:
        """Queues the job again if its solver died with no plan. One that passed its memory limit would do so again."""
        if ending.state != api.JOB_STATE_FAILED or not search.failure or search.failure.cause != DIED:
            return False
        attempt = self._queue, turn, checkpoint.elapsed, self._max_attempts
        return await self._insist(lambda: self._database.run(turns.try_again, *attempt))

    def _task(self, request: bytes, before: Checkpoint) -> Task[Solved]:
        options = read_options(SolveRequest, request)
        limit = seconds_allowed(options)
        left = max(limit - before.elapsed, min(limit, LEAST_SECONDS))
        return Task("solve", request, left, self._pools.cores_for(options.workers, for_job=True))

    async def _search(
        self, turn: Turn, search: SupervisedSearch, child: Child, task: Task[Solved], spent: float
    ) -> JobEnding | None:
        """Searches, and saves the best plan as it goes. None if the turn is over before the search."""
        saved, searching = search.best, asyncio.create_task(search.run(child, task))
        try:
            while not (await asyncio.wait([searching], timeout=SAVE_SECONDS))[0]:
                best = search.best
                with contextlib.suppress(DatabaseDown):  # the search goes on without it
                    checkpoint = Checkpoint(spent + search.elapsed, None if best is saved else best)
                    standing = await self._database.run(turns.save, turn, checkpoint)
                    if standing is Standing.OVER:
                        return None
                    if standing is Standing.CANCELLING:
                        search.cancel()
                    saved = best
            searching.result()
        except Refusal as refusal:  # this worker's limits are lower than those of the server that took the job
            return JobEnding(api.JOB_STATE_FAILED, STOP_REASON_SOLVER_FAILED, str(refusal))
        finally:
            searching.cancel()
        if search.stop_reason == STOP_REASON_CANCELLED:
            return CANCELLED
        has_plan = Solution.FromString(search.best.summary).HasField("objective_value")
        if search.stop_reason == STOP_REASON_SOLVER_FAILED and not has_plan:
            return JobEnding(api.JOB_STATE_FAILED, search.stop_reason, str(search.failure))
        return JobEnding(api.JOB_STATE_SUCCEEDED, search.stop_reason)

    async def _insist(self, transaction: Callable[[], Awaitable[R]]) -> R:
        while True:
            try:
                return await transaction()
            except DatabaseDown:
                if self._pools.search.closing:
                    raise
                await asyncio.sleep(1)
