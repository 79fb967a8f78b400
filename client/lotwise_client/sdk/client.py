"""The blocking client. `async_client` has the same methods."""

import threading
from collections.abc import Callable, Generator
from typing import Any, Self, TypeVar, Unpack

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

R = TypeVar("R")


class Client:
    """Calls the server at `address` ("HOST:PORT") or, with none, a private one that lives as long as the client.

    Threads may share a client. Each `timeout` is a deadline in seconds for the whole call, queueing included.
    """

    def __init__(self, address: str | None = None, *, token: str | None = None, tls: Tls | None = None) -> None:
        self._endpoint = Endpoint(address, token, tls)
        self._channel: grpc.Channel | None = None
        self._opening = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Cancels the calls under way, and stops an embedded server."""
        if self._channel:
            self._channel.close()
        self._endpoint.close()

    def solve(self, problem: Problem, *, timeout: float | None = None, **options: Unpack[Options]) -> Solution:
        """The best solution found. An infeasible problem is an answer, not an error: see the solution's `status`."""
        request = api.SolveRequest(problem=problem, options=solve_options(options, final_only=True))
        *_, last = self._stream(self._scheduler().Solve, request, timeout)
        return last.solution

    def solve_stream(
        self, problem: Problem, *, timeout: float | None = None, **options: Unpack[Options]
    ) -> Generator[api.SolveResponse, None, None]:
        """Ever better solutions, until one marked `last`. Leaving the loop stops the search."""
        request = api.SolveRequest(problem=problem, options=solve_options(options))
        return self._stream(self._scheduler().Solve, request, timeout)

    def validate(self, problem: Problem, *, timeout: float | None = None) -> list[Fault]:
        """Every error and warning of a problem."""
        return list(self._call(self._scheduler().Validate, api.ValidateRequest(problem=problem), timeout).faults)

    def evaluate(self, problem: Problem, plan: Solution, *, timeout: float | None = None) -> Solution:
        """The plan with its costs, and with `violations` if it breaks any rule."""
        return self._call(self._scheduler().Evaluate, api.EvaluateRequest(problem=problem, plan=plan), timeout).solution

    def compare(self, problem: Problem, *, timeout: float | None = None, **options: Unpack[Options]) -> Comparison:
        """What the problem costs under each way of sizing its batches."""
        request = api.CompareRequest(problem=problem, options=solve_options(options))
        return self._call(self._scheduler().Compare, request, timeout).comparison

    def _scheduler(self) -> SchedulerServiceStub:
        return SchedulerServiceStub(self._open())

    def _open(self) -> grpc.Channel:
        with self._opening:
            if self._channel is None:
                self._endpoint.wait()
                self._channel = self._endpoint.open(grpc)
            return self._channel

    def _call(self, method: Callable[..., R], request: object, timeout: float | None) -> R:
        with typed_errors(self._endpoint.name):
            return method(request, timeout=timeout, metadata=self._endpoint.metadata)

    def _stream(
        self, method: "grpc.UnaryStreamMultiCallable[Any, R]", request: object, timeout: float | None
    ) -> Generator[R, None, None]:
        with typed_errors(self._endpoint.name):
            call = method(request, timeout=timeout, metadata=self._endpoint.metadata)
            try:
                yield from call
            finally:
                call.cancel()  # type: ignore[no-untyped-call]
