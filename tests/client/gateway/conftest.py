import pytest

from tests.support.servers import HTTP, Service, client

__all__ = ["client"]


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    scratch = tmp_path_factory.mktemp("scratch")
    variables = dict.fromkeys(("TMPDIR", "TEMP"), str(scratch))
    with Service(folder, *HTTP, "--http-hosts", "plan.example,proxy.example:8443", env=variables) as service:
        service.scratch = scratch
        yield service
        assert not service.logged("A call failed")


@pytest.fixture
def http(server):
    with server.http() as connected:
        yield connected
