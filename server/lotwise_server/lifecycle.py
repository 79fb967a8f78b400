"""Starts the parts of a server or worker, and stops them in order."""

import asyncio
import logging
import signal
from collections.abc import Callable
from contextlib import AsyncExitStack

from lotwise_server.logs import configure_logs
from lotwise_server.metrics import serve_metrics
from lotwise_server.scheduler_service import SchedulerService
from lotwise_server.settings import Address, Settings
from lotwise_server.solvers.pool import Pools
from lotwise_server.transport.access import read_token, refuse_open_door
from lotwise_server.transport.calls import Service
from lotwise_server.transport.listener import Listener

GRACE_SECONDS = 5  # for streams to deliver their last response

logger = logging.getLogger(__name__)


def serve(settings: Settings, on_ready: Callable[[Address], None]) -> None:
    """Runs `lotwise serve` until SIGTERM or Ctrl-C."""
    _start_observing(settings)
    asyncio.run(run_server(settings, read_token(settings), on_ready, asyncio.Event(), warm=True))


def _start_observing(settings: Settings) -> None:
    configure_logs(settings.log_level)
    if settings.metrics_listen:
        refuse_open_door(settings.metrics_listen, settings, "Keep --metrics-listen on loopback")
        logger.info("Serving metrics", extra={"address": str(serve_metrics(settings.metrics_listen))})


async def run_server(
    settings: Settings, token: str | None, on_ready: Callable[[Address], None], stop: asyncio.Event, *, warm: bool
) -> None:
    listener, pools = Listener(settings, token), Pools(settings)
    _stop_on_signals(stop)
    async with AsyncExitStack() as stopping:  # its callbacks run from the last to the first
        stopping.push_async_callback(pools.close)
        stopping.push_async_callback(listener.stop, GRACE_SECONDS)
        services: list[Service] = [SchedulerService(pools, settings)]
        if warm:
            await asyncio.gather(pools.search.warm_up(pools.search.slots), pools.check.warm_up(1))
        stopping.callback(pools.search.stop)
        stopping.push_async_callback(listener.report_not_serving)
        await listener.start(services)
        logger.info("Serving", extra={"address": str(listener.address), "slots": pools.search.slots})
        on_ready(listener.address)
        await stop.wait()
        logger.info("Stopping")


def _stop_on_signals(stop: asyncio.Event) -> None:
    loop = asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        try:
            loop.add_signal_handler(number, stop.set)
        except NotImplementedError:  # Windows
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
