"""The asyncio client. `client` has the same methods, and describes them."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing
from typing import TYPE_CHECKING, Any, Self, TypeVar, Unpack

import grpc

from lotwise.v1 import scheduler_service_pb2 as api
from lotwise.v1.comparison_pb2 import Comparison
from lotwise.v1.fault_pb2 import Fault
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scheduler_service_pb2_grpc import SchedulerServiceStub
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.sdk.endpoint import Endpoint, Tls
from lotwise_client.sdk.failures import typed_errors
from lotwise_client.sdk.options import Options, solve_options

if TYPE_CHECKING:
    from lotwise.v1.scheduler_service_pb2_grpc import SchedulerServiceAsyncStub

R = TypeVar("R")


class AsyncClient:
    """`Client` for asyncio, on one event loop. Cancelling a task cancels its call, and so stops its search."""

    def __init__(self, address: str | None = None, *, token: str | None = None, tls: Tls | None = None) -> None:
        self._endpoint = Endpoint(address, token, tls)
        self._channel: grpc.aio.Channel | None = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        if self._channel:
            await self._channel.close(None)
        await asyncio.to_thread(self._endpoint.close)

    async def solve(self, problem: Problem, *, timeout: float | None = None, **options: Unpack[Options]) -> Solution:
        request = api.SolveRequest(problem=problem, options=solve_options(options, final_only=True))
        responses = [response async for response in self._stream((await self._scheduler()).Solve, request, timeout)]
        return responses[-1].solution

    async def solve_stream(
        self, problem: Problem, *, timeout: float | None = None, **options: Unpack[Options]
    ) -> AsyncGenerator[api.SolveResponse, None]:
        request = api.SolveRequest(problem=problem, options=solve_options(options))
        async with aclosing(self._stream((await self._scheduler()).Solve, request, timeout)) as responses:
            async for response in responses:
                yield response

    async def validate(self, problem: Problem, *, timeout: float | None = None) -> list[Fault]:
        request = api.ValidateRequest(problem=problem)
        return list((await self._call((await self._scheduler()).Validate, request, timeout)).faults)

    async def evaluate(self, problem: Problem, plan: Solution, *, timeout: float | None = None) -> Solution:
        request = api.EvaluateRequest(problem=problem, plan=plan)
        return (await self._call((await self._scheduler()).Evaluate, request, timeout)).solution

    async def compare(
        self, problem: Problem, *, timeout: float | None = None, **options: Unpack[Options]
    ) -> Comparison:
        request = api.CompareRequest(problem=problem, options=solve_options(options))
        return (await self._call((await self._scheduler()).Compare, request, timeout)).comparison

    async def _scheduler(self) -> "SchedulerServiceAsyncStub":
        return SchedulerServiceStub(await self._open())

    async def _open(self) -> grpc.aio.Channel:
        if self._channel is None:
            await asyncio.to_thread(self._endpoint.wait)
        self._channel = self._channel or self._endpoint.open(grpc.aio)  # another task may have come first
        return self._channel

    async def _call(self, method: Callable[..., Awaitable[R]], request: object, timeout: float | None) -> R:
        with typed_errors(self._endpoint.name):
            return await method(request, timeout=timeout, metadata=self._endpoint.metadata)

    async def _stream(
        self, method: "grpc.aio.UnaryStreamMultiCallable[Any, R]", request: object, timeout: float | None
    ) -> AsyncGenerator[R, None]:
        with typed_errors(self._endpoint.name):
            call = method(request, timeout=timeout, metadata=self._endpoint.metadata)
            try:
                async for response in call:
                    yield response
            finally:
                call.cancel()
