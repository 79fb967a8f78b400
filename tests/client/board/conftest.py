import pytest
from playwright.sync_api import expect

from tests.support.board import Planner
from tests.support.browser import browser
from tests.support.servers import HTTP, PATIENCE, Service

__all__ = ["browser"]
expect.set_options(timeout=1000 * PATIENCE)


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("server"), *HTTP) as service:
        yield service
        assert not service.logged("A call failed")


@pytest.fixture
def visit(browser):
    """Opens a board, far from the plant's zone. A test fails on any console message that it has not taken."""
    planners = []

    def visit_(url, **device):
        settings = {"viewport": {"width": 1366, "height": 900}, "timezone_id": "Pacific/Auckland", "locale": "de"}
        planners.append(Planner(browser.new_context(**(settings | device)).new_page(), url))
        return planners[-1]

    yield visit_
    trouble = [each for planner in planners for each in planner.trouble]
    for planner in planners:
        planner.page.context.close()
    assert trouble == []


@pytest.fixture
def planner(visit, server):
    return visit(server.url)


@pytest.fixture
def http(server):
    with server.http() as connected:
        yield connected
