"""Runs a command in the project's own environment, which it sets up first with nothing but Python and pip.

python run.py lotwise solve examples/pump-parts.json
python run.py pytest
"""

import hashlib
import os
import platform
import shutil
import signal
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
STAMP = ENVIRONMENT / "installed-from"


def refusal(version: "tuple[int, ...]", target: str, machine: str) -> str:
    """Says why this Python cannot run lotwise, or returns "". `target` is the platform that it was built for."""
    if not (3, 11) <= version[:2] <= (3, 14):
        return f"lotwise needs Python 3.11 to 3.14, and this is {version[0]}.{version[1]}."
    if target.startswith("macosx") and machine != "arm64":
        return "On a Mac, lotwise needs Apple silicon and a Python for it, since numba has no build for Intel."
    if target == "win-arm64":
        return "On Windows, lotwise needs the x64 build of Python, since gRPC has no build for ARM."
    if not (target in ("win-amd64", "linux-x86_64", "linux-aarch64") or target.startswith("macosx")):
        return f"lotwise needs a 64-bit Python on Windows, Linux or macOS, and this one is for {target}."
    return ""


def name_sources_relatively() -> None:
    """Python 3.11 on Windows reads a .pth file in the ANSI code page, which garbles a folder such as "Jürgen"."""
    for file in ENVIRONMENT.glob("[Ll]ib/**/site-packages/*lotwise*.pth"):
        folders = [file.parent / line for line in file.read_text(encoding="utf-8").splitlines()]
        file.write_text("".join(f"{os.path.relpath(each, file.parent)}\n" for each in folders), encoding="ascii")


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
    name_sources_relatively()
    STAMP.write_text(wanted)
    # A failure is printed and stops nothing: solves work without the compiled search.
    subprocess.run([str(PROGRAMS / "lotwise"), "warm-up"], stdout=sys.stderr, check=False)


def main() -> int:
    reason = refusal(tuple(sys.version_info[:2]), sysconfig.get_platform(), platform.machine())
    if reason:  # no `:=`, so that an old Python gets this far
        sys.exit(reason)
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
