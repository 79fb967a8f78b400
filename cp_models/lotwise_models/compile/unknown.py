"""Finds fields and enum values that this version does not know, so that a newer rule is never ignored."""

from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import Any

from google.protobuf.message import Message
from google.protobuf.unknown_fields import UnknownFieldSet

from lotwise.v1.fault_pb2 import SEVERITY_ERROR, Fault

_MOST_FAULTS = 1000
_ADVICE = "Remove it, or use a version of lotwise that knows it."


def unknown_fields(message: Message, path_prefix: str = "") -> list[Fault]:
    """Returns the errors, with paths under the prefix.

    An unknown field has no name, so the path is that of its message.
    """
    known = type(message)()
    known.CopyFrom(message)
    known.DiscardUnknownFields()
    everywhere = known.ByteSize() != message.ByteSize()  # otherwise only enums need a look, and they are few
    return list(islice(_walk(message, path_prefix.rstrip("."), everywhere), _MOST_FAULTS))


def _walk(message: Message, path: str, everywhere: bool) -> Iterator[Fault]:
    unknown = UnknownFieldSet(message)
    for number in sorted({unknown[index].field_number for index in range(len(unknown))}):
        text = f"{message.DESCRIPTOR.name} has no field number {number} of that type. {_ADVICE}"
        yield Fault(code="unknown_field", severity=SEVERITY_ERROR, field=path, message=text)
    for field, value in message.ListFields():
        if field.enum_type is not None:
            for where, number in _items(field, value, path):
                if number not in field.enum_type.values_by_number:
                    text = f"{number} is not a value of {field.enum_type.name}. {_ADVICE}"
                    yield Fault(code="unknown_enum_value", severity=SEVERITY_ERROR, field=where, message=text)
        elif field.message_type is not None and (everywhere or _holds_enum(field.message_type)):
            for where, item in _items(field, value, path):
                if isinstance(item, Message):
                    yield from _walk(item, where, everywhere)


def _items(field: Any, value: Any, path: str) -> Iterator[tuple[str, Any]]:
    where = f"{path}.{field.name}" if path else field.name
    if not field.is_repeated:
        yield where, value
        return
    is_map = field.message_type is not None and field.message_type.GetOptions().map_entry
    for key, item in value.items() if is_map else enumerate(value):
        yield f"{where}[{key!r}]", item


@cache
def _holds_enum(descriptor: Any) -> bool:
    seen, waiting = {descriptor}, [descriptor]
    while waiting:
        for field in waiting.pop().fields:
            if field.enum_type is not None:
                return True
            if field.message_type is not None and field.message_type not in seen:
                seen.add(field.message_type)
                waiting.append(field.message_type)
    return False
