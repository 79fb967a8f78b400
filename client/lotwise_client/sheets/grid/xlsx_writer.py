"""Writes pages as an .xlsx workbook."""

import io
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import xlsxwriter  # type: ignore[import-untyped]

from lotwise_client.errors import InvalidInputError
from lotwise_client.sheets.grid.cells import cell_name
from lotwise_client.sheets.grid.pages import Heading, Page, Value, unique_names
from lotwise_client.sheets.grid.xlsx_rows import Look, StyledColumn, with_rows
from lotwise_client.sheets.grid.xlsx_widths import PAPER_MOMENT, paper_lines, paper_widths, screen_lines, screen_width

_LONGEST_NAME = 31
_LONGEST_TEXT = 32_767
_MOST_ROWS = 1_048_576
_MOST_COLUMNS = 16_384
_LINE_HEIGHT = 15
_MOST_LINES = 6
_MOST_PAPER_LINES = 27  # a row can be no higher
_COMPRESSION = 1
_HEADER: dict[str, object] = {"bold": True, "text_wrap": True, "valign": "top", "bottom": 1}
_MUTED: dict[str, object] = {"italic": True, "font_color": "#6B7280"}
_TO_FILL: dict[str, object] = {"bg_color": "#FFF9DB", "border": 1, "border_color": "#D9D2A8"}
_USE_CSV = "Write JSON or a CSV folder instead."


def xlsx_bytes(pages: Sequence[Page]) -> bytes:
    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    formats = _Formats(book)
    sheets: dict[str, _SheetWriter] = {}
    for name, page in zip(_sheet_names(pages), pages, strict=True):
        if len(page.rows) >= _MOST_ROWS or len(page.headings) > _MOST_COLUMNS:
            raise InvalidInputError(f"{name} has more rows or columns than a sheet can hold. {_USE_CSV}")
        sheets[f"xl/worksheets/sheet{len(sheets) + 1}.xml"] = _SheetWriter(book.add_worksheet(name), formats, page)
    book.close()
    whole = io.BytesIO()
    with ZipFile(content) as draft, ZipFile(whole, "w", ZIP_DEFLATED, compresslevel=_COMPRESSION) as archive:
        for part in draft.namelist():
            archive.writestr(part, sheets[part].completed(draft.read(part)) if part in sheets else draft.read(part))
    return whole.getvalue()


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


class _SheetWriter:
    def __init__(self, sheet: Any, formats: _Formats, page: Page) -> None:
        self._sheet, self._formats, self._page = sheet, formats, page
        self._samples: dict[Any, int] = {}
        self._heights: dict[int, int] = {}
        by_column = list(zip(*page.rows, strict=True)) or [()] * len(page.headings)
        columns, printed = list(zip(page.headings, by_column, strict=True)), page.printed or range(0)
        self._paper_widths = dict(zip(printed, paper_widths([columns[at] for at in printed]), strict=True))
        self._columns = [self._column(at, *each) for at, each in enumerate(columns)]
        self._set_up()

    def completed(self, xml: bytes) -> bytes:
        return (
            with_rows(xml.decode(), self._columns, self._page.muted, self._heights).encode() if self._page.rows else xml
        )

    def _set_up(self) -> None:
        self._sheet.set_row(0, 2 * _LINE_HEIGHT + 2)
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
            self._sheet.set_margins(left=0.3, right=0.3)
            self._sheet.print_area(0, columns[0], len(self._page.rows), columns[-1])

    def _column(self, column: int, heading: Heading, values: Sequence[Value]) -> StyledColumn:
        distinct = set(values)
        kinds = set(map(type, distinct))
        texts = [value for value in distinct if isinstance(value, str)] if str in kinds else []
        is_numbers = not texts and not kinds.isdisjoint((int, float))
        with_seconds = datetime in kinds and any(isinstance(value, datetime) and value.second for value in distinct)
        is_printed = column in self._paper_widths
        width = self._paper_widths[column] if is_printed else screen_width(heading, values, with_seconds)
        code = heading.number_format or "General"
        style: dict[str, object] = {"valign": "top", "align": "right" if is_numbers else "left"}
        style["indent"] = int(is_numbers or not is_printed)
        self._sheet.set_column(column, column, width, self._formats.get(num_format=code, **style))
        self._write_heading(column, heading, style)
        if is_printed:
            lines = {text: min(_MOST_PAPER_LINES, paper_lines(text, width)) for text in texts}
            style["text_wrap" if texts else "shrink"] = True  # or a date that is typed in would show as ####
        else:
            lines = {text: min(_MOST_LINES, screen_lines(text, heading)) for text in texts}
            style |= {"text_wrap": True} if width >= heading.most_width else {}
        self._fit_rows(column, values, {text: count for text, count in lines.items() if count > 1})
        moment = "yyyy-mm-dd hh:mm" + (":ss" if with_seconds else "")
        codes = (code, "yyyy-mm-dd", PAPER_MOMENT if is_printed and not heading.to_fill else moment)
        usual, muted = (
            Look(*(self._sample(num_format=each, **style, **look) for each in codes))
            for look in (_TO_FILL if heading.to_fill else {}, _MUTED)
        )
        return StyledColumn(values, usual, muted, heading.to_fill)

    def _sample(self, **properties: object) -> int:
        """Returns the place of a format in the sample row."""
        style = self._formats.get(**properties)
        if style not in self._samples:
            self._samples[style] = len(self._samples)
            if self._page.rows:
                self._sheet.write_blank(1, self._samples[style], None, style)
        return self._samples[style]

    def _fit_rows(self, column: int, values: Sequence[Value], lines: Mapping[str, int]) -> None:
        """Not every program fits a row to its wrapped text. `lines` has the texts that take more than one."""
        for row, value in enumerate(values if lines else ()):
            if isinstance(value, str) and value in lines:
                self._require_room(row + 1, column, value)
                self._heights[row] = max(_LINE_HEIGHT * lines[value], self._heights.get(row, 0))

    def _write_heading(self, column: int, heading: Heading, style: dict[str, object]) -> None:
        colours = {"bg_color": "#1F3A5F", "font_color": "#FFFFFF"} if heading.required else {"bg_color": "#DCE6F1"}
        if heading.to_fill:
            colours = {"bg_color": "#FFE999"}
        self._require_room(0, column, heading.title)
        self._sheet.write_string(0, column, heading.title, self._formats.get(**(style | _HEADER | colours)))
        if heading.note:
            size = {"width": 320, "height": 40 + len(heading.note) // 2, "font_size": 10}
            self._sheet.write_comment(0, column, heading.note, size)
        if heading.choices:
            rule = {"validate": "list", "source": list(heading.choices), "show_error": False}
            self._sheet.data_validation(1, column, _MOST_ROWS - 1, column, rule)

    def _require_room(self, row: int, column: int, text: str) -> None:
        if len(text) > _LONGEST_TEXT:
            place = cell_name(self._page.name, row + 1, column)
            raise InvalidInputError(f"{place} needs more than a cell's {_LONGEST_TEXT:,} characters. {_USE_CSV}")
