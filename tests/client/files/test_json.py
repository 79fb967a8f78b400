import json
import os
import random
import unicodedata

import pytest

from lotwise import v1
from lotwise_client import InvalidInputError, Solution, read_problem, read_solution, write_problem, write_solution
from lotwise_client.files.json_fields import Members, build_message
from lotwise_client.files.json_text import to_json
from tests.support.cases import case_names, load_case, problem
from tests.support.servers import posix_only, tiny, tiny_fields

FIELDS = tiny_fields() | {"name": "Größe", "start": "2027-03-01T06:00:00+01:00"}
TEXT = json.dumps(FIELDS, indent=2, ensure_ascii=False)


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        (tmp_path / "plant.json").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_problem(tmp_path / "plant.json")

    return read_content


def faults(read, content):
    with pytest.raises(InvalidInputError, match=r"plant\.json: ") as refusal:
        read(content)
    return {fault.field: fault.message for fault in refusal.value.faults}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_any_usual_encoding_gives_the_same_problem(read, encoding):
    assert read(TEXT.replace("\n", "\r\n").encode(encoding)) == problem(FIELDS)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("unit_time", "unitTime"),
        ('"quantity": 4', '"quantity": "4"'),
        ('"quantity": 4', '"quantity": 4.0, "due": null'),
        ('"OBJECTIVE_MAKESPAN"', "3"),
        ("T06:00:00+01:00", " 05:00z"),
        ("Größe", unicodedata.normalize("NFD", "Größe")),
    ],
)
def test_other_spellings_give_the_same_problem(read, clean, typed):
    assert clean in TEXT
    assert read(TEXT.replace(clean, typed)) == problem(FIELDS)


@pytest.mark.parametrize(
    ("member", "field", "words"),
    [
        *(
            (f'"due": {value}', "due", "finite number")
            for value in ('"NaN"', "NaN", "1e999", "true", '"1,5"', "9" * 5000)
        ),
        *((f'"quantity": {value}', "quantity", "whole number") for value in ("1.5", "3000000000", "true", '"1.000"')),
        ('"batching": []', "batching", "an object"),
        ('"after": {}', "after", "a list"),
        ('"after": [null]', "after[0]", "an object"),
        ('"product": 7', "product", "double quotes"),
        ('"product": "\\ud800"', "product", "surrogate"),
        ('"ship_each_batch": "yes"', "ship_each_batch", "true or false"),
        ('"due_at": "2027-03-01T06:00:00"', "due_at", "offset"),
        ('"due_at": "2027-02-30T06:00:00Z"', "due_at", "offset"),
        ('"due_at": "0001-01-01T00:00:00+01:00"', "due_at", "offset"),
        ('"due": 1, "due_at": "2027-03-01T06:00:00Z"', "due_at", "exclude each other"),
        ('"due": 1, "due": 2', "due", "twice"),
        ('"late_cost_rate": 1, "lateCostRate": 2', "late_cost_rate", "Keep one"),
        ('"labels": {"a": 1}', 'labels["a"]', "double quotes"),
        ('"due": "2027-03-01"', "due", 'A date goes in "due_at".'),
        ('"quantitiy": 1', "quantitiy", 'Did you mean "quantity"?'),
    ],
    ids=lambda text: text[:30],
)
def test_a_value_that_does_not_fit_is_named_with_its_order(read, member, field, words):
    found = faults(read, f'{{"orders": [{{"id": "A-7", {member}}}]}}')
    assert list(found) == [f"orders[0].{field}"]
    assert found[f"orders[0].{field}"].startswith('Order "A-7": ')
    assert words in found[f"orders[0].{field}"]


def test_all_faults_are_given_at_once(read):
    found = faults(read, '{"time_unit": "hours", "problem": {}, "machines": [{"x": 1}, {"x": 1, "id": 2}]}')
    assert list(found) == ["time_unit", "problem", "machines[0].x", "machines[1].id"]
    assert "TIME_UNIT_HOUR" in found["time_unit"]


@pytest.mark.parametrize(
    ("content", "place", "words"),
    [
        ('{\n"name": "a"\n"currency": "b"}', "line 3, column 1", "Expecting ','"),
        ('{\r\n// note\r\n"name": "a"}', "line 2, column 1", "no comments"),
        ('{"shop_cost_rate": 1,5}', "line 1, column 22", "decimal point"),
        ('{"orders": [', "line 1, column 13", "ends too early"),
        ("[" * 100_000, "line 1, column 33", "limit of 32"),
        (" \n", "", "empty"),
        ("[]", "", "must be an object"),
        (b"PK\x03\x04\xff\xfe\x00\x81", "", "not text"),
    ],
    ids=lambda text: repr(text)[:20],
)
def test_broken_json_gives_its_line(read, content, place, words):
    assert words in faults(read, content)[place]


@pytest.mark.parametrize(
    ("kind", "name", "words"),
    [
        (v1.Problem, "options", "with the call"),
        (v1.SolveRequest, "timeLimit", 'goes in "options"'),
        (v1.SubmitJobRequest, "baseline", 'goes in "problem"'),
        (v1.PromiseRequest, "plan", 'as its "baseline"'),
        (v1.ExplainRequest, "solution", 'goes in "plan"'),
    ],
)
def test_a_field_on_the_wrong_level_is_told_its_place(kind, name, words):
    _, (found,) = build_message(kind, Members([(name, 1)]))
    assert words in found.message


def test_a_saved_response_is_read_as_its_plan(tmp_path):
    plan, path = Solution(orders=[{"order": "A"}]), tmp_path / "answer.json"
    job = v1.Job(id="1", solution=plan)
    for response in (v1.SolveResponse(solution=plan, last=True), v1.GetJobResponse(job=job)):
        path.write_text(to_json(response))
        assert read_solution(path) == plan
    path.write_text(to_json(v1.GetJobResponse(job={"id": "1"})))
    with pytest.raises(InvalidInputError, match="job has no plan"):
        read_solution(path)


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(InvalidInputError, match="cannot be read"):
        read_solution(tmp_path / "missing.json")


def test_no_damage_to_a_file_ends_in_another_error(read):
    generator, refused = random.Random(1), 0
    for _ in range(500):
        data = bytearray(TEXT.encode())
        start = generator.randrange(len(data))
        data[start : start + generator.randrange(4)] = generator.choices(
            b'{}[]",:0-e\\\xff\0 tn', k=generator.randrange(3)
        )
        try:
            read(bytes(data))
        except InvalidInputError:
            refused += 1
    assert 100 < refused < 500


def test_every_case_survives_writing_and_reading(tmp_path):
    for name in case_names("core") + case_names("shop") + case_names("inspection"):
        original, _ = load_case(name)
        write_problem(tmp_path / "plant.json", original)
        assert read_problem(tmp_path / "plant.json") == original, name


def test_a_solution_is_written_with_its_zeros(tmp_path):
    solution = Solution(objective_value=0, orders=[{"order": "Ä", "batches": [{"size": 4}]}])
    write_solution(tmp_path / "plan.JSON", tiny(), solution)
    assert json.loads((tmp_path / "plan.JSON").read_bytes())["orders"][0]["batches"][0]["start"] == 0
    assert read_solution(tmp_path / "plan.JSON") == solution


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    def no_space(_):
        raise OSError("No space left on device")

    (tmp_path / "plan.json").write_text("earlier")
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(OSError, match="No space"):
        write_solution(tmp_path / "plan.json", tiny(), Solution())
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"plan.json": "earlier"}


@posix_only
def test_writing_keeps_a_link_and_the_permissions(tmp_path):
    (tmp_path / "real.json").touch(mode=0o600)
    (tmp_path / "link.json").symlink_to("real.json")
    write_problem(tmp_path / "link.json", tiny())
    assert read_problem(tmp_path / "real.json") == tiny()
    assert (tmp_path / "real.json").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("variable", "content", "enough"),
    [
        ("LOTWISE_MAX_JSON_NESTING", '{"orders": [{"id": "[[[", "labels": {}}]}', 4),
        ("LOTWISE_MAX_JSON_MIB", "{}" + " " * 2**20, 2),
    ],
    ids=["nesting", "size"],
)
def test_each_limit_is_a_setting(tmp_path, monkeypatch, variable, content, enough):
    (tmp_path / "plant.json").write_text(content)
    monkeypatch.setenv(variable, str(enough))
    read_problem(tmp_path / "plant.json")
    for value, words in ((enough - 1, f"limit of {enough - 1}.*{variable}"), ("many", f"{variable} must be")):
        monkeypatch.setenv(variable, str(value))
        with pytest.raises(InvalidInputError, match=words):
            read_problem(tmp_path / "plant.json")
