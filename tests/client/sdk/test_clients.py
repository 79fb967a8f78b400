import asyncio
import inspect
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime, timedelta, timezone
from pathlib import Path

import psutil
import pytest

import lotwise_client
from lotwise import v1
from lotwise.v1.job_service_pb2 import JOB_STATE_SUCCEEDED
from lotwise_client import AsyncClient, Client, InvalidInputError, NotFoundError, UnauthenticatedError, UnavailableError
from lotwise_client.sdk.options import Options
from tests.support.servers import FOR_EVER, endless, is_gone, solvers_of, tiny, until


def embedded_server_of(pid):
    return next(child for child in psutil.Process(pid).children() if "lotwise_server.embedded" in child.cmdline())


def test_both_clients_have_the_same_methods():
    def methods(kind):
        return {name: inspect.signature(each).parameters for name, each in vars(kind).items() if name[0] != "_"}

    assert methods(Client) == methods(AsyncClient)


def test_every_public_name_loads_without_the_solvers():
    script = "import sys; from lotwise_client import *; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "grpc" in loaded
    assert not {"ortools", "numba", "numpy", "dbos", "lotwise_server", "lotwise_models"} & set(loaded)
    assert not hasattr(lotwise_client, "Endpoint")


def test_one_namespace_has_every_message_and_constructors_take_plain_values():
    start = datetime(2027, 3, 1, 6, tzinfo=timezone(timedelta(hours=1)))
    built = v1.Problem(start=start, time_unit="TIME_UNIT_HOUR", orders=[{"id": "A"}, v1.Order(id="B")])
    assert (built.start.ToJsonString(), built.time_unit) == ("2027-03-01T05:00:00Z", v1.TIME_UNIT_HOUR)
    files = {getattr(v1, name).DESCRIPTOR.file for name in v1.__all__ if not name.isupper()}
    assert {Path(file.name).name for file in files} == {path.name for path in Path(v1.__file__).parent.glob("*.proto")}


def test_the_async_client_makes_every_call(server):
    async def use():
        async with AsyncClient(server.address) as client:
            plan = await client.solve(tiny(), time_limit=30)
            assert (await client.evaluate(tiny(), plan)).objective_value == plan.objective_value == 13
            assert [response.last async for response in client.solve_stream(tiny())][-1]
            assert (await client.compare(tiny(), time_limit=5)).solution.objective_value == 13
            assert (await client.explain(tiny(), plan, orders="A", time_limit=30)).orders[0].alone.ready == 13
            following = tiny()
            following.baseline.CopyFrom(plan)
            assert (await client.promise(following, following.products[0].id, 1)).ready == 7
            assert [fault.field for fault in await client.validate(tiny(0))] == ["orders[0].quantity"]
            with pytest.raises(InvalidInputError) as refusal:
                await client.solve(tiny(product="plnk"))
            assert refusal.value.faults == await client.validate(tiny(product="plnk"))
            job = await client.wait_job((await client.submit_job(tiny())).id)
            assert job.state == JOB_STATE_SUCCEEDED
            assert await client.get_job(job.id) == await client.cancel_job(job.id) == job
            assert [each.id async for each in client.list_jobs()] == [job.id]
            await client.delete_job(job.id)
            with pytest.raises(NotFoundError):
                await client.get_job(job.id)

    asyncio.run(use())


def test_cancelling_a_task_stops_its_search(server):
    async def use():
        async with AsyncClient(server.address) as client:
            solving = asyncio.create_task(client.solve(endless(), time_limit=FOR_EVER))
            await asyncio.to_thread(until, lambda: server.metric("lotwise_busy_slots", pool="search"))
            solving.cancel()
            return await client.solve(tiny())

    assert asyncio.run(use()).objective_value == 13


def test_leaving_the_loop_stops_the_search(client):
    for _ in client.solve_stream(endless(), time_limit=FOR_EVER):
        break
    assert client.solve(tiny()).objective_value == 13


@pytest.mark.parametrize("method", ["solve", "compare"])
def test_a_call_that_waits_is_told_why_by_either_client(server, client, method, monkeypatch):
    heard = []
    monkeypatch.setattr("lotwise_client.sdk.waiting.logger.info", lambda _, reason: heard.append(reason))

    async def call_async():
        async with AsyncClient(server.address) as other:
            return await getattr(other, method)(tiny())

    server.await_free_slots()
    with ThreadPoolExecutor() as threads, closing(client.solve_stream(endless(), time_limit=FOR_EVER)) as blocker:
        next(blocker)
        assert heard == []
        calls = [threads.submit(getattr(client, method), tiny()), threads.submit(asyncio.run, call_async())]
        until(lambda: len(heard) == 2)
    assert all("0 for jobs, 1 for calls" in reason for reason in heard)
    assert [getattr(call.result(), "solution", call.result()).objective_value for call in calls] == [13, 13]


def test_a_misspelt_option_is_not_ignored(client):
    with pytest.raises(TypeError, match="timelimit"):
        client.solve(tiny(), timelimit=1)


@pytest.mark.parametrize("name", Options.__annotations__)
def test_an_option_of_the_wrong_type_is_named(client, name):
    with pytest.raises(TypeError, match=f"option {name} is '1s', and must be"):
        client.solve(tiny(), **{name: "1s"})


def test_a_server_that_never_answered_is_not_waited_for():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        with Client(address) as client, pytest.raises(UnavailableError, match=address):
            client.wait_job("any")

        async def wait():
            async with AsyncClient(address) as client:
                await client.wait_job("any")

        with pytest.raises(UnavailableError, match=address):
            asyncio.run(wait())


@pytest.mark.parametrize("address", ["", "localhost", "http://localhost:50051", "50051"])
def test_a_bad_address_is_refused(address):
    with pytest.raises(InvalidInputError, match="HOST:PORT"):
        Client(address)


@pytest.mark.parametrize("tls", [True, "ca.pem"])
def test_tls_in_another_form_is_shown_the_right_one(tls):
    with pytest.raises(TypeError, match=r"Tls\(\) trusts"):
        Client("localhost:50051", tls=tls)


def test_an_embedded_server_is_private_and_leaves_nothing_behind(tmp_path, monkeypatch):
    for name in ("TMPDIR", "XDG_DATA_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("LOTWISE_DATABASE", f"sqlite:///{tmp_path}/the-users.sqlite")
    with Client() as client:
        assert client.solve(tiny()).objective_value == 13
        assert list(tmp_path.rglob("*.sqlite")) == []
        embedded = embedded_server_of(os.getpid())
        (port,) = {each.laddr.port for each in embedded.net_connections() if each.status == psutil.CONN_LISTEN}
        with Client(f"127.0.0.1:{port}") as neighbour, pytest.raises(UnauthenticatedError):
            neighbour.validate(tiny())
        assert client.wait_job(client.submit_job(tiny()).id).solution.objective_value == 13
        processes = [embedded, *solvers_of(embedded.pid)]
    assert all(map(is_gone, processes))
    assert list(tmp_path.iterdir()) == []


def test_an_embedded_server_dies_with_its_parent_in_the_middle_of_a_search(tmp_path):
    lotwise_client.write_problem(tmp_path / "plant.json", endless())
    (tmp_path / "asyncio.py").write_text("raise SystemExit('a module of the user was imported')")
    script = f"""
from lotwise_client import Client, read_problem
for _ in Client().solve_stream(read_problem("plant.json"), time_limit={FOR_EVER}, workers=1):
    print(flush=True)
"""
    with subprocess.Popen([sys.executable, "-Pc", script], cwd=tmp_path, stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline()
        processes = [embedded_server_of(parent.pid), *solvers_of(parent.pid)]
        parent.kill()
    assert len(processes) > 1
    until(lambda: all(map(is_gone, processes)))


def test_an_embedded_server_takes_its_limits_from_the_environment(monkeypatch):
    monkeypatch.setenv("LOTWISE_MAX_QUANTITY", "3")
    with Client() as client:
        assert [fault.field for fault in client.validate(tiny(4))] == ["orders[0].quantity"]
    monkeypatch.setenv("LOTWISE_MAX_QUANTITY", "many")
    with Client() as client, pytest.raises(InvalidInputError, match="LOTWISE_MAX_QUANTITY"):
        client.validate(tiny())
