"""Writes pages as an .xlsx workbook."""

import io
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import xlsxwriter  # type: ignore[import-untyped]

from lotwise_client.errors import InvalidInputError
from lotwise_client.sheets.grid.cells import cell_name
from lotwise_client.sheets.grid.pages import DATE_WIDTH, Heading, Page, Value, unique_names, value_text
from lotwise_client.sheets.grid.xlsx_rows import Look, StyledColumn, with_rows

_LONGEST_NAME = 31
_LONGEST_TEXT = 32_767
_MOST_ROWS = 1_048_576
_MOST_COLUMNS = 16_384
_MARGIN = 8  # of a wrapped line, in characters
_PAPER_MARGIN = 2
_PAPER_MOMENT = "dd mmm hh:mm"
_LINE_HEIGHT = 15
_MOST_LINES = 6
_ROWS_MEASURED = 500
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
        self._columns = [self._column(at, *each) for at, each in enumerate(zip(page.headings, by_column, strict=True))]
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
        style: dict[str, object] = {"valign": "top", "align": "right" if is_numbers else "left", "indent": 1}
        code = heading.number_format or "General"
        with_seconds = datetime in kinds and any(isinstance(value, datetime) and value.second for value in distinct)
        is_printed = column in (self._page.printed or ())
        width = _paper_width(heading, values) if is_printed else _width(heading, values, with_seconds)
        if is_printed and not is_numbers:
            style["indent"] = 0
        self._sheet.set_column(column, column, width, self._formats.get(num_format=code, **style))
        self._write_heading(column, heading, style)
        line_length = heading.most_width - (_PAPER_MARGIN if is_printed else _MARGIN)
        if max(map(len, texts), default=0) > line_length:
            self._fit_rows(column, values, line_length)
        if width >= heading.most_width:
            style["text_wrap"] = True
        moment = "yyyy-mm-dd hh:mm" + (":ss" if with_seconds else "")
        codes = (code, "yyyy-mm-dd", _PAPER_MOMENT if is_printed and not heading.to_fill else moment)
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

    def _fit_rows(self, column: int, values: Sequence[Value], line_length: int) -> None:
        """Not every program fits a row to its wrapped text."""
        for row, value in enumerate(values):
            if isinstance(value, str) and len(value) > line_length:
                self._require_room(row + 1, column, value)
                height = _LINE_HEIGHT * min(_MOST_LINES, len(value) // line_length + 1)
                self._heights[row] = max(height, self._heights.get(row, 0))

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


def _width(heading: Heading, values: Sequence[Value], with_seconds: bool) -> float:
    """Room for the heading on two lines with its filter button, and for the values: too little shows as ####."""
    lengths = [heading.least_width, len(heading.title) // 2 + 6, *(len(word) + 3 for word in heading.title.split())]
    lengths += _lengths(heading, values, DATE_WIDTH + len(":ss") * with_seconds)
    return min(heading.most_width, max(lengths) + 3)


def _paper_width(heading: Heading, values: Sequence[Value]) -> float:
    """A print area is shrunk to one sheet's width, so all that a column has to spare makes the type smaller."""
    lengths = [*map(len, heading.title.split()), *_lengths(heading, values, len(_PAPER_MOMENT))]
    if heading.to_fill and heading.least_width == DATE_WIDTH:
        return DATE_WIDTH + 1
    return min(heading.most_width, max(lengths) + _PAPER_MARGIN)


def _lengths(heading: Heading, values: Sequence[Value], of_moment: int) -> Iterator[int]:
    for value in {*values[:_ROWS_MEASURED], *values[_ROWS_MEASURED :: len(values) // _ROWS_MEASURED + 1]}:
        if isinstance(value, datetime):
            yield of_moment
        elif isinstance(value, float) and heading.number_format:
            yield len(f"{value:,.2f}")
        else:
            yield len(value_text(value))
