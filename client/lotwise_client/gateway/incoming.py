"""What a request asks for, as far as the event loop reads it: its parameters, its headers and its body's bytes."""

import math
import re
import time
from collections.abc import Iterator

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.timestamp_pb2 import Timestamp
from google.rpc import code_pb2
from starlette.requests import ClientDisconnect, Request

from lotwise_client.files.json_fields import Members, is_map
from lotwise_client.gateway.posting import Posting
from lotwise_client.gateway.routes import EVENTS, FORM, FORMATS, JSON, TIMEOUT_HEADER, WORKBOOK, HttpRoute
from lotwise_client.gateway.statuses import require_size, with_status
from lotwise_server.refusal import fault, invalid
from lotwise_server.transport.calls import caller_gone

_ENTRY = re.compile(r"(\w+)\[(.*)\]", re.DOTALL)  # labels[plant]
_LOST_PLUS = re.compile(r"(:[\d.]+) (\d\d:?\d\d)$")  # in a query, the + of an offset stands for a space
_REFUSED = re.compile(r";\s*q=0(\.0*)?\s*$")


def peer_of(request: Request) -> str:
    return f"http:{request.client.host}:{request.client.port}" if request.client else "http"


def deadline_of(request: Request) -> float:
    if (text := request.headers.get(TIMEOUT_HEADER)) is None:
        return math.inf
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", text):
        raise invalid([fault("malformed", TIMEOUT_HEADER, "Give a number of seconds, such as 30.")])
    return time.monotonic() + float(text)


def media_type_for(route: HttpRoute, request: Request) -> str:
    """A wildcard gets the default whatever stands beside it, since Java asks for text/html first unless told not to."""
    if route.formats and (name := request.query_params.get("format")) is not None:
        if name not in route.formats:
            raise invalid([fault("unknown_enum_value", "format", f"Give {' or '.join(route.formats)}, or none.")])
        return FORMATS[name]
    ranges = ",".join(request.headers.getlist("accept")).lower().split(",")
    accepted = {_bare(each) or "*/*" for each in ranges if not _REFUSED.search(each)}
    if EVENTS in accepted and EVENTS in route.media_types:
        return EVENTS
    for offered in route.media_types:
        if accepted & {offered, "*/*", offered.partition("/")[0] + "/*"}:
            return offered
    raise with_status(406, code_pb2.INVALID_ARGUMENT, f"This route answers with {' or '.join(route.media_types)}.")


async def posting_of(route: HttpRoute, request: Request, most_mib: int) -> Posting:
    fields = _fields(route, request)
    require_size(int(request.headers.get("content-length", 0)), most_mib)
    encoding = request.headers.get("content-encoding", "identity").lower()
    if encoding not in ("identity", "gzip"):
        raise with_status(415, code_pb2.INVALID_ARGUMENT, "The only Content-Encoding that is read is gzip.")
    body = bytearray()
    try:
        async for chunk in request.stream():
            require_size(len(body) + len(chunk), most_mib)
            body += chunk
    except ClientDisconnect:
        raise caller_gone() from None
    content_type = request.headers.get("content-type", "")
    taken = (JSON, FORM, WORKBOOK) if route.takes_body else (JSON,)  # some clients always post {}
    if body and _bare(content_type) not in taken:
        text = f"The Content-Type is {_bare(content_type)[:100] or 'missing'}, and must be {' or '.join(taken)}."
        raise with_status(415, code_pb2.INVALID_ARGUMENT, f"{text} With curl, send JSON by --json, not -d.")
    media_type = _bare(content_type) if body else JSON
    return Posting(route.name, fields, bytes(body), media_type, content_type, encoding == "gzip", most_mib)


def _bare(media_type: str) -> str:
    return media_type.partition(";")[0].strip().lower()


def _fields(route: HttpRoute, request: Request) -> Members:
    """The parameters of the path and the query, as the JSON that they stand for."""
    fields = Members(request.path_params.items())
    objects: dict[str, Members] = {}
    lists: dict[str, list[object]] = {}
    for name, key, field, text in _parameters(route, request):
        value = _value_of(field, text)
        if key is not None:
            objects.setdefault(name, Members()).append((key, value))
        elif field.is_repeated:
            lists.setdefault(name, []).append(value)
        else:
            fields.append((name, value))
    return Members([*fields, *objects.items(), *lists.items()])


def _value_of(field: FieldDescriptor, text: str) -> object:
    if field.message_type is Timestamp.DESCRIPTOR:
        return _LOST_PLUS.sub(r"\1+\2", text)
    return {"true": True, "false": False}.get(text, text) if field.type == field.TYPE_BOOL else text


def _parameters(route: HttpRoute, request: Request) -> Iterator[tuple[str, str | None, FieldDescriptor, str]]:
    """Each with its field of the request, and its key within that if it has one."""
    for name, text in request.query_params.multi_items():
        entry = _ENTRY.fullmatch(name)
        field = route.query_fields.get(entry[1] if entry else name)
        if field and is_map(field) == bool(entry):
            outer, _, inner = name.partition(".")
            yield (entry[1], entry[2], field, text) if entry else (outer, inner or None, field, text)
        elif not (name == "format" and route.formats):
            known = [each + "[NAME]" * is_map(field) for each, field in route.query_fields.items()]
            listed = ", ".join(known + ["format"] * bool(route.formats)) or "none"
            raise invalid([fault("unknown_field", name[:100], f"No such parameter. This route has: {listed}.")])
