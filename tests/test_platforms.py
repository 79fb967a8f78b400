"""What differs on Windows, macOS and network drives, as far as Linux can stand in. tools/try_wine.py does more."""

import ctypes
import errno
import io
import json
import os
import site
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.specifiers import SpecifierSet
from rich.console import Console

import run
from lotwise_client import write_solution
from lotwise_client.cli import main, terminal
from lotwise_client.files.atomic import write_atomically
from lotwise_models.native import missing_runtime
from tests.support.mornings import planned
from tests.support.servers import lotwise, tiny_fields


@pytest.mark.parametrize("minor", range(9, 17))
def test_run_py_takes_the_pythons_that_the_package_takes(minor):
    wanted = tomllib.loads((run.ROOT / "pyproject.toml").read_text("utf-8"))["project"]["requires-python"]
    assert (not run.refusal((3, minor), "linux-x86_64", "x86_64")) == (f"3.{minor}" in SpecifierSet(wanted))


@pytest.mark.parametrize(
    ("target", "machine", "reason"),
    [
        ("win-amd64", "ARM64", ""),
        ("macosx-10.13-universal2", "arm64", ""),
        ("macosx-10.13-universal2", "x86_64", "Apple silicon"),
        ("win-arm64", "ARM64", "x64 build"),
        ("win32", "AMD64", "64-bit"),
    ],
)
def test_run_py_refuses_other_machines_in_a_sentence(target, machine, reason):
    refusal = run.refusal((3, 12), target, machine)
    assert reason in refusal if reason else not refusal


def test_the_sources_are_found_by_an_ascii_path_in_any_folder(tmp_path, monkeypatch):
    root = tmp_path / "Jürgen"
    packages = root / ".venv/Lib/site-packages"
    packages.mkdir(parents=True)
    (root / "client").mkdir()
    (packages / "_editable_impl_lotwise.pth").write_text(str(root / "client"), "utf-8")
    monkeypatch.setattr(run, "ENVIRONMENT", root / ".venv")
    monkeypatch.setattr(sys, "path", list(sys.path))
    run.name_sources_relatively()
    site.addsitedir(str(packages))
    assert ((packages / "_editable_impl_lotwise.pth").read_bytes().isascii(), sys.path[-1]) == (
        True,
        str(root / "client"),
    )


def solve_with(tmp_path, **modules):
    for name, text in modules.items():
        (tmp_path / "site" / f"{name}.py").parent.mkdir(exist_ok=True)
        (tmp_path / "site" / f"{name}.py").write_text(text)
    (tmp_path / "plant.json").write_text(json.dumps(tiny_fields()))
    return lotwise("solve", "plant.json", cwd=tmp_path, env={"PYTHONPATH": str(tmp_path / "site")})


def test_a_missing_visual_cpp_runtime_is_named(tmp_path, monkeypatch):
    ortools = "import ctypes\nctypes.WinDLL = ctypes.CDLL\nraise ImportError('DLL load failed')"
    result = solve_with(tmp_path, ortools=ortools)
    assert (result.returncode, "Visual C++" in result.stderr, "bug" in result.stderr) == (3, True, False)
    monkeypatch.setattr(ctypes, "WinDLL", lambda _: object(), raising=False)
    assert not missing_runtime()


def test_a_solver_never_loads_pyarrow(tmp_path):
    result = solve_with(tmp_path, pyarrow="open('loaded', 'w').close()\nraise ImportError")
    assert (result.returncode, (tmp_path / "loaded").exists()) == (0, False)
    subprocess.run([sys.executable, "-c", "import ortools.sat.python.cp_model"], cwd=tmp_path / "site", check=True)
    assert (tmp_path / "site/loaded").exists()


def test_the_classic_console_gets_its_tables_from_richs_own_renderer(monkeypatch, capsys):
    screen = Console(file=io.StringIO(), legacy_windows=True, force_terminal=True)
    monkeypatch.setattr(terminal, "console", lambda: screen)
    terminal.print_table(["Order"], [["A-1"]], alerts=[0])
    assert ("A-1" in screen.file.getvalue(), capsys.readouterr().out) == (True, "")


@pytest.mark.parametrize("numbers", [lambda: 0, iter(range(1, 10**9)).__next__])
def test_a_plan_folder_is_written_again_whatever_numbers_its_files_have(tmp_path, monkeypatch, numbers):
    def stat(*arguments, real=os.stat, **options):
        mode, _, *rest = real(*arguments, **options)
        return os.stat_result((mode, numbers(), *rest))

    write_solution(tmp_path / "plan", *planned())
    files = sorted((tmp_path / "plan").iterdir())
    (tmp_path / "plan/dispatch-Gone.csv").write_text("old")
    monkeypatch.setattr(os, "stat", stat)
    write_solution(tmp_path / "plan", *planned())
    assert sorted((tmp_path / "plan").iterdir()) == files


def refusing(monkeypatch, times):
    """The file cannot be replaced so many times, as while Windows lets another program hold it."""
    refusals = iter(range(times))

    def replace(source, target, real=Path.replace):
        if next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Permission denied", str(source), None, str(target))
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)


def test_a_file_that_is_open_in_excel_is_named_as_such(tmp_path, monkeypatch, capsys):
    for name in ("plant.xlsx", "~$plant.xlsx"):
        (tmp_path / name).write_text("kept")
    (tmp_path / "plant.json").write_text(json.dumps(tiny_fields()))
    refusing(monkeypatch, 100)
    assert main(["convert", str(tmp_path / "plant.json"), str(tmp_path / "plant.xlsx")]) == 2
    assert ("open in Excel" in capsys.readouterr().err, (tmp_path / "plant.xlsx").read_text()) == (True, "kept")


def test_a_file_that_is_held_for_a_moment_is_written(tmp_path, monkeypatch):
    for name in ("plan.xlsx", "~$plan.xlsx"):
        (tmp_path / name).touch()
    refusing(monkeypatch, 2)
    write_atomically(tmp_path / "plan.xlsx", b"new")
    assert (tmp_path / "plan.xlsx").read_bytes() == b"new"
