"""The compile cache, as new processes find it. A stand-in for the compiler copies the warm cache."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lotwise_models
from lotwise_models.heuristic.compiler import kernel_cache

WARM = "from lotwise_models.heuristic.compiler import kernel_cache as cache; print(cache.is_warm(), cache.__file__)"
SOLVE = """
import json, time
from benchmarks import plants
from lotwise_models.heuristic.compiler import kernel_cache as cache
from tests.support.cases import problem
from tests.support.solving import solve_problem

solution = solve_problem(problem(plants.make(30, 1, "plant")), workers=1, until=lambda found: found.warnings).solution
(cache.folder().parent / "go").touch()
while cache._is_compiling():
    time.sleep(0.05)
print(json.dumps([len(solution.orders), {each.code: each.message for each in solution.warnings}, cache.is_warm()]))
"""
STAND_IN = """
import os, sys, time
from pathlib import Path

if any(argument.endswith("fill()") for argument in sys.orig_argv):
    from lotwise_models.heuristic.compiler import jit

    def compile_kernel():
        root = Path(os.environ["LOTWISE_CACHE_DIR"])
        with (root / "compiles").open("a") as compiles:
            compiles.write("x")
        {}

    jit.compile_kernel = compile_kernel
"""
FAILS = "raise MemoryError('no room')"
IS_KILLED = "os._exit(9)"


class Install:
    """Runs Python with a cache of its own."""

    def __init__(self, root, project):
        self.root, self.project = root, project
        self.kernel = root / kernel_cache.folder().name / "kernel"
        self.kernel.parent.mkdir()
        self.good = kernel_cache.folder() / "kernel"
        self.copies = f"return Path({str(self.good)!r}).read_bytes()[{kernel_cache.CHECKSUM_BYTES}:]"
        self.compiler(self.copies)

    def compiler(self, body):
        (self.root / "sitecustomize.py").write_text(STAND_IN.format(body))

    def python(self, *arguments, **variables):
        path = os.pathsep.join([str(self.root), *sys.path])
        environment = os.environ | {"LOTWISE_CACHE_DIR": str(self.root), "PYTHONPATH": path} | variables
        command = [sys.executable, "-B", *arguments]
        return subprocess.run(command, cwd=self.project, env=environment, capture_output=True, text=True, check=False)

    def warm_up(self, **variables):
        return self.python("-m", "lotwise_client.cli", "warm-up", **variables)

    def solve(self):
        orders, warnings, warm = json.loads(self.python("-c", SOLVE).stdout)
        assert orders == 30
        return warnings, warm

    @property
    def compiles(self):
        return len((self.root / "compiles").read_text())


@pytest.fixture
def install(tmp_path, pytestconfig):
    return Install(tmp_path, pytestconfig.rootpath)


def test_the_same_sources_at_another_path_share_the_cache_and_edited_ones_do_not(install):
    shutil.copy(install.good, install.kernel)
    copy = install.root / "lotwise_models"
    shutil.copytree(Path(lotwise_models.__file__).parent, copy, copy_function=shutil.copy)
    loads = install.python("-c", f"{WARM}; print(cache.load_kernel() is not None)")
    assert loads.stdout.splitlines() == [f"True {copy / 'heuristic/compiler/kernel_cache.py'}", "True"]
    with (copy / "heuristic/kernel/state.py").open("a") as source:
        source.write("EDITED = 1\n")
    assert install.python("-c", WARM).stdout.startswith("False")


def test_code_for_another_cpu_is_not_loaded_even_from_the_right_folder(install):
    copies = f"import shutil; shutil.copy({str(install.good)!r}, cache.folder()); print(cache.is_warm())"
    assert install.python("-c", f"{WARM}; {copies}", NUMBA_CPU_NAME="generic").stdout.endswith("\nFalse\n")


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda code: code[:-1], lambda code: code[:5000] + b"garbage" + code[5007:]],
    ids=["empty", "cut", "garbage"],
)
def test_damaged_code_counts_as_none(install, monkeypatch, damage):
    monkeypatch.setattr(kernel_cache, "folder", lambda: install.kernel.parent)
    shutil.copy(install.good, install.kernel)
    assert kernel_cache.is_warm()
    install.kernel.write_bytes(damage(install.good.read_bytes()))
    assert not kernel_cache.is_warm()


def test_a_solve_on_a_damaged_cache_gives_a_plan_says_that_it_compiles_and_leaves_the_cache_warm(install):
    install.compiler(f"while not (root / 'go').exists(): time.sleep(0.05)\n        {install.copies}")
    for name in ("kernel", "attempts"):
        install.kernel.with_name(name).write_bytes(b"\xffgarbage")
    warnings, warm = install.solve()
    assert (list(warnings), warm, install.compiles) == (["compiling"], True, 1)


def test_a_failed_compile_is_reported_and_only_warm_up_tries_again(install):
    install.compiler(FAILS)
    log, failed = install.kernel.with_name("log"), install.warm_up()
    assert (failed.returncode, str(log) in failed.stderr, "no room" in log.read_text()) == (3, True, True)
    warnings, warm = install.solve()
    assert (list(warnings), warm, install.compiles) == (["compile_failed"], False, 1)
    assert str(log) in warnings["compile_failed"]
    install.compiler(install.copies)
    assert [install.warm_up().returncode, install.warm_up().returncode, install.compiles] == [0, 0, 2]


def test_a_compiler_that_is_killed_is_started_again_but_not_for_ever(install):
    install.compiler(IS_KILLED)
    install.python("-c", f"{WARM}\nfor _ in range(5): cache.load_kernel(); cache._compiler.wait()")
    assert install.compiles == kernel_cache.MOST_ATTEMPTS


def test_warm_up_refuses_a_cache_that_cannot_be_written(install):
    refused = install.warm_up(LOTWISE_CACHE_DIR=str(install.root / "sitecustomize.py"), TMPDIR=str(install.root))
    assert (refused.returncode, "Set LOTWISE_CACHE_DIR" in refused.stderr) == (3, True)
