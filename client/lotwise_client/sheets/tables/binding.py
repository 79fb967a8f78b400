"""Finds a table's header, and binds each of its columns to one of ours."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence

from lotwise_client.sheets.grid.cells import HEADER_SEARCH_ROWS, Broken, Row, Table, column_letters
from lotwise_client.sheets.layout import shop
from lotwise_client.sheets.layout.schema import Column, Sheet
from lotwise_client.sheets.tables import headers
from lotwise_client.sheets.tables.findings import Findings, listing, unused
from lotwise_client.sheets.tables.headers import Header, MatchRank, Meaning, header_text
from lotwise_client.sheets.tables.mapping import SheetMapping
from lotwise_client.sheets.tables.rows import data_rows, has_no_quantities, left_out
from lotwise_client.sheets.tables.slots import FIRST_CONSTANT, Binding, ColumnSlot
from lotwise_client.sheets.values.context import show
from lotwise_client.sheets.values.kinds import Measure
from lotwise_client.sheets.values.text import fold

_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]$")
_DASHES = "-–— "


def bind(sheet: Sheet, table: Table, mapping: SheetMapping, findings: Findings) -> Binding | None:
    """Returns None if the sheet is empty or lacks a column that it needs."""
    if not table.rows:
        return None
    position = 0 if table.is_result else _header_position(sheet, table, mapping)
    top, below = table.rows[position], table.rows[position + 1 :]
    has_headings = bool(below) and not table.is_result
    if has_headings and not mapping.columns and (joined := _two_rows_as_one(top, below[0], sheet)):
        top, below = joined, below[1:]
    if has_headings and below and (with_units := _with_units(top, below[0], sheet, mapping)):
        names, below = with_units, below[1:]
    else:
        names = list(_headers(top, mapping))

    def place(header: Header) -> str:
        return table.place(top.number, header.position) if header.position < FIRST_CONSTANT else mapping.place

    matched = settle(headers.match(names, sheet), place, findings)
    constants = dict(enumerate(mapping.constants.values(), FIRST_CONSTANT))
    used = {header.position: meaning.column for header, meaning in matched if header.position not in constants}
    unused_names = _unused(top, below, used.keys(), mapping)
    found = {meaning.column for _, meaning in matched}
    if sheet is shop.ORDERS and shop.QUANTITY not in found and has_no_quantities(below, unused_names):
        findings.note(table.name, "There is no column Quantity, so each order is one part.")
        matched.append((Header(FIRST_CONSTANT + len(constants), ""), Meaning(shop.QUANTITY, MatchRank.TITLE)))
        constants[FIRST_CONSTANT + len(constants)] = 1.0
        found.add(shop.QUANTITY)
    if not _has_needed(sheet, table, top, mapping, found, findings):
        findings.unread(sheet.name)
        return None
    rows = below if table.is_result else list(data_rows(sheet, table, top, below, used, findings))
    parent = next((index for index, column in used.items() if column is sheet.columns[0]), FIRST_CONSTANT)
    unwanted = left_out(rows, table, top, parent, mapping, findings)
    rows = [row._replace(cells=row.cells | constants) for row in rows] if constants else rows
    slots = [ColumnSlot(meaning, table, header.position, rows, place(header)) for header, meaning in matched]
    for header, meaning in matched:
        if meaning.is_guess and not header.mapped:
            findings.note(place(header), f"{show(header.text)} was taken as {meaning.column.doubt}")
    return Binding(sheet, table, rows, slots, _unused(top, rows, {*used, *constants}, mapping), unwanted)


def note_unused(bindings: Sequence[Binding], findings: Findings) -> None:
    """A table that serves as two sheets gets one note, for the columns that neither uses."""
    by_table = defaultdict(list)
    for binding in bindings:
        by_table[binding.table].append(binding)
    for table, (first, *others) in by_table.items():
        there = {slot.column.title for slot in first.slots}
        absent = [column.title for column in first.sheet.columns if column.title not in there]
        if names := [name for index, name in first.unused.items() if all(index in each.unused for each in others)]:
            findings.note(table.name, f"These columns were not used: {unused(names, absent)}.")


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
    for index, ours in enumerate(mapping.constants, FIRST_CONSTANT):
        yield Header(index, ours, mapped=True)


def _two_rows_as_one(top: Row, row: Row, sheet: Sheet) -> Row | None:
    """Returns one header for two rows, where "Time (min)" stands over "Setup" and "Unit time"."""
    lower = {index: cell for index, cell in row.cells.items() if cell != top.cells.get(index)}
    texts = {index: header_text(cell) for index, cell in top.cells.items() if header_text(cell)}
    has_data = any(index in lower and headers.meanings(text, sheet) for index, text in texts.items())
    if has_data or not any(headers.meanings(header_text(cell), sheet) for cell in lower.values()):
        return None
    if not all(isinstance(cell, str) for cell in lower.values()):
        return None
    cells = dict(top.cells)
    for index, cell in lower.items():
        group = texts.get(max((at for at in texts if at <= index), default=-1), "")
        unit = _UNIT.search(group)
        cells[index] = f"{cell} {unit[0]}" if unit and not _UNIT.search(str(cell)) else cell
    return row._replace(cells=cells)


def _with_units(top: Row, row: Row, sheet: Sheet, mapping: SheetMapping) -> list[Header] | None:
    """The headers with the units of the row below them, if that is a row of units."""
    cells = {index: cell for index, cell in row.cells.items() if cell != top.cells.get(index)}  # not merged with it
    if any(not isinstance(cell, str) or re.search(r"\d", cell) for cell in cells.values()):
        return None
    names, has_unit = [], False
    for header in _headers(top, mapping):
        unit = str(cells.get(header.position, "")).strip(f"()[]{_DASHES}")
        if unit and (own := headers.meanings(header.text, sheet)):
            if not (joined := headers.meanings(f"{own[0].column.title} ({unit})", sheet)) or joined[0].fault:
                return None
            if own[0].column.kind.measure is Measure.TEXT or len({own[0].unit, joined[0].unit} - {None}) > 1:
                return None
            has_unit = True
            name = header.text if own[0].is_guess else own[0].column.title
            header = header if own[0].unit else header._replace(text=f"{name} ({unit})")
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
        is_whole = score[0] == sum(column.required for column in sheet.columns)
        if is_whole and score[1] > 1 + len(mapping.constants):  # one word may be a title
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
    holder = "The query" if table.is_result else f"Row {top.number}"
    there = f"{holder} has {listing(show(text) for text in texts if text) or 'no headers'}."
    named = (*mapping.columns.values(), *mapping.skip, *mapping.only)
    absent = [theirs for theirs in named if fold(theirs) not in set(map(fold, texts))]
    mapped = {meaning.column for ours in mapping.columns for meaning in headers.meanings(ours, sheet)}
    lacking = [column.title for column in sheet.columns if column.required and column not in found | mapped]
    place = table.place(top.number, min(top.cells))
    if absent:
        text = f"The mapping file's {listing(map(show, absent))} is not here. {there}"
        if ours := next((ours for ours, theirs in mapping.columns.items() if theirs == absent[0]), ""):
            text += f" If it is the value for every row, write {show(ours)} = {{ value = {show(absent[0])} }}."
        findings.fault("missing", place, text)
    if lacking:
        advice = "Add or rename it, or name yours in a mapping file."
        advice += " If each order is one part, write Quantity = 1 there." * (shop.QUANTITY.title in lacking)
        findings.fault("missing", place, f"There is no column {' or '.join(lacking)}. {there} {advice}")
    for index, cell in top.cells.items():
        if isinstance(cell, Broken) and cell.code != "merged_cell":
            findings.fault(cell.code, table.place(top.number, index), cell.message)
    return not absent and all(column in found for column in sheet.columns if column.required)


def _unused(top: Row, rows: list[Row], used: Collection[int], mapping: SheetMapping) -> dict[int, str]:
    filled = {index for row in rows for index, cell in row.cells.items() if not isinstance(cell, Broken)}
    headed = {index for index, cell in top.cells.items() if header_text(cell)}
    ignored = {fold(name) for name in (*mapping.ignored, *mapping.skip, *mapping.only)}
    names = {
        index: header_text(top.cells.get(index, "")) or f"column {column_letters(index)}"
        for index in sorted((filled | headed).difference(used))
    }
    return {index: name for index, name in names.items() if fold(name) not in ignored}
