"""Turns the methods of a service, which take a Call and give bytes, into gRPC handlers."""

import asyncio
import logging
import math
import re
import time
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable
from contextlib import aclosing, asynccontextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import grpc
from google.protobuf.descriptor import ServiceDescriptor
from google.rpc import code_pb2
from grpc_status import rpc_status

from lotwise_server import metrics
from lotwise_server.refusal import Refusal
from lotwise_server.settings import MIB, SettingError, Settings

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Call:
    request: bytes
    deadline: float  # on the monotonic clock; infinite if there is none
    send_headers: Callable[[tuple[tuple[str, str], ...]], Awaitable[None]]

    async def say_why_it_waits(self, reason: str) -> None:
        """Once, before any response. As a header, it is no surprise to a client that expects plans."""
        logger.info("Call waits", extra={"cause": reason})
        try:
            await self.send_headers((("lotwise-waiting", reason),))
        except grpc.aio.InternalError:
            raise _caller_gone() from None

    def seconds_until(self, margin: float = 0) -> float | None:
        """The time left until `margin` before the deadline."""
        return None if math.isinf(self.deadline) else self.deadline - margin - time.monotonic()


class Service(Protocol):
    """Has a method for each call of its descriptor: `get_job` for GetJob."""

    DESCRIPTOR: ServiceDescriptor


def handler_of(service: Service, settings: Settings) -> Any:
    handlers = {}
    for method in service.DESCRIPTOR.methods:
        body = getattr(service, re.sub("(?<=.)(?=[A-Z])", "_", method.name).lower())
        handlers[method.name] = (_streaming if method.server_streaming else _unary)(method.name, body, settings)
    return grpc.method_handlers_generic_handler(service.DESCRIPTOR.full_name, handlers)


def _unary(name: str, body: Callable[[Call], Awaitable[bytes]], settings: Settings) -> Any:
    async def handle(request: bytes, context: Any) -> bytes:
        async with _serving(name, request, context) as call:
            return _within_limit(await body(call), settings)

    return grpc.unary_unary_rpc_method_handler(handle)


def _streaming(name: str, body: Callable[[Call], AsyncGenerator[bytes, None]], settings: Settings) -> Any:
    async def handle(request: bytes, context: Any) -> None:
        async with _serving(name, request, context) as call, aclosing(body(call)) as responses:
            async for response in responses:
                try:
                    await context.write(_within_limit(response, settings))
                except grpc.aio.InternalError:
                    raise _caller_gone() from None

    return grpc.unary_stream_rpc_method_handler(handle)


def _caller_gone() -> Refusal:
    return Refusal(code_pb2.CANCELLED, "The caller has gone.")


def _within_limit(response: bytes, settings: Settings) -> bytes:
    if len(response) > settings.max_response_mib * MIB:
        sizes = f"{len(response) / MIB:,.1f} MiB, and the limit is {settings.max_response_mib:,}"
        raise Refusal(code_pb2.RESOURCE_EXHAUSTED, f"The response takes {sizes} (--max-response-mib).")
    return response


@asynccontextmanager
async def _serving(name: str, request: bytes, context: Any) -> AsyncIterator[Call]:
    """Stops a call at its deadline, which gRPC alone does not, and ends it with the right status."""
    began, left, peer = time.monotonic(), context.time_remaining(), context.peer()
    code: int = code_pb2.CANCELLED
    refusal = None
    try:
        async with asyncio.timeout(left):
            yield Call(request, math.inf if left is None else began + left, context.send_initial_metadata)
        code = code_pb2.OK
    except Exception as error:
        refusal = _refusal_for(error)
        code = refusal.status.code
    finally:
        record(name, code, peer, time.monotonic() - began)
    if refusal and code != code_pb2.CANCELLED:
        await context.abort_with_status(rpc_status.to_status(refusal.status))


def _refusal_for(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, SettingError):  # an embedded server opens its job database only when a call needs it
        return Refusal(code_pb2.FAILED_PRECONDITION, str(error))
    if isinstance(error, TimeoutError):
        return Refusal(code_pb2.DEADLINE_EXCEEDED, "The call's deadline has passed.")
    logger.error("A call failed", exc_info=error)
    return Refusal(code_pb2.INTERNAL, "The server failed, which is a bug in lotwise. Its log has the cause.")


def record(method: str, code: int, peer: str, seconds: float) -> None:
    outcome = code_pb2.Code.Name(code)
    metrics.CALLS.labels(method, outcome).inc()
    metrics.CALL_SECONDS.labels(method).observe(seconds)
    logger.info("Call ended", extra={"method": method, "code": outcome, "peer": peer, "seconds": round(seconds, 3)})
