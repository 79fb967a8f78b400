"""The ids, labels, priorities and pages in the requests of JobService."""

import re
from collections.abc import Iterable, Iterator, Mapping

from lotwise.v1 import job_service_pb2 as jobs
from lotwise.v1.fault_pb2 import Fault
from lotwise_server.refusal import fault, invalid
from lotwise_server.requests.envelope import read_request

DEFAULT_PAGE_SIZE = 100
MAX_PAGE_SIZE = 1000
MAX_PRIORITY = 1000
MAX_LABELS = 64
MAX_TEXT = 256

_AboutOneJob = (
    jobs.GetJobRequest
    | jobs.GetJobProblemRequest
    | jobs.WatchJobRequest
    | jobs.CancelJobRequest
    | jobs.DeleteJobRequest
)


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
