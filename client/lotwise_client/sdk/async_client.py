"""The asyncio client. `client` has the same methods, and describes them."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Iterable, Mapping
from contextlib import aclosing
from datetime import datetime
from typing import TYPE_CHECKING, Any, Self, TypeVar, Unpack

import grpc
from google.protobuf.message import Message

from lotwise.v1 import job_service_pb2 as jobs
from lotwise.v1 import scheduler_service_pb2 as api
from lotwise.v1.comparison_pb2 import Comparison
from lotwise.v1.explanation_pb2 import Explanation
from lotwise.v1.fault_pb2 import Fault
from lotwise.v1.job_service_pb2_grpc import JobServiceStub
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.promise_pb2 import Promise
from lotwise.v1.scenario_pb2 import Scenario, ScenarioComparison
from lotwise.v1.scheduler_service_pb2_grpc import SchedulerServiceStub
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.errors import UnavailableError
from lotwise_client.sdk.endpoint import Endpoint, Tls
from lotwise_client.sdk.failures import typed_errors
from lotwise_client.sdk.options import (
    Options,
    PromiseOptions,
    SearchOptions,
    explain_request,
    promise_request,
    solve_options,
    submission,
)
from lotwise_client.sdk.waiting import as_stream, log_wait
from lotwise_client.sdk.watch import Watch

if TYPE_CHECKING:
    from lotwise.v1.job_service_pb2_grpc import JobServiceAsyncStub
    from lotwise.v1.scheduler_service_pb2_grpc import SchedulerServiceAsyncStub

R = TypeVar("R", bound=Message)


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

    async def stop_solve(self, solve_id: str, *, timeout: float | None = None) -> None:
        await self._call((await self._scheduler()).StopSolve, api.StopSolveRequest(solve_id=solve_id), timeout)

    async def validate(self, problem: Problem, *, timeout: float | None = None) -> list[Fault]:
        request = api.ValidateRequest(problem=problem)
        return list((await self._call((await self._scheduler()).Validate, request, timeout)).faults)

    async def evaluate(
        self, problem: Problem, plan: Solution, *, timestamps: bool = False, timeout: float | None = None
    ) -> Solution:
        request = api.EvaluateRequest(problem=problem, plan=plan, timestamps=timestamps)
        return (await self._call((await self._scheduler()).Evaluate, request, timeout)).solution

    async def compare(
        self, problem: Problem, *, timeout: float | None = None, **options: Unpack[SearchOptions]
    ) -> Comparison:
        request = api.CompareRequest(problem=problem, options=solve_options(options, SearchOptions))
        return (await self._call_in_slot("Compare", request, api.CompareResponse, timeout)).comparison

    async def compare_scenarios(
        self,
        problem: Problem,
        scenarios: Iterable[Scenario],
        *,
        timeout: float | None = None,
        **options: Unpack[SearchOptions],
    ) -> ScenarioComparison:
        request = api.CompareScenariosRequest(
            problem=problem, scenarios=scenarios, options=solve_options(options, SearchOptions)
        )
        return (await self._call_in_slot("CompareScenarios", request, api.CompareScenariosResponse, timeout)).comparison

    async def explain(
        self,
        problem: Problem,
        plan: Solution,
        *,
        orders: Iterable[str] = (),
        demands: Iterable[str] = (),
        timeout: float | None = None,
        **options: Unpack[SearchOptions],
    ) -> Explanation:
        request = explain_request(problem, plan, orders, demands, options)
        return (await self._call_in_slot("Explain", request, api.ExplainResponse, timeout)).explanation

    async def promise(
        self,
        problem: Problem,
        item: str,
        quantity: float,
        *,
        by: float | datetime | None = None,
        line_id: str = "",
        timeout: float | None = None,
        **options: Unpack[PromiseOptions],
    ) -> Promise:
        request = promise_request(problem, item, quantity, by, line_id, options)
        return (await self._call_in_slot("Promise", request, api.PromiseResponse, timeout)).promise

    async def submit_job(
        self,
        problem: Problem,
        *,
        request_id: str = "",
        priority: int = 0,
        labels: Mapping[str, str] | None = None,
        timeout: float | None = None,
        **options: Unpack[Options],
    ) -> jobs.Job:
        request = submission(problem, request_id, priority, labels, options)
        return (await self._call((await self._jobs()).SubmitJob, request, timeout)).job

    async def get_job(self, job_id: str, *, timeout: float | None = None) -> jobs.Job:
        return (await self._call((await self._jobs()).GetJob, jobs.GetJobRequest(id=job_id), timeout)).job

    async def get_job_problem(self, job_id: str, *, timeout: float | None = None) -> Problem:
        request = jobs.GetJobProblemRequest(id=job_id)
        return (await self._call((await self._jobs()).GetJobProblem, request, timeout)).problem

    async def list_jobs(
        self,
        *,
        state: jobs.JobState.ValueType = jobs.JOB_STATE_UNSPECIFIED,
        labels: Mapping[str, str] | None = None,
        timeout: float | None = None,
    ) -> AsyncIterator[jobs.Job]:
        request = jobs.ListJobsRequest(state=state, labels=labels)
        while True:
            page = await self._call((await self._jobs()).ListJobs, request, timeout)
            for job in page.jobs:
                yield job
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    async def watch_job(self, job_id: str, *, timeout: float | None = None) -> AsyncGenerator[jobs.Job, None]:
        watch, request = Watch(self._endpoint, timeout), jobs.WatchJobRequest(id=job_id)
        method = (await self._jobs()).WatchJob
        while True:
            try:
                async with aclosing(self._stream(method, request, watch.timeout)) as responses:
                    async for response in responses:
                        if watch.is_news(response.job):
                            yield response.job
                return
            except UnavailableError as error:
                await asyncio.sleep(watch.pause_after(error))

    async def wait_job(self, job_id: str, *, timeout: float | None = None) -> jobs.Job:
        async for job in self.watch_job(job_id, timeout=timeout):
            last = job
        return last

    async def cancel_job(self, job_id: str, *, timeout: float | None = None) -> jobs.Job:
        return (await self._call((await self._jobs()).CancelJob, jobs.CancelJobRequest(id=job_id), timeout)).job

    async def delete_job(self, job_id: str, *, timeout: float | None = None) -> None:
        await self._call((await self._jobs()).DeleteJob, jobs.DeleteJobRequest(id=job_id), timeout)

    async def _jobs(self) -> "JobServiceAsyncStub":
        return JobServiceStub(await self._open())

    async def _scheduler(self) -> "SchedulerServiceAsyncStub":
        return SchedulerServiceStub(await self._open())

    async def _open(self) -> grpc.aio.Channel:
        if self._channel is None:
            await asyncio.to_thread(self._endpoint.wait)
        self._channel = self._channel or self._endpoint.open(grpc.aio)  # another task may have come first
        return self._channel

    async def _call(self, method: Callable[..., Awaitable[R]], request: object, timeout: float | None) -> R:
        with typed_errors(self._endpoint.name):
            response = await method(request, timeout=timeout, metadata=self._endpoint.metadata)
        self._endpoint.has_answered = True
        return response

    async def _call_in_slot(self, name: str, request: object, kind: type[R], timeout: float | None) -> R:
        method = as_stream(await self._open(), name, kind)
        responses: list[R] = [each async for each in self._stream(method, request, timeout)]
        return responses[0]

    async def _stream(
        self, method: "grpc.aio.UnaryStreamMultiCallable[Any, R]", request: object, timeout: float | None
    ) -> AsyncGenerator[R, None]:
        with typed_errors(self._endpoint.name):
            call = method(request, timeout=timeout, metadata=self._endpoint.metadata)
            try:
                log_wait(await call.initial_metadata())
                async for response in call:
                    yield response
            finally:
                call.cancel()
