"""Feeds the WatchJob calls. One query a tick serves them all, and the watchers of a job share one copy of it.

gRPC still keeps one copy of the plan for each watcher that has stopped reading.
"""

import asyncio
import contextlib
from collections.abc import AsyncGenerator
from dataclasses import dataclass, field, replace

from lotwise.v1.job_service_pb2 import WatchJobResponse
from lotwise_server import metrics, wire
from lotwise_server.jobs import records
from lotwise_server.jobs.database import Database
from lotwise_server.jobs.records import Snapshot
from lotwise_server.refusal import Refusal, full, shutting_down

POLL_SECONDS = 0.1


@dataclass
class _Feed:
    snapshot: Snapshot | None = None  # with its job as a WatchJobResponse, so that no watcher needs its own copy
    error: Exception | None = None
    listeners: set[asyncio.Event] = field(default_factory=set)

    def notify(self) -> None:
        for listener in self.listeners:
            listener.set()


class Watchers:
    def __init__(self, database: Database, limit: int) -> None:
        self._database = database
        self._limit = limit
        self._count = 0
        self._closing = False
        self._feeds: dict[str, _Feed] = {}
        self._wanted = asyncio.Event()
        self._polling = asyncio.create_task(self._poll_until_closed())
        metrics.WATCHERS.set_function(lambda: self._count)

    async def follow(self, job_id: str) -> AsyncGenerator[bytes, None]:
        """Yields the responses of one call."""
        if self._closing:
            raise shutting_down()
        if self._count >= self._limit:
            raise full("watchers", self._limit, "--max-watchers")
        feed, changed = self._feeds.setdefault(job_id, _Feed()), asyncio.Event()
        feed.listeners.add(changed)
        self._count += 1
        if feed.snapshot is None:
            self._wanted.set()
        try:
            seen = None
            while not (seen and seen.ended):
                changed.clear()
                if feed.snapshot and feed.snapshot is not seen:
                    seen = feed.snapshot
                    if seen.ended or not seen.final_only:
                        yield seen.job
                elif feed.error:
                    raise feed.error
                else:
                    await changed.wait()
        finally:
            self._count -= 1
            feed.listeners.remove(changed)
            if not feed.listeners and self._feeds.get(job_id) is feed:
                del self._feeds[job_id]

    async def close(self) -> None:
        """Each watcher is sent its job as it is now, and then told to come back."""
        self._closing = True
        self._wanted.set()
        await self._polling

    async def _poll_until_closed(self) -> None:
        while not self._closing:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(POLL_SECONDS if self._feeds else None):
                    await self._wanted.wait()
            self._wanted.clear()
            await self._poll()
        await self._poll()
        for job_id in list(self._feeds):
            self._fail(job_id, shutting_down())

    async def _poll(self) -> None:
        feeds = dict(self._feeds)
        try:
            revisions = await self._database.run(records.revisions, list(feeds)) if feeds else {}
            for job_id, feed in feeds.items():
                if feed.snapshot is None or feed.snapshot.revision != revisions.get(job_id):
                    await self._refresh(job_id, feed)
        except Exception as error:
            for job_id in feeds:
                self._fail(job_id, error)

    async def _refresh(self, job_id: str, feed: _Feed) -> None:
        try:
            snapshot = await self._database.run(records.get, job_id)
            feed.snapshot = replace(snapshot, job=wire.put(WatchJobResponse(), "job", snapshot.job))
            feed.notify()
        except Refusal as refusal:
            self._fail(job_id, refusal)

    def _fail(self, job_id: str, error: Exception) -> None:
        if feed := self._feeds.pop(job_id, None):
            feed.error = error
            feed.notify()
