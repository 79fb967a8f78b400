"""Builds the wheel, installs it in a new environment, and uses its command and its board outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parent.parent
CARRIED = """
from importlib.resources import files
assert (files("lotwise.v1") / "problem.proto").is_file()
"""


def try_board(lotwise: Path, folder: Path) -> None:
    """Plans the machine shop in Chromium, which finds any script, style or example that the wheel lacks."""
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not chromium and not os.environ.get("CI"):
        print("The board was not tried, since Chromium is not on PATH.")
        return
    flags = "--no-browser", "--http", "127.0.0.1:0", "--database", f"sqlite:///{folder}/jobs.sqlite"
    trouble: list[object] = []
    with subprocess.Popen([lotwise, "board", *flags], cwd=folder, stdout=subprocess.PIPE, text=True) as board:
        assert board.stdout
        try:
            with sync_playwright() as playwright:
                page = playwright.chromium.launch(executable_path=chromium).new_page()
                page.set_default_timeout(180_000)
                page.on("console", lambda message: trouble.append(message.text))
                page.on("pageerror", lambda error: trouble.append(error))
                page.goto(board.stdout.readline().split()[-1])
                for name in ("Machine shop", "Make a plan", "Stop and keep this plan", "Print day lists"):
                    page.get_by_role("button", name=name, exact=True).click()
                page.locator(".lists article").first.wait_for()
        finally:
            board.terminate()
    if trouble:
        sys.exit(f"The installed board logged {trouble}.")
    print("The installed board plans the machine shop.")


def main() -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        programs = folder / "environment" / ("Scripts" if os.name == "nt" else "bin")

        def run(*command: str | Path) -> bytes:
            return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout

        pip = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
        run(*pip, "wheel", "--no-deps", ROOT)
        venv.create(programs.parent)
        run(*pip, "--python", programs.parent, "install", "--no-compile", *folder.glob("*.whl"))
        run(programs / "python", "-c", CARRIED)
        listed = {line.split()[0] for line in run(programs / "lotwise", "example").decode().splitlines()}
        if missing := {path.stem for path in ROOT.glob("examples/*.json")} - listed:
            sys.exit(f"The wheel lacks the examples {sorted(missing)}: list them in pyproject.toml.")
        (folder / "plant.json").write_bytes(run(programs / "lotwise", "example", "paper-cnc"))
        outputs = ("--output", "plan.html", "--output", "plan.xlsx")
        solution = json.loads(
            run(programs / "lotwise", "solve", "plant.json", "--time-limit", "60", "--json", *outputs)
        )
        try_board(programs / "lotwise", folder)
    if solution["status"] != "STATUS_OPTIMAL":
        sys.exit(f"The installed wheel gave {solution['status']}.")
    print(f"The installed wheel solves an example: {solution['objective_value']:,.0f}")


if __name__ == "__main__":
    main()
