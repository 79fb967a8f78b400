"""Standard output and error that outlast their reader, such as `head`: files and the exit status do not suffer."""

import errno
import io
import os
import sys
from pathlib import Path
from typing import Any, TextIO


class _Pipe(io.FileIO):
    unread = False

    def write(self, data: Any, /) -> int:
        try:
            return len(data) if self.unread else super().write(data)
        except OSError as error:
            self.unread = True  # so that a full disk is reported once, and not again at exit
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the latter
                raise
            return len(data)


def prepare_streams() -> None:
    sys.stdout, sys.stderr = _prepared(sys.stdout, sys.__stdout__), _prepared(sys.stderr, sys.__stderr__)


def _prepared(stream: TextIO | None, original: TextIO | None) -> TextIO:
    if stream is None:  # it was closed before the start
        return Path(os.devnull).open("w", encoding="utf-8", errors="replace")
    if stream is original and not stream.isatty():
        pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
        stream = io.TextIOWrapper(pipe, stream.encoding, line_buffering=True)
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    return stream


def output_is_unread() -> bool:
    """Whether the reader of standard output has gone, so that a command which only prints may as well stop."""
    pipe = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    return isinstance(pipe, _Pipe) and pipe.unread
