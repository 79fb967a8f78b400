"""Upkeep that every process does: its heartbeat, the rescue of dead workers' jobs, and deleting what is old."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

import sqlalchemy as sa

from lotwise.v1.job_service_pb2 import JOB_STATE_QUEUED, JOB_STATE_RUNNING
from lotwise_server import metrics
from lotwise_server.jobs import records, turns
from lotwise_server.jobs.database import Database, DatabaseDown
from lotwise_server.jobs.queue import JobQueue
from lotwise_server.jobs.tables import WORKERS
from lotwise_server.logs import damped
from lotwise_server.settings import Settings

logger = logging.getLogger(__name__)
failures = damped(logging.getLogger(f"{__name__}.failures"))


class Keeper:
    def __init__(self, database: Database, queue: JobQueue, worker: str, settings: Settings) -> None:
        self._database = database
        self._queue = queue
        self._worker = worker
        self._settings = settings
        self._interval = min(2, settings.worker_timeout / 5)
        self._silence: dict[str, tuple[int | None, float]] = {}  # worker: its beats, and for how long they have stood

    async def run(self) -> None:
        await asyncio.gather(self._repeat(self.beat), self._repeat(self._sweep))

    async def beat(self) -> None:
        await self._database.run(_beat, self._worker, self._settings.worker_timeout)

    async def sign_off(self) -> None:
        await self._database.run(_remove, self._worker)

    async def _repeat(self, chore: Callable[[], Awaitable[None]]) -> None:
        while True:
            try:
                await chore()
            except DatabaseDown:
                pass  # logged already
            except Exception as error:
                failures.warning("Upkeep of the jobs failed", extra={"cause": str(error).partition("\n")[0]})
            await asyncio.sleep(self._interval)

    async def _sweep(self) -> None:
        database, queue, attempts = self._database, self._queue, self._settings.max_job_attempts
        for worker in await self._dead_workers():
            logger.warning("A worker is taken for dead", extra={"worker": worker})
            await database.run(turns.rescue, queue, await database.run(turns.running_on, worker), attempts)
            await asyncio.to_thread(queue.recover, worker)
            await database.run(_remove, worker)
        if ended := await asyncio.to_thread(queue.ended_turns):
            await database.run(turns.rescue, queue, ended, attempts)  # no job is lost, whatever ended its workflow
            await asyncio.to_thread(queue.forget, ended)
        if days := self._settings.job_retention_days:
            await database.run(records.delete_ended_before, time.time() - days * 86_400)
        for state in (JOB_STATE_QUEUED, JOB_STATE_RUNNING):
            metrics.JOBS.labels(records.state_name(state)).set(await database.run(records.count, state))

    async def _dead_workers(self) -> list[str]:
        """Silence is counted in sweeps that reached the database, so an outage of it makes nobody look dead."""
        unlisted = None, self._settings.worker_timeout
        workers = dict.fromkeys(await asyncio.to_thread(self._queue.busy_workers), unlisted)
        heard = {**workers, **await self._database.run(_heartbeats)}
        before, self._silence = self._silence, {}
        for worker, (beats, _) in heard.items():
            last_beats, seconds = before.get(worker, (-1, 0))
            self._silence[worker] = beats, (seconds + self._interval if beats == last_beats else 0)
        silent = [worker for worker, (_, timeout) in heard.items() if self._silence[worker][1] >= timeout]
        return [worker for worker in silent if worker != self._worker]


def _beat(connection: sa.Connection, worker: str, timeout: float) -> None:
    if not connection.execute(WORKERS.update().filter_by(id=worker).values(beats=WORKERS.c.beats + 1)).rowcount:
        connection.execute(WORKERS.insert().values(id=worker, beats=0, timeout=timeout))


def _heartbeats(connection: sa.Connection) -> dict[str, tuple[int | None, float]]:
    return {row.id: (row.beats, row.timeout) for row in connection.execute(WORKERS.select())}


def _remove(connection: sa.Connection, worker: str) -> None:
    connection.execute(WORKERS.delete().filter_by(id=worker))
