"""Writes pages as an .xlsx workbook."""

import io
import re
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

import xlsxwriter  # type: ignore[import-untyped]

from lotwise_client.errors import InvalidInputError
from lotwise_client.sheets.grid.cells import EPOCH_1900, cell_name
from lotwise_client.sheets.grid.pages import DATE_WIDTH, Heading, Page, Value, number_text, unique_names, value_text

_LONGEST_NAME = 31
_LONGEST_TEXT = 32_767
_MOST_ROWS = 1_048_576
_MOST_COLUMNS = 16_384
_WIDEST = 90
_LINE_HEIGHT = 15
_MOST_LINES = 6
_ROWS_MEASURED = 500
_FIRST_TRUE_DAY = date(1900, 3, 1)  # Excel takes 1900 for a leap year
_HEADER: dict[str, object] = {"bold": True, "text_wrap": True, "valign": "top", "bottom": 1}
_MUTED: dict[str, object] = {"italic": True, "font_color": "#6B7280"}
_TO_FILL: dict[str, object] = {"bg_color": "#FFF9DB", "border": 1, "border_color": "#D9D2A8"}
_USE_CSV = "Write JSON or a CSV folder instead."


def xlsx_bytes(pages: Sequence[Page]) -> bytes:
    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    formats = _Formats(book)
    for name, page in zip(_sheet_names(pages), pages, strict=True):
        if len(page.rows) >= _MOST_ROWS or len(page.headings) > _MOST_COLUMNS:
            raise InvalidInputError(f"{name} has more rows or columns than a sheet can hold. {_USE_CSV}")
        _Sheet(book.add_worksheet(name), formats, page).write()
    book.close()
    return content.getvalue()


def _sheet_names(pages: Sequence[Page]) -> list[str]:
    names = ["".join(each if each.isprintable() else "_" for each in page.name) for page in pages]
    valid = [re.sub(r"[\[\]:*?/\\]|(?<=_)x(?=[0-9a-fA-F]{4})", "_", name) for name in names]
    return unique_names(["History", *valid], _LONGEST_NAME)[1:]  # Excel keeps that name for itself


class _Formats:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._made: dict[tuple[tuple[str, object], ...], Any] = {}

    def get(self, **properties: object) -> Any:
        key = tuple(properties.items())
        if key not in self._made:
            self._made[key] = self._book.add_format(properties)
        return self._made[key]


class _Sheet:
    def __init__(self, sheet: Any, formats: _Formats, page: Page) -> None:
        self._sheet, self._formats, self._page = sheet, formats, page

    def write(self) -> None:
        for column, heading in enumerate(self._page.headings):
            self._write_column(column, heading, [row[column] for row in self._page.rows])
        self._sheet.set_row(0, 2 * _LINE_HEIGHT + 2)
        for row, values in enumerate(self._page.rows, 1):  # not every program fits a row to its wrapped text
            longest = max((len(value) for value in values if isinstance(value, str)), default=0)
            if longest > _WIDEST - 8:
                self._sheet.set_row(row, _LINE_HEIGHT * min(_MOST_LINES, longest // (_WIDEST - 8) + 1))
        self._sheet.freeze_panes(1, 0)
        if self._page.filtered:
            self._sheet.autofilter(0, 0, len(self._page.rows), len(self._page.headings) - 1)
        self._sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})  # its "fix" would turn 007 into 7
        self._set_up_printing()
        if self._page.hidden:
            self._sheet.hide()

    def _set_up_printing(self) -> None:
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)
        self._sheet.repeat_rows(0)
        self._sheet.hide_gridlines(0)
        self._sheet.set_header("&L&B&A&RPage &P of &N")
        if columns := self._page.printed:
            self._sheet.set_margins(left=0.4, right=0.4)
            self._sheet.print_area(0, columns[0], len(self._page.rows), columns[-1])

    def _write_column(self, column: int, heading: Heading, values: list[Value]) -> None:
        style: dict[str, object] = {"valign": "top"}
        is_numbers = any(isinstance(value, int | float) for value in values)
        is_numbers &= not any(isinstance(value, str) for value in values)
        style |= {"align": "right" if is_numbers else "left", "indent": 1}
        code = heading.number_format or "General"
        with_seconds = any(isinstance(value, datetime) and value.second for value in values)
        width = _width(heading, values, with_seconds)
        self._sheet.set_column(column, column, width, self._formats.get(num_format=code, **style))
        self._write_heading(column, heading, style)
        if width >= _WIDEST:
            style["text_wrap"] = True
        codes = (code, "yyyy-mm-dd", "yyyy-mm-dd hh:mm" + (":ss" if with_seconds else ""))
        usual, muted = (
            [self._formats.get(num_format=each, **style, **look) for each in codes]
            for look in (_TO_FILL if heading.to_fill else {}, _MUTED)
        )
        for row, value in enumerate(values, 1):
            plain, day, moment = muted if row - 1 in self._page.muted else usual
            if value is None and heading.to_fill:
                self._sheet.write_blank(row, column, None, plain)
            elif isinstance(value, date):
                self._write_date(row, column, value, moment if isinstance(value, datetime) else day)
            elif isinstance(value, str):
                self._write_text(row, column, value, plain)
            elif value is not None:
                self._write_number(row, column, value, plain)

    def _write_heading(self, column: int, heading: Heading, style: dict[str, object]) -> None:
        colours = {"bg_color": "#1F3A5F", "font_color": "#FFFFFF"} if heading.required else {"bg_color": "#DCE6F1"}
        if heading.to_fill:
            colours = {"bg_color": "#FFE999"}
        self._write_text(0, column, heading.title, self._formats.get(**(style | _HEADER | colours)))
        if heading.note:
            size = {"width": 320, "height": 40 + len(heading.note) // 2, "font_size": 10}
            self._sheet.write_comment(0, column, heading.note, size)
        if heading.choices:
            rule = {"validate": "list", "source": list(heading.choices), "show_error": False}
            self._sheet.data_validation(1, column, _MOST_ROWS - 1, column, rule)

    def _write_text(self, row: int, column: int, text: str, style: Any) -> None:
        if len(text) > _LONGEST_TEXT:
            place = cell_name(self._page.name, row + 1, column)
            raise InvalidInputError(f"{place} needs more than a cell's {_LONGEST_TEXT:,} characters. {_USE_CSV}")
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup of its own
            self._sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
        elif text:
            self._sheet.write_string(row, column, text, style)

    def _write_number(self, row: int, column: int, number: float, style: Any) -> None:
        if float(f"{number:.15g}") == number and abs(number) < 1e300:
            self._sheet.write_number(row, column, number, style)
        else:  # a spreadsheet program would keep only 15 digits
            self._write_text(row, column, number_text(number), style)

    def _write_date(self, row: int, column: int, value: date, style: Any) -> None:
        if value.toordinal() < _FIRST_TRUE_DAY.toordinal():
            self._write_text(row, column, value_text(value), style)
            return
        serial: float = value.toordinal() - EPOCH_1900.toordinal()
        if isinstance(value, datetime):
            serial += (value - datetime(value.year, value.month, value.day)).total_seconds() / 86_400
        self._sheet.write_number(row, column, serial, style)


def _width(heading: Heading, values: list[Value], with_seconds: bool) -> float:
    """Room for the heading on two lines with its filter button, and for the values: too little shows as ####."""
    sample = values[:_ROWS_MEASURED] + values[_ROWS_MEASURED :: len(values) // _ROWS_MEASURED + 1]
    lengths = [heading.least_width, len(heading.title) // 2 + 6, *(len(word) + 3 for word in heading.title.split())]
    for value in sample:
        if isinstance(value, datetime):
            lengths.append(DATE_WIDTH + len(":ss") * with_seconds)
        elif isinstance(value, float) and heading.number_format:
            lengths.append(len(f"{value:,.2f}"))
        else:
            lengths.append(len(value_text(value)))
    return min(_WIDEST, max(lengths) + 3)
