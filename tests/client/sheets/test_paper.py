"""What the workbook has for the shop floor and for management: labels on the lists, and the load by week."""

import openpyxl

from lotwise_client import write_solution
from lotwise_client.formats.readers import read_plan_source
from lotwise_client.presentation.figures import SolutionFigures
from lotwise_client.presentation.weekly_load import load_rows
from tests.support.two_weeks import two_weeks


def workbook(tmp_path):
    write_solution(tmp_path / "plan.xlsx", *two_weeks())
    return openpyxl.load_workbook(tmp_path / "plan.xlsx")


def test_the_lists_carry_the_labels_within_the_print_area_and_read_back_without_a_note(tmp_path):
    book = workbook(tmp_path)
    sheet = book["lathe 1"]
    header, row = sheet[sheet.print_area.partition("!")[2]]
    expected = {"Description": "=Pin <b>8", "Customer": "Acme", "Task": "Turn", "Quantity": 8}
    assert {title.value: cell.value for title, cell in zip(header, row, strict=True)}.items() >= expected.items()
    assert "f" not in {cell.data_type for cell in row}
    assert dict(zip(*list(book["Ann"].values)[:2], strict=True)).items() >= expected.items()
    assert read_plan_source(tmp_path / "plan.xlsx").notes == ()


def test_long_texts_are_wrapped_so_that_a_list_prints_legibly(tmp_path):
    plant, plan = two_weeks()
    for order in plan.orders:
        order.labels.update(Customer="Northern Pump and Valve Works " * 3, Description="Pin, hardened and ground " * 3)
    write_solution(tmp_path / "plan.xlsx", plant, plan)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    for sheet in (book["lathe 1"], book["Ann"]):
        header, row, *_ = sheet[sheet.print_area.partition("!")[2]]
        widths = {
            n: int(each.width) for each in sheet.column_dimensions.values() for n in range(each.min, each.max + 1)
        }
        assert sum(widths[cell.column] for cell in header) <= 170
        customer = next(cell for title, cell in zip(header, row, strict=True) if title.value == "Customer")
        assert customer.alignment.wrap_text
        assert sheet.row_dimensions[2].height / 15 * widths[customer.column] >= len(customer.value)


def test_the_load_is_by_week_and_an_unlimited_machine_has_no_per_cent(tmp_path):
    book = workbook(tmp_path)
    assert list(book["Load by week"].values) == [
        ("Figure", "Kind", "Name", "Week 12, 24 Mar 2027", "Week 13, 29 Mar 2027"),
        ("Load (%)", "Work centre", "Turning", 13.636364, 4.6875),
        ("Load (%)", "Skill", "turn", 10.416667, 6.25),
        ("Work (h)", "Work centre", "Turning", 6, 3),
        ("Work (h)", "Machine", "plater", 0, 10),
        ("Work (h)", "Skill", "turn", 2.5, 1.5),
        ("Capacity (h)", "Work centre", "Turning", 44, 64),
        ("Capacity (h)", "Skill", "turn", 24, 24),
    ]
    assert list(book["Machines"].values)[-1][::5] == ("plater", None)


def test_a_label_may_name_the_centre_and_an_unlimited_member_stands_apart():
    plant, plan = two_weeks()
    for machine, usage in zip(plant.machines, plan.machines, strict=True):
        machine.work_centre, usage.labels["Work center"] = "", "Hall"
    rows = load_rows(plant, plan, SolutionFigures(plant, plan))
    assert [(row.name, row.capacity) for row in rows[:2]] == [("Hall", [44, 64]), ("plater", None)]
