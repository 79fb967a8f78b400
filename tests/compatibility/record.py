"""Writes the present version's set in released/: what it promises, and files that it has stored.

python run.py python -m tests.compatibility.record [--again]
"""

import argparse
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from tests.compatibility import record_board, record_files, record_jobs
from tests.compatibility.releases import RELEASES, buf, present_version
from tests.compatibility.surface import ROOT, surface


def traces_of_this_machine(folder):
    """The files that name a folder or the host."""
    places = [str(ROOT), f"{Path.home()}/", f"{tempfile.gettempdir()}/", sys.prefix]
    worker = re.escape(socket.gethostname()) + "-[0-9a-f]{8}"
    trace = re.compile("|".join([*map(re.escape, places), worker]).encode())
    return [path.name for path in folder.rglob("*") if path.is_file() and any(map(trace.search, _contents(path)))]


def _contents(path):
    if not zipfile.is_zipfile(path):
        return [path.read_bytes()]
    with zipfile.ZipFile(path) as archive:
        return [archive.read(name) for name in archive.namelist()]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--again", action="store_true", help="replace the set; only until the version is published")
    target = RELEASES / present_version()
    if not parser.parse_args().again and target.exists():
        sys.exit(
            f"{target.name} is recorded. Raise the version in pyproject.toml or, if it is unpublished, use --again."
        )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "set")
        folder.mkdir()
        subprocess.run(
            [buf(), "build", ROOT / "proto", "--exclude-source-info", "-o", folder / "api.binpb"], check=True
        )
        (folder / "surface.txt").write_text("\n".join(surface()) + "\n", "utf-8", newline="\n")
        replan = record_files.record(folder)
        record_jobs.record(folder, Path(scratch), replan)
        record_board.record(folder, Path(scratch))
        if traces := traces_of_this_machine(folder):
            sys.exit(f"Nothing was written, since these name this machine: {', '.join(traces)}.")
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(folder, target)
    print(f"Recorded {target.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
