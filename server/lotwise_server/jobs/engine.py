"""The parts of the job engine in one process, started and stopped in order."""

import asyncio
import contextlib
import logging
import secrets
import socket
import time

from lotwise.v1.job_service_pb2 import Job, ListJobsRequest, ListJobsResponse
from lotwise_server.jobs import records
from lotwise_server.jobs.database import Database, DatabaseDown
from lotwise_server.jobs.keeper import Keeper
from lotwise_server.jobs.queue import JobQueue
from lotwise_server.jobs.runner import Runner
from lotwise_server.jobs.watchers import Watchers
from lotwise_server.settings import Settings
from lotwise_server.solvers.child import SECONDS_TO_ANSWER
from lotwise_server.solvers.pool import SolverPools
from lotwise_server.solvers.protocol import Admission

CANCEL_SECONDS = SECONDS_TO_ANSWER + 2  # then the worker is not waited for
CANCEL_POLL_SECONDS = 0.1

logger = logging.getLogger(__name__)


class Engine:
    def __init__(self, database: Database, pools: SolverPools, settings: Settings) -> None:
        self._worker = f"{socket.gethostname()}-{secrets.token_hex(4)}"  # new at each start: the last one is dead
        self._database = database
        self._settings = settings
        self._pools = pools
        self._queue = JobQueue(database.engine, self._worker)
        self._runner = Runner(database, self._queue, pools, self._worker, settings.max_job_attempts)
        self._keeper = Keeper(database, self._queue, self._worker, settings)
        self.watchers = Watchers(database, settings.max_watchers)

    async def start(self) -> None:
        await self._keeper.beat()
        await asyncio.to_thread(self._queue.start, self._pools.job_slots, self._runner.run_from_thread)
        self._pools.search.on_change = self._take_what_can_start
        self._take_what_can_start()
        self._keeping = asyncio.create_task(self._keeper.run())
        logger.info("Keeping jobs", extra={"database": self._database.name, "worker": self._worker})

    def _take_what_can_start(self) -> None:
        """A job that waited here for a call to end would be kept from idle workers, and pass more urgent jobs."""
        self._queue.take_at_most(self._pools.slots_for_jobs)

    async def hand_back(self) -> None:
        """Call it once the pool has been stopped. Jobs can still be submitted and read afterwards."""
        self._queue.stop_taking()
        await self._runner.drain()
        await self.watchers.close()

    async def close(self) -> None:
        self._keeping.cancel()
        with contextlib.suppress(DatabaseDown):
            await self._keeper.sign_off()
        await asyncio.to_thread(self._queue.close)
        self._database.close()

    async def submit(self, admission: Admission, solve_request: bytes, final_only: bool) -> bytes:
        submission = records.JobSubmission(Job.FromString(admission.job), admission.digest, solve_request, final_only)
        snapshot = await self._database.run(records.submit, self._queue, submission, self._settings.max_queued_jobs)
        if self._runner.running < self._pools.slots_for_jobs:
            self._queue.wake()
        return snapshot.job

    async def get(self, job_id: str) -> bytes:
        return (await self._database.run(records.get, job_id)).job

    async def solve_request(self, job_id: str) -> bytes:
        return await self._database.run(records.solve_request, job_id)

    async def page(self, request: ListJobsRequest) -> ListJobsResponse:
        return await self._database.run(records.page, request)

    async def cancel(self, job_id: str) -> bytes:
        give_up_at = time.monotonic() + CANCEL_SECONDS
        snapshot = await self._database.run(records.cancel, job_id, force=False)
        while not snapshot.ended:
            await asyncio.sleep(CANCEL_POLL_SECONDS)
            if time.monotonic() > give_up_at:
                snapshot = await self._database.run(records.cancel, job_id, force=True)
            elif await self._database.run(records.revisions, [job_id]) != {job_id: snapshot.revision}:
                snapshot = await self._database.run(records.get, job_id)
        return snapshot.job

    async def delete(self, job_id: str) -> None:
        await self._database.run(records.delete, job_id)
