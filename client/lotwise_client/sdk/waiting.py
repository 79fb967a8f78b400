"""Passes on why the server keeps a call waiting."""

import logging
from collections.abc import Iterable
from typing import Any

import grpc
from google.protobuf.message import Message

logger = logging.getLogger("lotwise_client")


def as_stream(channel: grpc.Channel | grpc.aio.Channel, method: str, response: type[Message]) -> Any:
    """A unary call of SchedulerService. It is the same on the wire, but Python would hold its headers back."""
    path = f"/lotwise.v1.SchedulerService/{method}"
    return channel.unary_stream(path, lambda request: request.SerializeToString(), response.FromString)


def log_wait(headers: Iterable[Any] | None) -> None:
    for key, value in headers or ():
        if key == "lotwise-waiting":
            logger.info("%s", value)
