"""Turns a failed call into one of the SDK's errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message
from google.rpc.error_details_pb2 import BadRequest, RetryInfo
from google.rpc.status_pb2 import Status

from lotwise.v1.fault_pb2 import Fault
from lotwise_client import errors

M = TypeVar("M", bound=Message)

_KINDS: dict[grpc.StatusCode, type[errors.LotwiseError]] = {
    grpc.StatusCode.NOT_FOUND: errors.NotFoundError,
    grpc.StatusCode.ALREADY_EXISTS: errors.AlreadyExistsError,
    grpc.StatusCode.FAILED_PRECONDITION: errors.FailedPreconditionError,
    grpc.StatusCode.UNAUTHENTICATED: errors.UnauthenticatedError,
}
_ADVICE = {  # by gRPC's words for why it could not connect
    "http1.x server": "This port serves HTTP. Give the gRPC address, which is that of the server's --listen.",
    "Hostname Verification": "Its certificate is for another name. Use a name or an address that it lists.",
    "": "Check that it runs, and that both sides agree on TLS.",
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
            advice = next(advice for words, advice in _ADVICE.items() if words in text)
            text = f"{advice} ({text.rpartition('last error: ')[2]})"
        return errors.UnavailableError(f"{service} is not available. {text}")
    if code == grpc.StatusCode.RESOURCE_EXHAUSTED and "larger than max" in text:  # gRPC's words; no retry will help
        return errors.InvalidInputError(f"The request is too large for the server's --max-request-mib. {text}")
    if code == grpc.StatusCode.RESOURCE_EXHAUSTED:
        return errors.BusyError(text) if _details(error, RetryInfo) else errors.ServiceError(text)
    if code in _KINDS:
        return _KINDS[code](text)
    return errors.ServiceError(f"{service} answered {code.name}: {text}")


def _faults(error: Any) -> list[Fault]:
    violations = (each for request in _details(error, BadRequest) for each in request.field_violations)
    return [errors.fault(each.reason, each.field, each.description) for each in violations]


def _details(error: Any, kind: type[M]) -> list[M]:
    statuses = [value for key, value in error.trailing_metadata() or () if key == "grpc-status-details-bin"]
    details = (detail for status in statuses for detail in Status.FromString(status).details)
    return [kind.FromString(detail.value) for detail in details if detail.TypeName() == kind.DESCRIPTOR.full_name]
