"""What is done around every call, whatever its transport. A service's methods take a Call and give bytes."""

import logging
import math
import re
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from google.protobuf.descriptor import ServiceDescriptor
from google.rpc import code_pb2

from lotwise_server import metrics
from lotwise_server.refusal import Refusal
from lotwise_server.settings import MIB, SettingError, Settings

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Call:
    request: bytes
    deadline: float  # on the monotonic clock; infinite if there is none
    send_headers: Callable[[tuple[tuple[str, str], ...]], Awaitable[None]]

    async def say_why_it_waits(self, reason: str) -> None:
        """Once, before any response. As a header, it is no surprise to a client that expects plans."""
        logger.info("Call waits", extra={"cause": reason})
        await self.send_headers((("lotwise-waiting", reason),))

    def seconds_until(self, margin: float = 0) -> float | None:
        """The time left until `margin` before the deadline."""
        return None if math.isinf(self.deadline) else self.deadline - margin - time.monotonic()


class Service(Protocol):
    """Has a method for each call of its descriptor: `get_job` for GetJob."""

    DESCRIPTOR: ServiceDescriptor


class Listener(Protocol):
    """A transport. It takes its port when it is made, so that a bad setting is known before anything slow starts."""

    address: str  # as a client gives it

    async def start(self, services: Sequence[Service]) -> None: ...

    async def report_not_serving(self) -> None: ...

    async def stop(self, grace: float) -> None: ...


def method_of(service: Service, name: str) -> Callable[[Call], Any]:
    """It gives an awaitable of bytes or, for a call that streams, an asynchronous generator of them."""
    method: Callable[[Call], Any] = getattr(service, re.sub("(?<=.)(?=[A-Z])", "_", name).lower())
    return method


def caller_gone() -> Refusal:
    return Refusal(code_pb2.CANCELLED, "The caller has gone.")


def within_limit(response: bytes, settings: Settings) -> bytes:
    if len(response) > settings.max_response_mib * MIB:
        sizes = f"{len(response) / MIB:,.1f} MiB, and the limit is {settings.max_response_mib:,}"
        raise Refusal(code_pb2.RESOURCE_EXHAUSTED, f"The response takes {sizes} (--max-response-mib).")
    return response


@contextmanager
def recorded(name: str, peer: str) -> Iterator[None]:
    """Logs and counts a call as it ends, and turns any error into a Refusal."""
    began = time.monotonic()
    code: int = code_pb2.CANCELLED
    try:
        yield
        code = code_pb2.OK
    except Exception as error:
        refusal = _refusal_for(error)
        code = refusal.status.code
        raise refusal from None
    finally:
        record(name, code, peer, time.monotonic() - began)


def _refusal_for(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, SettingError):  # an embedded server opens its job database only when a call needs it
        return Refusal(code_pb2.FAILED_PRECONDITION, str(error))
    if isinstance(error, TimeoutError):
        return Refusal(code_pb2.DEADLINE_EXCEEDED, "The call's deadline has passed.")
    logger.error("A call failed", exc_info=error)
    return Refusal(code_pb2.INTERNAL, "The server failed, which is a bug in lotwise. Its log has the cause.")


def record(method: str, code: int, peer: str, seconds: float) -> None:
    outcome = code_pb2.Code.Name(code)
    metrics.CALLS.labels(method, outcome).inc()
    metrics.CALL_SECONDS.labels(method).observe(seconds)
    logger.info("Call ended", extra={"method": method, "code": outcome, "peer": peer, "seconds": round(seconds, 3)})
