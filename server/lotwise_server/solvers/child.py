"""The server's handle on one solver process: gives it tasks, and kills it if it takes too long or too much."""

import asyncio
import contextlib
import logging
import math
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import cast

import psutil
from google.rpc import code_pb2

from lotwise_server import metrics
from lotwise_server.refusal import Refusal
from lotwise_server.settings import MIB, Settings
from lotwise_server.solvers.protocol import LENGTH, Answer, Cancel, Crash, R, Ready, SerializedPlan, Task, encode

SECONDS_TO_ANSWER = 5  # after its time limit or a stop
SECONDS_PER_MIB = 2  # of the request, beyond those: reading it and writing a first plan cannot be cut short
SECONDS_TO_SETTLE = 2  # if nobody wants the answer
POLL_SECONDS = 0.1

DIED, OUT_OF_MEMORY, OVERRAN = "solver_died", "memory_limit", "solver_overran"

logger = logging.getLogger(__name__)


class SolverFailure(Refusal):
    def __init__(self, cause: str, message: str) -> None:
        codes = {DIED: code_pb2.INTERNAL, OUT_OF_MEMORY: code_pb2.RESOURCE_EXHAUSTED, OVERRAN: code_pb2.ABORTED}
        super().__init__(codes[cause], message)
        self.cause = cause


class Child:
    def __init__(self, pool: str, settings: Settings, program: str) -> None:
        self.failure: SolverFailure | None = None  # once set, the process is of no more use
        self._settings = settings
        self._launched: asyncio.subprocess.Process | None = None
        self._process: psutil.Process | None = None
        self._ready = asyncio.Event()
        self._idle = asyncio.Event()
        self._idle.set()
        self._outcome: Answer | Refusal | None = None
        self._on_plan: Callable[[SerializedPlan], None] = lambda _: None
        self._kill_at = math.inf
        self._winding_down = False
        self._life = asyncio.create_task(self._live(program, pool))

    async def ready(self) -> None:
        """Returns once the process has loaded its libraries, or failed to."""
        await self._ready.wait()

    async def run(self, task: Task[R], on_plan: Callable[[SerializedPlan], None] = lambda _: None) -> R:
        """Raises Refusal. If it is cancelled the task goes on, until `settle` ends it."""
        if self.failure:
            raise self.failure
        self._on_plan = on_plan
        reading = SECONDS_PER_MIB * len(task.request) / MIB
        self._kill_at = time.monotonic() + task.time_limit + SECONDS_TO_ANSWER + reading
        self._idle.clear()
        self._send(replace(task, limits=self._settings.limits))
        if self._winding_down:
            self.stop_task()
        await self._supervise()
        outcome, self._outcome = self._outcome, None
        if not isinstance(outcome, Answer):
            raise outcome or self.failure or AssertionError("a task ended without an outcome")
        return cast(R, outcome.result)

    @property
    def busy(self) -> bool:
        return not self._idle.is_set()

    def wind_down(self) -> None:
        """Makes this task, and any that follows, end at once with what it has."""
        self._winding_down = True
        self.stop_task()

    def stop_task(self, patience: float = SECONDS_TO_ANSWER) -> None:
        """Makes the task under way end at once with what it has."""
        if self.busy:
            self._kill_at = min(self._kill_at, time.monotonic() + patience)
            self._send(Cancel())

    async def settle(self) -> None:
        """Ends a task whose answer nobody wants any more."""
        self._on_plan = lambda _: None
        self.stop_task(SECONDS_TO_SETTLE)
        await self._supervise()
        self._outcome = None

    def resident_mib(self) -> float:
        """Of this process alone: a compiler that it has started is not the solve's."""
        try:
            return self._process.memory_info().rss / MIB if self._process else 0
        except psutil.Error:
            return 0

    async def close(self) -> None:
        self._fail(DIED, "The solver was stopped.")
        await self._life

    async def _supervise(self) -> None:
        limit = self._settings.max_memory_mib
        while self.busy:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(POLL_SECONDS):
                    await self._idle.wait()
                return
            if (used := self.resident_mib()) > limit:
                text = (
                    f"The solver was stopped at {used:,.0f} MiB of memory: the limit is {limit:,} (--max-memory-mib)."
                )
                self._fail(OUT_OF_MEMORY, text)
            elif time.monotonic() > self._kill_at:
                self._fail(OVERRAN, "The solver did not end in time, and was stopped.")

    def _send(self, message: object) -> None:
        if self._launched and self._launched.stdin and not self.failure:
            self._launched.stdin.write(encode(message))

    def _fail(self, cause: str, message: str) -> None:
        if self.failure is None:
            self.failure = SolverFailure(cause, message)
            if self.busy:
                metrics.SOLVER_FAILURES.labels(cause).inc()
                logger.warning(message, extra={"cause": cause})
        self._kill()

    def _kill(self) -> None:
        if self._launched and self._launched.returncode is None:
            with contextlib.suppress(psutil.Error):
                (self._process or psutil.Process(self._launched.pid)).kill()

    async def _live(self, program: str, pool: str) -> None:
        try:
            self._launched = process = await _launch(program, pool)
            if self.failure:
                self._kill()
            assert process.stdout
            with contextlib.suppress(asyncio.IncompleteReadError):
                while True:
                    (size,) = LENGTH.unpack(await process.stdout.readexactly(LENGTH.size))
                    self._receive(pickle.loads(await process.stdout.readexactly(size)))
            self._fail(DIED, f"The solver process died (exit status {await process.wait()}).")
        except OSError as error:
            self._fail(DIED, f"The solver process cannot be started: {error}.")
        finally:
            self._ready.set()
            self._idle.set()

    def _receive(self, message: Ready | SerializedPlan | Crash | Answer | Refusal) -> None:
        if isinstance(message, Ready):
            with contextlib.suppress(psutil.Error):
                self._process = psutil.Process(message.pid)
            self._ready.set()
        elif isinstance(message, SerializedPlan):
            self._on_plan(message)
        elif isinstance(message, Crash):
            self._fail(DIED, message.cause)
        else:
            self._outcome = message
            self._idle.set()


async def _launch(program: str, pool: str) -> asyncio.subprocess.Process:
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", program, pool, str(logger.getEffectiveLevel())),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        limit=MIB,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ},  # its threads spin on cores that the searches need
        start_new_session=True,  # Ctrl-C in a terminal must not reach it; the flag below is for Windows
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
