"""Where the sets of the releases are. Nothing in a published one is ever changed."""

import shutil
import sysconfig
import tomllib
from pathlib import Path

from lotwise_client import read_problem

RELEASES = Path(__file__).parent / "released"
ACTUALS_AT = 165  # the `now` of the dispatch lists that are filled in


def present_version():
    return tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]["version"]


def releases():
    return sorted(path for path in RELEASES.glob("*") if path.is_dir())


def read_example(folder):
    """Reads an export by its mapping file, or else a folder of CSV files."""
    if (folder / "mapping.toml").exists():
        return read_problem(folder / "export", mapping=folder / "mapping.toml")
    return read_problem(folder)


def buf():
    return shutil.which("buf", path=sysconfig.get_path("scripts")) or "buf"
