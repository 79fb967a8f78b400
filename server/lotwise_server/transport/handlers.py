"""Turns the methods of a service into gRPC handlers."""

import asyncio
import math
import time
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable
from contextlib import aclosing, asynccontextmanager
from typing import Any

import grpc
from google.rpc import code_pb2
from grpc_status import rpc_status

from lotwise_server.refusal import Refusal
from lotwise_server.settings import Settings
from lotwise_server.transport.calls import Call, Service, caller_gone, method_of, recorded, within_limit


def handler_of(service: Service, settings: Settings) -> Any:
    handlers = {}
    for method in service.DESCRIPTOR.methods:
        body = method_of(service, method.name)
        handlers[method.name] = (_streaming if method.server_streaming else _unary)(method.name, body, settings)
    return grpc.method_handlers_generic_handler(service.DESCRIPTOR.full_name, handlers)


def _unary(name: str, body: Callable[[Call], Awaitable[bytes]], settings: Settings) -> Any:
    async def handle(request: bytes, context: Any) -> bytes:
        async with _serving(name, request, context) as call:
            return within_limit(await body(call), settings)

    return grpc.unary_unary_rpc_method_handler(handle)


def _streaming(name: str, body: Callable[[Call], AsyncGenerator[bytes, None]], settings: Settings) -> Any:
    async def handle(request: bytes, context: Any) -> None:
        async with _serving(name, request, context) as call, aclosing(body(call)) as responses:
            async for response in responses:
                await _sent(context.write(within_limit(response, settings)))

    return grpc.unary_stream_rpc_method_handler(handle)


async def _sent(sending: Awaitable[None]) -> None:
    try:
        await sending
    except grpc.aio.InternalError:
        raise caller_gone() from None


@asynccontextmanager
async def _serving(name: str, request: bytes, context: Any) -> AsyncIterator[Call]:
    """Stops a call at its deadline, which gRPC alone does not, and ends it with the right status."""
    left = context.time_remaining()
    deadline = math.inf if left is None else time.monotonic() + left
    try:
        with recorded(name, context.peer()):
            async with asyncio.timeout(left):
                yield Call(request, deadline, lambda headers: _sent(context.send_initial_metadata(headers)))
    except Refusal as refusal:
        if refusal.status.code != code_pb2.CANCELLED:
            await context.abort_with_status(rpc_status.to_status(refusal.status))
