"""A private server in a child process, which ends when this process does."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import weakref
from typing import IO

from lotwise_client.errors import InvalidInputError, UnavailableError

SECONDS_TO_STOP = 15


class EmbeddedServer:
    def __init__(self) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "lotwise_server.embedded", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("LOTWISE_LOG_LEVEL") else self._log,
            env={"LOTWISE_LOG_LEVEL": "warning", **os.environ},  # or the unread log grows with every call
            start_new_session=True,  # Ctrl-C in a terminal must not reach it; the flag below is for Windows
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._greeting: bytes | None = None
        self._lock = threading.Lock()
        self.close = weakref.finalize(self, _stop, self._process, self._log)

    def address_and_token(self) -> tuple[str, str]:
        """Waits until it listens."""
        assert self._process.stdout
        with self._lock:
            if self._greeting is None:
                self._greeting = self._process.stdout.readline()
        try:
            greeting = json.loads(self._greeting)
        except ValueError:
            self._log.seek(0)
            last_words = self._log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise UnavailableError(f"The embedded service did not start. {last_words}") from None
        if "error" in greeting:
            raise InvalidInputError(greeting["error"])
        return greeting["address"], greeting["token"]


def _stop(process: subprocess.Popen[bytes], log: IO[bytes]) -> None:
    with process, log:
        try:
            process.communicate(timeout=SECONDS_TO_STOP)  # closes its input, which tells it to stop
        except subprocess.TimeoutExpired:
            process.kill()
