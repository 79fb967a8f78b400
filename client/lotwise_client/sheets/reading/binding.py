"""Finds a table's header, and binds each of its columns to one of ours."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from lotwise_client.sheets.grid.cells import HEADER_SEARCH_ROWS, Broken, Cell, Row, Table, column_letters
from lotwise_client.sheets.grid.pages import number_text
from lotwise_client.sheets.reading import headers
from lotwise_client.sheets.reading.findings import Findings, listing, unused
from lotwise_client.sheets.reading.headers import Header, Meaning
from lotwise_client.sheets.reading.mapping import SheetMapping
from lotwise_client.sheets.reading.rows import data_rows
from lotwise_client.sheets.schema import Column, Sheet
from lotwise_client.sheets.values.context import show
from lotwise_client.sheets.values.kinds import Measure
from lotwise_client.sheets.values.text import fold


@dataclass(eq=False)
class Slot:
    """Where the values of one of our columns stand."""

    meaning: Meaning
    table: Table
    index: int
    rows: list[Row]
    header_place: str
    column: Column = field(init=False)

    def __post_init__(self) -> None:
        self.column = self.meaning.column

    def place(self, row: Row) -> str:
        return self.table.place(row.number, self.index)


@dataclass
class Binding:
    sheet: Sheet
    rows: list[Row]
    slots: list[Slot]

    def slot(self, column: Column) -> Slot | None:
        return next((slot for slot in self.slots if slot.column is column), None)


def bind(sheet: Sheet, table: Table, mapping: SheetMapping, findings: Findings) -> Binding | None:
    """None if the sheet is empty or lacks a column that it needs."""
    if not table.rows:
        return None
    position = _header_position(sheet, table, mapping)
    top, below = table.rows[position], table.rows[position + 1 :]
    if below and (with_units := _with_units(top, below[0], sheet, mapping)):
        names, below = with_units, below[1:]
    else:
        names = list(_headers(top, mapping))

    def place(header: Header) -> str:
        return table.place(top.number, header.position)

    matched = settle(headers.match(names, sheet), place, findings)
    if not _has_needed(sheet, table, top, mapping, {meaning.column for _, meaning in matched}, findings):
        findings.unread(sheet.name)
        return None
    used = {header.position: meaning.column.required for header, meaning in matched}
    rows = list(data_rows(table, top, below, used, findings))
    slots = [Slot(meaning, table, header.position, rows, place(header)) for header, meaning in matched]
    _note_unused(sheet, table, top, rows, slots, mapping, findings)
    return Binding(sheet, rows, slots)


def header_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else number_text(cell) if isinstance(cell, float) else ""


def _headers(row: Row, mapping: SheetMapping) -> Iterator[Header]:
    ignored = {fold(name) for name in mapping.ignored}
    renames = [(fold(theirs), ours) for ours, theirs in mapping.columns.items()]
    for index, cell in sorted(row.cells.items()):
        text = header_text(cell)
        key = fold(text[:1000])
        if mapped := [ours for theirs, ours in renames if theirs == key]:
            yield from (Header(index, ours, mapped=True) for ours in mapped)
        elif text and key not in ignored:
            yield Header(index, text)


def _with_units(top: Row, row: Row, sheet: Sheet, mapping: SheetMapping) -> list[Header] | None:
    """The headers with the units of the row below them, if that is a row of units."""
    if any(not isinstance(cell, str) or re.search(r"\d", cell) for cell in row.cells.values()):
        return None
    names, has_unit = [], False
    for header in _headers(top, mapping):
        unit = str(row.cells.get(header.position, "")).strip("()[]- ")
        if unit and (own := headers.meanings(header.text, sheet)):
            if not (joined := headers.meanings(f"{own[0].column.title} ({unit})", sheet)) or joined[0].fault:
                return None
            if own[0].column.kind.measure is Measure.TEXT or len({own[0].unit, joined[0].unit} - {None}) > 1:
                return None
            has_unit = True
            header = header if own[0].unit else header._replace(text=f"{own[0].column.title} ({unit})")
        names.append(header)
    return names if has_unit else None


def _header_position(sheet: Sheet, table: Table, mapping: SheetMapping) -> int:
    """The first row that names the most of the required columns, and then the most of all."""
    best, best_score = 0, (0, 0)
    for position, row in enumerate(table.rows[:HEADER_SEARCH_ROWS]):
        columns = [claims[0][1].column for claims in headers.match(_headers(row, mapping), sheet)]
        score = sum(column.required for column in columns), len(columns)
        if score > best_score:
            best, best_score = position, score
        if score[0] == sum(column.required for column in sheet.columns) and score[1] > 1:  # one word may be a title
            break
    return best


def settle(
    matches: Iterable[list[tuple[Header, Meaning]]], place: Callable[[Header], str], findings: Findings
) -> list[tuple[Header, Meaning]]:
    settled = []
    for (header, meaning), *rivals in matches:
        for rival, _ in rivals:
            both = f"{show(rival.text)} and {show(header.text)} at {place(header)} both mean {meaning.column.title}."
            findings.fault("ambiguous", place(rival), f"{both} Keep one, or choose it in a mapping file.")
        if meaning.fault:
            findings.fault("unknown_unit", place(header), meaning.fault)
        settled.append((header, meaning))
    return settled


def _has_needed(
    sheet: Sheet, table: Table, top: Row, mapping: SheetMapping, found: set[Column], findings: Findings
) -> bool:
    texts = [header_text(cell) for cell in top.cells.values()]
    there = f"Row {top.number} has {listing(show(text) for text in texts if text) or 'no headers'}."
    absent = [theirs for theirs in mapping.columns.values() if fold(theirs) not in set(map(fold, texts))]
    mapped = {meaning.column for ours in mapping.columns for meaning in headers.meanings(ours, sheet)}
    lacking = [column.title for column in sheet.columns if column.required and column not in found | mapped]
    place = table.place(top.number, min(top.cells))
    if absent:
        findings.fault("missing", place, f"The mapping file's {listing(map(show, absent))} is not here. {there}")
    if lacking:
        advice = "Add or rename it, or name yours in a mapping file."
        findings.fault("missing", place, f"There is no column {' or '.join(lacking)}. {there} {advice}")
    for index, cell in top.cells.items():
        if isinstance(cell, Broken) and cell.code != "merged_cell":
            findings.fault(cell.code, table.place(top.number, index), cell.message)
    return not absent and all(column in found for column in sheet.columns if column.required)


def _note_unused(
    sheet: Sheet, table: Table, top: Row, rows: list[Row], slots: list[Slot], mapping: SheetMapping, findings: Findings
) -> None:
    filled = {index for row in rows for index, cell in row.cells.items() if not isinstance(cell, Broken)}
    headed = {index for index, cell in top.cells.items() if header_text(cell)}
    ignored = {fold(name) for name in mapping.ignored}
    names = [
        header_text(top.cells.get(index, "")) or f"column {column_letters(index)}"
        for index in sorted((filled | headed) - {slot.index for slot in slots})
    ]
    there = {slot.column.title for slot in slots}
    absent = [column.title for column in sheet.columns if column.title not in there]
    if names := [name for name in names if fold(name) not in ignored]:
        findings.note(table.name, f"These columns were not used: {unused(names, absent)}.")
