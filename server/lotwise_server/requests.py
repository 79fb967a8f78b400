"""Checks the parts of a request that lie around its problem."""

from collections.abc import Iterator

from google.protobuf.message import Message

from lotwise.v1.fault_pb2 import Fault
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise_server import wire
from lotwise_server.refusal import fault, invalid

DEFAULT_TIME_LIMIT = 10.0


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


def read_options(kind: type[Message], request: bytes) -> SolveOptions:
    return wire.parse(SolveOptions, wire.take(kind, request, "options"))


def time_limit_of(options: SolveOptions, longest: float) -> float:
    """Checks the options, and gives their time limit in seconds."""
    seconds = min(DEFAULT_TIME_LIMIT, longest)
    if options.HasField("time_limit"):
        seconds = options.time_limit.seconds + options.time_limit.nanos / 1e9
    faults = []
    if seconds <= 0:
        faults.append(
            fault("out_of_range", "options.time_limit", f"The time limit is {seconds:g} s. Give more than 0.")
        )
    if seconds > longest:
        text = f"The time limit is {seconds:g} s, and this server allows at most {longest:g} s."
        faults.append(fault("limit_exceeded", "options.time_limit", text))
    if not 0 <= options.relative_gap <= 1:
        text = f"The gap is {options.relative_gap:g}. Give a share from 0 to 1, such as 0.05 for 5 %."
        faults.append(fault("out_of_range", "options.relative_gap", text))
    if options.workers < 0:
        text = f"The number of cores is {options.workers}. Give at least 1, or 0 for the server's share."
        faults.append(fault("out_of_range", "options.workers", text))
    if faults:
        raise invalid(faults)
    return seconds
