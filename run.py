"""Runs a command in the project's own environment, which it sets up first with nothing but Python and pip.

python run.py lotwise solve examples/pump-parts.json
python run.py pytest
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
STAMP = ENVIRONMENT / "installed-from"


def set_up() -> None:
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    if STAMP.exists() and STAMP.read_text() == wanted:
        return
    print(f"Setting up {ENVIRONMENT}", file=sys.stderr)
    venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [str(PROGRAMS / "python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    for arguments in (["pip>=25.1"], ["--editable", ".", "--group", "dev"]):  # groups need pip 25.1
        if subprocess.run([*pip, *arguments], cwd=ROOT, stdout=sys.stderr, check=False).returncode:
            sys.exit("The set-up failed: see pip's message above.")
    STAMP.write_text(wanted)
    # A failure is printed and stops nothing: solves work without the compiled search.
    subprocess.run([str(PROGRAMS / "lotwise"), "warm-up"], stdout=sys.stderr, check=False)


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("lotwise needs Python 3.11 or later.")
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    set_up()
    os.environ["PATH"] = f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"
    program = shutil.which(sys.argv[1]) or sys.exit(f"There is no command {sys.argv[1]!r}.")
    if os.name != "nt":
        os.execv(program, [program, *sys.argv[2:]])
    signal.signal(signal.SIGINT, lambda *_: None)  # the command gets Ctrl-C too, and decides what it means
    return subprocess.run([program, *sys.argv[2:]], check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
