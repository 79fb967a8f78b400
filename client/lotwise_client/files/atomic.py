"""Writes a file whole or not at all."""

import contextlib
import errno
import os
import secrets
import shutil
import time
from pathlib import Path

from lotwise_client.files.access import is_held

_PAUSES = (0.05, 0.2, 0.75)  # seconds


def write_atomically(path: Path, content: bytes) -> None:
    """Raises OSError, and then leaves any earlier file as it was."""
    target = Path(os.path.realpath(path))  # a link stays a link
    draft = _draft_beside(target)
    try:
        with draft.open("xb") as file:
            with contextlib.suppress(OSError):
                shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _replace(draft: Path, target: Path) -> None:
    """On Windows, a virus scanner or an indexer holds a new file for a moment."""
    for pause in _PAUSES:
        try:
            draft.replace(target)
            return
        except OSError as error:
            if not is_held(error, target):
                raise
            time.sleep(pause)
    draft.replace(target)


def require_writable(path: Path) -> None:
    """Raises now the OSError that writing would raise later. Changes nothing."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, f"There is no folder {path.parent}")
    if target.is_file() and not path.suffix:
        raise FileExistsError(errno.EEXIST, "It is a file, and a name with no suffix is for a folder")
    if target.is_file():
        target.open("r+b").close()  # Windows refuses this while a spreadsheet program has the file open
    elif target.suffix and target.exists():
        raise FileExistsError(errno.EEXIST, "It is a folder or a device, not a file")
    draft = _draft_beside(target)
    draft.touch(exist_ok=False)
    draft.unlink()


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".lotwise-{secrets.token_hex(6)}.tmp")
