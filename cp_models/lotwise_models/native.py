"""Prepares a process for the native libraries of OR-Tools and numba, and says what they lack."""

import ctypes
import sys

_NO_RUNTIME = (
    "The Microsoft Visual C++ runtime (MSVCP140.dll) is missing, and the solver needs it. "
    "Install the Visual C++ Redistributable from https://aka.ms/vs/17/release/vc_redist.x64.exe."
)


def keep_out_pyarrow() -> None:
    """Blocks the import of pyarrow, whose copy of Abseil hangs CP-SAT on macOS.

    OR-Tools loads pandas, which loads pyarrow if it can. See issue 5119 of google/or-tools. Call this only in a process
    of lotwise's own, before OR-Tools is imported.
    """
    sys.modules.setdefault("pyarrow", None)  # type: ignore[arg-type]


def missing_runtime() -> str:
    """Returns what to install, where that explains an ImportError. Otherwise returns ""."""
    try:
        if load := getattr(ctypes, "WinDLL", None):
            load("msvcp140.dll")
    except OSError:
        return _NO_RUNTIME
    return ""
