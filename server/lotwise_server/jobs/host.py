"""Starts the job engine when it is first needed, so that an embedded solve never loads DBOS or opens a database."""

import asyncio
import importlib
import logging
import time
from typing import TYPE_CHECKING

from lotwise_server.logs import damped
from lotwise_server.refusal import shutting_down
from lotwise_server.settings import Settings
from lotwise_server.solvers.pool import SolverPools

if TYPE_CHECKING:
    from lotwise_server.jobs.database import Database
    from lotwise_server.jobs.engine import Engine

RECOVERY_SECONDS = 600
RECOVERY_POLL_SECONDS = 0.5

logger = damped(logging.getLogger(__name__))


class JobHost:
    def __init__(self, pools: SolverPools, settings: Settings, stop: asyncio.Event) -> None:
        self._stop = stop
        self._pools = pools
        self._settings = settings
        self._starting: asyncio.Task[Engine] | None = None

    async def engine(self) -> "Engine":
        self._starting = self._starting or asyncio.create_task(self._start())
        return await asyncio.shield(self._starting)

    async def hand_back(self) -> None:
        if engine := await self._started():
            await engine.hand_back()

    async def close(self) -> None:
        if engine := await self._started():
            await engine.close()

    async def _started(self) -> "Engine | None":
        if self._starting is None:
            return None
        await asyncio.wait([self._starting])
        return None if self._starting.exception() else self._starting.result()

    async def _start(self) -> "Engine":
        await asyncio.to_thread(importlib.import_module, "lotwise_server.jobs.engine")  # it takes a second
        from lotwise_server.jobs.engine import Engine

        engine = Engine(await self._open_database(), self._pools, self._settings)
        await engine.start()
        return engine

    async def _open_database(self) -> "Database":
        """After a power cut, the server and its PostgreSQL start together, and the database needs longer."""
        from lotwise_server.jobs.database import Database, Recovering

        give_up_at = time.monotonic() + RECOVERY_SECONDS
        while not self._stop.is_set():
            try:
                return await asyncio.to_thread(Database, self._settings.database)
            except Recovering as error:
                if time.monotonic() > give_up_at:
                    raise
                logger.warning("Waiting for the database to recover", extra={"cause": str(error)})
            await asyncio.sleep(RECOVERY_POLL_SECONDS)
        raise shutting_down()
