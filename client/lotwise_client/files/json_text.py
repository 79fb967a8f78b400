"""Messages as JSON files: the encoding and the syntax. `json_fields` holds the result to the message's fields."""

import json
import re
from pathlib import Path
from typing import TypeVar

from google.protobuf import json_format
from google.protobuf.message import Message

from lotwise.v1.solution_pb2 import Solution
from lotwise_client.errors import InvalidInputError, fault, refuse_file
from lotwise_client.files.access import reason_for
from lotwise_client.files.atomic import write_atomically
from lotwise_client.files.json_fields import Members, build_message
from lotwise_client.files.limits import JSON_MIB, JSON_NESTING

_DEEPEST_PARSED = 500  # Python's parser recurses

M = TypeVar("M", bound=Message)

_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*+"?|[\[\]{}]', re.DOTALL)
_SLIPS = {
    "'": "Text goes in double quotes.",
    "“": 'Text goes in plain double quotes ("), not typographic ones.',
    "/": "JSON has no comments.",
    "#": "JSON has no comments.",
    "\u00a0": "There is a non-breaking space here.",
    "": "The file ends too early: it is cut off, or a bracket is not closed.",
}


def to_json(message: Message, *, indent: int | None = None, zeros: bool = True, ascii_only: bool = True) -> str:
    fields = json_format.MessageToDict(
        message, preserving_proto_field_name=True, always_print_fields_with_no_presence=zeros
    )
    return json.dumps(fields, indent=indent, ensure_ascii=ascii_only)


def write_json(path: Path, message: Message, *, zeros: bool = True) -> None:
    write_atomically(path, (to_json(message, indent=2, zeros=zeros, ascii_only=False) + "\n").encode())


def read_json(path: Path, kind: type[M]) -> tuple[M, tuple[str, ...]]:
    """The message in a file, and notes on what had to be assumed."""
    document, notes = parse_json(path, _read_bytes(path))
    return _built(path, kind, document), notes


def read_json_plan(path: Path) -> tuple[Solution, tuple[str, ...]]:
    """The file may also be a saved response that holds the plan, since a shell has no tool to take it out."""
    document, notes = parse_json(path, _read_bytes(path))
    job = _member(document, "job")
    if job and not _member(job, "solution"):
        raise _refuse(path, "missing", "This job has no plan. Get it again once it has one.")
    return _built(path, Solution, _member(job or document, "solution") or document), notes


def _member(document: object, name: str) -> object:
    return dict(document).get(name) if isinstance(document, Members) else None


def _built(path: Path, kind: type[M], document: object) -> M:
    message, faults = build_message(kind, document)
    if faults:
        raise refuse_file(path, faults)
    return message


def parse_json(path: Path, data: bytes) -> tuple[object, tuple[str, ...]]:
    """The document for `build_message`, and notes. The path only names it in an error."""
    text, notes = _decode(path, data)
    return _parse(path, text), notes


def _refuse(path: Path, code: str, message: str, place: str = "") -> InvalidInputError:
    return refuse_file(path, [fault(code, place, message)])


def _read_bytes(path: Path) -> bytes:
    data, most = bytearray(), JSON_MIB.read()
    try:
        with path.open("rb") as file:
            while chunk := file.read(2**20):
                data += chunk
                if len(data) > most * 2**20:
                    message = f"The file is larger than the limit of {most:,} MiB. {JSON_MIB.advice}"
                    raise _refuse(path, "limit_exceeded", message)
    except OSError as error:
        raise _refuse(path, "unreadable", f"The file cannot be read: {reason_for(error, path)}.") from None
    return bytes(data)


def _decode(path: Path, data: bytes) -> tuple[str, tuple[str, ...]]:
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a"), ()
    except UnicodeDecodeError:
        if encoding != "utf-8" or b"\0" in data:
            raise _refuse(path, "malformed", "The file is not text, or is damaged. Save it as JSON in UTF-8.") from None
    return data.decode("cp1252", "replace"), ("The file is not UTF-8, and was read as Windows-1252.",)


def _parse(path: Path, text: str) -> object:
    if not text.strip():
        raise _refuse(path, "malformed", "The file is empty.")
    most = min(JSON_NESTING.read(), _DEEPEST_PARSED)
    try:
        document = json.loads(text, object_pairs_hook=Members, parse_int=_integer)
        if not _is_deeper(document, most):
            return document
    except json.JSONDecodeError as error:
        raise _refuse(path, "malformed", f"This is not valid JSON. {_slip(error)}", _place(text, error.pos)) from None
    except RecursionError:
        pass
    message = f"Brackets nest deeper than the limit of {most}. {JSON_NESTING.advice}"
    raise _refuse(path, "limit_exceeded", message, _place(text, _too_deep_at(text, most)))


def _integer(digits: str) -> float:
    return int(digits) if len(digits) < 20 else float(digits)


def _is_deeper(value: object, most: int) -> bool:
    """Much quicker than counting the brackets in the text."""
    level = [value] if isinstance(value, list) else []
    for _ in range(most):
        inner = (item[1] if type(outer) is Members else item for outer in level for item in outer)
        level = [item for item in inner if isinstance(item, list)]
    return bool(level)


def _too_deep_at(text: str, most: int) -> int:
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > most:
            return token.start()
    return 0


def _place(text: str, position: int) -> str:
    lines = re.split("\r\n|\r|\n", text[:position])
    return f"line {len(lines)}, column {len(lines[-1]) + 1}"


def _slip(error: json.JSONDecodeError) -> str:
    here, before = error.doc[error.pos : error.pos + 1], error.doc[: error.pos].rstrip()[-1:]
    if (here in ("]", "}") and before == ",") or "trailing comma" in error.msg:
        return "Remove the comma before the closing bracket."
    if here.isdigit() and re.search(r"\d,$", error.doc[: error.pos]):
        return "Numbers have a decimal point and no thousands separator."
    return _SLIPS.get(here, error.msg.removesuffix(" at").removesuffix(" starting") + ".")
