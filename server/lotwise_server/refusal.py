"""Why a call is not served, in a form that any gRPC client can receive."""

from collections.abc import Sequence
from urllib.parse import quote

from google.protobuf.any_pb2 import Any
from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from google.rpc import code_pb2
from google.rpc.error_details_pb2 import BadRequest, RetryInfo
from google.rpc.status_pb2 import Status

from lotwise.v1.fault_pb2 import SEVERITY_ERROR, Fault
from lotwise.v1.scheduler_service_pb2 import ValidateResponse

TRAILER_BYTES = 3800  # clients drop trailers of a few kilobytes, or hang; this leaves room for the keys within 4 KB
FAULTS_IN_MESSAGE = 3
WHERE_ALL_ARE = "Validate lists every fault of a problem."
_UNESCAPED = bytes(range(32, 127)).replace(b"%", b"")


class Refusal(Exception):
    """Ends a call with a `google.rpc.Code`. It can be pickled, so a solver process can raise it too."""

    def __init__(self, code: int, message: str, details: Sequence[Any] = ()) -> None:
        super().__init__(code, message, details)
        self.status = Status(code=code, message=message, details=details)
        self.faults = b""  # a ValidateResponse with every error, for a transport that has room for them

    def __str__(self) -> str:
        return str(self.status.message)


def shutting_down() -> Refusal:
    return Refusal(code_pb2.UNAVAILABLE, "The server is shutting down. Try again.")


def full(what: str, limit: int, hint: str) -> Refusal:
    """RetryInfo tells it from the limits on size and memory, against which no retry helps."""
    text = f"The limit of {limit:,} {what} is reached ({hint}). Try again later."
    return Refusal(code_pb2.RESOURCE_EXHAUSTED, text, [_packed(RetryInfo(retry_delay=Duration(seconds=1)))])


def fault(code: str, field: str, message: str) -> Fault:
    return Fault(code=code, severity=SEVERITY_ERROR, field=field, message=message)


def invalid(faults: Sequence[Fault]) -> Refusal:
    """INVALID_ARGUMENT with the count of errors and as many of them as fit."""
    errors = [each for each in faults if each.severity == SEVERITY_ERROR]
    refusal = _listing(errors, 1)
    for shown in range(2, len(errors) + 1):
        longer = _listing(errors, shown)
        if _trailer_size(longer.status) > TRAILER_BYTES:
            break
        refusal = longer
    refusal.faults = ValidateResponse(faults=errors).SerializeToString()
    return refusal


def _listing(errors: Sequence[Fault], shown: int) -> Refusal:
    violations = [
        BadRequest.FieldViolation(field=_clip(each.field, 150), description=_clip(each.message, 700), reason=each.code)
        for each in errors[:shown]
    ]
    lines = [f"{each.field}: {each.description}".removeprefix(": ") for each in violations[:FAULTS_IN_MESSAGE]]
    message = f"{len(errors)} fault{'s' * (len(errors) != 1)}: " + " | ".join(lines)
    if len(errors) > len(lines):
        message += f" | and {len(errors) - len(lines)} more. {WHERE_ALL_ARE}"
    return Refusal(code_pb2.INVALID_ARGUMENT, message, [_packed(BadRequest(field_violations=violations))])


def _packed(message: Message) -> Any:
    detail = Any()
    detail.Pack(message)
    return detail


def _trailer_size(status: Status) -> int:
    """The message travels percent-encoded, and once more with the details in base64."""
    return len(quote(status.message, _UNESCAPED)) + int(status.ByteSize()) * 4 // 3


def _clip(text: str, size: int) -> str:
    kept = text[:size]
    while len(quote(kept, _UNESCAPED)) > size:
        kept = kept[: len(kept) * 9 // 10]
    return text if kept == text else kept + "..."
