"""What holds for every request: it parses, and has no field that this server does not know."""

from collections.abc import Iterator

from google.protobuf.message import Message

from lotwise.v1.fault_pb2 import Fault
from lotwise.v1.problem_pb2 import Problem
from lotwise_server import wire
from lotwise_server.refusal import fault, invalid


def read_request(kind: type[wire.M], data: bytes) -> wire.M:
    """Parses a request. Refuses unknown fields, since an older server must not ignore a newer rule."""
    request = wire.parse(kind, data)
    if faults := list(_unknown_fields(request, "")):
        raise invalid(faults)
    return request


def _unknown_fields(message: Message, path: str) -> Iterator[Fault]:
    for number in dict(wire.unknown_fields(message)):
        text = f"{message.DESCRIPTOR.name} has no field number {number} here. Upgrade the server, or leave it out."
        yield fault("unknown_field", path, text)
    for field, value in message.ListFields():
        inner = field.message_type
        if inner is None or inner.GetOptions().map_entry or inner is Problem.DESCRIPTOR:  # compile checks a problem
            continue
        name = f"{path}.{field.name}".removeprefix(".")
        if isinstance(value, Message):
            yield from _unknown_fields(value, name)
        else:
            for index, item in enumerate(value):
                yield from _unknown_fields(item, f"{name}[{index}]")
