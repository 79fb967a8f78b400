"""SchedulerService: the calls that are answered while the caller waits."""

import asyncio
import math
import secrets
import time
from collections.abc import AsyncGenerator
from dataclasses import replace
from datetime import timedelta

from google.protobuf.message import Message
from google.rpc import code_pb2

from lotwise.v1 import scheduler_service_pb2 as api
from lotwise_server import wire
from lotwise_server.refusal import Refusal, shutting_down
from lotwise_server.requests.envelope import read_request
from lotwise_server.requests.options import admit_options, seconds_allowed
from lotwise_server.settings import Settings
from lotwise_server.solvers.pool import SolverPools
from lotwise_server.solvers.protocol import R, Solved, Task
from lotwise_server.solvers.search import SupervisedSearch
from lotwise_server.transport.calls import Call


class SchedulerService:
    DESCRIPTOR = api.DESCRIPTOR.services_by_name["SchedulerService"]

    def __init__(self, pools: SolverPools, settings: Settings) -> None:
        self._pools = pools
        self._longest = settings.max_time_limit
        self._searches: dict[str, SupervisedSearch] = {}

    async def validate(self, call: Call) -> bytes:
        return await self._pools.check.run(Task[bytes]("validate", call.request))

    async def evaluate(self, call: Call) -> bytes:
        return await self._pools.check.run(Task[bytes]("evaluate", call.request))

    async def compare(self, call: Call) -> bytes:
        return await self._analyse("compare", api.CompareRequest, call)

    async def compare_scenarios(self, call: Call) -> bytes:
        return await self._analyse("compare_scenarios", api.CompareScenariosRequest, call)

    async def explain(self, call: Call) -> bytes:
        return await self._analyse("explain", api.ExplainRequest, call)

    async def promise(self, call: Call) -> bytes:
        return await self._analyse("promise", api.PromiseRequest, call)

    async def _analyse(self, name: str, kind: type[Message], call: Call) -> bytes:
        """A call that searches, and answers once."""
        task: Task[bytes] = self._search_task(name, call, admit_options(kind, call.request, self._longest))
        await self._before_waiting(kind, call)
        margin = _margin(call)
        async with self._pools.search.lease() as child:
            response = await child.run(_ending_by(task, call.deadline - 2 * margin))
        if self._pools.search.closing:  # searches that were cut short would not be a fair comparison
            raise shutting_down()
        return response

    async def solve(self, call: Call) -> AsyncGenerator[bytes, None]:
        options = admit_options(api.SolveRequest, call.request, self._longest)
        task: Task[Solved] = self._search_task("solve", call, options)
        solve_id = secrets.token_hex(16)
        search = self._searches[solve_id] = SupervisedSearch(self._pools.search)
        running = asyncio.create_task(self._search(search, task, call))  # apart, so that no reader holds it up
        running.add_done_callback(lambda _: search.changed.set())
        try:
            while not running.done():
                await search.changed.wait()
                search.changed.clear()
                if not (options.final_only or search.over or running.done()):
                    yield _response(search, api.SolveResponse(solve_id=solve_id))
            running.result()
            yield _response(search, api.SolveResponse(last=True, stop_reason=search.stop_reason))
        finally:
            running.cancel()
            del self._searches[solve_id]

    async def stop_solve(self, call: Call) -> bytes:
        if (search := self._searches.get(read_request(api.StopSolveRequest, call.request).solve_id)) is None:
            raise Refusal(code_pb2.NOT_FOUND, "No solve with this id is running on this server.")
        search.cancel()
        return api.StopSolveResponse().SerializeToString()

    async def _search(self, search: SupervisedSearch, task: Task[Solved], call: Call) -> None:
        """Near the call's deadline the search is told to end; nearer still, it ends with the plan held here."""
        margin = _margin(call)
        try:
            async with asyncio.timeout(call.seconds_until(margin)):
                await self._before_waiting(api.SolveRequest, call)
                async with self._pools.search.lease() as child:
                    shortened = _ending_by(task, call.deadline - 2 * margin)
                    await search.run(child, shortened)
            if shortened.time_limit < task.time_limit and search.stop_reason == api.STOP_REASON_TIME_LIMIT:
                search.stop_reason = api.STOP_REASON_DEADLINE
        except TimeoutError:
            search.stop_reason = search.stop_reason or api.STOP_REASON_DEADLINE

    def _search_task(self, name: str, call: Call, options: api.SolveOptions) -> Task[R]:
        return Task(name, call.request, seconds_allowed(options), self._pools.cores_for(options.workers))

    async def _before_waiting(self, kind: type[Message], call: Call) -> None:
        """If the call will have to wait: refuses a bad problem now, and tells a good one why."""
        pool = self._pools.search
        pool.require_room()
        if pool.all_busy:
            await self._pools.check.run(Task[None]("admit_problem", wire.take(kind, call.request, "problem")))
            if pool.all_busy:
                await call.say_why_it_waits(pool.why_calls_wait())


def _margin(call: Call) -> float:
    """The time to set aside for sending an answer before the deadline."""
    left = call.deadline - time.monotonic()
    return 0 if math.isinf(left) else min(max(0.25, left / 20), left / 4, 2)


def _ending_by(task: Task[R], moment: float) -> Task[R]:
    return replace(task, time_limit=min(task.time_limit, max(0.001, moment - time.monotonic())))


def _response(search: SupervisedSearch, response: api.SolveResponse) -> bytes:
    response.elapsed.FromTimedelta(timedelta(seconds=search.elapsed))
    return wire.put(response, "solution", search.best.solution)
