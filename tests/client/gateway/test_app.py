"""What a real server shows only for a moment, or after a long wait."""

import asyncio
import json

import httpx

from lotwise_client.gateway import reply
from lotwise_client.gateway.app import application
from lotwise_client.gateway.converters import Converters
from lotwise_client.gateway.exchange import Backend
from lotwise_client.gateway.hosts import OwnHosts
from lotwise_server.refusal import shutting_down
from lotwise_server.settings import LOOPBACK, Settings


def get(path, *, is_serving=True, **methods):
    app = application(
        Backend(methods, Converters(Settings()), Settings()), OwnHosts(LOOPBACK, ()), None, lambda: is_serving, None
    )

    async def call():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost") as http:
            return await http.get(path)

    return asyncio.run(call())


def test_health_says_that_the_server_is_stopping():
    assert (get("/healthz").status_code, get("/healthz", is_serving=False).status_code) == (200, 503)


def test_a_quiet_stream_sends_comments_and_can_still_end_with_an_error(monkeypatch):
    async def watch(_):
        await asyncio.sleep(0.1)
        raise shutting_down()
        yield

    monkeypatch.setattr(reply, "HEARTBEAT_SECONDS", 0)
    beats, _, error = get("/v1/jobs/1/watch", WatchJob=watch).text.partition("event: error\ndata: ")
    assert (set(beats.split()), json.loads(error)["code"]) == ({":"}, 14)
