"""The command, what it serves, and a board whose server is lost or wants a token."""

import subprocess
import sys
from contextlib import contextmanager

import httpx
import pytest
from playwright.sync_api import expect

from tests.client.report.pages import rows
from tests.support.board import shop
from tests.support.servers import HTTP, LOTWISE, Service, environment, lotwise, until


@contextmanager
def board(folder, *arguments, **variables):
    """Runs `lotwise board`, kills it, and gives the page's address. Linux keeps its plans in the folder by default."""
    database = [] if sys.platform == "linux" else ["--database", f"sqlite:///{folder}/jobs.sqlite"]
    env = environment(XDG_DATA_HOME=str(folder), LOTWISE_CORES="1", **variables)
    command = [*LOTWISE, "board", *database, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env) as process:
        try:
            yield process.stdout.readline().split()[-1]
        finally:
            process.kill()


def test_the_address_comes_from_the_flag_and_else_from_the_variable(tmp_path):
    with board(tmp_path, "--no-browser", LOTWISE_HTTP="127.0.0.1:0") as url:
        assert url.startswith("http://127.0.0.1:") and ":8750/" not in url
    with board(tmp_path, "--no-browser", *HTTP, LOTWISE_HTTP="no address") as url:
        assert url.startswith("http://127.0.0.1:")


def test_plans_and_what_was_typed_outlive_the_server_and_the_page(visit, tmp_path):
    with board(tmp_path, "--no-browser", *HTTP) as url:
        planner = visit(url)
        planner.plan(shop())
        planner.drag("B/1 drill", machine="spare")
        planner.sees("#bar", "Moved B/1")
        planner.page.reload()
        planner.sees("#bar", "Moved B/1")
        planner.make("Keep")
        planner.press("Replan")
        planner.press("+ Breakdown")
        planner.enter(id="mill", until="2027-03-22T12:00")
        planner.page.reload()
        planner.ready()
        planner.press("Replan")
        assert planner.page.input_value("[name=until]") == "2027-03-22T12:00"
    planner.press("Make the new plan")
    expect(planner.page.locator("#lost")).to_be_visible()

    with board(tmp_path, "--no-browser", "--http", url.split("/")[2]):
        planner.sees("#origin", "mill is down")
        planner.ready()
        assert planner.page.is_hidden("#lost")
        planner.excuse("net::ERR_")

        other = visit(url)
        other.sees("#plans", "Replan")
        replan, edited, first = rows(other.page, "#plans")
        assert [row[0] for row in (replan, edited, first)] == [
            "Pin shopReplan",
            "Pin shopEdited plan",
            "Pin shopNew plan",
        ]
        assert first[2] == "shop.json"
        assert edited[2].startswith("New plan of ") and "Moved B/1, operation drill, to spare" in edited[2]
        assert replan[2].startswith("Edited plan of ") and "mill is down Mon 22 Mar 2027, 06:00 – 12:00" in replan[2]
        other.page.click("#plans td:nth-child(3) a")
        other.ready()
        assert other.runs()["B/1 drill"] == ("spare", 4)

        other.page.go_back()
        other.page.click("text=Delete")
        other.press("Delete for good")
        expect(other.page.locator("#plans tbody tr")).to_have_count(2)
        planner.page.close()


@pytest.mark.skipif(sys.platform != "linux", reason="BROWSER names a command in this form only there")
def test_the_command_opens_its_file_in_the_browser(visit, tmp_path, pytestconfig):
    folder, opened = pytestconfig.rootpath / "examples/machine-shop", tmp_path / "opened"
    (tmp_path / "browser.py").write_text(f"import sys; open({str(opened)!r}, 'w').write(sys.argv[1])")
    flags = "--mapping", folder / "mapping.toml", "--setting", "Name=North plant"
    with board(tmp_path, folder / "export", *flags, *HTTP, BROWSER=f"{sys.executable} {tmp_path}/browser.py %s") as url:
        assert until(lambda: opened.exists() and opened.read_text()) == url
        planner = visit(url)
        planner.sees("#opened", "North plant16 machines")
        planner.page.close()
    assert (tmp_path / "lotwise/jobs.sqlite").is_file()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["absent.xlsx"], "Cannot read absent.xlsx"), (["--mapping", "mapping.toml"], "need a FILE")],
)
def test_a_wrong_path_stops_the_command(arguments, cause, tmp_path):
    result = lotwise("board", *arguments, cwd=tmp_path)
    assert (result.returncode, cause in result.stderr) == (2, True)


def test_a_shared_server_asks_for_its_token(visit, tmp_path):
    with Service(tmp_path, *HTTP, env={"LOTWISE_TOKEN": "a-long-enough-secret"}) as server:
        assert httpx.get(f"{server.url}/board/problems/machine-shop", trust_env=False).status_code == 401
        planner = visit(server.url)
        planner.enter("#token", token="wrong")
        planner.press("Go on")
        expect(planner.page.locator("#token-refused")).to_be_visible()
        planner.enter("#token", token="a-long-enough-secret")
        planner.press("Go on")
        planner.plan(shop())
        with planner.page.expect_download():
            planner.press("Download workbook")
        planner.excuse("401")
        planner.page.close()


def test_long_work_is_cancelled(planner):
    planner.plan(shop())
    planner.page.route("**/v1/solve?*", lambda route: None)  # it never answers
    planner.drag("B/1 drill", machine="spare")
    planner.sees("#bar", "Trying the move")
    planner.drag("C/1 drill", hours=1)  # it must not take the first move's place
    planner.sees("#ghost", "spare")
    expect(planner.page.locator("#bar progress")).to_be_visible()
    planner.press("Cancel")
    expect(planner.page.locator("#bar")).to_be_hidden()
    assert planner.page.is_hidden("#ghost")
    planner.page.reload()
    planner.ready()
    assert planner.runs()["B/1 drill"] == ("mill", 4)


def test_a_plan_that_is_gone_is_said_to_be(visit, server):
    visit(f"{server.url}/#plan=gone").sees("#bar", "There is no such plan")


def test_only_the_pages_own_files_are_served(http):
    policy = http.get("/").headers["content-security-policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy
    assert http.get("/assets/report/scripts/chart.js").headers["content-type"].startswith("text/javascript")
    for path in ("/assets/report/page.py", "/assets/board/static/%2E%2E/%2E%2E/errors.py", "/board/problems/given"):
        assert http.get(path).status_code == 404
