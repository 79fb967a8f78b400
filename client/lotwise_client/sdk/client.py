"""The blocking client. `async_client` has the same methods."""

import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from functools import partial
from typing import Any, Self, TypeVar, Unpack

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

R = TypeVar("R", bound=Message)
T = TypeVar("T")


class Client:
    """Calls the server at `address` ("HOST:PORT") or, with none, a private one that lives as long as the client.

    Threads may share a client. Each `timeout` is a deadline in seconds for the whole call, queueing included.
    The `options` are those of `lotwise.v1.SolveOptions`: `time_limit` (seconds; default 10), `relative_gap`, `seed`,
    `workers` and `timestamps`. A solve or a job also takes `repair_only`. A promise takes only `time_limit`
    (default 60), `seed` and `timestamps`.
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

    def stop_solve(self, solve_id: str, *, timeout: float | None = None) -> None:
        """Ends the search whose responses have this `solve_id`. Its stream then ends with the best plan it has."""
        self._call(self._scheduler().StopSolve, api.StopSolveRequest(solve_id=solve_id), timeout)

    def validate(self, problem: Problem, *, timeout: float | None = None) -> list[Fault]:
        """Every error and warning of a problem."""
        return list(self._call(self._scheduler().Validate, api.ValidateRequest(problem=problem), timeout).faults)

    def evaluate(
        self, problem: Problem, plan: Solution, *, timestamps: bool = False, timeout: float | None = None
    ) -> Solution:
        """The plan with its costs, and with `violations` if it breaks any rule."""
        request = api.EvaluateRequest(problem=problem, plan=plan, timestamps=timestamps)
        return self._call(self._scheduler().Evaluate, request, timeout).solution

    def compare(
        self, problem: Problem, *, timeout: float | None = None, **options: Unpack[SearchOptions]
    ) -> Comparison:
        """What the problem costs under each way of sizing its batches."""
        request = api.CompareRequest(problem=problem, options=solve_options(options, SearchOptions))
        return self._call_in_slot("Compare", request, api.CompareResponse, timeout).comparison

    def compare_scenarios(
        self,
        problem: Problem,
        scenarios: Iterable[Scenario],
        *,
        timeout: float | None = None,
        **options: Unpack[SearchOptions],
    ) -> ScenarioComparison:
        """What would become of the plan in each scenario. The problem's `baseline` is the plan."""
        request = api.CompareScenariosRequest(
            problem=problem, scenarios=scenarios, options=solve_options(options, SearchOptions)
        )
        return self._call_in_slot("CompareScenarios", request, api.CompareScenariosResponse, timeout).comparison

    def explain(
        self,
        problem: Problem,
        plan: Solution,
        *,
        orders: Iterable[str] = (),
        demands: Iterable[str] = (),
        timeout: float | None = None,
        **options: Unpack[SearchOptions],
    ) -> Explanation:
        """Why the demands and orders, or those named, are late and split as they are; or why there is no schedule."""
        request = explain_request(problem, plan, orders, demands, options)
        return self._call_in_slot("Explain", request, api.ExplainResponse, timeout).explanation

    def promise(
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
        """When so much of an item can be ready with nobody else later. The problem's `baseline` is the plan."""
        request = promise_request(problem, item, quantity, by, line_id, options)
        return self._call_in_slot("Promise", request, api.PromiseResponse, timeout).promise

    def submit_job(
        self,
        problem: Problem,
        *,
        request_id: str = "",
        priority: int = 0,
        labels: Mapping[str, str] | None = None,
        timeout: float | None = None,
        **options: Unpack[Options],
    ) -> jobs.Job:
        """Queues a problem. With a `request_id` it is safe to call again: that gives the same job."""
        request = submission(problem, request_id, priority, labels, options)
        return self._call(self._jobs().SubmitJob, request, timeout).job

    def get_job(self, job_id: str, *, timeout: float | None = None) -> jobs.Job:
        """The job with its best plan so far."""
        return self._call(self._jobs().GetJob, jobs.GetJobRequest(id=job_id), timeout).job

    def get_job_problem(self, job_id: str, *, timeout: float | None = None) -> Problem:
        """The job's problem, as it was submitted."""
        return self._call(self._jobs().GetJobProblem, jobs.GetJobProblemRequest(id=job_id), timeout).problem

    def list_jobs(
        self,
        *,
        state: jobs.JobState.ValueType = jobs.JOB_STATE_UNSPECIFIED,
        labels: Mapping[str, str] | None = None,
        timeout: float | None = None,
    ) -> Iterator[jobs.Job]:
        """The jobs in this state that have all these labels, the newest first, without their schedules.

        They are fetched page by page as the loop goes on, and `timeout` is for each page.
        """
        request = jobs.ListJobsRequest(state=state, labels=labels)
        while True:
            page = self._call(self._jobs().ListJobs, request, timeout)
            yield from page.jobs
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def watch_job(self, job_id: str, *, timeout: float | None = None) -> Generator[jobs.Job, None, None]:
        """The job now and after each change, until it ends. It waits for a server that goes away to come back."""
        watch = Watch(self._endpoint, timeout)
        while True:
            try:
                for response in self._stream(self._jobs().WatchJob, jobs.WatchJobRequest(id=job_id), watch.timeout):
                    if watch.is_news(response.job):
                        yield response.job
                return
            except UnavailableError as error:
                time.sleep(watch.pause_after(error))

    def wait_job(self, job_id: str, *, timeout: float | None = None) -> jobs.Job:
        """The job once it has ended, in whichever state."""
        return deque(self.watch_job(job_id, timeout=timeout), maxlen=1)[0]

    def cancel_job(self, job_id: str, *, timeout: float | None = None) -> jobs.Job:
        """Ends the job, which keeps its best plan."""
        return self._call(self._jobs().CancelJob, jobs.CancelJobRequest(id=job_id), timeout).job

    def delete_job(self, job_id: str, *, timeout: float | None = None) -> None:
        """Removes a job that has ended."""
        self._call(self._jobs().DeleteJob, jobs.DeleteJobRequest(id=job_id), timeout)

    def _jobs(self) -> JobServiceStub:
        return JobServiceStub(self._open())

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
            response = method(request, timeout=timeout, metadata=self._endpoint.metadata)
        self._endpoint.has_answered = True
        return response

    def _call_in_slot(self, name: str, request: object, kind: type[R], timeout: float | None) -> R:
        responses: list[R] = list(self._stream(as_stream(self._open(), name, kind), request, timeout))
        return responses[0]

    def _stream(
        self, method: "grpc.UnaryStreamMultiCallable[Any, R]", request: object, timeout: float | None
    ) -> Generator[R, None, None]:
        with typed_errors(self._endpoint.name):
            call = _begin(partial(method, request, timeout=timeout, metadata=self._endpoint.metadata))
            try:
                log_wait(call.initial_metadata())
                yield from call
            finally:
                call.cancel()  # type: ignore[no-untyped-call]


def _begin(stream: Callable[[], T]) -> T:
    """Ctrl-C while gRPC sets a stream up would make `close` hang. Only the main thread is ever interrupted."""
    if threading.current_thread() is not threading.main_thread():
        return stream()
    with ThreadPoolExecutor(1) as starter:
        return starter.submit(stream).result()
