"""Finds the header of an export's table, and reads each column that a query names as numbers, dates or text."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta, timezone
from typing import NamedTuple, TypeAlias

from lotwise_client.sheets.grid.cells import HEADER_SEARCH_ROWS, Broken, Cell, Decorated, Formatted, Row, Shown, Table
from lotwise_client.sheets.grid.limits import ReadLimits
from lotwise_client.sheets.layout.schema import Column
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings
from lotwise_client.sheets.tables.headers import MatchRank, Meaning, header_text, unit_named
from lotwise_client.sheets.tables.rows import plain_rows
from lotwise_client.sheets.tables.slots import ColumnSlot
from lotwise_client.sheets.values import kinds
from lotwise_client.sheets.values.context import ColumnContext, Misfit, show
from lotwise_client.sheets.values.date_text import parse_date
from lotwise_client.sheets.values.dates import date_cell_text
from lotwise_client.sheets.values.numbers import read_number
from lotwise_client.sheets.values.text import fold, read_id

SqlValue: TypeAlias = str | int | float | None
SqlRow: TypeAlias = list[SqlValue]  # its number in the export, and then its values

_LIKE_NUMBER = re.compile(r"[-+(−]?[.,]?\d[\d.,'\u2019 ]*(?:[eE][-+]?\d+)?[-)]?")
_LIKE_DATE = re.compile(r"\d+[-/.] ?\d+[-/.] ?\d|\d.*[^\W\d_]{3}.*\d|[^\W\d_]{3}.*\d+\D+\d|\d{4}年")
_WHOLE = re.compile(r"0|-?[1-9]\d{0,14}", re.ASCII)
_ONLY_AS_ID = re.compile(r"0\d.*|\d+[eE]\d+|\d{16,}|\+\d{6,}")  # as a number it would lose its spelling


class Usage(NamedTuple):
    """What the queries do with the columns of one table. The names are folded."""

    spellings: dict[str, list[str]]  # how they write each name
    reads_all: bool
    is_id: Callable[[str], bool]  # by its header: a column is given to one of ours that holds ids
    keys: Collection[str]  # joined on, and never computed with


@dataclass
class SqlColumn:
    name: str
    index: int  # in the export
    kind: str = "text"  # or "number" or "date"

    @property
    def affinity(self) -> str:
        return "NUMERIC" if self.kind == "number" else "TEXT"


@dataclass(eq=False)
class SqlTable:
    name: str
    source: Table
    columns: list[SqlColumn]
    headers: list[str]  # also those that no query names
    rows: list[SqlRow] = field(default_factory=list)
    readings: dict[str, float | None] = field(default_factory=dict)  # the text that looks like a number, as one

    def place(self, row: SqlRow, column: int) -> str:
        return self.source.place(int(row[0] or 0), self.columns[column].index)


class FoundTable:
    """A table whose header has been found. Find all before reading any, since each may show how another is written."""

    def __init__(
        self, name: str, source: Table, usage: Usage, cells: CellReader, limits: ReadLimits, findings: Findings
    ) -> None:
        self._usage, self._cells, self._findings = usage, cells, findings
        top = max(source.rows[:HEADER_SEARCH_ROWS], key=self._header_score)
        headers = {index: text for index, cell in sorted(top.cells.items()) if (text := header_text(cell))}
        self._rows = plain_rows(source, top, findings)
        self._headers = headers
        self._table = SqlTable(name, source, [], list(headers.values()))
        exact = {text.lower() for text in headers.values()}
        places: dict[str, str] = {}
        for index, text in headers.items():
            spellings = usage.spellings.get(fold(text), [])
            own = [each for each in spellings if each.lower() == text.lower()]
            own += [each for each in spellings if each.lower() not in exact]
            if not (own or usage.reads_all):
                continue
            column, place = SqlColumn([*own, text][0], index), source.place(top.number, index)
            if (first := places.setdefault(column.name.lower(), place)) != place:
                findings.fault("ambiguous", place, f"{show(text)} heads {first} too. Rename one.")
            self._table.columns.append(column)
        self._table.columns = self._table.columns or [SqlColumn("?", min(top.cells))]  # SQLite needs one
        self._slots = {
            (column.index, kind): ColumnSlot(
                Meaning(Column(column.name, "", kind, ""), MatchRank.MAPPED), source, column.index, self._rows, name
            )
            for column in self._table.columns
            for kind in (kinds.NUMBER, kinds.MOMENT)
        }
        limits.count_elements(len(self._rows) * len(self._table.columns))  # empty cells take time too
        for column in self._table.columns:
            self._choose_kind(column)

    def read(self) -> SqlTable:
        columns = [(column.index, self._values(column)) for column in self._table.columns]
        for row in self._rows:
            cells = row.cells
            self._table.rows.append([row.number, *(known[cells[at]] if at in cells else None for at, known in columns)])
        return self._table

    def _header_score(self, row: Row) -> tuple[int, int]:
        texts = [cell for cell in row.cells.values() if isinstance(cell, str)]
        known = len({fold(text[:200]) for text in texts} & self._usage.spellings.keys())
        return known, min(len(texts), 2)  # one text alone may be a title

    def _choose_kind(self, column: SqlColumn) -> None:
        """A column is of the kind that most of its cells have, unless that would change the spelling of an id."""
        cells = self._slots[column.index, kinds.NUMBER].cells()
        texts, header = [cell for cell in cells if isinstance(cell, str)], self._headers.get(column.index, "")
        shown = [cell.shown for cell in cells if isinstance(cell, Formatted)]
        numbers = sum(isinstance(cell, float) for cell in cells) + sum(map(bool, map(_LIKE_NUMBER.fullmatch, texts)))
        dates = sum(each in (Shown.DATE, Shown.DATE_TIME) for each in shown) + sum(map(_is_date, texts))
        is_id = self._usage.is_id(header)
        if dates and 2 * dates >= len(cells) and not is_id:
            column.kind = "date"
        elif 2 * numbers >= len(cells) and not any(map(_ONLY_AS_ID.fullmatch, texts)) and Shown.PADDED not in shown:
            is_plain = all(_WHOLE.fullmatch(text) for text in texts if _LIKE_NUMBER.fullmatch(text))
            if is_plain or not (is_id or fold(header) in self._usage.keys):
                column.kind = "number"
        if column.kind != "text":
            self._cells.slots.append(self._slots[column.index, kinds.MOMENT if column.kind == "date" else kinds.NUMBER])

    def _values(self, column: SqlColumn) -> dict[Cell, SqlValue]:
        slot = self._slots[column.index, kinds.MOMENT if column.kind == "date" else kinds.NUMBER]
        context, known, misfits = self._cells.context(slot), {}, {}
        for cell in slot.cells():
            try:
                known[cell] = self._value(cell, column, context)
            except Misfit as misfit:
                known[cell], misfits[cell] = None, misfit
        for row in self._rows if misfits else ():
            if found := misfits.get(row.cells.get(column.index, "")):
                self._findings.fault(found.code, slot.place(row), f"{column.name}: {found}")
        return known

    def _value(self, cell: Cell, column: SqlColumn, context: ColumnContext) -> SqlValue:
        if isinstance(cell, Broken):
            raise Misfit(cell.message, cell.code)
        if isinstance(cell, Decorated):
            if self._usage.is_id(self._headers.get(column.index, "")) and cell.as_id:
                return cell.as_id
            if isinstance(cell.bare, float) and unit_named(kinds.Measure.TIME, cell.words):
                return f"{cell.bare:.15g} {cell.words}"
            cell = cell.bare
        if isinstance(cell, Formatted):
            return _formatted(cell, context)
        if isinstance(cell, float):
            return int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell
        try:
            if column.kind == "date":
                return _iso(cell, context)
            if column.kind == "number":
                return int(cell) if _WHOLE.fullmatch(cell) else read_number(cell, context)
        except Misfit as misfit:  # other text is an error only where the query or a sheet needs more
            if misfit.code == "ambiguous" or (column.kind == "number" and _LIKE_NUMBER.fullmatch(cell)):
                raise
        if not cell.isdecimal() and _LIKE_NUMBER.fullmatch(cell):
            self._table.readings[cell] = None
            with suppress(Misfit):
                self._table.readings[cell] = read_number(cell, context)
        return cell


def _is_date(text: str) -> bool:
    if len(text) > 50 or not _LIKE_DATE.search(text):
        return False
    try:
        parse_date(text, str)
    except Misfit as misfit:
        return misfit.code == "ambiguous"
    return True


def _iso(text: str, context: ColumnContext) -> str:
    day, nanos, offset = parse_date(text, context.date_order)
    if nanos is None:
        return str(day)
    zone = None if offset is None else timezone(timedelta(seconds=offset))
    try:
        return str(datetime.combine(day, time(), zone) + timedelta(microseconds=nanos // 1000))
    except OverflowError:
        return text


def _formatted(cell: Formatted, context: ColumnContext) -> SqlValue:
    """Returns what the cell would be in a CSV file."""
    if cell.shown in (Shown.DATE, Shown.DATE_TIME):
        return date_cell_text(cell, context)
    if cell.shown in (Shown.TIME, Shown.ELAPSED) and 0 <= cell.value < 10**6:
        minutes, seconds = divmod(round(cell.value * 86_400), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
    if cell.shown is Shown.PERCENT:
        return f"{100 * cell.value:.10f}".rstrip("0").rstrip(".").replace(".", context.stated_mark or ".") + "%"
    return read_id(cell) if cell.shown is Shown.PADDED and cell.value.is_integer() else cell.value
