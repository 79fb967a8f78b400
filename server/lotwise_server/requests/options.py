"""The SolveOptions of a call or a job."""

from collections.abc import Iterator

from google.protobuf.message import Message

from lotwise.v1.fault_pb2 import Fault
from lotwise.v1.scheduler_service_pb2 import CompareScenariosRequest, PromiseRequest, SolveOptions
from lotwise_models.limits import DEFAULT_TIME_LIMIT, PROMISE_TIME_LIMIT
from lotwise_server import wire
from lotwise_server.refusal import fault, invalid

REFUSED_OPTIONS = {  # by the name of the request
    "CompareRequest": ("repair_only",),
    "CompareScenariosRequest": ("repair_only",),
    "ExplainRequest": ("repair_only",),
    "PromiseRequest": ("relative_gap", "repair_only"),
}


def read_options(kind: type[Message], request: bytes) -> SolveOptions:
    return wire.parse(SolveOptions, wire.take(kind, request, "options"))


def admit_options(kind: type[Message], request: bytes, longest: float) -> SolveOptions:
    """The request's options, checked. If it gives no time limit, it gets the default, but at most `longest`."""
    options = read_options(kind, request)
    if not options.HasField("time_limit"):
        options.time_limit.FromMilliseconds(int(1000 * min(_default_seconds(kind, request), longest)))
    if faults := list(_faults(kind, options, longest)):
        raise invalid(faults)
    return options


def _default_seconds(kind: type[Message], request: bytes) -> float:
    if kind is CompareScenariosRequest:
        return DEFAULT_TIME_LIMIT * (1 + len(wire.take_all(kind, request, "scenarios")))
    return PROMISE_TIME_LIMIT if kind is PromiseRequest else DEFAULT_TIME_LIMIT


def seconds_allowed(options: SolveOptions) -> float:
    """Duration's own conversions raise on a value that is out of range, which is to be a fault instead."""
    return options.time_limit.seconds + options.time_limit.nanos / 1e9


def _faults(kind: type[Message], options: SolveOptions, longest: float) -> Iterator[Fault]:
    seconds = seconds_allowed(options)
    if seconds <= 0:
        yield fault("out_of_range", "options.time_limit", f"The time limit is {seconds:g} s. Give more than 0.")
    if seconds > longest:
        text = f"The time limit is {seconds:g} s, and this server allows at most {longest:g} s."
        yield fault("limit_exceeded", "options.time_limit", text)
    if not 0 <= options.relative_gap <= 1:
        text = f"The gap is {options.relative_gap:g}. Give a share from 0 to 1, such as 0.05 for 5 %."
        yield fault("out_of_range", "options.relative_gap", text)
    if options.workers < 0:
        text = f"The number of cores is {options.workers}. Give at least 1, or 0 for the server's share."
        yield fault("out_of_range", "options.workers", text)
    for name in REFUSED_OPTIONS.get(kind.DESCRIPTOR.name, ()):
        if getattr(options, name):
            text = f"{kind.DESCRIPTOR.name.removesuffix('Request')} has no use for {name}. Leave it out."
            yield fault("excluded_combination", f"options.{name}", text)
