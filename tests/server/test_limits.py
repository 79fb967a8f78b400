import asyncio
from contextlib import AsyncExitStack, aclosing

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from lotwise.v1 import scheduler_service_pb2 as api
from lotwise.v1.job_service_pb2 import JOB_STATE_CANCELLED, JOB_STATE_QUEUED
from lotwise_client import AsyncClient, BusyError, InvalidInputError, ServiceError
from lotwise_server.refusal import _trailer_size, fault, invalid
from tests.support.cases import problem
from tests.support.servers import FOR_EVER, PATIENCE, Service, endless, tiny, tiny_fields, until

LIMITS = {"waiting-calls": 2, "queued-jobs": 3, "watchers": 200, "request-mib": 2, "response-mib": 1, "orders": 40}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("server"), *(f"--max-{name}={n}" for name, n in LIMITS.items())) as service:
        yield service


def stalled_solve(channel, time_limit):
    """A call that is never read, with responses too large to be buffered."""
    bulky = endless()
    bulky.orders[0].labels["drawing"] = "x" * 900_000
    request = api.SolveRequest(problem=bulky, options={"time_limit": {"seconds": time_limit}})
    return channel.unary_stream("/lotwise.v1.SchedulerService/Solve")(request.SerializeToString())


@pytest.fixture
def channel(server):
    with grpc.insecure_channel(server.address, [("grpc.http2.bdp_probe", 0)]) as opened:  # its buffers do not grow
        yield opened
    server.await_free_slots()


def test_a_stalled_reader_does_not_keep_the_slot(server, client, channel):
    stalled = stalled_solve(channel, 3)
    until(lambda: server.metric("lotwise_busy_slots", pool="search"))
    assert client.solve(tiny()).objective_value == 13
    assert api.SolveResponse.FromString(list(stalled)[-1]).last


def test_health_answers_with_full_queues_200_watchers_and_a_stalled_reader(server, client, channel):
    stalled = [stalled_solve(channel, FOR_EVER)]
    until(lambda: server.metric("lotwise_busy_slots", pool="search"))
    stalled += [stalled_solve(channel, FOR_EVER) for _ in range(2)]
    until(lambda: server.metric("lotwise_waiting_calls", pool="search") == 2)
    queued = [client.submit_job(tiny(), request_id=str(number)) for number in range(3)]
    with pytest.raises(BusyError, match="limit of 2 calls"):
        client.solve(tiny())
    with pytest.raises(BusyError, match="limit of 3 queued jobs"):
        client.submit_job(tiny())
    assert client.submit_job(tiny(), request_id="0").id == queued[0].id

    async def watch():
        async with AsyncClient(server.address) as watcher, AsyncExitStack() as stack:
            watches = [await stack.enter_async_context(aclosing(watcher.watch_job(queued[0].id))) for _ in range(200)]
            assert {job.state for job in await asyncio.gather(*map(anext, watches))} == {JOB_STATE_QUEUED}
            with pytest.raises(BusyError, match="limit of 200 watchers"):
                await watcher.wait_job(queued[1].id)
            health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), timeout=PATIENCE)
            assert health.status == health.SERVING
            await watcher.cancel_job(queued[0].id)
            assert {job.state for job in await asyncio.gather(*map(anext, watches))} == {JOB_STATE_CANCELLED}

    asyncio.run(watch())
    until(lambda: server.metric("lotwise_watchers") == 0)


def test_messages_that_are_too_large_are_refused(client):
    with pytest.raises(InvalidInputError, match="--max-request-mib"):
        client.validate(tiny(labels={"drawing": "x" * 3_000_000}))
    with pytest.raises(ServiceError, match="--max-response-mib") as refusal:
        client.solve(tiny(labels={"drawing": "x" * 1_500_000}))
    assert not isinstance(refusal.value, BusyError)  # no retry would help


def test_a_limit_on_problems_is_a_setting(client):
    orders = [{"id": str(index), "product": "plank", "quantity": 1} for index in range(41)]
    for call in (client.solve, client.submit_job):
        with pytest.raises(InvalidInputError, match=r"orders: .*41.*40"):
            call(problem(tiny_fields() | {"orders": orders}))


@pytest.mark.parametrize("text", ["short", "x" * 10_000, "語" * 10_000, "%" * 10_000])
def test_a_refusal_never_takes_4_kb(text):
    status = invalid([fault("code", text, text)] * 1000).status
    assert _trailer_size(status) < 4000
    assert status.message.startswith("1000 faults: ")
