"""Starts the job engine when it is first needed, so that an embedded solve never loads DBOS or opens a database."""

import asyncio
import importlib
from typing import TYPE_CHECKING

from lotwise_server.settings import Settings
from lotwise_server.solvers.pool import Pools

if TYPE_CHECKING:
    from lotwise_server.jobs.engine import Engine


class JobHost:
    def __init__(self, pools: Pools, settings: Settings) -> None:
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
        from lotwise_server.jobs.database import Database
        from lotwise_server.jobs.engine import Engine

        engine = Engine(await asyncio.to_thread(Database, self._settings.database), self._pools, self._settings)
        await engine.start()
        return engine
