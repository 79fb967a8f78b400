"""Requests from JSON, and responses to JSON, by the rules of the command line's files."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from google.protobuf.message_factory import GetMessageClass

from lotwise_client.errors import InvalidInputError
from lotwise_client.files.json_fields import Members, build_message
from lotwise_client.files.json_text import parse_json, to_json
from lotwise_client.gateway.posting import Posting, Reading
from lotwise_client.gateway.routes import BY_NAME
from lotwise_client.gateway.statuses import require_size
from lotwise_server.refusal import fault, invalid
from lotwise_server.settings import MIB

_FILE_NAME = re.compile(rb'(?i)[^\n{\["=#]{1,255}\.(json|xlsx|csv|toml)')


def read_json_request(posting: Posting) -> Reading:
    request, notes = build_request(posting, unpacked(posting))
    return Reading(request.SerializeToString(), notes)


def write_json_response(route: str, response: bytes) -> bytes:
    return to_json(GetMessageClass(BY_NAME[route].response).FromString(response), ascii_only=False).encode()


def unpacked(posting: Posting) -> bytes:
    if not (posting.is_gzipped and posting.body):
        return posting.body
    try:
        body = gzip.GzipFile(fileobj=io.BytesIO(posting.body)).read(posting.most_mib * MIB + 1)
    except (OSError, EOFError, zlib.error):
        raise invalid([fault("malformed", "", "The body is not gzip, or it is damaged.")]) from None
    require_size(len(body), posting.most_mib)
    return body


def build_request(posting: Posting, text: bytes) -> tuple[Any, tuple[str, ...]]:
    """The request from this JSON and the parameters, and notes on what had to be assumed."""
    route = BY_NAME[posting.route]
    require_content(text, "")
    with refusing():
        document, notes = parse_json(Path("request"), text) if text else (Members(), ())
    if isinstance(document, Members):
        if route.takes_body and not posting.has_files:
            _require_problem(document)
        document = _with_parameters(document, posting.fields)
    request, faults = build_message(GetMessageClass(route.request), document)
    for each in faults:
        each.field = each.field.removeprefix("problem.")  # as in the faults of the service
    if faults:
        raise invalid(faults)
    return request, notes


def require_content(content: bytes, part: str) -> None:
    if _FILE_NAME.fullmatch(content):
        raise invalid([fault("malformed", part, "This is a file's name, not its content. With curl, put @ before it.")])


def _require_problem(request: Members) -> None:
    names = {name for name, _ in request}
    if "problem" not in names and (not names or names & {"machines", "products"}):
        what = "The body is a problem, and must be a request" if names else "The request has no problem"
        raise invalid([fault("missing", "problem", f'{what}. Send {{"problem": {{...}}}}.')])


def _with_parameters(body: Members, parameters: Members) -> Members:
    """The query's options and labels join those of the body, so that only one that is in both counts as repeated."""
    objects = {name: value for name, value in body if isinstance(value, Members)}
    for name, value in parameters:
        if name in objects and isinstance(value, Members):
            objects[name] += value
        else:
            body.append((name, value))
    return body


@contextmanager
def refusing(file: object = "") -> Iterator[None]:
    """Turns a reader's error into a refusal. With a file, each place begins with its name."""
    try:
        yield
    except InvalidInputError as error:
        faults = error.faults or [fault("malformed", "", str(error))]
        for each in faults:
            each.field = ": ".join(filter(None, (str(file), each.field)))
        raise invalid(faults) from None
