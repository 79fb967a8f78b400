"""A refusal as an HTTP status, headers and a google.rpc.Status in JSON."""

from collections.abc import Mapping

from google.rpc import code_pb2
from google.rpc.error_details_pb2 import BadRequest, RetryInfo
from google.rpc.status_pb2 import Status

from lotwise.v1.scheduler_service_pb2 import ValidateResponse
from lotwise_client.files.json_text import to_json
from lotwise_server.refusal import WHERE_ALL_ARE, Refusal
from lotwise_server.settings import MIB

HTTP_STATUSES: dict[int, int] = {  # as google/rpc/code.proto maps them
    code_pb2.INVALID_ARGUMENT: 400,
    code_pb2.FAILED_PRECONDITION: 400,
    code_pb2.UNAUTHENTICATED: 401,
    code_pb2.PERMISSION_DENIED: 403,
    code_pb2.NOT_FOUND: 404,
    code_pb2.ALREADY_EXISTS: 409,
    code_pb2.ABORTED: 409,
    code_pb2.RESOURCE_EXHAUSTED: 429,
    code_pb2.CANCELLED: 499,
    code_pb2.UNAVAILABLE: 503,
    code_pb2.DEADLINE_EXCEEDED: 504,
}


def with_status(http_status: int, code: int, message: str) -> Refusal:
    """A refusal for which HTTP has a more exact status than that of its code."""
    refusal = HttpRefusal(code, message)
    refusal.http_status = http_status
    return refusal


class HttpRefusal(Refusal):
    http_status: int


def require_size(size: int, most_mib: int) -> None:
    if size > most_mib * MIB:
        text = f"The request is larger than the limit of {most_mib:,} MiB (--max-request-mib)."
        raise with_status(413, code_pb2.RESOURCE_EXHAUSTED, text)


def status_of(refusal: Refusal) -> int:
    return refusal.http_status if isinstance(refusal, HttpRefusal) else HTTP_STATUSES.get(refusal.status.code, 500)


def headers_of(refusal: Refusal) -> Mapping[str, str]:
    retry = RetryInfo()
    if any(detail.Unpack(retry) for detail in refusal.status.details):
        return {"retry-after": str(retry.retry_delay.seconds)}
    return {"www-authenticate": "Bearer"} if refusal.status.code == code_pb2.UNAUTHENTICATED else {}


def body_of(refusal: Refusal) -> bytes:
    """Returns the status in JSON. It lists every fault in full, where gRPC has room only for the first few."""
    status = refusal.status
    if refusal.faults:
        violations = [
            BadRequest.FieldViolation(field=each.field, description=each.message, reason=each.code)
            for each in ValidateResponse.FromString(refusal.faults).faults
        ]
        status = Status(code=status.code, message=status.message.replace(WHERE_ALL_ARE, "The details list them all."))
        status.details.add().Pack(BadRequest(field_violations=violations))
    return to_json(status).encode()
