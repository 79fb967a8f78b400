"""Passes on why the server keeps a call waiting."""

import logging
from collections.abc import Iterable
from typing import Any

from lotwise.v1.scheduler_service_pb2 import CompareRequest, CompareResponse, ExplainRequest, ExplainResponse

logger = logging.getLogger("lotwise_client")


def compare_as_stream(channel: Any) -> Any:
    """It is the same call on the wire, but gRPC for Python holds a unary call's headers back until its end."""
    path = "/lotwise.v1.SchedulerService/Compare"
    return channel.unary_stream(path, CompareRequest.SerializeToString, CompareResponse.FromString)


def explain_as_stream(channel: Any) -> Any:
    path = "/lotwise.v1.SchedulerService/Explain"
    return channel.unary_stream(path, ExplainRequest.SerializeToString, ExplainResponse.FromString)


def log_wait(headers: Iterable[Any] | None) -> None:
    for key, value in headers or ():
        if key == "lotwise-waiting":
            logger.info("%s", value)
