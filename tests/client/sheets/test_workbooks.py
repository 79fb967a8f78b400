"""What Excel and other programs do to a workbook, and its limits."""

import re
import zipfile
from datetime import date, datetime, time, timedelta

import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.support.sheets import SHEETS, faults, folder, notes, read, rewrite, workbook

ORDERS = ["Order", "Product", "Quantity", "Due"]
ROUTING = ["Product", "Operation", "Machine", "Unit time (min)"]


def unit_time(path):
    return read(path).products[0].operations[0].modes[0].unit_time


def test_a_workbook_means_what_its_folder_means(tmp_path):
    assert read(workbook(tmp_path)) == read(folder(tmp_path))


@pytest.mark.parametrize("flag", [{}, {"epoch": CALENDAR_MAC_1904}, {"iso_dates": True}])
def test_date_cells(tmp_path, flag):
    def edit(book):
        for name, value in flag.items():
            setattr(book, name, value)

    dues = (date(2027, 3, 15), datetime(2027, 3, 15), (datetime(2027, 3, 15, 23, 50), "dd.mm.yyyy"))
    plant = read(workbook(tmp_path, edit, Orders=[ORDERS, *(["A", "P", 1, due] for due in dues)]))
    moments = [order.due_at.ToJsonString() for order in plant.orders]
    assert moments == ["2027-03-15T23:00:00Z", "2027-03-14T23:00:00Z", "2027-03-15T22:50:00Z"]


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [
        (time(1, 30), 90),
        (timedelta(hours=26), 1560),
        ((90 / 86_400, "mm:ss"), 1.5),
        ((4, '0.0 "days"'), 4 * 1440),
        ("4,5", 4.5),
    ],
)
def test_duration_cells(tmp_path, cell, minutes):
    assert unit_time(workbook(tmp_path, Routing=[ROUTING, ["P", "cut", "M", cell]])) == minutes


@pytest.mark.parametrize(
    ("header", "cell", "reason"),
    [
        ("Unit time (s)", time(1, 30), "in a column of seconds"),
        ("Unit time (min)", (15, "h:mm"), "holds 15 days"),
        ("Unit time (min)", date(2027, 5, 1), "This is a date"),
        ("Unit time (min)", (0.5, "0%"), "This is a percentage"),
        ("Unit time (min)", "#DIV/0!", "holds the error #DIV/0!"),
        ("Unit time (min)", "=2*3", "formula with no stored value"),
        ("Family", '=""', "formula with no stored value"),
    ],
)
def test_cells_that_mislead_are_refused(tmp_path, header, cell, reason):
    found = faults(
        workbook(
            tmp_path, Routing=[[*ROUTING[:3], header, "Remark", "Batch time (min)"], ["P", "cut", "M", cell, "=1/0", 1]]
        )
    )
    assert list(found) == ["Routing!D2"]
    assert reason in found["Routing!D2"]


@pytest.mark.parametrize(("cell", "name"), [(4711, "4711"), ((7, "000"), "007"), (1.1, "1.1"), ("1E5", "1E5")])
def test_ids_in_number_cells(tmp_path, cell, name):
    assert read(workbook(tmp_path, Orders=[ORDERS, [cell, "P", 1]])).orders[0].id == name


@pytest.mark.parametrize("cell", [(100_000, "0.00E+00"), (date(2027, 1, 2), "d-mmm"), 1234567890123456789])
def test_ids_that_excel_has_changed_are_refused(tmp_path, cell):
    assert "Format the column as Text" in faults(workbook(tmp_path, Orders=[ORDERS, [cell, "P", 1]]))["Orders!A2"]


def test_lost_zeros_are_explained(tmp_path):
    path = workbook(tmp_path, Orders=[ORDERS, ["A", 7, 1]], Routing=[ROUTING, ["007", "cut", "M", 1]])
    assert 'but there is "007". A spreadsheet drops leading zeros' in faults(path)["Orders!B2"]


def test_a_formulas_stored_value_is_used_but_not_a_programs_placeholder(tmp_path):
    def written(value):
        with xlsxwriter.Workbook(tmp_path / "formula.xlsx") as book:
            book.add_worksheet("Orders").write_row(0, 0, ORDERS)
            sheet = book.add_worksheet("Routing")
            sheet.write_row(0, 0, ROUTING)
            sheet.write_row(1, 0, ["P", "cut", "M"])
            sheet.write_formula(1, 3, "=2*3", None, value)
        return tmp_path / "formula.xlsx"

    assert unit_time(written(6)) == 6
    assert "no stored value" in faults(written(0))["Routing!D2"]
    assert unit_time(rewrite(written(0), lambda _, content: content.replace(b'fullCalcOnLoad="1"', b""))) == 0


def test_merged_cells(tmp_path):
    def merged(*ranges):
        rows = [["Routes"], ROUTING, ["P", "cut", "M", 1], [None, "mill", "N", 2]]
        return workbook(tmp_path, lambda book: [book["Routing"].merge_cells(each) for each in ranges], Routing=rows)

    assert [step.id for step in read(merged("A1:D1", "A3:A4")).products[0].operations] == ["cut", "mill"]
    assert "merged" in faults(merged("A3:A4", "C4:D4"))["Routing!D4"]


def test_what_is_hidden_is_read_with_a_note(tmp_path):
    def hide(book):
        book["Routing"].sheet_state = book["Jobs"].sheet_state = "hidden"
        book["Orders"].row_dimensions[2].hidden = True

    path = workbook(tmp_path, hide, Jobs="Order,Product,Qty\nold,P,1")
    assert read(path) == read(folder(tmp_path))
    for note in ("Routing: The sheet is hidden", "rows were read too: 1, from row 2", 'not used: "Jobs"'):
        assert note in notes(path)


def test_xml_as_other_programs_write_it(tmp_path):
    def change(name, content):
        if "worksheets/" in name:  # prefixed tags, no references, and inline text in runs with a phonetic guide
            runs = b"<is><r><t>_x0041_</t></r><r><t>-1</t></r><rPh><t>ei</t></rPh></is>"
            content = content.replace(b"<is><t>A</t></is>", runs)
            content = re.sub(rb'<c r="A2" t="s"><v>3</v>', b'<c t="inlineStr">' + runs, content)
            content = re.sub(rb' r="\w+"', b"", re.sub(rb"<(/?)(?=\w)", rb"<\1x:", content))
        return content

    plant = read(rewrite(workbook(tmp_path), change))
    assert (plant.orders[0].id, plant.orders[0].quantity) == ("A-1", 5)


@pytest.mark.parametrize(
    ("content", "reason"),
    [(b"", "not a workbook"), (SHEETS["Orders"].encode(), "not a workbook"), (b"\xd0\xcf\x11\xe0...", "password")],
)
def test_other_files_are_refused(tmp_path, content, reason):
    (tmp_path / "plant.xlsx").write_bytes(content)
    assert reason in faults(tmp_path / "plant.xlsx")[""]


def test_entities_are_not_expanded(tmp_path):
    doctype = b'<!DOCTYPE a [<!ENTITY a "x">]><worksheet'
    path = rewrite(workbook(tmp_path), lambda _, content: content.replace(b"<worksheet", doctype))
    assert "damaged" in faults(path)["Orders"]


def test_sizes_are_checked_before_anything_is_unpacked(tmp_path, monkeypatch):
    path = workbook(tmp_path)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("padding", b"")
        archive.getinfo("padding").file_size = 501 * 10**6
    with (tmp_path / "large.xlsx").open("wb") as file:
        file.truncate(51 * 10**6)
    monkeypatch.setattr(zipfile.ZipFile, "open", lambda *_: pytest.fail("it was unpacked"))
    assert "unpacked size is 501.0 MB, above the limit of 500 MB" in faults(path)[""]
    assert "size is 51.0 MB, above the limit of 50 MB" in faults(tmp_path / "large.xlsx")[""]


def test_a_part_that_understates_its_size_is_refused(tmp_path):
    path = workbook(tmp_path)
    with zipfile.ZipFile(path, "a") as archive:
        archive.getinfo("xl/worksheets/sheet1.xml").file_size = 100
        archive.writestr("padding", b"")
    assert "damaged" in faults(path)["Orders"]


@pytest.mark.parametrize("make", [folder, workbook])
def test_the_limit_on_cells_is_a_setting(tmp_path, monkeypatch, make):
    path = make(tmp_path, Orders="Order,Product,Qty" + "\nA,P,1" * 100)
    assert len(read(path).orders) == 100
    monkeypatch.setenv("LOTWISE_MAX_WORKBOOK_CELLS", "200")
    assert "limit of 200 cells" in faults(path)[""]


def test_small_files_that_would_explode(tmp_path):
    assert "limit of 5,000,000" in faults(folder(tmp_path, Orders="Order,Product,Qty,Sizes\nA,P,1,999999999 x 1"))[""]
    far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    path = rewrite(workbook(tmp_path), lambda name, xml: xml.replace(b"</sheetData>", far) if "sheet1" in name else xml)
    assert read(path) == read(folder(tmp_path))
