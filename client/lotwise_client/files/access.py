"""Tells paths apart, and says why a file cannot be used, in ways that hold on Windows and network drives too."""

import errno
import os
import sys
import unicodedata
from pathlib import Path

_SHARING_VIOLATIONS = (32, 33)  # Windows' own codes


def name_key(name: str) -> str:
    """Returns what a file system that ignores case makes of a name."""
    return unicodedata.normalize("NFC", name).casefold()


def is_same_path(one: str | Path, other: str | Path) -> bool:
    """Goes by names first, since a network drive may give all files one number, or a file a new one each time."""
    first, second = (os.path.normcase(os.path.realpath(path)) for path in (one, other))
    if first == second or name_key(first) != name_key(second):
        return first == second
    return Path(first).exists() and Path(second).exists() and Path(first).samefile(second)


def is_held(error: OSError, path: Path) -> bool:
    """Whether another program has the file open."""
    if getattr(error, "winerror", None) in _SHARING_VIOLATIONS:
        return True
    if error.errno not in (errno.EACCES, errno.EBUSY, errno.ETXTBSY) or not os.path.isfile(path):  # noqa: PTH113
        return False
    has_lock_file = any(os.path.exists(path.with_name(name)) for name in (f"~${path.name}", f".~lock.{path.name}#"))  # noqa: PTH110
    return has_lock_file or (sys.platform == "win32" and os.access(path, os.W_OK))  # open() gives no winerror


def reason_for(error: OSError, path: Path) -> str:
    """Returns the cause as the end of a sentence. It names the file at fault, if `path` is its folder."""
    named = Path(os.fsdecode(error.filename2 or error.filename or path))
    file = named if os.path.isdir(path) else path  # noqa: PTH112
    if not is_held(error, file):
        return error.strerror or str(error)
    return f"{'It' if file == path else file.name} seems to be open in Excel or another program. Close it there"
