"""Stores the job database of a board on which a planner has made a plan from a file, and then a replan."""

import sys

from tests.compatibility.record_jobs import copy_sqlite, nameless_host
from tests.support.board import Planner, shop
from tests.support.browser import CHROMIUM, chromium
from tests.support.servers import HTTP, Service


def record(folder, scratch):
    if not CHROMIUM:
        sys.exit("Chromium is needed: see .ci/install-programs.")
    with Service(scratch / "board", *HTTP, env=nameless_host(scratch)) as server, chromium() as browser:
        planner = Planner(browser.new_page(), server.url)
        planner.plan(shop())
        planner.press("Replan")
        planner.press("+ Breakdown")
        planner.enter(id="mill", until="2027-03-22T12:00")
        planner.make("Make the new plan")
        assert not planner.trouble, planner.trouble
    (folder / "board").mkdir()
    copy_sqlite(scratch / "board/jobs.sqlite", folder / "board/jobs.sqlite")
