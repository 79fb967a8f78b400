import shutil
import ssl
import subprocess
from functools import partial

import grpc
import httpx
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from lotwise_client import Client, Tls, UnauthenticatedError, UnavailableError
from lotwise_client.gateway.routes import ROUTES
from lotwise_server.job_service import JobService
from lotwise_server.scheduler_service import SchedulerService
from tests.support.servers import HTTP, PATIENCE, Service, lotwise, tiny

TOKEN = "correct-horse-battery"
METHODS = [
    *(
        f"/{each.DESCRIPTOR.full_name}/{call.name}"
        for each in (SchedulerService, JobService)
        for call in each.DESCRIPTOR.methods
    ),
    "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
]


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """Three self-signed certificates, each its own authority."""
    openssl = shutil.which("openssl") or pytest.skip("openssl is not installed")
    folder = tmp_path_factory.mktemp("keys")
    for name in ("server", "planner", "stranger"):
        request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -addext subjectAltName=IP:127.0.0.1"
        files = f"-subj /CN={name} -keyout {name}.key -out {name}.pem"
        subprocess.run([openssl, *request.split(), *files.split()], cwd=folder, capture_output=True, check=True)
    (folder / "token").write_text(f"\ufeff{TOKEN}\r\n", "utf-8")
    return folder


@pytest.fixture(scope="module")
def server(keys):
    tls = "--tls-cert", keys / "server.pem", "--tls-key", keys / "server.key", "--tls-client-ca", keys / "planner.pem"
    with Service(keys / "service", *HTTP, *tls, "--token-file", keys / "token", "--log-level", "debug") as service:
        yield service


def open_channel(server, keys, authority="server", holder="planner"):
    pair = [(keys / f"{holder}.{suffix}").read_bytes() for suffix in ("key", "pem")] if holder else []
    credentials = grpc.ssl_channel_credentials((keys / f"{authority}.pem").read_bytes(), *pair)
    return grpc.secure_channel(server.address, credentials)


def open_http(server, keys, authority="server", holder="planner"):
    context = ssl.create_default_context(cafile=keys / f"{authority}.pem")
    if holder:
        context.load_cert_chain(keys / f"{holder}.pem", keys / f"{holder}.key")
    return server.http(verify=context)


def http_codes(server, keys, header, **certificates):
    def code(verb, path):
        try:
            response = http.request(verb, path, headers={"authorization": header.strip()} if header else {})
        except httpx.TransportError:
            return grpc.StatusCode.UNAVAILABLE
        assert (response.status_code == 401) == ("www-authenticate" in response.headers)
        return next(each for each in grpc.StatusCode if each.value[0] == response.json().get("code", 0))

    with open_http(server, keys, **certificates) as http:
        return {code("GET", "/openapi.json"), *(code(route.verb, route.path) for route in ROUTES)}


def grpc_codes(server, keys, header, **certificates):
    metadata = [("authorization", header)] if header else []
    with open_channel(server, keys, **certificates) as channel:
        calls = [channel.stream_stream(name)(iter([b""]), metadata=metadata, timeout=PATIENCE) for name in METHODS]
        for call in calls:
            try:
                list(call)
            except grpc.RpcError:
                continue
        return {call.code() for call in calls}


@pytest.fixture(params=[grpc_codes, http_codes])
def codes(request, server, keys):
    """Gives the statuses that the calls end with, for an empty request."""
    return partial(request.param, server, keys)


def test_the_right_token_and_certificate_are_admitted_to_every_call(codes):
    served = {grpc.StatusCode.OK, grpc.StatusCode.INVALID_ARGUMENT, grpc.StatusCode.NOT_FOUND}
    assert codes(f"Bearer {TOKEN}") == served


@pytest.mark.parametrize("header", [None, "Bearer wrong-guess", f"Bearer {TOKEN[:-1]}", "Bearer ", TOKEN])
def test_every_call_refuses_a_missing_or_wrong_token(server, codes, header):
    assert codes(header) == {grpc.StatusCode.UNAUTHENTICATED}
    assert TOKEN[:-1] not in server.log_text()
    assert "wrong-guess" not in server.log_text()


@pytest.mark.parametrize("change", [{"holder": "stranger"}, {"holder": None}, {"authority": "stranger"}])
def test_every_call_fails_with_a_wrong_certificate(codes, change):
    assert codes(f"Bearer {TOKEN}", **change) == {grpc.StatusCode.UNAVAILABLE}


def test_health_needs_no_token(server, keys):
    with open_channel(server, keys) as channel:
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
    assert answer.status == answer.SERVING
    with open_http(server, keys) as http:
        assert http.get("/healthz").json() == {"status": "SERVING"}


def test_the_sdk_speaks_tls_and_names_what_is_missing(server, keys):
    tls = Tls(keys / "server.pem", keys / "planner.pem", keys / "planner.key")
    with server.client(token=TOKEN, tls=tls) as client:
        assert client.solve(tiny()).objective_value == 13
    with server.client(tls=tls) as client, pytest.raises(UnauthenticatedError, match="token"):
        client.solve(tiny())
    with server.client(token=TOKEN) as client, pytest.raises(UnavailableError, match="TLS"):
        client.solve(tiny())
    by_name = server.address.replace("127.0.0.1", "localhost")
    with Client(by_name, token=TOKEN, tls=tls) as client, pytest.raises(UnavailableError, match="another name"):
        client.solve(tiny())


def test_the_command_takes_the_token_from_a_file_or_the_environment(server, keys):
    command = f"jobs list --server {server.address} --tls-ca server.pem --tls-cert planner.pem --tls-key planner.key"
    assert lotwise(*command.split(), "--token-file", "token", cwd=keys).returncode == 0
    assert lotwise(*command.split(), cwd=keys, env={"LOTWISE_TOKEN": TOKEN}).returncode == 0
    refused = lotwise(*command.split(), cwd=keys, env={"LOTWISE_TOKEN": "wrong-guess"})
    assert (refused.returncode, "wrong-guess" in refused.stderr) == (3, False)


def test_a_key_that_does_not_match_is_named(keys):
    result = lotwise("serve", "--listen=127.0.0.1:0", "--tls-cert=server.pem", "--tls-key=planner.key", cwd=keys)
    assert (result.returncode, "--tls-key" in result.stderr) == (2, True)
