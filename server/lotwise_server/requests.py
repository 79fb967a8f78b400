"""Checks the parts of a request that lie around its problem."""

import re
from collections.abc import Iterable, Iterator, Mapping

from google.protobuf.message import Message

from lotwise.v1 import job_service_pb2 as jobs
from lotwise.v1.fault_pb2 import Fault
from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.scheduler_service_pb2 import SolveOptions
from lotwise_models.limits import DEFAULT_TIME_LIMIT
from lotwise_server import wire
from lotwise_server.refusal import fault, invalid

DEFAULT_PAGE_SIZE = 100
MAX_PAGE_SIZE = 1000
MAX_PRIORITY = 1000
MAX_LABELS = 64
MAX_TEXT = 256

_AboutOneJob = jobs.GetJobRequest | jobs.WatchJobRequest | jobs.CancelJobRequest | jobs.DeleteJobRequest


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


def check_submission(request: jobs.SubmitJobRequest) -> None:
    faults = [*_text_faults("request_id", [request.request_id]), *_label_faults(request.labels)]
    if abs(request.priority) > MAX_PRIORITY:
        text = f"The priority is {request.priority}. Give one from -{MAX_PRIORITY} to {MAX_PRIORITY}."
        faults.append(fault("out_of_range", "priority", text))
    if faults:
        raise invalid(faults)


def read_job_id(kind: type[_AboutOneJob], data: bytes) -> str:
    job_id = read_request(kind, data).id
    if faults := list(_text_faults("id", [job_id])):
        raise invalid(faults)
    return job_id


def read_list_request(data: bytes) -> jobs.ListJobsRequest:
    request = read_request(jobs.ListJobsRequest, data)
    faults = list(_label_faults(request.labels))
    if request.page_size < 0:
        faults.append(fault("out_of_range", "page_size", f"The page size is {request.page_size}. Give 0 or more."))
    if not re.fullmatch("[0-9]{0,18}", request.page_token):
        faults.append(fault("malformed", "page_token", "This is not the next_page_token of any page."))
    if request.state not in jobs.JobState.values():
        faults.append(fault("unknown_enum_value", "state", f"JobState has no value {request.state} here."))
    if faults:
        raise invalid(faults)
    request.page_size = min(request.page_size or DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE)
    return request


def _label_faults(labels: Mapping[str, str]) -> Iterator[Fault]:
    if len(labels) > MAX_LABELS:
        yield fault("limit_exceeded", "labels", f"There are {len(labels)} labels, and the limit is {MAX_LABELS}.")
    else:
        yield from _text_faults("labels", [*labels, *labels.values()])


def _text_faults(field: str, texts: Iterable[str]) -> Iterator[Fault]:
    for text in texts:
        if len(text) > MAX_TEXT:
            message = f"{text[:20]!r}... has {len(text)} characters, and the limit is {MAX_TEXT}."
            yield fault("limit_exceeded", field, message)
        elif "\0" in text:  # PostgreSQL cannot store it
            yield fault("malformed", field, f"{text!r} holds a NUL character. Remove it.")
