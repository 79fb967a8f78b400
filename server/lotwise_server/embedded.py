"""The private server of one client process, run as `python -m lotwise_server.embedded PARENT_PID`.

It answers on standard output with one line of JSON: its address and a token that only its parent learns, or an error.
It stops when its standard input closes or its parent is gone, and its jobs go with it.
"""

import asyncio
import contextlib
import json
import secrets
import sys
import tempfile
import threading
from dataclasses import replace
from typing import BinaryIO

import psutil

from lotwise_server.lifecycle import run
from lotwise_server.logs import configure_logs
from lotwise_server.settings import CALLS, PROBLEMS, SOLVING, Address, SettingError, read_settings
from lotwise_server.solvers.protocol import take_pipes
from lotwise_server.transport.listener import GrpcListener


async def _watch_parent(parent: psutil.Process, pipe: BinaryIO, stop: asyncio.Event) -> None:
    loop = asyncio.get_running_loop()

    def await_word() -> None:
        pipe.read(1)
        with contextlib.suppress(RuntimeError):  # the loop has ended already
            loop.call_soon_threadsafe(stop.set)

    threading.Thread(target=await_word, daemon=True).start()
    with contextlib.suppress(psutil.Error):  # a fork of the parent may keep the pipe open
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            await asyncio.sleep(0.5)
    stop.set()


async def main(parent_pid: str) -> None:
    incoming, outgoing = take_pipes()

    def answer(**fields: str) -> None:
        with contextlib.suppress(OSError):
            outgoing.write(json.dumps(fields).encode() + b"\n")
            outgoing.flush()

    stop, token = asyncio.Event(), secrets.token_urlsafe()
    watching = asyncio.create_task(_watch_parent(psutil.Process(int(parent_pid)), incoming, stop))
    try:
        with tempfile.TemporaryDirectory(prefix="lotwise-", ignore_cleanup_errors=True) as folder:
            settings = read_settings({}, (SOLVING, CALLS, PROBLEMS))
            settings = replace(settings, listen=Address("127.0.0.1", 0), database=f"sqlite:///{folder}/jobs.sqlite")
            configure_logs(settings.log_level)
            listener = GrpcListener(settings, token)
            await run(settings, [listener], lambda: answer(address=listener.address, token=token), stop, embedded=True)
    except SettingError as error:
        answer(error=str(error))
    finally:
        watching.cancel()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
