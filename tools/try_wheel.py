"""Builds the wheel, installs it in a new environment, and solves an example with it outside the checkout."""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CARRIED = """
from importlib.resources import files
assert (files("lotwise.v1") / "problem.proto").is_file()
"""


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
    if solution["status"] != "STATUS_OPTIMAL":
        sys.exit(f"The installed wheel gave {solution['status']}.")
    print(f"The installed wheel solves an example: {solution['objective_value']:,.0f}")


if __name__ == "__main__":
    main()
