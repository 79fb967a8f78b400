"""Slots for solver processes, served first come, first served. Processes are reused, and replaced once lost."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial

from lotwise_server import metrics
from lotwise_server.refusal import full, shutting_down
from lotwise_server.settings import SettingError, Settings
from lotwise_server.solvers.child import Child
from lotwise_server.solvers.cores import usable_cores
from lotwise_server.solvers.protocol import R, Task

SOLVER = "lotwise_server.solvers"  # the module that a child runs
CHECK_SLOTS = 2
MAX_WAITING_CHECKS = 256


class SolverPool:
    def __init__(self, name: str, slots: int, max_waiting: int, settings: Settings, program: str = SOLVER) -> None:
        self.slots = slots
        self.closing = False
        self.on_change: Callable[[], None] = lambda: None  # a slot was taken or freed
        self._name = name
        self._new_child = partial(Child, name, settings, program)
        self._max_waiting = max_waiting
        self._settings = settings
        self._free = asyncio.Semaphore(slots)
        self._waiting = 0
        self._keep_warm = False
        self._idle: list[Child] = []
        self._leased: dict[Child, bool] = {}  # whether for a job
        self._returns: set[asyncio.Task[None]] = set()
        metrics.SLOTS.labels(name).set(slots)
        metrics.BUSY_SLOTS.labels(name).set_function(lambda: len(self._leased))
        metrics.WAITING_CALLS.labels(name).set_function(lambda: self._waiting)

    async def warm_up(self, processes: int) -> None:
        """Starts processes ahead of need, and from now on replaces lost ones at once."""
        self._keep_warm = True
        children = [self._new_child() for _ in range(processes)]
        self._idle += children
        for child in children:
            await child.ready()
            if child.failure:
                raise child.failure

    @property
    def all_busy(self) -> bool:
        return self._free.locked()

    @property
    def held_by_calls(self) -> int:
        return len(self._leased) - sum(self._leased.values())

    def why_calls_wait(self) -> str:
        jobs = sum(self._leased.values())
        text = f"Waiting for a slot (running: {jobs} for jobs, {self.held_by_calls} for calls; ahead: {self._waiting})."
        return text + " The server's --job-slots can keep slots free of jobs." * (jobs == self.slots)

    def require_room(self) -> None:
        if self.all_busy and self._waiting >= self._max_waiting:
            raise full(f"calls waiting for a {self._name} slot", self._max_waiting, "every slot is busy")

    @asynccontextmanager
    async def lease(self, *, for_job: bool = False, is_accepted: bool = False) -> AsyncIterator[Child]:
        """Waits for a slot. The limit on waiting calls is not for a job, or other work that is accepted already."""
        if not (for_job or is_accepted):
            self.require_room()
        self._waiting += not for_job
        try:
            await self._free.acquire()
        finally:
            self._waiting -= not for_job
        if self.closing:
            self._free.release()
            raise shutting_down()
        self._idle = [child for child in self._idle if not child.failure]
        child = self._idle.pop() if self._idle else self._new_child()
        self._leased[child] = for_job
        self.on_change()
        try:
            await child.ready()
            if self.closing:
                raise shutting_down()
            yield child
        finally:
            returning = asyncio.create_task(self._take_back(child))
            self._returns.add(returning)
            returning.add_done_callback(self._returns.discard)
            if not child.busy:
                await asyncio.shield(returning)

    async def run(self, task: Task[R]) -> R:
        async with self.lease() as child:
            return await child.run(task)

    async def _take_back(self, child: Child) -> None:
        await child.settle()
        # Memory that one solve has left behind would count against the next.
        if child.failure or child.resident_mib() > self._settings.max_memory_mib / 2:
            await child.close()
            if self._keep_warm and not self.closing:
                self._idle.append(self._new_child())
        else:
            self._idle.append(child)
        del self._leased[child]
        self.on_change()
        self._free.release()

    def stop(self) -> None:
        """Turns away whoever waits, and asks each task to end with what it has."""
        self.closing = True
        for child in self._leased:
            child.wind_down()

    async def close(self) -> None:
        self.closing = True
        await asyncio.gather(*(child.close() for child in (*self._idle, *self._leased)), *self._returns)


class SolverPools:
    """Searches and checks have slots of their own, so that a quick check never waits for a long search."""

    def __init__(self, settings: Settings, *, sole_user: bool) -> None:
        cores = settings.cores or usable_cores()
        self.search = SolverPool("search", settings.slots or max(1, cores // 4), settings.max_waiting_calls, settings)
        self.check = SolverPool("check", CHECK_SLOTS, MAX_WAITING_CHECKS, settings)
        self.job_slots = self.search.slots if settings.job_slots is None else settings.job_slots
        if self.job_slots > self.search.slots:
            raise SettingError(f"--job-slots is {self.job_slots}, but --slots is only {self.search.slots}.")
        self._job_share = max(1, cores // self.search.slots)
        self._call_share = cores if sole_user else self._job_share  # nobody else will ask for the other slots

    @property
    def slots_for_jobs(self) -> int:
        return min(self.job_slots, self.search.slots - self.search.held_by_calls)

    def cores_for(self, wanted: int, *, for_job: bool = False) -> int:
        share = self._job_share if for_job else self._call_share
        return min(wanted or share, share)

    async def close(self) -> None:
        await asyncio.gather(self.search.close(), self.check.close())
