import pytest

from lotwise_client.formats.writers import write_solution
from tests.support.browser import browser

__all__ = ["browser"]


@pytest.fixture
def open_file(browser):
    """Opens a page, far from any plant's zone. Every test fails on a console message, a dialog or a request."""
    contexts, trouble = [], []

    def open_(path, **device):
        settings = {"viewport": {"width": 1400, "height": 1200}, "timezone_id": "Pacific/Auckland", "locale": "de"}
        contexts.append(browser.new_context(**(settings | device)))
        contexts[-1].set_default_timeout(60_000)
        page = contexts[-1].new_page()
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda each: each.url.startswith((path.as_uri(), "data:")) or trouble.append(each.url))
        page.goto(path.as_uri())
        if page.locator("#gantt").count():
            page.wait_for_selector("#showing:not(:empty)")
        return page

    open_.trouble = trouble
    yield open_
    for context in contexts:
        context.close()
    assert trouble == []


@pytest.fixture
def open_plan(open_file, tmp_path):
    def open_(problem, solution, **device):
        write_solution(tmp_path / "plan.html", problem, solution)
        return open_file(tmp_path / "plan.html", **device)

    return open_
