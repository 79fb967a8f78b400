"""The board finds the plans that the board of any release has kept, with what they were made from."""

import shutil

import pytest

from tests.compatibility.releases import releases
from tests.support.board import Planner
from tests.support.browser import browser
from tests.support.servers import HTTP, Service

__all__ = ["browser"]
WITH_A_BOARD = [release for release in releases() if release.name != "1.0.0"]


@pytest.mark.parametrize("release", WITH_A_BOARD, ids=lambda path: path.name)
def test_its_plans_are_listed_with_their_origins_and_open(release, browser, tmp_path):
    shutil.copy(release / "board/jobs.sqlite", tmp_path)
    with Service(tmp_path, *HTTP) as server:
        planner = Planner(browser.new_page(), server.url)
        planner.page.wait_for_selector("#plans tbody tr")
        replan, first = planner.page.locator("#plans tbody tr").all_text_contents()
        assert all(text in first for text in ("Pin shop", "New plan", "shop.json")), first
        assert all(text in replan for text in ("Pin shop", "Replan", "New plan of", "mill is down")), replan
        planner.page.click("#plans td a")
        planner.ready()
        assert planner.runs()["A/1 drill"][0] == "spare"
        assert planner.trouble == []
        planner.page.close()
