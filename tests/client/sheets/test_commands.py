"""The commands, with workbooks and folders."""

import json
import shutil
from pathlib import Path

import openpyxl
import pytest

from lotwise_client import read_problem
from tests.support.servers import lotwise
from tests.support.sheets import EXPECTED, PLANT, folder, workbook

EXAMPLES = Path(__file__).parents[3] / "examples"


def test_a_folder_as_people_save_it_gives_the_expected_plan(tmp_path):
    result = lotwise("solve", PLANT / "german-excel", "--json", "--time-limit", 100, "-o", tmp_path / "plan.xlsx")
    solution = json.loads(result.stdout)
    assert solution["status"] == EXPECTED["expect"]["status"]
    assert solution["objective_value"] == pytest.approx(EXPECTED["expect"]["objective_value"])
    assert dict(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Summary"].values)["Total cost (EUR)"] == 104.64


def test_two_sheets_alone_give_a_useful_plan(tmp_path):
    for name in ("orders.csv", "routing.csv"):
        shutil.copyfile(PLANT / "clean" / name, tmp_path / name)
    result = lotwise("solve", tmp_path, "--json", "--time-limit", 3, "--setting", "Start=2027-03-15 06:00")
    solution = json.loads(result.stdout)
    assert (solution["objective"], solution["metrics"]["late_orders"]) == ("OBJECTIVE_ACTUAL_FLOW_TIME", 0)
    assert max(len(order["batches"]) for order in solution["orders"]) in (2, 3)
    for note in ("The time zone is", "three batches at most", "WIP holding (per day)", "Setup cost"):
        assert note in result.stderr


def test_the_readers_and_the_services_faults_come_in_one_go(tmp_path):
    path = workbook(
        tmp_path,
        Orders="Order,Product,Qty\nA,P,many\nB,Q,1\nB,P,1",
        Routing="Product,Operation,Machine,Unit time (min)\nP,cut,M,=1+1\nP,mill,M,-1",
    )
    result = lotwise("solve", path.name, cwd=tmp_path)
    assert result.returncode == 2
    places = [line.split(": ")[2] for line in result.stderr.splitlines() if line.startswith("error")]
    assert places == ["Orders!C2", "Orders!B3", "Orders!A4", "Routing!D2", "Routing!D3"]


def test_the_services_faults_alone_have_their_cells(tmp_path):
    result = lotwise("validate", folder(tmp_path, Orders="Week 11\nOrder,Product,Qty\nA,P,0"), "--json")
    assert [fault["field"] for fault in json.loads(result.stdout)["faults"]] == ["Orders!C3"]


def test_convert_goes_every_way(tmp_path):
    chain = [EXAMPLES / "gearbox-shop.json", tmp_path / "shop.xlsx", tmp_path / "shop", tmp_path / "shop.json"]
    for step in range(3):
        assert lotwise("convert", chain[step], chain[step + 1]).returncode == 0
    assert read_problem(chain[-1]) == read_problem(chain[0])


def test_convert_and_template_lose_no_file(tmp_path):
    path = tmp_path / "plant.xlsx"
    assert lotwise("template", path).returncode == 0
    content = path.read_bytes()
    for arguments in (("template", path), ("convert", path, path)):
        result = lotwise(*arguments)
        assert (result.returncode, "would be lost" in result.stderr) == (2, True)
    assert path.read_bytes() == content
    (tmp_path / "notes").write_text("mine")
    assert "no suffix is for a folder" in lotwise("convert", path, tmp_path / "notes").stderr


def test_flags_for_sheets_are_not_ignored_for_json(tmp_path):
    result = lotwise("convert", EXAMPLES / "gearbox-shop.json", tmp_path / "out", "--setting", "Start=now")
    assert (result.returncode, "are for workbooks" in result.stderr) == (2, True)


def test_the_example_folder_is_a_problem():
    assert len(read_problem(EXAMPLES / "two-sheets").orders) == 5


def test_the_example_with_people_is_valid_and_needs_no_guess():
    result = lotwise("validate", EXAMPLES / "work-centres", "--json")
    assert json.loads(result.stdout).get("faults", []) == []
    assert "not used" not in result.stderr


def test_a_fault_in_a_row_hides_no_repeat_and_a_missing_time_column_is_one_fault(tmp_path):
    orders = "Order,Product,Qty,Due\nA,P,1\nA,P,1,ASAP"
    routing = "Product,Operation,Machine,Parts per hour\nP,cut,M,60\nP,mill,M,30"
    result = lotwise("validate", folder(tmp_path, Orders=orders, Routing=routing))
    errors = [line for line in result.stderr.splitlines() if line.startswith("error:")]
    assert [line.split(": ")[2] for line in errors] == ["Orders!A3", "Orders!D3", "Routing!A1"]
    assert "no column Unit time or Batch time" in errors[2]


def test_with_no_costs_the_summary_leads_with_lateness_and_then_flow_time(tmp_path):
    path = folder(tmp_path, Orders="Order,Product,Qty,Due\nA,P,1,2027-03-01 06:01\nB,P,1,2027-03-02")
    lines = lotwise("solve", path, "--time-limit", 20, "--workers", 1).stdout.splitlines()
    assert lines.pop().startswith("Lateness on firm dates")
    assert lines[-3] == "On time: 1 of 2 orders (50 %). 1 min late in all. Worst: A, by 1 min."
    assert lines[-2] == "Flow time 2 min for the average part."
    assert "B P 1 2027-03-02 23:58 2027-03-02 24:00 2027-03-02 24:00 yes" in [" ".join(line.split()) for line in lines]
