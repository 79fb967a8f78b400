"""A program written for any release still works. Each guard is also shown a break, which it must find."""

import argparse
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from google.rpc import code_pb2

from lotwise.v1 import Job, Problem, SolveResponse
from lotwise_client import AsyncClient, Client, read_problem
from lotwise_client.gateway.routes import ROUTES
from tests.compatibility.record import traces_of_this_machine
from tests.compatibility.releases import buf, present_version, releases
from tests.compatibility.surface import ROOT, breaks, of_function, of_http, of_parser, of_sdk, surface


def lines(facts):
    return [f"{thing}: {fact}" for thing, fact in facts]


def test_a_version_is_recorded_before_it_is_released():
    recorded = [release.name for release in releases()]
    assert "1.0.0" in recorded
    assert present_version() in recorded or ".dev" in present_version()


def test_no_name_is_gone_and_nothing_more_is_needed(release):
    assert breaks((release / "surface.txt").read_text("utf-8").splitlines(), surface()) == []


def buf_breaking(protos, release):
    command = [buf(), "breaking", protos, "--against", release / "api.binpb"]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_the_messages_and_calls_still_hold(release):
    result = buf_breaking(ROOT / "proto", release)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("problem", "double pallet_cost", "double cost_of_pallet"),
        ("solution", "optional double lower_bound", "double lower_bound"),
        ("job_service", "rpc DeleteJob(", "rpc RemoveJob("),
        ("measures", "TIME_UNIT_YEAR = 6", "TIME_UNIT_YEAR = 60"),
    ],
)
def test_buf_finds_a_break(release, tmp_path, file, old, new):
    protos = shutil.copytree(ROOT / "proto", tmp_path / "proto")
    path = protos / f"lotwise/v1/{file}.proto"
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    assert re.search(f"{file}.proto.*(changed|deleted)", buf_breaking(protos, release).stdout)


@pytest.mark.parametrize(
    ("target", "fact"),
    [
        ("lotwise_client.sdk.client.Client.wait_job", "sdk Client.wait_job"),
        ("lotwise_server.metrics.WATCHERS", "metric lotwise_watchers"),
    ],
)
def test_a_name_that_is_removed_is_found(monkeypatch, target, fact):
    before = surface()
    monkeypatch.delattr(target)
    assert any(line.startswith(f"gone: {fact}:") for line in breaks(before, surface()))


def test_a_sheet_or_a_setting_that_is_removed_is_found(monkeypatch):
    before = surface()
    monkeypatch.setattr("lotwise_client.sheets.layout.SHEETS", ())
    monkeypatch.setattr("lotwise_server.settings.flags", lambda *_: {})
    found = set(breaks(before, surface()))
    assert {"gone: sheet Orders: reads Qty as quantity", "gone: variable LOTWISE_SLOTS: exists"} <= found


@pytest.mark.parametrize(
    ("change", "gone"),
    [
        ({"path": "/v1/solving"}, "is Solve"),
        ({"verb": "PUT"}, "is Solve"),
        ({"result": ""}, "gives 200 text/html"),
        ({"name": "Compare"}, "takes application/json SolveRequest"),
    ],
)
def test_a_route_that_is_changed_is_found(monkeypatch, change, gone):
    before = lines(of_http())
    monkeypatch.setattr("lotwise_client.gateway.openapi.ROUTES", (replace(ROUTES[0], **change), *ROUTES[1:]))
    assert f"gone: route POST /v1/solve: {gone}" in breaks(before, lines(of_http()))


@pytest.mark.parametrize(
    ("target", "value", "gone"),
    [
        ("routes.TIMEOUT_HEADER", "timeout", "route GET /v1/jobs: takes lotwise-timeout in the header"),
        ("routes.NOTES_HEADER", "notes", "route POST /v1/solve: gives 200 with lotwise-notes"),
        ("routes.FORMATS", {"html": "text/html"}, "route GET /v1/jobs/{id}: takes format xlsx"),
        ("openapi.PARTS", {"problem": "The problem."}, "schema Files: has mapping"),
        ("statuses.HTTP_STATUSES", {code_pb2.NOT_FOUND: 410}, "http status of NOT_FOUND: 404"),
    ],
)
def test_a_header_format_form_part_or_status_that_is_changed_is_found(monkeypatch, target, value, gone):
    before = lines(of_http())
    monkeypatch.setattr(f"lotwise_client.gateway.{target}", value)
    assert f"gone: {gone}" in breaks(before, lines(of_http()))


@pytest.mark.parametrize(
    ("function", "result", "gone"),
    [
        (Client.solve, SolveResponse, "Client.solve: gives Solution"),
        (Client.validate, list[str], "Client.validate: gives list[Fault]"),
        (AsyncClient.get_job, Job | None, "AsyncClient.get_job: gives Job"),
        (read_problem, tuple[Problem, list[str]], "read_problem: gives Problem"),
    ],
)
def test_a_return_type_that_is_changed_is_found(monkeypatch, function, result, gone):
    """mypy holds each function to its annotation."""
    before = lines(of_sdk())
    monkeypatch.setitem(function.__annotations__, "return", result)
    assert breaks(before, lines(of_sdk())) == [f"gone: sdk {gone}"]


@pytest.mark.parametrize(
    ("later", "holds"),
    [
        (lambda a, b=1, c=2, *, d=3, e=4: 0, True),
        (lambda a=0, b=1, d=3: 0, True),
        (lambda a, c=2, b=1, *, d=3: 0, False),
        (lambda a, *, b=1, d=3: 0, False),
        (lambda a, b=2, *, d=3: 0, False),
        (lambda a, b=1, *, d=3, e: 0, False),
        (lambda z, b=1, *, d=3: 0, False),
    ],
)
def test_a_signature_may_only_grow(later, holds):
    released = lines(of_function("f", lambda a, b=1, *, d=3: 0))
    assert (breaks(released, lines(of_function("f", later))) == []) == holds


@pytest.mark.parametrize(
    ("flags", "holds"),
    [
        ({"--state": {"choices": ["on", "off", "new"]}, "--more": {}}, True),
        ({"--status": {"choices": ["on", "off"]}}, False),
        ({"--state": {"choices": ["on"]}}, False),
        ({"--state": {"choices": ["on", "off"]}, "--more": {"required": True}}, False),
    ],
)
def test_a_command_may_only_grow(flags, holds):
    def command(flags):
        parser = argparse.ArgumentParser()
        for flag, options in flags.items():
            parser.add_argument(flag, **options)
        return lines(of_parser("run", parser))

    assert (breaks(command({"--state": {"choices": ["on", "off"]}}), command(flags)) == []) == holds


def test_a_set_that_names_this_machine_is_noticed(tmp_path):
    (tmp_path / "clean.txt").write_text("A plan.")
    (tmp_path / "telling.txt").write_text(f"Read from {ROOT}")
    assert traces_of_this_machine(tmp_path) == ["telling.txt"]
