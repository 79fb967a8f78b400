"""Calls the HTTP gateway, and reads its answers."""

import json
from contextlib import AbstractContextManager

from google.protobuf.json_format import MessageToDict, ParseDict

from lotwise import v1
from lotwise_client import BusyError, InvalidInputError, ServiceError


class HttpClient(AbstractContextManager):
    """A few of the SDK's calls with its errors, so that one test can run over both transports."""

    def __init__(self, server):
        self._http = server.http()

    def __exit__(self, *_):
        self._http.close()

    def solve(self, problem):
        return self._post("/v1/solve", v1.SolveRequest(problem=problem), v1.SolveResponse()).solution

    def validate(self, problem):
        return self._post("/v1/validate", v1.ValidateRequest(problem=problem), v1.ValidateResponse()).faults

    def submit_job(self, problem, **fields):
        return self._post("/v1/jobs", v1.SubmitJobRequest(problem=problem, **fields), v1.SubmitJobResponse()).job

    def cancel_job(self, job_id):
        return self._post(f"/v1/jobs/{job_id}/cancel", v1.CancelJobRequest(), v1.CancelJobResponse()).job

    def _post(self, path, request, message):
        response = self._http.post(path, json=MessageToDict(request))
        if response.is_error:
            at_limit = BusyError if "retry-after" in response.headers else ServiceError
            kinds = {400: InvalidInputError, 413: InvalidInputError, 429: at_limit}
            raise kinds[response.status_code](response.json()["message"])
        return ParseDict(response.json(), message)


def answer(response):
    assert response.status_code == 200, response.text
    return response.json()


def faults(response, status=400):
    """The field and the code of each."""
    assert response.status_code == status, response.text
    return [(each["field"], each["reason"]) for each in response.json()["details"][0]["field_violations"]]


def events(response):
    """The kind and the data of each."""
    kind = "message"
    for line in response.iter_lines():
        name, _, value = line.partition(": ")
        if name == "event":
            kind = value
        elif name == "data":
            yield kind, json.loads(value)
            kind = "message"


def ended(http, job):
    with http.stream("GET", f"/v1/jobs/{job['id']}/watch") as response:
        return list(events(response))[-1][1]["job"]
