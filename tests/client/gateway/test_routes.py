"""The calls over HTTP, in JSON."""

import gzip
import json
import subprocess
import sys
from http.client import HTTPConnection

import pytest
from google.protobuf.json_format import ParseDict
from google.rpc.status_pb2 import Status
from starlette.datastructures import Headers

from lotwise.v1 import Solution
from lotwise_client import Client, UnavailableError
from lotwise_client.gateway.hosts import OwnHosts
from lotwise_client.gateway.routes import ROUTES
from lotwise_server.job_service import JobService
from lotwise_server.refusal import Refusal
from lotwise_server.scheduler_service import SchedulerService
from lotwise_server.settings import Address
from tests.support.http import answer, ended, events, faults
from tests.support.servers import (
    FOR_EVER,
    HTTP,
    PATIENCE,
    Service,
    endless_fields,
    lotwise,
    posix_only,
    tiny,
    tiny_fields,
    until,
)

TINY = {"problem": tiny_fields()}
ENDLESS = {"problem": endless_fields(), "options": {"time_limit": f"{FOR_EVER}s"}}
STREAM = {"accept": "text/event-stream"}
JSON = {"content-type": "application/json"}


def test_every_call_has_a_route():
    calls = {call.name for each in (SchedulerService, JobService) for call in each.DESCRIPTOR.methods}
    assert {route.name for route in ROUTES} == calls | {"Read"}


def test_a_solve_gives_the_plan_that_grpc_gives_and_is_counted_with_it(server, http, client):
    before = server.metric("lotwise_calls_total", method="Solve", code="OK")
    last = answer(http.post("/v1/solve", json=TINY))
    assert (last["last"], last["stop_reason"]) == (True, "STOP_REASON_PROVED")
    assert ParseDict(last["solution"], Solution()) == client.solve(tiny())
    until(lambda: server.metric("lotwise_calls_total", method="Solve", code="OK") == before + 2)


def test_a_plan_is_validated_evaluated_explained_and_compared(http):
    plan = answer(http.post("/v1/solve", json=TINY))["solution"]
    assert answer(http.post("/v1/validate", json=TINY)) == {"faults": []}
    assert answer(http.post("/v1/evaluate", json=TINY | {"plan": plan}))["solution"]["objective_value"] == 13
    explained = answer(http.post("/v1/explain?orders=A", json=TINY | {"plan": plan}))["explanation"]
    assert [each["order"] for each in explained["orders"]] == ["A"]
    assert answer(http.post("/v1/compare", json=TINY))["comparison"]["solution"]["objective_value"] == 13


def test_a_date_is_promised_and_scenarios_are_compared(http):
    solved = http.post("/v1/solve", json=TINY)
    plan = answer(solved)["solution"]
    files = {"problem": json.dumps(tiny_fields(due=13)), "plan": solved.content}
    assert answer(http.post("/v1/promise?item=plank&quantity=3", files=files))["promise"]["ready"] == 19
    away = {"name": "Saw down", "machines_away": [{"id": "saw", "time": {"start": 0, "end": 100}}]}
    request = {"problem": tiny_fields() | {"baseline": plan}, "scenarios": [away]}
    form = files | {"request": json.dumps({"scenarios": [away]})}
    outcomes = answer(http.post("/v1/scenarios", files=form))["comparison"]["scenarios"]
    assert [each["solution"]["metrics"]["makespan"] for each in outcomes] == [13, 113]
    assert "Saw down" in http.post("/v1/scenarios?format=html", json=request).text


@pytest.mark.parametrize(
    ("path", "option"),
    [
        *((path, "repair_only") for path in ("compare", "scenarios", "explain", "promise")),
        ("promise", "relative_gap"),
    ],
)
def test_an_option_that_a_call_has_no_use_for_is_refused(http, path, option):
    value = {"repair_only": True, "relative_gap": 0.1}[option]
    in_body = http.post(f"/v1/{path}", json=TINY | {"options": {option: value}})
    in_query = http.post(f"/v1/{path}", json=TINY, params={f"options.{option}": value})
    found = [each.json()["details"][0]["field_violations"][0] for each in (in_body, in_query)]
    assert [each["reason"] for each in found] == ["excluded_combination", "unknown_field"]
    assert {each["field"] for each in found} == {f"options.{option}"}


def test_a_stream_is_stopped_and_ends_with_its_best_plan(http):
    with http.stream("POST", "/v1/solve", json=ENDLESS, headers=STREAM) as response:
        sent = events(response)
        stop = f"/v1/solves/{next(sent)[1]['solve_id']}/stop"
        assert answer(http.post(stop)) == {}
        *_, (kind, last) = sent
    assert (kind, last["stop_reason"], len(last["solution"]["orders"])) == ("message", "STOP_REASON_CANCELLED", 30)
    assert http.post(stop).status_code == 404


@pytest.mark.parametrize("accept", ["application/json", "text/event-stream"])
def test_a_client_that_leaves_stops_its_search(server, accept):
    server.await_free_slots()
    before = server.metric("lotwise_calls_total", method="Solve", code="CANCELLED")
    connection = HTTPConnection(server.url.removeprefix("http://"))
    connection.request("POST", "/v1/solve", json.dumps(ENDLESS), JSON | {"accept": accept})
    until(lambda: server.metric("lotwise_busy_slots", pool="search"))
    connection.close()
    server.await_free_slots()
    assert server.metric("lotwise_calls_total", method="Solve", code="CANCELLED") == before + 1


def test_a_stream_that_must_wait_is_told_why_at_once(server, http):
    with http.stream("POST", "/v1/solve", json=ENDLESS, headers=STREAM):
        with http.stream("POST", "/v1/solve", json=TINY, headers=STREAM) as waiting:
            assert "1 for calls" in waiting.headers["lotwise-waiting"]
        assert http.post("/v1/compare", json=TINY, headers={"lotwise-timeout": "0.3"}).status_code == 504
    server.await_free_slots()


def test_a_deadline_ends_a_search_with_its_plan(http):
    last = answer(http.post("/v1/solve", json=ENDLESS, headers={"lotwise-timeout": "4"}))
    assert (last["stop_reason"], len(last["solution"]["orders"])) == ("STOP_REASON_DEADLINE", 30)


def test_a_job_is_submitted_watched_listed_read_and_deleted(http):
    request = TINY | {"request_id": "week 9", "labels": {"plant": "Köln & [Süd]"}}
    job = ended(http, answer(http.post("/v1/jobs", json=request))["job"])
    path = f"/v1/jobs/{job['id']}"
    assert (job["state"], job["solution"]["objective_value"]) == ("JOB_STATE_SUCCEEDED", 13)
    assert answer(http.get(path))["job"] == job
    assert answer(http.get(f"{path}/problem"))["problem"]["orders"][0]["quantity"] == 4
    query = {"labels[plant]": "Köln & [Süd]", "state": "JOB_STATE_SUCCEEDED", "page_size": 5}
    assert [each["id"] for each in answer(http.get("/v1/jobs", params=query))["jobs"]] == [job["id"]]
    assert answer(http.get("/v1/jobs", params=query | {"labels[plant]": "Bonn"}))["jobs"] == []
    assert http.post("/v1/jobs", json=request | {"priority": 1}).status_code == 409
    assert answer(http.delete(path)) == {}
    assert [http.get(path + end).status_code for end in ("", "/watch", "/problem")] == [404] * 3


def test_a_running_job_is_cancelled_and_not_deleted(http):
    path = f"/v1/jobs/{answer(http.post('/v1/jobs', json=ENDLESS))['job']['id']}"
    refused = http.delete(path)
    assert (refused.status_code, refused.json()["code"]) == (400, 9)
    assert answer(http.post(f"{path}/cancel", json={}))["job"]["state"] == "JOB_STATE_CANCELLED"


@pytest.mark.parametrize("count", [2, 400])
@pytest.mark.parametrize("path", ["/v1/solve", "/v1/jobs", "/v1/read"])
def test_an_error_is_a_status_with_every_fault(http, path, count):
    orders = [{"id": str(number), "product": "beam", "quantity": 1} for number in range(count)]
    response = http.post(path, json={"problem": tiny_fields() | {"orders": orders}})
    assert faults(response) == [(f"orders[{number}].product", "unknown_reference") for number in range(count)]
    assert ParseDict(response.json(), Status()).message.startswith(f"{count} faults")
    assert response.json()["message"].endswith("The details list them all.") == (count > 3)


def test_faults_of_json_name_their_paths(http):
    request = {"problem": tiny_fields("many", colour="red"), "options": {"timeLimit": 5}, "option": {}}
    assert faults(http.post("/v1/solve", json=request)) == [
        ("orders[0].quantity", "wrong_type"),
        ("orders[0].colour", "unknown_field"),
        ("options.time_limit", "wrong_type"),
        ("option", "unknown_field"),
    ]
    assert faults(http.post("/v1/solve", content='{\n"problem": }', headers=JSON)) == [
        ("line 2, column 12", "malformed")
    ]
    assert faults(http.post("/v1/solve", content="[" * 100_000, headers=JSON))[0][1] == "limit_exceeded"


@pytest.mark.parametrize(
    ("query", "fault"),
    [
        ("options.time_limit=0s", ("options.time_limit", "out_of_range")),
        ("options.final_only=yes", ("options.final_only", "wrong_type")),
        ("options.seed=1&options.seed=2", ("options.seed", "repeated")),
        ("time_limit=1s", ("time_limit", "unknown_field")),
        ("format=pdf", ("format", "unknown_enum_value")),
    ],
)
def test_a_bad_parameter_is_named(http, query, fault):
    assert faults(http.post(f"/v1/solve?{query}", json=TINY)) == [fault]


def test_the_querys_options_and_labels_join_those_of_the_body(http):
    problem = tiny_fields() | {"start": "2027-03-01T06:00:00Z"}
    request = {"problem": problem, "options": {"timeLimit": "60s"}, "labels": {"week": "9"}}
    job = ended(http, answer(http.post("/v1/jobs?options.timestamps=true&labels[line]=2", json=request))["job"])
    assert job["labels"] == {"week": "9", "line": "2"}
    assert job["solution"]["orders"][0]["ready_at"] == "2027-03-01T06:13:00Z"
    twice = http.post("/v1/jobs?options.time_limit=1s&labels[week]=10", json=request)
    assert faults(twice) == [("options.time_limit", "repeated"), ('labels["week"]', "repeated")]


@pytest.mark.parametrize("path", [route.path for route in ROUTES if route.takes_body])
@pytest.mark.parametrize("body", [None, {}, tiny_fields()], ids=["none", "empty", "bare"])
def test_a_body_that_is_no_request_is_shown_the_form_of_one(http, path, body):
    response = http.post(path, json=body)
    assert faults(response) == [("problem", "missing")]
    assert '{"problem": {...}}' in response.json()["message"]


@pytest.mark.parametrize("by", ["T07:30:00+01:00", "T07:30%2B0100", "+06:30Z", "+05:30-01:00"])
def test_a_timestamp_in_the_query_keeps_its_offset(http, by):
    problem = tiny_fields() | {"start": "2027-03-01T06:00:00Z"}
    problem["baseline"] = answer(http.post("/v1/solve", json={"problem": problem}))["solution"]
    promised = http.post(f"/v1/promise?item=plank&quantity=1&by_at=2027-03-01{by}", json={"problem": problem})
    assert answer(promised)["promise"]["by"]["time"] == 30


def test_the_sdk_says_that_it_was_given_the_http_port(server):
    with Client(server.url.removeprefix("http://")) as client, pytest.raises(UnavailableError, match="serves HTTP"):
        client.validate(tiny())


def test_the_usual_mistakes_with_curl_are_named(http):
    as_form = {"content-type": "application/x-www-form-urlencoded"}
    for request, words in (
        ({"content": json.dumps(TINY), "headers": as_form}, "is application/x-www-form-urlencoded, and must"),
        ({"content": "data/request.json", "headers": JSON}, "put @ before it"),
        ({"files": {"problem": (None, "Größe 2.xlsx")}}, "problem: This is a file's name"),
    ):
        assert words in http.post("/v1/solve", **request).json()["message"]


def test_a_body_may_be_gzipped(http):
    packed, headers = gzip.compress(json.dumps(TINY).encode()), JSON | {"content-encoding": "gzip"}
    assert answer(http.post("/v1/validate", content=packed, headers=headers)) == {"faults": []}
    assert faults(http.post("/v1/validate", content=packed[:-9], headers=headers)) == [("", "malformed")]


@pytest.mark.parametrize(
    ("verb", "path", "headers", "status"),
    [
        ("POST", "/v1/solv", JSON, 404),
        ("PUT", "/v1/jobs", JSON, 405),
        ("POST", "/v1/validate", JSON | {"accept": "text/html"}, 406),
        ("POST", "/v1/solve", {"content-type": "text/plain"}, 415),
        ("POST", "/v1/solve", JSON | {"content-encoding": "br"}, 415),
        ("POST", "/v1/solve", JSON | {"lotwise-timeout": "soon"}, 400),
    ],
)
def test_what_http_itself_refuses_is_a_status_too(http, verb, path, headers, status):
    response = http.request(verb, path, content=json.dumps(TINY), headers=headers)
    assert (response.status_code, ParseDict(response.json(), Status()).code > 0) == (status, True)


def test_javas_default_accept_header_gets_json(http):
    accept = "text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2"
    assert answer(http.post("/v1/solve", json=TINY, headers={"accept": accept}))["last"]


@pytest.mark.parametrize(
    ("host", "origin", "is_admitted"),
    [
        ("localhost:80", "http://localhost:80", True),
        ("[::1]:80", None, True),
        ("PLAN.example:9", "https://plan.example:9", True),
        ("127.0.0.1:80", "https://proxy.example:8443", True),  # a proxy that rewrites Host
        ("127.0.0.1:80", "https://proxy.example", False),
        ("127.0.0.1:80", "http://127.0.0.1:81", False),
        ("127.0.0.1:80", "https://elsewhere.example", False),
        ("127.0.0.1:80", "null", False),
        ("elsewhere.example:80", "http://elsewhere.example:80", False),  # DNS rebinding
        ("localhost.elsewhere.example", None, False),
        ("elsewhere.example@localhost", None, False),
        ("192.0.2.1", None, False),
    ],
)
def test_a_foreign_host_or_origin_is_refused(http, host, origin, is_admitted):
    headers = {"host": host} | ({"origin": origin} if origin else {})
    responses = [http.post("/v1/validate", json=TINY, headers=headers), http.get("/v1/jobs", headers=headers)]
    assert {each.status_code for each in responses} == {200 if is_admitted else 403}
    assert not any("access-control-allow-origin" in each.headers for each in responses)


def test_a_shared_server_is_reached_by_any_number_but_only_by_its_own_names():
    hosts = OwnHosts(Address("plan.example", 80), ())
    for host in ("192.0.2.1:80", "plan.example"):
        hosts.check(Headers({"host": host}))
    with pytest.raises(Refusal, match="--http-hosts"):
        hosts.check(Headers({"host": "elsewhere.example"}))


@posix_only
def test_a_shutdown_gives_a_client_that_waits_its_plan_and_does_not_wait_for_one_that_stalls(tmp_path):
    with Service(tmp_path, *HTTP) as server:
        waiting, stalled = (HTTPConnection(server.url.removeprefix("http://"), timeout=PATIENCE) for _ in range(2))
        stalled.request("POST", "/v1/solve", headers=JSON | {"content-length": "100"})
        waiting.request("POST", "/v1/solve", json.dumps(ENDLESS), JSON)
        until(lambda: server.metric("lotwise_busy_slots", pool="search"))
        assert server.terminate() == 0
        assert json.load(waiting.getresponse())["stop_reason"] == "STOP_REASON_SHUTDOWN"
        waiting.close()
        stalled.close()


@posix_only
def test_a_shutdown_ends_each_solve_with_its_plan_and_each_watch_with_an_error(tmp_path):
    with Service(tmp_path, *HTTP, "--job-slots", 0) as server, server.http() as http:
        job = answer(http.post("/v1/jobs", json=TINY))["job"]
        with (
            http.stream("GET", f"/v1/jobs/{job['id']}/watch") as watch,
            http.stream("POST", "/v1/solve", json=ENDLESS, headers=STREAM) as solve,
        ):
            server.process.terminate()
            last, (kind, status) = list(events(solve))[-1][1], list(events(watch))[-1]
        assert (last["stop_reason"], len(last["solution"]["orders"])) == ("STOP_REASON_SHUTDOWN", 30)
        assert (kind, status["code"], server.process.wait(PATIENCE)) == ("error", 14, 0)
        assert '"level": "error"' not in server.log_text()


def test_a_port_in_use_and_hosts_without_http_are_named(server):
    for flags, word in ((["--http", server.url.removeprefix("http://")], "--http."), (["--http-hosts=a"], "needs")):
        result = lotwise("serve", "--listen=127.0.0.1:0", *flags)
        assert (result.returncode, word in result.stderr) == (2, True)


def test_the_gateway_is_loaded_only_when_it_is_asked_for():
    modules = "lotwise_client.cli.commands.serve, lotwise_server.lifecycle"
    script = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"starlette", "uvicorn", "lotwise_client.gateway"} & set(loaded)
