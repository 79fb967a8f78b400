"""JobService: problems that are solved in the background."""

from collections.abc import AsyncGenerator
from contextlib import aclosing

from lotwise.v1 import job_service_pb2 as api
from lotwise.v1.scheduler_service_pb2 import SolveRequest
from lotwise_server import wire
from lotwise_server.jobs.host import JobHost
from lotwise_server.requests.jobs import read_job_id, read_list_request
from lotwise_server.requests.options import admit_options
from lotwise_server.settings import Settings
from lotwise_server.solvers.pool import SolverPools
from lotwise_server.solvers.protocol import Admission, Task
from lotwise_server.transport.calls import Call


class JobService:
    DESCRIPTOR = api.DESCRIPTOR.services_by_name["JobService"]

    def __init__(self, host: JobHost, pools: SolverPools, settings: Settings) -> None:
        self._engine = host.engine
        self._pools = pools
        self._settings = settings

    async def submit_job(self, call: Call) -> bytes:
        options = admit_options(api.SubmitJobRequest, call.request, self._settings.max_job_time_limit)
        admission = await self._pools.check.run(Task[Admission]("admit_job", call.request))
        problem = wire.take(api.SubmitJobRequest, call.request, "problem")
        request = wire.put(SolveRequest(options=options), "problem", problem)
        job = await (await self._engine()).submit(admission, request, options.final_only)
        return wire.put(api.SubmitJobResponse(), "job", job)

    async def get_job(self, call: Call) -> bytes:
        job_id = read_job_id(api.GetJobRequest, call.request)
        return wire.put(api.GetJobResponse(), "job", await (await self._engine()).get(job_id))

    async def get_job_problem(self, call: Call) -> bytes:
        request = await (await self._engine()).solve_request(read_job_id(api.GetJobProblemRequest, call.request))
        return wire.put(api.GetJobProblemResponse(), "problem", wire.take(SolveRequest, request, "problem"))

    async def list_jobs(self, call: Call) -> bytes:
        request = read_list_request(call.request)
        return (await (await self._engine()).page(request)).SerializeToString()

    async def watch_job(self, call: Call) -> AsyncGenerator[bytes, None]:
        job_id = read_job_id(api.WatchJobRequest, call.request)
        async with aclosing((await self._engine()).watchers.follow(job_id)) as responses:
            async for response in responses:
                yield response

    async def cancel_job(self, call: Call) -> bytes:
        job_id = read_job_id(api.CancelJobRequest, call.request)
        return wire.put(api.CancelJobResponse(), "job", await (await self._engine()).cancel(job_id))

    async def delete_job(self, call: Call) -> bytes:
        job_id = read_job_id(api.DeleteJobRequest, call.request)
        await (await self._engine()).delete(job_id)
        return api.DeleteJobResponse().SerializeToString()
