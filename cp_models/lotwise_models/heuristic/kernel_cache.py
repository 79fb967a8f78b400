"""Where the compiled kernel is kept, and how it gets there without making a solve wait."""

import hashlib
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path

import platformdirs
import psutil

Kernel = Callable[[int, int, int, int, float], bool]

_lock = threading.Lock()
_kernel: Kernel | None = None
_compiler: subprocess.Popen[bytes] | None = None


@cache
def folder() -> Path:
    """Named by all that the code depends on: numba itself notices a change in one file only."""
    here = Path(__file__).resolve().parent
    stamp = (here, (here / "jit.py").stat().st_mtime, sys.version, version("numba"))  # what numba's own index asks
    digest = hashlib.sha256(repr(stamp).encode())
    for source in sorted([*here.glob("kernel/*.py"), here / "jit.py", here.parent / "instance.py"]):
        digest.update(source.read_bytes())
    root = os.environ.get("LOTWISE_CACHE_DIR") or platformdirs.user_cache_dir("lotwise", appauthor=False)
    path = Path(root) / f"kernel-{digest.hexdigest()[:16]}"
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="lotwise-kernel-"))
    return path


def is_warm() -> bool:
    return (folder() / "ready").exists()


def loaded_kernel() -> Kernel | None:
    return _kernel


def load_kernel() -> Kernel | None:
    """The compiled kernel if the cache has it. Otherwise None, and a process of its own is compiling it."""
    global _kernel
    with _lock:
        if _kernel is None and is_warm():
            from lotwise_models.heuristic import jit

            _kernel = jit.load(folder())
        elif _kernel is None:
            _start_compiler()
        return _kernel


def wait_until_warm() -> None:
    """Compiles the kernel now if it has to be."""
    while not is_warm():
        compiler = _start_compiler()
        if compiler is None:
            threading.Event().wait(0.2)
        elif compiler.wait() and not is_warm():
            raise RuntimeError(f"The search could not be compiled: see {folder() / 'log'}")


def _start_compiler() -> subprocess.Popen[bytes] | None:
    """Detached, so that the end of a short solve does not cut it off. None if another process's is at work."""
    global _compiler
    if _compiler is None and not _is_being_filled(folder()):
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        with (folder() / "log").open("wb") as log:
            _compiler = subprocess.Popen(
                [sys.executable, "-P", "-m", "lotwise_models.heuristic.jit", str(folder())],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                creationflags=flags,
            )
        (folder() / "compiler").write_text(str(_compiler.pid))
    return _compiler


def _is_being_filled(path: Path) -> bool:
    try:
        return str(path) in psutil.Process(int((path / "compiler").read_text())).cmdline()
    except (OSError, ValueError, psutil.Error):
        return False


def fill(path: Path, compile_into: Callable[[Path], Kernel]) -> None:
    compile_into(path)
    (path / "ready").touch()
