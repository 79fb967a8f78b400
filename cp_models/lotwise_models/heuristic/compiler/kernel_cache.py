"""Caches the compiled kernel, and compiles it in another process so that no solve has to wait.

The folder holds `kernel`, the code behind its checksum; `log`, the compiler's output; and `attempts`, the number of
compiles begun and the last one's pid.

Its name is a hash of the sources, the versions of Python and numba, and the CPU. So installs at other paths share it,
and a filled cache may be read-only. Code that fails its checksum is compiled again.
"""

import hashlib
import os
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs
import psutil

from lotwise_models.context import SearchContext

Kernel = Callable[[int, int, int, int, float], bool]

MOST_ATTEMPTS = 3  # of compilers that were killed, as by a restart. One that fails by itself is the last
CHECKSUM_BYTES = 32
COMPILING = (
    "The local search is being compiled, which happens once after installing and takes up to a minute. "
    "This schedule is valid, but the same time will give a better one next time."
)

_lock = threading.Lock()
_kernel: Kernel | None = None
_compiler: subprocess.Popen[bytes] | None = None
_error = ""  # why this process has given up, where the folder cannot say


class CompileError(RuntimeError):
    """The cache could not be filled."""


def sources() -> list[Path]:
    """Returns the files that the machine code is compiled from, or takes constants from."""
    package = Path(__file__).parent.parent
    others = [package / "compiler" / "jit.py", package / "parameters.py", package.parent / "instance.py"]
    return [*sorted((package / "kernel").rglob("*.py")), *others]


@cache
def fingerprint() -> bytes:
    """Returns the hash of all that the machine code depends on. No path or file time is part of it."""
    from lotwise_models.heuristic.compiler import jit

    digest = hashlib.sha256(repr((sys.version, jit.target())).encode())
    for source in sources():
        digest.update(source.read_bytes())
    return digest.digest()


def _lasting_folder() -> Path:
    root = os.environ.get("LOTWISE_CACHE_DIR") or platformdirs.user_cache_dir("lotwise", appauthor=False)
    return Path(root).absolute() / f"kernel-{fingerprint().hex()[:16]}"


@cache
def folder() -> Path:
    """Returns the folder in the cache or, if that is neither filled nor writable, a temporary one."""
    path = _lasting_folder()
    return path if _read_code(path) or _is_writable(path) else Path(tempfile.mkdtemp(prefix="lotwise-kernel-"))


def is_warm() -> bool:
    return _read_code(folder()) is not None


def loaded_kernel() -> Kernel | None:
    return _kernel


def load_kernel() -> Kernel | None:
    """Returns the compiled kernel if the cache has it. Else None, and it is being compiled unless that failed."""
    global _kernel, _error
    with _lock:
        if _kernel is None and not _error:
            try:
                _kernel = _load_or_start_compiler()
            except Exception as error:  # the interpreted kernel still gives a plan
                _error = f"{type(error).__name__}: {error}"
        return _kernel


def warn_of_missing_kernel(context: SearchContext) -> None:
    """Says why `load_kernel` gave None."""
    if not _error and (_attempts(folder())[0] < MOST_ATTEMPTS or _is_compiling() or is_warm()):
        context.warn("compiling", COMPILING)
    else:
        context.warn("compile_failed", f"{_failure()} It runs far more slowly until `lotwise warm-up` succeeds there.")


def wait_until_warm() -> None:
    """Compiles the kernel into the lasting cache if it is not there, even if that has failed before."""
    if not is_warm() and folder() != _lasting_folder():
        raise CompileError(f"{_lasting_folder()} cannot be written. Set LOTWISE_CACHE_DIR to a folder that can.")
    while not is_warm() and _is_compiling():
        time.sleep(0.2)
    if not is_warm():
        _start_compiler(attempt=1).wait()
    if not is_warm():
        raise CompileError(_failure())


def _failure() -> str:
    if _error:
        return f"The local search could not be compiled or loaded ({_error})."
    return f"The local search could not be compiled: see {folder() / 'log'}."


def _load_or_start_compiler() -> Kernel | None:
    from lotwise_models.heuristic.compiler import jit

    compiling = _is_compiling()  # asked first, since a compiler may finish at any moment
    if code := _read_code(folder()):
        return jit.load(code)
    if not compiling and (begun := _attempts(folder())[0]) < MOST_ATTEMPTS:
        _start_compiler(begun + 1)
    return None


def _start_compiler(attempt: int) -> subprocess.Popen[bytes]:
    """Starts a detached process, so that the end of a short solve does not cut the compiler off."""
    global _compiler
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    folder().mkdir(parents=True, exist_ok=True)  # the cache may be deleted at any time
    with (folder() / "log").open("wb") as log:
        _compiler = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import fill; fill()", str(folder())],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
            creationflags=flags,
        )
    (folder() / "attempts").write_text(f"{attempt} {_compiler.pid}")
    return _compiler


def _attempts(path: Path) -> tuple[int, int]:
    try:
        begun, pid = map(int, (path / "attempts").read_text().split())
    except (OSError, ValueError):
        return 0, 0
    return begun, pid


def _is_compiling() -> bool:
    if _compiler and _compiler.poll() is None:
        return True
    try:
        return str(folder()) in psutil.Process(_attempts(folder())[1]).cmdline()
    except (ValueError, psutil.Error):
        return False


def _is_writable(path: Path) -> bool:
    try:
        path.mkdir(parents=True, exist_ok=True)
        (path / "log").open("ab").close()
    except OSError:
        return False
    return True


def _checksum(code: bytes) -> bytes:
    """Hashes the code with the fingerprint, so that code for other sources or another CPU counts as damaged."""
    return hashlib.sha256(fingerprint() + code).digest()


def _read_code(path: Path) -> bytes | None:
    try:
        stored = (path / "kernel").read_bytes()
    except OSError:
        return None
    code = stored[CHECKSUM_BYTES:]
    return code if stored[:CHECKSUM_BYTES] == _checksum(code) else None


def fill() -> None:
    """The compiler's process runs this, with the folder as its argument."""
    path = Path(sys.argv[1])
    draft = path / f"kernel.{os.getpid()}"
    try:
        from lotwise_models.heuristic.compiler import jit

        fingerprint()  # of the sources as they are imported, not as they may be a minute later
        code = jit.compile_kernel()
        jit.load(code)
        path.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(code) + code)
        draft.replace(path / "kernel")
    except Exception:
        traceback.print_exc()
        draft.unlink(missing_ok=True)
        (path / "attempts").write_text(f"{MOST_ATTEMPTS} 0")
        sys.exit(1)
    with suppress(OSError):
        (path / "attempts").unlink()
