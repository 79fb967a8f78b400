import pytest

from tests.support.postgres import postgres
from tests.support.servers import client, server

__all__ = ["client", "postgres", "server"]


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def new_database(request, tmp_path_factory):
    """Gives the URL of an empty database, of each kind in turn."""
    if request.param == "postgresql":
        return request.getfixturevalue("postgres").new_database
    return lambda: f"sqlite:///{tmp_path_factory.mktemp('database')}/jobs.sqlite"
