"""Starts the parts of a server or worker, and stops them in order."""

import asyncio
import gc
import logging
import os
import signal
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import AsyncExitStack

from lotwise_server.job_service import JobService
from lotwise_server.jobs.host import JobHost
from lotwise_server.logs import configure_logs
from lotwise_server.metrics import serve_metrics
from lotwise_server.scheduler_service import SchedulerService
from lotwise_server.settings import SettingError, Settings
from lotwise_server.solvers.child import SECONDS_TO_ANSWER
from lotwise_server.solvers.pool import SolverPools
from lotwise_server.transport.access import read_token, refuse_open_door
from lotwise_server.transport.calls import Listener, Service
from lotwise_server.transport.listener import GrpcListener

GRACE_SECONDS = SECONDS_TO_ANSWER + 3  # for streams to deliver their last response
LONGEST_STOP_SECONDS = 20

logger = logging.getLogger(__name__)


def serve(
    settings: Settings,
    on_ready: Callable[[list[str]], None],
    transports: Iterable[Callable[[Settings, str | None], Listener]] = (GrpcListener,),
) -> None:
    """`lotwise serve`: runs until SIGTERM or Ctrl-C. `on_ready` gets the address of each transport."""

    async def main() -> None:
        token = read_token(settings)
        listeners = [listen(settings, token) for listen in transports]
        await run(settings, listeners, lambda: on_ready([each.address for each in listeners]), asyncio.Event())

    _start_observing(settings)
    asyncio.run(main())


def work(settings: Settings, on_ready: Callable[[], None]) -> None:
    """`lotwise worker`: runs until SIGTERM or Ctrl-C."""
    if not settings.database:
        raise SettingError(
            "A worker needs --database, or LOTWISE_DATABASE: that of the server whose jobs it is to run."
        )
    if settings.job_slots == 0:
        raise SettingError("With --job-slots 0 a worker would have nothing to do.")
    _start_observing(settings)
    asyncio.run(run(settings, [], on_ready, asyncio.Event()))


async def run(
    settings: Settings,
    listeners: Sequence[Listener],
    on_ready: Callable[[], None],
    stop: asyncio.Event,
    *,
    embedded: bool = False,
) -> None:
    """An embedded server starts each part when it is first needed. Any other has them all up before it is ready."""
    pools = SolverPools(settings, sole_user=embedded)
    jobs = JobHost(pools, settings, stop)
    _stop_on_signals(stop)
    async with AsyncExitStack() as stopping:  # its callbacks run from the last to the first
        stopping.push_async_callback(pools.close)
        stopping.push_async_callback(jobs.close)
        stopping.push_async_callback(lambda: asyncio.gather(*(each.stop(GRACE_SECONDS) for each in listeners)))
        stopping.push_async_callback(jobs.hand_back)
        stopping.callback(pools.search.stop)
        if not embedded:
            warm_ups = pools.search.warm_up(pools.search.slots), pools.check.warm_up(1 if listeners else 0)
            await asyncio.gather(*warm_ups, jobs.engine())
        services: list[Service] = [SchedulerService(pools, settings), JobService(jobs, pools, settings)]
        for listener in listeners:
            stopping.push_async_callback(listener.report_not_serving)
            await listener.start(services)
        address = ", ".join(each.address for each in listeners) or None
        logger.info("Ready", extra={"address": address, "slots": pools.search.slots})
        gc.freeze()  # or each full collection stalls the event loop on the libraries' objects
        on_ready()
        await stop.wait()
        logger.info("Stopping")
        _exit_after(LONGEST_STOP_SECONDS)


def _start_observing(settings: Settings) -> None:
    configure_logs(settings.log_level)
    if settings.metrics_listen:
        refuse_open_door(settings.metrics_listen, settings, "Keep --metrics-listen on loopback")
        logger.info("Serving metrics", extra={"address": str(serve_metrics(settings.metrics_listen))})


def _stop_on_signals(stop: asyncio.Event) -> None:
    loop = asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        try:
            loop.add_signal_handler(number, stop.set)
        except NotImplementedError:  # Windows
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))


def _exit_after(seconds: float) -> None:
    """DBOS's threads wait for ever for a database that is down. Other workers rescue what this one then leaves."""

    def give_up() -> None:
        logger.error("Stopping took too long, and is cut short")
        os._exit(3)

    timer = threading.Timer(seconds, give_up)
    timer.daemon = True
    timer.start()
