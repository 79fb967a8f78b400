"""Builds a message from parsed JSON, and finds every value that does not fit its field.

Protobuf's own parser stops at the first fault, and takes "NaN", `true` as a number and `[]` as a message.
"""

import difflib
import functools
import json
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any, NamedTuple, TypeVar, cast

from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from lotwise.v1.fault_pb2 import Fault
from lotwise_client.errors import fault

MAX_FAULTS = 10_000

M = TypeVar("M", bound=Message)

_NUMBER = re.compile(r"\s*[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?\s*", re.ASCII)
_SECONDS = re.compile(r"-?\d{1,11}(\.\d{1,9})?s", re.ASCII)
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:?\d\d)", re.ASCII)


class Members(list[tuple[str, object]]):
    """A JSON object, with any repeated names still in it."""


class _JsonMisfit(Exception):
    """Its text says what the value must be."""


class _Enough(Exception):
    pass


def build_message(kind: type[M], document: object) -> tuple[M, list[Fault]]:
    builder = _MessageBuilder()
    fields = {}
    try:
        fields = builder.message(cast(Descriptor, kind.DESCRIPTOR), document, "", "")
    except _JsonMisfit as misfit:
        builder.misfit(misfit, document, "", "")
    except _Enough:
        pass
    return (kind() if builder.faults else kind(**fields)), builder.faults


class _MessageBuilder:
    """Each method takes the path of its value, and the `owner` to name: the nearest thing with an id."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self._unknown: set[tuple[Descriptor, str]] = set()

    def message(self, descriptor: Descriptor, value: object, path: str, owner: str) -> dict[str, Any]:
        if not isinstance(value, Members):
            raise _JsonMisfit("an object, in { }")
        own_id = next((item for name, item in value if name == "id" and isinstance(item, str)), None)
        owner = f"{descriptor.name} {_show(own_id)}: " if own_id else owner
        known, fields = _fields_of(descriptor), {}
        seen: dict[str, str] = {}
        for name, item in value:
            if name not in known:
                self.unknown(descriptor, name, path, owner)
            elif item is not None:
                field, own_name, slot, fits_as_it_is = known[name]
                if slot in seen:
                    again = "is given twice" if seen[slot] == name else f"and {_show(seen[slot])} exclude each other"
                    self.add("repeated", _join(path, own_name), f"{owner}{_show(name)} {again}. Keep one.")
                seen[slot] = name
                if fits_as_it_is(item):
                    fields[own_name] = item
                else:
                    fields[own_name] = self.guarded(self.field, field, item, _join(path, own_name), owner)
        return fields

    def field(self, field: FieldDescriptor, value: object, path: str, owner: str) -> object:
        if not field.is_repeated:
            return self.single(field, value, path, owner)
        if field.message_type and is_map(field):
            return self.mapping(field.message_type.fields_by_name["value"], value, path, owner)
        if type(value) is not list:
            raise _JsonMisfit("a list, in [ ]")
        return [self.guarded(self.single, field, item, f"{path}[{index}]", owner) for index, item in enumerate(value)]

    def mapping(self, field: FieldDescriptor, value: object, path: str, owner: str) -> dict[str, object]:
        if not isinstance(value, Members):
            raise _JsonMisfit("an object, in { }")
        entries = {}
        for key, item in value:
            inner = f"{path}[{_show(key)}]"
            if key in entries:
                self.add("repeated", inner, f"{owner}{_show(key)} is given twice. Keep one.")
            entries[_text(key)] = self.guarded(self.single, field, item, inner, owner)
        return entries

    def single(self, field: FieldDescriptor, value: object, path: str, owner: str) -> object:
        if field.message_type is Timestamp.DESCRIPTOR:
            return _moment(value)
        if field.message_type is Duration.DESCRIPTOR:
            return _duration(value)
        if field.message_type:
            return self.message(field.message_type, value, path, owner)
        if field.enum_type:
            return _choice({each.name: each.number for each in field.enum_type.values}, value)
        return _SCALARS[field.type](value)

    def guarded(self, read: Callable[..., object], field: FieldDescriptor, value: object, path: str, owner: str) -> Any:
        try:
            return read(field, value, path, owner)
        except _JsonMisfit as misfit:
            self.misfit(misfit, value, path, owner, _twin_for(field, value))

    def unknown(self, descriptor: Descriptor, name: str, path: str, owner: str) -> None:
        """Once for each name: an export has its extra field in every order."""
        if (descriptor, name) not in self._unknown:
            self._unknown.add((descriptor, name))
            self.add("unknown_field", _join(path, name[:100]), owner + _no_such_field(descriptor, name))

    def misfit(self, misfit: _JsonMisfit, value: object, path: str, owner: str, advice: str = "") -> None:
        self.add("wrong_type", path, f"{owner}This is {_show(value)}, and must be {misfit}.{advice}")

    def add(self, code: str, path: str, message: str) -> None:
        self.faults.append(fault(code, path, message))
        if len(self.faults) >= MAX_FAULTS:
            raise _Enough


def is_map(field: FieldDescriptor) -> bool:
    return bool(field.message_type and field.message_type.GetOptions().map_entry)


class _KnownField(NamedTuple):
    field: FieldDescriptor
    name: str
    slot: str  # its name, or its oneof's
    fits_as_it_is: Callable[[Any], bool]  # a quick test that most values of a large plan pass


_USUAL_VALUES: dict[int, Callable[[Any], bool]] = {
    FieldDescriptor.TYPE_STRING: lambda value: type(value) is str and value.isascii(),
    FieldDescriptor.TYPE_DOUBLE: lambda value: type(value) in (float, int) and math.isfinite(value),
    FieldDescriptor.TYPE_INT32: lambda value: type(value) is int and abs(value) < 2**31,
    FieldDescriptor.TYPE_BOOL: lambda value: type(value) is bool,
}


@functools.cache
def _fields_of(descriptor: Descriptor) -> dict[str, _KnownField]:
    known = {}
    for field in descriptor.fields:
        slot = field.containing_oneof.name if field.containing_oneof else field.name
        usual = None if field.is_repeated else _USUAL_VALUES.get(field.type)
        known[field.name] = known[field.json_name] = _KnownField(field, field.name, slot, usual or (lambda _: False))
    return known


def _twin_for(field: FieldDescriptor, value: object) -> str:
    """Points from a time's number to its timestamp, if the value is a date."""
    twin = f"{field.name}_at"
    is_date = isinstance(value, str) and re.match(r"\d{4}-\d\d-\d\d", value)
    owner = cast(Descriptor, field.containing_type)
    return f' A date goes in "{twin}".' if is_date and twin in owner.fields_by_name else ""


def _no_such_field(descriptor: Descriptor, name: str) -> str:
    text = f"There is no field {_show(name)} in {'an' if descriptor.name[0] in 'AEIOU' else 'a'} {descriptor.name}."
    if name.lower() == descriptor.name.lower():
        return f"{text} Give only what is inside it."
    if place := _proper_place(descriptor, name):
        return f"{text} {place}"
    if nearest := _nearest(name.lower(), descriptor.fields_by_name):
        return f'{text} Did you mean "{nearest}"?'
    return f"{text} Its fields are: {', '.join(field.name for field in descriptor.fields)}."


def _proper_place(descriptor: Descriptor, name: str) -> str:
    """Says where a part of a request goes that was put a level too high or too low."""
    fields = descriptor.fields_by_name
    if descriptor.name == "Problem" and name == "options":
        return "Options go with the call, not in the problem."
    if "problem" in fields and name in ("plan", "solution"):
        return 'The plan goes in "plan".' if "plan" in fields else 'A plan goes in the problem, as its "baseline".'
    for outer in ("options", "problem"):
        if outer in fields and (inner := fields[outer].message_type) and name in _fields_of(inner):
            return f'It goes in "{outer}".'
    return ""


def _nearest(word: str, words: Iterable[str]) -> str | None:
    return next(iter(difflib.get_close_matches(word[:100], list(words), n=1, cutoff=0.7)), None)


def _join(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name


def _show(value: object) -> str:
    if isinstance(value, list):
        return "an object" if isinstance(value, Members) else "a list"
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else text[:57] + "..."


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise _JsonMisfit("text, in double quotes")
    if not value.isascii() and re.search("[\ud800-\udfff]", value):
        raise _JsonMisfit("text without half of a surrogate pair")
    return unicodedata.normalize("NFC", value)  # "é" as one character or as two must be one id or family


def _number(value: object) -> float:
    if isinstance(value, str) and _NUMBER.fullmatch(value):  # protobuf's JSON allows numbers in quotes
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise _JsonMisfit("a finite number, such as 1250.5")
    return value


def _whole_number(value: object) -> int:
    try:
        number = _number(value)
    except _JsonMisfit:
        number = math.nan
    if not abs(number) < 2**31 or number % 1:
        raise _JsonMisfit("a whole number, of at most 2,147,483,647")
    if isinstance(value, str) and re.search(r"\.\d{3}\s*$", value):
        raise _JsonMisfit("a whole number with no point, which could also separate thousands")
    return int(number)


def _truth(value: object) -> bool:
    if not isinstance(value, bool):
        raise _JsonMisfit("true or false, without quotes")
    return value


def _choice(numbers: dict[str, int], value: object) -> int:
    if isinstance(value, str) and value in numbers:
        return numbers[value]
    if type(value) is int and value in numbers.values():
        return value
    raise _JsonMisfit("one of " + ", ".join(name for name, number in numbers.items() if number))


def _moment(value: object) -> Timestamp:
    moment = Timestamp()
    try:
        if not (isinstance(value, str) and _MOMENT.fullmatch(value.strip().upper())):
            raise ValueError
        moment.FromDatetime(datetime.fromisoformat(value.strip().upper()))
    except (ValueError, OverflowError):
        raise _JsonMisfit('a date and time with its offset, such as "2027-03-01T06:00:00+01:00" (Z for UTC)') from None
    return moment


def _duration(value: object) -> Duration:
    if not (isinstance(value, str) and _SECONDS.fullmatch(value)):
        raise _JsonMisfit('seconds as text, such as "2.5s"')
    duration = Duration()
    duration.FromJsonString(value)
    return duration


_SCALARS: dict[int, Callable[[object], object]] = {
    FieldDescriptor.TYPE_STRING: _text,
    FieldDescriptor.TYPE_DOUBLE: _number,
    FieldDescriptor.TYPE_INT32: _whole_number,
    FieldDescriptor.TYPE_BOOL: _truth,
}
