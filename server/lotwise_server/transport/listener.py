"""The gRPC server itself, with health and reflection."""

from collections.abc import Sequence

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from lotwise_server.settings import MIB, Settings, cannot_listen
from lotwise_server.transport.access import TokenCheck, check_protection, read_credentials
from lotwise_server.transport.calls import Service
from lotwise_server.transport.handlers import handler_of


class GrpcListener:
    def __init__(self, settings: Settings, token: str | None) -> None:
        credentials = read_credentials(settings)
        check_protection(settings.listen, settings, token)
        self._settings = settings
        self._health = health.aio.HealthServicer()  # type: ignore[attr-defined]
        self._server = grpc.aio.server(
            interceptors=[TokenCheck(token)] if token else [],
            options=[
                ("grpc.max_receive_message_length", settings.max_request_mib * MIB),
                ("grpc.so_reuseport", 0),  # or two servers share a port in silence
                ("grpc.http2.min_ping_interval_without_data_ms", 1000),  # or a client's keepalive ends a quiet stream
                ("grpc.keepalive_permit_without_calls", 1),
                ("grpc.keepalive_time_ms", 30_000),  # finds a client that has vanished, and so stops its search
                ("grpc.http2.max_pings_without_data", 0),
            ],
        )
        try:
            if credentials:
                port = self._server.add_secure_port(str(settings.listen), credentials)
            else:
                port = self._server.add_insecure_port(str(settings.listen))
        except RuntimeError:
            raise cannot_listen(settings.listen, "--listen") from None
        self.address = str(settings.listen._replace(port=port))

    async def start(self, services: Sequence[Service]) -> None:
        names = [service.DESCRIPTOR.full_name for service in services]
        self._server.add_generic_rpc_handlers([handler_of(service, self._settings) for service in services])
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        reflection.enable_server_reflection([*names, health.SERVICE_NAME, reflection.SERVICE_NAME], self._server)
        for name in ("", *names):
            await self._health.set(name, health_pb2.HealthCheckResponse.SERVING)
        await self._server.start()

    async def report_not_serving(self) -> None:
        await self._health.enter_graceful_shutdown()

    async def stop(self, grace: float) -> None:
        await self._server.stop(grace)
