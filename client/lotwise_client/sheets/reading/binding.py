"""Finds a table's header and its rows of data, and binds each of its columns to one of ours."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from lotwise_client.sheets import layout
from lotwise_client.sheets.grid.cells import HEADER_SEARCH_ROWS, Broken, Cell, Row, Table, column_letters
from lotwise_client.sheets.grid.pages import number_text
from lotwise_client.sheets.reading import headers
from lotwise_client.sheets.reading.findings import Findings, did_you_mean, listing, unused
from lotwise_client.sheets.reading.headers import Header, Meaning
from lotwise_client.sheets.reading.mapping import SheetMapping
from lotwise_client.sheets.schema import Column, Sheet
from lotwise_client.sheets.values.context import show
from lotwise_client.sheets.values.text import EXAMPLE, fold

_TOTAL = re.compile(r"(?:(?:grand |sub ?)?totals?|sum|summe|gesamt)[ :]*", re.IGNORECASE)
_RULE = re.compile(r"[-=_+ ]{3,}")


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
    top = table.rows[position]

    def place(header: Header) -> str:
        return table.place(top.number, header.position)

    matched = _settle(headers.match(_headers(top, mapping), sheet), place, findings)
    if not _has_needed(sheet, table, top, mapping, {meaning.column for _, meaning in matched}, findings):
        findings.unread(sheet.name)
        return None
    rows: list[Row] = []
    slots = [Slot(meaning, table, header.position, rows, place(header)) for header, meaning in matched]
    rows += _data_rows(table, position, slots, findings)
    _note_unused(sheet, table, top, rows, slots, mapping, findings)
    return Binding(sheet, rows, slots)


def bind_settings(table: Table, findings: Findings) -> list[Slot]:
    """Each row is a name and a value. The header, and any titles above it, may be missing."""
    rows, name_at, value_at = table.rows, min((min(row.cells) for row in table.rows), default=0), None
    for position, row in enumerate(table.rows[:HEADER_SEARCH_ROWS]):
        words = {fold(cell): index for index, cell in row.cells.items() if isinstance(cell, str)}
        if (value_at := words.get("value", words.get("wert"))) is not None and len(words) > 1:
            rows = table.rows[position + 1 :]
            name_at = words.get("setting", min(index for index in words.values() if index != value_at))
            _refuse_spills(table, row, rows, findings)
            break
    else:
        value_at = name_at + 1
    named = {row.number: row for row in rows if value_at in row.cells and not _repeats_header(row, value_at)}

    def place(header: Header) -> str:
        return table.place(header.position, name_at)

    names = [Header(number, _header_text(row.cells.get(name_at, ""))) for number, row in named.items()]
    for name in names:
        if not headers.meanings(name.text, layout.SETTINGS):
            hint = did_you_mean(name.text, (column.title for column in layout.SETTINGS.columns))
            findings.fault("unknown_field", place(name), f"There is no setting {show(name.text)}.{hint}")
    for row in rows:
        if value_at not in row.cells and len(row.cells) == 1 and (text := _header_text(row.cells.get(name_at, ""))):
            _note_lone_setting(text, table.place(row.number, name_at), findings)
    matched = _settle(headers.match((name._replace(mapped=True) for name in names), layout.SETTINGS), place, findings)
    return [Slot(meaning, table, value_at, [named[name.position]], place(name)) for name, meaning in matched]


def given_settings(source: str, settings: Mapping[str, Cell]) -> Table:
    """Settings from outside the file, in the form of a sheet."""
    pairs = [("Setting", "Value"), *((name, value) for name, value in settings.items() if value != "")]
    return Table(source, [Row(number, dict(enumerate(pair))) for number, pair in enumerate(pairs, 1)], has_cells=False)


def _repeats_header(row: Row, value_at: int) -> bool:
    return [fold(str(cell)) for index, cell in sorted(row.cells.items()) if index <= value_at] == ["setting", "value"]


def _note_lone_setting(text: str, place: str, findings: Findings) -> None:
    if not headers.meanings(text, layout.SETTINGS):
        findings.note(place, f"{show(text)} has no value beside it, and was not used.")


def _header_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else number_text(cell) if isinstance(cell, float) else ""


def _headers(row: Row, mapping: SheetMapping) -> Iterator[Header]:
    ignored = {fold(name) for name in mapping.ignored}
    renames = [(fold(theirs), ours) for ours, theirs in mapping.columns.items()]
    for index, cell in sorted(row.cells.items()):
        text = _header_text(cell)
        key = fold(text[:1000])
        if mapped := [ours for theirs, ours in renames if theirs == key]:
            yield from (Header(index, ours, mapped=True) for ours in mapped)
        elif text and key not in ignored:
            yield Header(index, text)


def _header_position(sheet: Sheet, table: Table, mapping: SheetMapping) -> int:
    """The first row that names the most of the required columns, and then the most of all."""
    best, best_score = 0, (0, 0)
    for position, row in enumerate(table.rows[:HEADER_SEARCH_ROWS]):
        columns = [claims[0][1].column for claims in headers.match(_headers(row, mapping), sheet)]
        score = sum(column.required for column in columns), len(columns)
        if score > best_score:
            best, best_score = position, score
        if score[0] == sum(column.required for column in sheet.columns):
            break
    return best


def _settle(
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
    texts = [_header_text(cell) for cell in top.cells.values()]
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


def _data_rows(table: Table, header_position: int, slots: list[Slot], findings: Findings) -> Iterator[Row]:
    top, below = table.rows[header_position], table.rows[header_position + 1 :]
    used = {slot.index for slot in slots}
    required = {slot.index for slot in slots if slot.column.required}
    spilt = _refuse_spills(table, top, below, findings)
    for row in below:
        first = row.cells[min(row.cells)]
        if used.isdisjoint(row.cells) or row.number in spilt or (len(row.cells) > 2 and row.cells == top.cells):
            continue
        if isinstance(first, str):
            if first.startswith(EXAMPLE) or _is_rule(first, row, required):
                continue
            if not required <= row.cells.keys() and _TOTAL.fullmatch(first):
                findings.note(table.place(row.number, min(row.cells)), "This row of totals was skipped.")
                continue
        yield row


def _is_rule(first: str, row: Row, required: set[int]) -> bool:
    """A line of dashes, as database tools draw it under the header."""
    return (
        bool(_RULE.fullmatch(first)) and len(required) > 2 and all(_RULE.fullmatch(str(c)) for c in row.cells.values())
    )


def _refuse_spills(table: Table, top: Row, rows: list[Row], findings: Findings) -> set[int]:
    """The rows of a CSV file that have more fields than its header: their values may be in the wrong columns."""
    spilt = [row for row in rows if table.delimiter and max(row.cells) >= top.width]
    for row in spilt:
        advice = f"A value that contains {show(table.delimiter)} must stand in double quotes."
        message = f"The row has {max(row.cells) + 1} cells, and the header has {top.width}. {advice}"
        findings.fault("malformed", table.place(row.number, top.width), message)
        findings.unread(table.name)
    return {row.number for row in spilt}


def _note_unused(
    sheet: Sheet, table: Table, top: Row, rows: list[Row], slots: list[Slot], mapping: SheetMapping, findings: Findings
) -> None:
    filled = {index for row in rows for index, cell in row.cells.items() if not isinstance(cell, Broken)}
    headed = {index for index, cell in top.cells.items() if _header_text(cell)}
    ignored = {fold(name) for name in mapping.ignored}
    names = [
        _header_text(top.cells.get(index, "")) or f"column {column_letters(index)}"
        for index in sorted((filled | headed) - {slot.index for slot in slots})
    ]
    absent = [
        column.title for column in sheet.columns if all(slot.column.title != column.title for slot in slots[:200])
    ]
    if names := [name for name in names if fold(name) not in ignored]:
        findings.note(table.name, f"These columns were not used: {unused(names, absent)}.")
