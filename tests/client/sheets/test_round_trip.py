"""A problem written as sheets reads back as itself."""

import pytest

from benchmarks import plants
from lotwise.v1.solution_pb2 import Solution
from lotwise_client import InvalidInputError, write_problem
from lotwise_client.formats.readers import read_source
from lotwise_models.compile import validate
from lotwise_models.limits import Limits
from tests.support import sheets
from tests.support.cases import case_names, load_case, problem
from tests.support.replans import tiny_replan
from tests.support.tiny import tiny_problem

FOLDERS = ("core", "shop", "inspection", "papers", "people", "materials")
CASES = [name for folder in FOLDERS for name in case_names(folder)]


@pytest.fixture(params=["plant.xlsx", "plant"])
def path(request, tmp_path):
    return tmp_path / request.param


def assert_survives(path, original):
    write_problem(path, original)
    source = read_source(path)
    assert source.problem == sheets.meaning(original)
    return source


@pytest.mark.parametrize("name", CASES)
def test_each_valid_case_survives_and_nothing_is_assumed(path, name):
    assert assert_survives(path, load_case(name)[0]).notes == ()


@pytest.mark.parametrize("make", [sheets.awkward_ids, sheets.awkward_values])
def test_awkward_problems_survive(path, make):
    assert [fault for fault in validate(make(), Limits()) if fault.severity == 1] == []
    assert_survives(path, make())


def test_random_problems_survive(path):
    for seed in range(25):
        assert_survives(path.with_stem(f"plant{seed}"), problem(tiny_problem(seed)))
    assert_survives(path, problem(plants.make(30, 1, "shop")))


def test_random_replans_survive(path):
    replans = list(map(tiny_replan, range(25)))
    assert any(order.progress for each in replans for order in each.orders)
    for number, replan in enumerate(replans):
        assert_survives(path.with_stem(f"plant{number}"), replan)


def test_a_baseline_keeps_its_own_clock_and_its_milliseconds(path):
    original = sheets.awkward_values()
    original.baseline.MergeFrom(Solution(time_unit="TIME_UNIT_DAY", now=1 / 86_400_000, start={"nanos": 10**6}))
    original.baseline.orders.add(order="one").batches.add(id="1/2", size=100, steps=[{"start": 7 / 86_400_000}] * 2)
    assert_survives(path, original)


def test_no_default_creeps_into_a_bare_problem(path):
    route = [{"id": "cut", "modes": [{"machine": "M", "unit_time": 1}]}]
    bare = {"machines": [{"id": "M"}], "products": [{"id": "P", "operations": route}]}
    assert_survives(path, problem(bare | {"orders": [{"id": "A", "product": "P", "quantity": 9, "due": 60}]}))


@pytest.mark.parametrize("zone", ["America/Santiago", "Australia/Lord_Howe", "Asia/Kathmandu"])
def test_every_half_hour_around_a_clock_change_survives(path, zone):
    original = sheets.awkward_values()
    original.time_zone = zone
    for first in (1_806_710_400, 1_820_016_000):  # 3 April and 4 September 2027
        for step in range(96):
            original.orders.add(id=f"{first}+{step}", product="P", quantity=1).due_at.seconds = first + 1800 * step
    assert_survives(path, original)


def test_text_too_long_for_a_cell_is_refused_and_fits_a_folder(tmp_path):
    original = sheets.awkward_values()
    original.orders[0].labels["drawing"] = "x" * 200_000
    with pytest.raises(InvalidInputError, match=r"Orders!\w+2 needs more than a cell's 32,767"):
        write_problem(tmp_path / "plant.xlsx", original)
    assert list(tmp_path.iterdir()) == []
    assert_survives(tmp_path / "plant", original)


def test_what_sheets_would_change_in_silence_is_refused(path):
    repeated, misplaced = sheets.awkward_values(), sheets.awkward_values()
    repeated.products[0].operations[1].id = "20"
    misplaced.time_zone = "Europe/Berln"
    for original, reason in ((repeated, 'Two operations have the id "20"'), (misplaced, "no time zone")):
        with pytest.raises(InvalidInputError, match=reason):
            write_problem(path, original)


def test_a_folder_with_a_sheet_of_another_problem_is_left_alone(tmp_path):
    folder = sheets.folder(tmp_path, Transports="From,To\n*,*")
    with pytest.raises(FileExistsError, match=r"transports\.csv"):
        write_problem(folder, sheets.awkward_values())
    assert (folder / "orders.csv").read_text() == sheets.SHEETS["Orders"]
