"""The HTTP server: uvicorn, in the event loop of the gRPC server and under its lifecycle."""

import asyncio
import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import uvicorn

from lotwise_client.example_files import ProblemFiles
from lotwise_client.gateway.app import application
from lotwise_client.gateway.converters import Converters
from lotwise_client.gateway.exchange import Backend
from lotwise_client.gateway.hosts import OwnHosts
from lotwise_server.settings import Address, Settings, cannot_listen
from lotwise_server.transport.access import check_protection, read_tls
from lotwise_server.transport.calls import Service, method_of

_HEADERS = [
    ("cache-control", "no-store"),
    ("x-content-type-options", "nosniff"),
    ("x-frame-options", "SAMEORIGIN"),
    ("cross-origin-resource-policy", "same-origin"),
]
_KEEPALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPALIVE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}  # the second is macOS's


class _Uvicorn(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the lifecycle has them, and stops the searches first


class HttpListener:
    def __init__(self, settings: Settings, token: str | None, given: ProblemFiles | None = None) -> None:
        """`given` is a problem for the board to open."""
        assert settings.http
        check_protection(settings.http, settings, token)
        self._settings = settings
        self._token = token
        self._given = given
        self._tls = read_tls(settings)
        self._hosts = OwnHosts(settings.http, settings.http_hosts)
        self._socket = _listen(settings.http)
        self._converters = Converters(settings)
        self._is_serving = True
        self._running: tuple[_Uvicorn, asyncio.Task[None]] | None = None
        bound = settings.http._replace(port=self._socket.getsockname()[1])
        self.address = f"{'https' if self._tls else 'http'}://{bound}"

    async def start(self, services: Sequence[Service]) -> None:
        await self._converters.warm_up()
        methods = {call.name: method_of(each, call.name) for each in services for call in each.DESCRIPTOR.methods}
        backend = Backend(methods, self._converters, self._settings)
        config = uvicorn.Config(
            application(backend, self._hosts, self._token, lambda: self._is_serving, self._given),
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            headers=_HEADERS,
        )
        config.load()
        config.ssl = self._tls
        server = _Uvicorn(config)
        self._running = server, asyncio.create_task(server.serve([self._socket]))

    async def report_not_serving(self) -> None:
        self._is_serving = False

    async def stop(self, grace: float) -> None:
        if self._running:
            server, serving = self._running
            server.should_exit = True
            await asyncio.wait([serving], timeout=grace)
            for connection in list(server.server_state.connections):  # each of their calls then ends as cancelled
                connection.transport.abort()
            await serving
        self._socket.close()
        await self._converters.close()


def _listen(address: Address) -> socket.socket:
    """Opens the listening socket. Its connections inherit its options."""
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    takes_both = address.host == "::" and socket.has_dualstack_ipv6()  # as gRPC does
    try:
        listening = socket.create_server(address, family=family, dualstack_ipv6=takes_both)
    except (OSError, TypeError):  # the second is for a name that no host can have
        raise cannot_listen(address, "--http") from None
    listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or a body waits 40 ms behind its headers
    listening.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)  # finds a client that has vanished
    for name, value in _KEEPALIVE.items():
        if hasattr(socket, name):
            listening.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
    return listening
