import asyncio
import gzip
import json
import socket
from contextlib import AsyncExitStack, ExitStack, aclosing, closing
from http.client import HTTPConnection

import grpc
import httpx
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from lotwise.v1 import scheduler_service_pb2 as api
from lotwise.v1.job_service_pb2 import JOB_STATE_CANCELLED, JOB_STATE_QUEUED
from lotwise_client import AsyncClient, BusyError, InvalidInputError, ServiceError
from lotwise_client.files.json_text import to_json
from lotwise_server.refusal import _trailer_size, fault, invalid
from tests.support.cases import problem
from tests.support.http import HttpClient, events
from tests.support.servers import FOR_EVER, HTTP, PATIENCE, Service, endless, tiny, tiny_fields, until

LIMITS = {"waiting-calls": 2, "queued-jobs": 3, "watchers": 200, "request-mib": 2, "response-mib": 1, "orders": 40}
JSON = {"content-type": "application/json"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    limits = (f"--max-{name}={n}" for name, n in LIMITS.items())
    with Service(tmp_path_factory.mktemp("server"), *HTTP, *limits) as service:
        yield service


@pytest.fixture(params=["grpc", "http"])
def transport(request):
    return request.param


@pytest.fixture
def client(server, transport):
    with server.client() if transport == "grpc" else HttpClient(server) as connected:
        yield connected


@pytest.fixture
def channel(server):
    with grpc.insecure_channel(server.address, [("grpc.http2.bdp_probe", 0)]) as opened:  # its buffers do not grow
        yield opened


@pytest.fixture
def connect(server):
    """Gives HTTP connections whose buffers do not grow either."""

    def connected():
        connection = stack.enter_context(closing(HTTPConnection(server.url.removeprefix("http://"), timeout=PATIENCE)))
        connection.connect()
        connection.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**16)
        return connection

    with ExitStack() as stack:
        yield connected


@pytest.fixture
def settled(server):
    yield
    server.await_free_slots()


@pytest.fixture
def stalled_solve(settled, transport, channel, connect):
    """Makes a call that is not read, with responses too large to be buffered. The result reads its last at last."""

    def start(time_limit):
        bulky = endless()
        bulky.orders[0].labels["drawing"] = "x" * 800_000
        request = api.SolveRequest(problem=bulky, options={"time_limit": {"seconds": time_limit}})
        if transport == "grpc":
            call = channel.unary_stream("/lotwise.v1.SchedulerService/Solve")(request.SerializeToString())
            return lambda: api.SolveResponse.FromString(list(call)[-1]).last
        connection = connect()
        connection.request("POST", "/v1/solve", to_json(request, zeros=False), JSON | {"accept": "text/event-stream"})
        return lambda: json.loads(connection.getresponse().read().rpartition(b"data: ")[2])["last"]

    return start


def test_a_stalled_reader_does_not_keep_the_slot(server, client, stalled_solve):
    stalled = stalled_solve(3)
    until(lambda: server.metric("lotwise_busy_slots", pool="search"))
    assert client.solve(tiny()).objective_value == 13
    assert stalled()


def watch_over_grpc(server, queued):
    async def watch():
        async with AsyncClient(server.address) as watcher, AsyncExitStack() as stack:
            watches = [await stack.enter_async_context(aclosing(watcher.watch_job(queued[0].id))) for _ in range(200)]
            assert {job.state for job in await asyncio.gather(*map(anext, watches))} == {JOB_STATE_QUEUED}
            with pytest.raises(BusyError, match="limit of 200 watchers"):
                await watcher.wait_job(queued[1].id)
            with grpc.insecure_channel(server.address) as channel:
                health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), timeout=PATIENCE)
            assert health.status == health.SERVING
            await watcher.cancel_job(queued[0].id)
            assert {job.state for job in await asyncio.gather(*map(anext, watches))} == {JOB_STATE_CANCELLED}

    asyncio.run(watch())


def watch_over_http(server, queued):
    with server.http(limits=httpx.Limits()) as http, ExitStack() as stack:
        streams = (stack.enter_context(http.stream("GET", f"/v1/jobs/{queued[0].id}/watch")) for _ in range(200))
        watches = list(map(events, streams))
        assert {next(watch)[1]["job"]["state"] for watch in watches} == {"JOB_STATE_QUEUED"}
        refused = http.get(f"/v1/jobs/{queued[1].id}/watch")
        assert (refused.status_code, "limit of 200 watchers" in refused.text) == (429, True)
        assert http.get("/healthz").status_code == 200
        http.post(f"/v1/jobs/{queued[0].id}/cancel")
        assert {next(watch)[1]["job"]["state"] for watch in watches} == {"JOB_STATE_CANCELLED"}


def test_health_answers_with_full_queues_200_watchers_and_a_stalled_reader(server, transport, client, stalled_solve):
    stalled = [stalled_solve(FOR_EVER)]
    until(lambda: server.metric("lotwise_busy_slots", pool="search"))
    stalled += [stalled_solve(FOR_EVER) for _ in range(2)]
    until(lambda: server.metric("lotwise_waiting_calls", pool="search") == 2)
    queued = [client.submit_job(tiny(), request_id=f"{transport} {number}") for number in range(3)]
    with pytest.raises(BusyError, match="limit of 2 calls"):
        client.solve(tiny())
    with pytest.raises(BusyError, match="limit of 3 queued jobs"):
        client.submit_job(tiny())
    assert client.submit_job(tiny(), request_id=f"{transport} 0").id == queued[0].id
    (watch_over_grpc if transport == "grpc" else watch_over_http)(server, queued)
    until(lambda: server.metric("lotwise_watchers") == 0)
    for job in queued:
        client.cancel_job(job.id)


def test_messages_that_are_too_large_are_refused(client):
    with pytest.raises(InvalidInputError, match="--max-request-mib"):
        client.validate(tiny(labels={"drawing": "x" * 3_000_000}))
    with pytest.raises(ServiceError, match="--max-response-mib") as refusal:
        client.solve(tiny(labels={"drawing": "x" * 1_500_000}))
    assert not isinstance(refusal.value, BusyError)  # no retry would help


def test_a_body_is_refused_before_it_is_read_or_unpacked(connect):
    announced, endless_chunks, packed = connect(), connect(), connect()
    announced.request("POST", "/v1/solve", headers=JSON | {"content-length": str(10**12)})
    endless_chunks.request("POST", "/v1/solve", headers=JSON | {"transfer-encoding": "chunked"})
    endless_chunks.send(b"100000\r\n%b\r\n" % (b" " * 2**20) * 3)
    packed.request("POST", "/v1/solve", gzip.compress(b" " * 2**22) * 400, JSON | {"content-encoding": "gzip"})
    assert [each.getresponse().status for each in (announced, endless_chunks, packed)] == [413] * 3


def test_a_conversion_is_held_to_the_limit_on_memory_and_the_server_goes_on(tmp_path):
    with Service(tmp_path, *HTTP, "--max-memory-mib=400", "--job-slots=0") as server, server.http() as http:
        refused = http.post("/v1/validate", content=b"[%b0]" % (b"{}," * 20_000_000), headers=JSON)
        assert (refused.status_code, "--max-memory-mib" in refused.text) == (429, True)
        assert http.post("/v1/validate", json={"problem": tiny_fields()}).status_code == 200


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
