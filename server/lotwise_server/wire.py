"""Reads and writes the outer layer of a message, so that the event loop never parses a problem or a schedule."""

from collections.abc import Iterable
from typing import Any, TypeVar, cast

from google.protobuf.empty_pb2 import Empty
from google.protobuf.message import DecodeError, Message
from google.protobuf.unknown_fields import UnknownFieldSet

from lotwise_server.refusal import fault, invalid

M = TypeVar("M", bound=Message)


def parse(kind: type[M], data: bytes) -> M:
    try:
        return kind.FromString(data)
    except DecodeError:
        raise invalid([fault("malformed", "", f"The bytes are not a {kind.DESCRIPTOR.full_name}.")]) from None


def unknown_fields(message: Message) -> list[tuple[int, object]]:
    """The number and the raw value of each field that the message's type does not have."""
    return [(field.field_number, field.data) for field in cast(Iterable[Any], UnknownFieldSet(message))]


def take(kind: type[Message], data: bytes, name: str) -> bytes:
    """The bytes of one message field."""
    return b"".join(take_all(kind, data, name))  # protobuf merges the repeats of a field


def take_all(kind: type[Message], data: bytes, name: str) -> list[bytes]:
    """The bytes of each message of a repeated field."""
    number = kind.DESCRIPTOR.fields_by_name[name].number
    parts = [value for found, value in unknown_fields(parse(Empty, data)) if found == number]
    return [part for part in parts if isinstance(part, bytes)]


def put(message: Message, name: str, part: bytes) -> bytes:
    """The bytes of a message, with those of one more message field."""
    tag = message.DESCRIPTOR.fields_by_name[name].number << 3 | 2
    return b"".join((message.SerializeToString(), _varint(tag), _varint(len(part)), part))


def _varint(number: int) -> bytes:
    encoded = bytearray()
    while number > 0x7F:
        encoded.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*encoded, number])
