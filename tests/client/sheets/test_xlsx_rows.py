"""What `grid/xlsx_rows.py` needs of XlsxWriter's XML, which is not documented. If this fails, adapt that file."""

import io
import re
from zipfile import ZipFile

import xlsxwriter

from lotwise_client.sheets.grid.xlsx_rows import Look, StyledColumn, with_rows

CHANGED = "XlsxWriter has changed the XML of a sheet: adapt lotwise_client/sheets/grid/xlsx_rows.py"


def test_rows_replace_the_sample_row_that_xlsxwriter_wrote():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.add_worksheet("Z")
        sheet = book.add_worksheet("A")
        sheet.write_string(0, 0, "Heading")
        for place, style in enumerate(("bold", "italic")):
            sheet.write_blank(1, place, None, book.add_format({style: True}))
    with ZipFile(content) as archive:
        assert "xl/worksheets/sheet2.xml" in archive.namelist(), CHANGED
        draft = archive.read("xl/worksheets/sheet2.xml").decode()
    assert re.search(r'<row r="2"[^>]*><c r="A2" s="1"/><c r="B2" s="2"/></row>', draft), CHANGED

    whole = with_rows(draft, [StyledColumn([7, 8], Look(0, 0, 0), Look(1, 1, 1), shows_blanks=False)], {1}, {})
    rows = '<row r="2"><c r="A2" s="1"><v>7</v></c></row><row r="3"><c r="A3" s="2"><v>8</v></c></row></sheetData>'
    assert rows in whole, CHANGED
    assert '<dimension ref="A1:A3"/>' in whole, CHANGED
