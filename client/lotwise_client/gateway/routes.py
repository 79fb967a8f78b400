"""The routes, each with its call. Their parameters, their media types and /openapi.json follow from this table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from google.protobuf.descriptor import Descriptor, FieldDescriptor, MethodDescriptor

from lotwise.v1 import http_pb2, job_service_pb2, scheduler_service_pb2
from lotwise_client.files.json_fields import is_map
from lotwise_server.requests.options import REFUSED_OPTIONS

JSON = "application/json"
EVENTS = "text/event-stream"
FORM = "multipart/form-data"
WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
PAGE = "text/html"
FORMATS = {"xlsx": WORKBOOK, "html": PAGE}  # the values of the parameter `format`, which are also suffixes

TIMEOUT_HEADER = "lotwise-timeout"
NOTES_HEADER = "lotwise-notes"

PARTS = {
    "problem": "The problem: JSON, a workbook, or one part for each CSV file.",
    "mapping": "A TOML file that says what an export calls the sheets and columns, or makes them by SQL queries.",
    "setting": "NAME=VALUE replaces a row of the Settings sheet, such as Now.",
    "plan": (
        "A plan, in the same forms as the problem, or a saved response that has one. Evaluate and Explain take it as "
        "it is. For any other call it is the problem's `baseline`, with the actuals in its dispatch lists. "
        "A solve or a job then needs the problem's `now`."
    ),
    "request": "The rest of the request, as JSON.",
}

_CALLS = {
    method.name: method
    for file in (scheduler_service_pb2.DESCRIPTOR, job_service_pb2.DESCRIPTOR)
    for service in file.services_by_name.values()
    for method in service.methods
}


@dataclass(frozen=True)
class HttpRoute:
    verb: str
    path: str  # a name in braces is a field of the request
    name: str  # of the call
    result: str = ""  # the field of the response that can be had as a file

    @property
    def call(self) -> MethodDescriptor:
        return _CALLS["Validate" if self is READ else self.name]

    @property
    def request(self) -> Descriptor:
        return self.call.input_type

    @property
    def response(self) -> Descriptor:
        return http_pb2.ReadResponse.DESCRIPTOR if self is READ else self.call.output_type

    @property
    def takes_body(self) -> bool:
        return "problem" in self.request.fields_by_name

    @property
    def path_fields(self) -> list[str]:
        return re.findall(r"\{(\w+)\}", self.path)

    @cached_property
    def query_fields(self) -> dict[str, FieldDescriptor]:
        """The request's plain fields and its options, so that a workbook alone can be a body."""
        left_out = [*self.path_fields, *(f"options.{name}" for name in REFUSED_OPTIONS.get(self.request.name, ()))]
        return {name: field for name, field in _plain_fields(self.request) if name not in left_out}

    @property
    def formats(self) -> list[str]:
        if not self.result:
            return []
        return ["html"] if self.result == "comparison" else list(FORMATS)

    @property
    def workbook_name(self) -> str:
        return "late.xlsx" if self.result == "explanation" else "plan.xlsx"

    @property
    def media_types(self) -> list[str]:
        """The response's media types, the default first. A stream that is asked for by GET comes only as events."""
        if self.call.server_streaming and self.verb == "GET":
            return [EVENTS]
        return [JSON, *[EVENTS] * self.call.server_streaming, *(FORMATS[name] for name in self.formats)]


READ = HttpRoute("POST", "/v1/read", "Read")  # the one that gRPC lacks: Validate, answered with the problem
ROUTES = (
    HttpRoute("POST", "/v1/solve", "Solve", "solution"),
    HttpRoute("POST", "/v1/solves/{solve_id}/stop", "StopSolve"),
    HttpRoute("POST", "/v1/validate", "Validate"),
    HttpRoute("POST", "/v1/evaluate", "Evaluate", "solution"),
    HttpRoute("POST", "/v1/compare", "Compare", "comparison"),
    HttpRoute("POST", "/v1/explain", "Explain", "explanation"),
    HttpRoute("POST", "/v1/promise", "Promise"),
    HttpRoute("POST", "/v1/scenarios", "CompareScenarios", "comparison"),
    READ,
    HttpRoute("POST", "/v1/jobs", "SubmitJob"),
    HttpRoute("GET", "/v1/jobs", "ListJobs"),
    HttpRoute("GET", "/v1/jobs/{id}", "GetJob", "job.solution"),
    HttpRoute("DELETE", "/v1/jobs/{id}", "DeleteJob"),
    HttpRoute("GET", "/v1/jobs/{id}/problem", "GetJobProblem"),
    HttpRoute("GET", "/v1/jobs/{id}/watch", "WatchJob"),
    HttpRoute("POST", "/v1/jobs/{id}/cancel", "CancelJob"),
)
BY_NAME = {route.name: route for route in ROUTES}


def _plain_fields(message: Descriptor, prefix: str = "") -> Iterator[tuple[str, FieldDescriptor]]:
    for field in message.fields:
        inner = field.message_type
        if inner is None or is_map(field) or inner.file.package == "google.protobuf":
            yield prefix + field.name, field
        elif field.name == "options":
            yield from _plain_fields(inner, "options.")
