"""/openapi.json, held to a generator of clients and to a fuzzer."""

import copy
import json
import random
import subprocess
import sys
import sysconfig
from pathlib import Path

from google.protobuf.json_format import MessageToDict

from lotwise_client import read_problem
from lotwise_client.gateway.routes import ROUTES
from tests.compatibility.releases import RELEASES
from tests.support.http import answer, ended
from tests.support.servers import HTTP, PATIENCE, Service, environment, tiny_fields

PROGRAMS = Path(sysconfig.get_path("scripts"))
PROGRAM = """
import json, sys, time
from generated import Client
from generated.api.job_service import get_job, submit_job
from generated.models import JobState, Problem, SolveOptions, SubmitJobRequest

client = Client(sys.argv[1], raise_on_unexpected_status=True, httpx_args={"trust_env": False})
problem = Problem.from_dict(json.loads(sys.argv[2]))
job = submit_job.sync(client=client, body=SubmitJobRequest(problem, SolveOptions(timestamps=True))).job
while job.state in (JobState.JOB_STATE_QUEUED, JobState.JOB_STATE_RUNNING):
    time.sleep(0.05)
    job = get_job.sync(job.id, client=client).job
step = job.solution.orders[0].batches[0].steps[0]
print(job.solution.status, step.machine, step.end, step.end_at)
[detail] = submit_job.sync(client=client, body=SubmitJobRequest(problem, priority=5000)).details
print(detail.field_violations[0].field, detail.field_violations[0].reason)
"""
AWKWARD = {
    "string": ["", "x" * 40_000, "\0", "=1+1", "a/b:[c]", "0001-01-01T00:00:00Z", "9999-12-31T23:59:59Z"],
    "number": [0, -1, 1e-9, 1e6, 1e308],
    "integer": [0, -1, 1000, 2**31 - 1],
    "boolean": [True, False],
    "array": [[], [{}]],
    "object": [{}],
}
FUZZING = """
[checks]
enabled = false
not_a_server_error = { enabled = true, expected-statuses = ["2xx", "4xx", "504"] }  # it sends short deadlines too
content_type_conformance.enabled = true
response_schema_conformance.enabled = true
"""


def run(folder, *command):
    variables = environment(no_proxy="127.0.0.1", PYTHONIOENCODING="utf-8")
    result = subprocess.run(
        command, cwd=folder, env=variables, capture_output=True, encoding="utf-8", timeout=4 * PATIENCE, check=False
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_it_has_the_comments_of_the_protos(http):
    description = answer(http.get("/openapi.json"))
    schemas = description["components"]["schemas"]
    assert description["paths"]["/v1/validate"]["post"]["description"].startswith("Lists every fault")
    assert schemas["Batch"]["properties"]["start"]["description"] == "When it leaves the store."
    due = schemas["Order"]["properties"]["due"]["description"]
    assert due.startswith("The promised date.")  # the comment of its oneof
    assert due.endswith("from time 0. It excludes `due_at`.")
    assert "STATUS_INFEASIBLE: It is proved" in schemas["Status"]["description"]


def test_a_generated_client_submits_a_job_and_reads_its_plan(server, http, tmp_path):
    (tmp_path / "openapi.json").write_bytes(http.get("/openapi.json").content)
    (tmp_path / "config.json").write_text(json.dumps({"post_hooks": []}))
    options = "--path openapi.json --config config.json --meta none --output-path generated"
    run(tmp_path, PROGRAMS / "openapi-python-client", "generate", *options.split())
    assert len(list(tmp_path.glob("generated/api/*_service/[a-z]*.py"))) == len(ROUTES)
    problem = json.dumps(tiny_fields() | {"start": "2027-03-01T06:00:00Z"})
    assert run(tmp_path, sys.executable, "-c", PROGRAM, server.url, problem).splitlines() == [
        "STATUS_OPTIMAL saw 13.0 2027-03-01 06:13:00+00:00",
        "priority out_of_range",
    ]


def test_a_fuzzer_finds_no_server_error_and_no_answer_that_the_schema_lacks(tmp_path):
    with Service(tmp_path, *HTTP, "--max-time-limit=1", "--max-job-time-limit=1") as server, server.http() as http:
        ended(http, answer(http.post("/v1/jobs", json={"problem": tiny_fields()}))["job"])  # it finds the id in a list
        (tmp_path / "schemathesis.toml").write_text(FUZZING)
        options = "--phases fuzzing --max-examples 8 --seed 1 --generation-database none --suppress-health-check all"
        run(tmp_path, PROGRAMS / "schemathesis", "run", f"{server.url}/openapi.json", *options.split())
        assert {each["method"] for each in server.logged("Call ended")} == {route.name for route in ROUTES}
        assert not server.metric("lotwise_calls_total", code="INTERNAL")


def slots(value, schema, schemas):
    """Each object within the value, with each property that its schema has, and values to try there."""

    def resolved(each):
        reference = each.get("allOf", [each])[0].get("$ref")
        return schemas[reference.rpartition("/")[2]] if reference else each

    schema = resolved(schema)
    for item in value if isinstance(value, list) else ():
        yield from slots(item, schema["items"], schemas)
    for name, inner in schema.get("properties", {}).items() if isinstance(value, dict) else ():
        yield value, name, resolved(inner).get("enum") or AWKWARD[resolved(inner)["type"]]
        yield from slots(value.get(name), inner, schemas)


def test_a_valid_request_with_one_awkward_value_gets_no_server_error(http):
    """What the fuzzer draws is seldom valid, so it never reaches the checker or the writers."""
    schemas, draw = answer(http.get("/openapi.json"))["components"]["schemas"], random.Random(1)
    plant = MessageToDict(read_problem(RELEASES / "1.0.0/problems/plant.json"), preserving_proto_field_name=True)
    plan = json.loads((RELEASES / "1.0.0/solutions/plant.json").read_bytes())
    statuses = []
    for _ in range(60):
        request = copy.deepcopy({"problem": plant, "plan": plan, "timestamps": True})
        holder, name, values = draw.choice(list(slots(request, schemas["EvaluateRequest"], schemas)))
        holder[name] = draw.choice(values)
        response = http.post("/v1/evaluate", json=request, params=draw.choice([{"format": "xlsx"}, {"format": "html"}]))
        assert response.status_code in (200, 400), (name, holder[name], response.text)
        statuses.append(response.status_code)
    assert min(statuses.count(200), statuses.count(400)) > 10
