"""Turns a failed call into one of the SDK's errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import grpc
from google.rpc.error_details_pb2 import BadRequest
from google.rpc.status_pb2 import Status

from lotwise.v1.fault_pb2 import Fault
from lotwise_client import errors

_KINDS: dict[grpc.StatusCode, type[errors.LotwiseError]] = {
    grpc.StatusCode.NOT_FOUND: errors.NotFoundError,
    grpc.StatusCode.ALREADY_EXISTS: errors.ConflictError,
    grpc.StatusCode.FAILED_PRECONDITION: errors.ConflictError,
    grpc.StatusCode.UNAUTHENTICATED: errors.UnauthenticatedError,
    grpc.StatusCode.RESOURCE_EXHAUSTED: errors.BusyError,
}


@contextmanager
def typed_errors(service: str) -> Iterator[None]:
    try:
        yield
    except grpc.RpcError as error:
        raise _translate(error, service) from None


def _translate(error: Any, service: str) -> errors.LotwiseError:
    code, text = error.code(), error.details() or ""
    if code == grpc.StatusCode.INVALID_ARGUMENT:
        return errors.InvalidInputError(text, _faults(error))
    if code == grpc.StatusCode.UNAVAILABLE:
        if "failed to connect" in text:
            text = f"Check that it runs, and that both sides agree on TLS. ({text.rpartition('last error: ')[2]})"
        return errors.UnavailableError(f"{service} is not available. {text}")
    if code == grpc.StatusCode.RESOURCE_EXHAUSTED and "larger than max" in text:  # gRPC's words; no retry will help
        return errors.InvalidInputError(f"The request is too large for the server's --max-request-mib. {text}")
    if code in _KINDS:
        return _KINDS[code](text)
    return errors.ServiceError(f"{service} answered {code.name}: {text}")


def _faults(error: Any) -> Iterator[Fault]:
    for key, value in error.trailing_metadata() or ():
        for detail in Status.FromString(value).details if key == "grpc-status-details-bin" else ():
            request = BadRequest()
            if detail.Unpack(request):
                yield from (
                    errors.fault(each.reason, each.field, each.description) for each in request.field_violations
                )
