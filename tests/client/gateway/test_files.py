"""Workbooks, exports and plans as bodies, and plans as workbooks and pages."""

import io
import json
import zipfile
from pathlib import Path

import openpyxl
import pytest
from google.protobuf.json_format import ParseDict

from lotwise.v1 import Problem
from lotwise_client import read_problem, read_replan, read_solution, write_problem
from lotwise_client.gateway.routes import WORKBOOK
from tests.compatibility.releases import ACTUALS_AT, RELEASES
from tests.support.http import answer, ended, faults
from tests.support.servers import FOR_EVER, endless_fields, tiny, tiny_fields, until

SHOP = Path(__file__).parents[3] / "examples/machine-shop"
ACTUALS = RELEASES / "1.0.0/actuals"
ORDERS = "Order,Product,Quantity\nA,plank,4\n"
ROUTING = "Product,Operation,Machine,Unit time (min)\nplank,cut,saw,2\n"


def tables(orders=ORDERS, routing=ROUTING):
    return [("problem", ("orders.csv", orders)), ("problem", ("routing.csv", routing))]


def text(name, value):
    return name, (None, value)


@pytest.fixture
def workbook(tmp_path):
    write_problem(tmp_path / "plant.xlsx", tiny())
    return (tmp_path / "plant.xlsx").read_bytes()


def test_a_workbook_is_posted_in_place_of_json(http, workbook):
    headers = {"content-type": WORKBOOK}
    last = answer(http.post("/v1/solve?options.time_limit=60s", content=workbook, headers=headers))
    assert last["solution"]["objective_value"] == 13
    job = answer(http.post("/v1/jobs?labels[plant]=saw&priority=2", content=workbook, headers=headers))["job"]
    assert (job["labels"], job["priority"], ended(http, job)["solution"]) == ({"plant": "saw"}, 2, last["solution"])


def test_an_export_with_its_mapping_reads_as_it_does_from_disk(server, http):
    files = [("problem", (f"export/{path.name}", path.read_bytes())) for path in (SHOP / "export").iterdir()]
    files += [("mapping", (SHOP / "mapping.toml").read_bytes()), text("setting", "Now=2027-03-08 09:00")]
    response = http.post("/v1/read", files=files)
    expected = read_problem(SHOP / "export", mapping=SHOP / "mapping.toml", settings={"Now": "2027-03-08 09:00"})
    assert ParseDict(answer(response)["problem"], Problem()) == expected
    assert len(response.json()["notes"]) == int(response.headers["lotwise-notes"]) > 0
    until(lambda: not list(server.scratch.glob("lotwise-*")))


@pytest.mark.parametrize("path", ["/v1/read", "/v1/solve", "/v1/jobs"])
def test_faults_of_form_and_of_meaning_come_together_by_sheet_and_cell(http, path):
    meaning = ORDERS + "B,beam,1\n"
    assert faults(http.post(path, files=tables(meaning))) == [("Orders!B3", "unknown_reference")]
    both = faults(http.post(path, files=tables(meaning + "C,plank,many\n")))
    assert [field for field, _ in both] == ["Orders!B3", "Orders!C4"]


def test_validate_answers_with_cells_and_an_options_fault_keeps_its_field(http):
    found = answer(http.post("/v1/validate", files=tables(ORDERS + "B,beam,1\n")))["faults"]
    assert [each["field"] for each in found] == ["Orders!B3"]
    request = text("request", '{"options": {"workers": -1}}')
    assert faults(http.post("/v1/solve", files=[*tables(), request])) == [("options.workers", "out_of_range")]


def test_a_plan_with_filled_dispatch_lists_gives_the_replans_problem(http):
    plant, plan = json.loads((ACTUALS / "plant.json").read_bytes()), (ACTUALS / "plan.xlsx").read_bytes()
    assert faults(http.post("/v1/read", files=[text("problem", json.dumps(plant)), ("plan", plan)])) == [
        ("now", "missing")
    ]
    read = answer(
        http.post("/v1/read", files=[text("problem", json.dumps(plant | {"now": ACTUALS_AT})), ("plan", plan)])
    )
    expected = read_replan(ACTUALS / "plant.json", ACTUALS / "plan.xlsx", now=ACTUALS_AT)
    assert any(order.progress for order in expected.orders)
    assert ParseDict(read["problem"], Problem()) == expected


def test_a_plans_workbook_is_fetched_and_evaluated_again(http, workbook, tmp_path):
    job = ended(http, answer(http.post("/v1/jobs", json={"problem": tiny_fields()}))["job"])
    fetched = http.get(f"/v1/jobs/{job['id']}?format=xlsx")
    assert fetched.headers["content-disposition"] == 'attachment; filename="plan.xlsx"'
    (tmp_path / "plan.xlsx").write_bytes(fetched.content)
    assert read_solution(tmp_path / "plan.xlsx").orders[0].batches[0].end == 13
    again = http.post(
        "/v1/evaluate", files={"problem": workbook, "plan": fetched.content}, headers={"accept": WORKBOOK}
    )
    assert "saw" in openpyxl.load_workbook(io.BytesIO(again.content)).sheetnames
    other = json.dumps(tiny_fields() | {"orders": [{"id": "B", "product": "plank", "quantity": 4}]})
    (field, _), *_ = faults(http.post("/v1/evaluate", files={"problem": other, "plan": fetched.content}))
    assert field.startswith("plan.xlsx: Baseline!")


@pytest.mark.parametrize("path", ["/v1/solve", "/v1/evaluate", "/v1/explain", "/v1/compare"])
def test_a_result_is_fetched_as_a_page_in_which_text_stays_text(http, path):
    request = {"problem": tiny_fields(id="<b>Ä</b>")}
    if path in ("/v1/evaluate", "/v1/explain"):
        request["plan"] = answer(http.post("/v1/solve", json=request))["solution"]
    page = http.post(path, json=request, headers={"accept": "text/html"})
    assert page.headers["content-type"] == "text/html; charset=utf-8"
    assert ("&lt;b&gt;Ä" in page.text, "<b>Ä" in page.text) == (True, False)


def test_what_is_late_is_fetched_as_a_workbook(http):
    request = {"problem": tiny_fields(due=1)}
    request["plan"] = answer(http.post("/v1/solve", json=request))["solution"]
    fetched = http.post("/v1/explain?format=xlsx", json=request)
    assert fetched.headers["content-disposition"] == 'attachment; filename="late.xlsx"'
    assert any("A" in row for row in openpyxl.load_workbook(io.BytesIO(fetched.content)).active.values)


def test_a_job_without_a_plan_has_no_page(server, http):
    request = {"problem": endless_fields(), "options": {"time_limit": f"{FOR_EVER}s"}}
    jobs = [answer(http.post("/v1/jobs", json=request))["job"]["id"] for _ in range(2)]
    refused = http.get(f"/v1/jobs/{jobs[1]}?format=html")
    for job in reversed(jobs):
        answer(http.post(f"/v1/jobs/{job}/cancel"))
    assert (refused.status_code, refused.json()["message"]) == (400, "The job has no plan yet.")


@pytest.mark.parametrize(
    ("parts", "fault"),
    [
        ([text("mapping", "")], ("problem", "missing")),
        ([*tables(), text("problems", "{}")], ("problems", "unknown_field")),
        ([*tables(), text("setting", "Now")], ("setting", "malformed")),
        ([*tables(), text("mapping", "[")], ("mapping.toml", "invalid_mapping")),
        ([*tables(), text("request", '{"problem": {}}')], ("problem", "repeated")),
        ([*tables(), ("problem", ("../orders.csv", ORDERS))], ("problem", "repeated")),
        ([*tables(), ("problem", ("plant.xlsx", "PK"))], ("problem", "repeated")),
        ([*tables(), ("problem", ("NUL.csv", "x"))], ("problem", "malformed")),
        ([*tables(), ("problem", ("a:b.csv", "x"))], ("problem", "malformed")),
        ([*tables(), ("problem", ("x" * 300 + ".csv", "x"))], ("problem", "malformed")),
        ([*tables(), ("plan", ("plan.xlsx", "PK"))], ("plan.xlsx", "malformed")),
        ([("problem", ("plant.xlsx", "PK"))], ("", "malformed")),
    ],
)
def test_a_bad_form_is_refused_with_its_part_and_no_path_of_the_server(server, http, parts, fault):
    response = http.post("/v1/read", files=parts)
    assert faults(response) == [fault]
    assert server.scratch.name not in response.text


@pytest.mark.parametrize("content_type", ["multipart/form-data", "multipart/form-data; boundary=b"])
@pytest.mark.parametrize("body", ["junk--", '--b\r\nContent-Disposition: form-data; name="problem"\r\n\r\n{}'])
def test_a_form_that_is_damaged_or_cut_off_is_refused(http, content_type, body):
    assert faults(http.post("/v1/read", content=body, headers={"content-type": content_type})) == [("", "malformed")]


def test_a_workbook_that_would_unpack_beyond_the_limit_is_refused(http):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.filelist[0].file_size = 10**9
    response = http.post("/v1/solve", content=packed.getvalue(), headers={"content-type": WORKBOOK})
    assert faults(response) == [("", "limit_exceeded")]
