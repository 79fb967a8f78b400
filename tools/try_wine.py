"""Runs lotwise on a Windows Python under Wine: `python tools/try_wine.py FOLDER`.

It needs Debian's wine64 and micromamba. FOLDER keeps the Windows Python and Wine's own files for the next run.
"""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
FOR_WINDOWS = ("--platform", "win_amd64", "--python-version", "3.11", "--only-binary", ":all:")
WINE = shutil.which("wine64") or shutil.which("wine") or "/usr/lib/wine/wine64"


def install(home: Path) -> None:
    packages = home / "Lib" / "site-packages"
    if not home.exists():
        create = ("micromamba", "create", "--yes", "--quiet", "--prefix", home, "--channel", "conda-forge")
        subprocess.run([*create, "--platform", "win-64", "python=3.11"], check=True)
        shutil.rmtree(home / "lib", ignore_errors=True)  # Wine would take it for Lib
        needs = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
        # pip judges a dependency's markers by the machine that it runs on, so it would miss colorama.
        subprocess.run(
            [*PIP, "install", "--no-compile", "--target", packages, *FOR_WINDOWS, *needs, "colorama"], check=True
        )
    subprocess.run([*PIP, "install", "--upgrade", "--no-compile", "--no-deps", "--target", packages, ROOT], check=True)


class Windows:
    def __init__(self, folder: Path) -> None:
        self.home, self.work = folder / "python", folder / "Jürgen"
        self.environment = os.environ | {
            "WINEPREFIX": str(folder / "wine"),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe=;ucrtbase=n,b",
            "WINEPATH": f"Z:{self.home / 'Library' / 'bin'}",
            "LC_ALL": "C.UTF-8",
        }

    def start(self, *arguments: str) -> "subprocess.Popen[bytes]":
        """Wine's Python needs pipes for its standard streams."""
        command = [WINE, str(self.home / "python.exe"), "-m", "lotwise_client.cli", *arguments]
        pipe = subprocess.PIPE
        return subprocess.Popen(command, cwd=self.work, env=self.environment, stdin=pipe, stdout=pipe, stderr=pipe)

    def run(self, *arguments: str) -> str:
        print("lotwise", *arguments, flush=True)
        process = self.start(*arguments)
        output, errors = process.communicate(timeout=900)
        require(process.returncode == 0, f"exit status {process.returncode}: {errors.decode('cp1252', 'replace')}")
        return output.decode("cp1252")


def require(condition: object, failure: str) -> None:
    if not condition:
        sys.exit(f"Failed: {failure}")


def solve_and_replan(windows: Windows) -> None:
    names = ("plan.json", "plan.html", "plan.xlsx", "plan.csv", "plan")
    for _ in range(2):  # the second time over the files of the first
        outputs = [word for name in names for word in ("--output", name)]
        plan = json.loads(windows.run("solve", "plant.json", "--time-limit", "5", "--json", *outputs))
    require(all((windows.work / name).exists() for name in names), "an output is missing")
    require(list(windows.work.glob("plan/dispatch-*.csv")), "the folder has no dispatch lists")
    codes = {warning["code"] for warning in plan["warnings"]}
    require(plan["orders"] and not codes & {"compiling", "compile_failed"}, f"no plan by the compiled search: {codes}")
    now = str(round(plan["metrics"]["makespan"] - 600))
    said = windows.run("replan", "plant.json", "plan.xlsx", "--now", now, "--time-limit", "3", "--output", "next.xlsx")
    require("Replanned from" in said, said)


def plan_from_an_export(windows: Windows) -> None:
    """This follows docs/plan-a-shop.md."""
    windows.run("example", "machine-shop", "--output", ".")
    mapping = ("--mapping", "mapping.toml")
    windows.run("solve", "export", *mapping, "--output", "monday.xlsx", "--output", "monday.html")
    windows.run("replan", "export", "monday.xlsx", *mapping, "--now", "2027-03-09 06:00", "--output", "tuesday.xlsx")
    planned = ("export", "tuesday.xlsx", *mapping)
    said = windows.run("promise", *planned, "--item", "CYL-80", "--quantity", "25")
    require("2027-" in said, said)
    windows.run("what-if", *planned, "--extra-shift", "2027-03-13", "06:00-14:00", "--output", "saturday.html")
    windows.run("explain", *planned, "--output", "late.xlsx")
    require(all((windows.work / name).exists() for name in ("saturday.html", "late.xlsx")), "an output is missing")


def call_over_http(url: str, problem: Path) -> None:
    with urllib.request.urlopen(url, timeout=60) as page:
        require(page.headers.get_content_type() == "text/html", "the board's page is not served")
    body = json.dumps({"problem": json.loads(problem.read_bytes()), "options": {"time_limit": "3s"}}).encode()
    request = urllib.request.Request(f"{url}/v1/solve", body, {"Content-Type": "application/json"})
    with urllib.request.urlopen(request, timeout=300) as answer:
        require(json.load(answer)["solution"]["orders"], "no plan over HTTP")


def serve_a_job(windows: Windows) -> None:
    anywhere = "127.0.0.1:0"
    server = windows.start("serve", "--listen", anywhere, "--http", anywhere, "--database", "sqlite:///jobs.sqlite")
    try:
        assert server.stdout and server.stderr
        greeting = server.stdout.readline().decode()
        if not greeting:  # it has ended, so reading its errors cannot block
            sys.exit(f"Failed: {server.stderr.read().decode('cp1252', 'replace')}")
        at = ("--server", greeting.split()[-1])
        job = json.loads(windows.run("jobs", "submit", "plant.json", "--time-limit", "3", "--wait", "--json", *at))
        require(job["state"] == "JOB_STATE_SUCCEEDED", job["state"])
        windows.run("jobs", "get", job["id"], "--output", "job.xlsx", *at)
        require((windows.work / "job.xlsx").exists(), "the job's plan was not written")
        call_over_http(server.stdout.readline().decode().split()[-1], windows.work / "plant.json")
    finally:
        server.kill()


def main() -> None:
    windows = Windows(Path(sys.argv[1] if len(sys.argv) == 2 else sys.exit(__doc__)).resolve())
    install(windows.home)
    shutil.rmtree(windows.work, ignore_errors=True)
    windows.work.mkdir()
    shutil.copy(ROOT / "examples" / "gearbox-shop.json", windows.work / "plant.json")
    print(windows.run("warm-up").strip())
    solve_and_replan(windows)
    plan_from_an_export(windows)
    serve_a_job(windows)
    print("All of it works under Wine.")


if __name__ == "__main__":
    main()
