"""The response to one request: a whole body, or server-sent events."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager

from starlette.types import Receive, Send

from lotwise_client.gateway.routes import EVENTS, JSON, PAGE
from lotwise_client.gateway.statuses import headers_of, status_of
from lotwise_server.refusal import Refusal
from lotwise_server.transport.calls import caller_gone

HEARTBEAT_SECONDS = 15  # a proxy ends a stream that is silent for long

_HEADERS = {
    EVENTS: {"x-accel-buffering": "no"},  # or nginx holds the events back
    PAGE: {"content-type": f"{PAGE}; charset=utf-8"},
}


class Reply:
    def __init__(self, send: Send) -> None:
        self.media_type = JSON
        self.headers: dict[str, str] = {}
        self._send = send
        self._has_begun = False

    async def send_headers(self, headers: Iterable[tuple[str, str]]) -> None:
        """Only a stream can send them before its status is known, since it can still end with an error."""
        self.headers.update(headers)
        if self.media_type == EVENTS:
            await self._write(b":\n\n")

    async def send_event(self, data: bytes) -> None:
        await self._write(b"data: %b\n\n" % data)

    async def end(self, body: bytes, status: int = 200) -> None:
        if not self._has_begun:
            self.headers["content-length"] = str(len(body))
        await self._write(body, status, is_last=True)

    async def refuse(self, refusal: Refusal, body: bytes) -> None:
        if self._has_begun:
            await self.end(b"event: error\ndata: %b\n\n" % body)
        else:
            self.media_type = JSON
            self.headers.update(headers_of(refusal))
            await self.end(body, status_of(refusal))

    @asynccontextmanager
    async def while_client_stays(self, receive: Receive) -> AsyncIterator[None]:
        """Cancels the block when the client leaves. The request's body must have been read."""

        async def watch(limit: asyncio.Timeout) -> None:
            while (await receive())["type"] != "http.disconnect":
                pass
            limit.reschedule(0)

        async def beat() -> None:
            while self.media_type == EVENTS:
                await asyncio.sleep(HEARTBEAT_SECONDS)
                await self._write(b":\n\n")

        try:
            async with asyncio.timeout(None) as limit:
                tasks = asyncio.create_task(watch(limit)), asyncio.create_task(beat())
                try:
                    yield
                finally:
                    for task in tasks:
                        task.cancel()
        except TimeoutError:
            if limit.expired():
                raise caller_gone() from None
            raise

    async def _write(self, body: bytes, status: int = 200, *, is_last: bool = False) -> None:
        if not self._has_begun:
            self._has_begun = True
            headers = {"content-type": self.media_type, **_HEADERS.get(self.media_type, {}), **self.headers}
            encoded = [(name.encode(), value.encode()) for name, value in headers.items()]
            await self._send({"type": "http.response.start", "status": status, "headers": encoded})
        await self._send({"type": "http.response.body", "body": body, "more_body": not is_last})
