"""Binds the Settings sheet, which has a row where other sheets have a column."""

from collections.abc import Mapping

from lotwise_client.sheets.grid.cells import HEADER_SEARCH_ROWS, Cell, Row, Table
from lotwise_client.sheets.layout import shop
from lotwise_client.sheets.tables import headers
from lotwise_client.sheets.tables.binding import settle
from lotwise_client.sheets.tables.findings import Findings, did_you_mean, unused
from lotwise_client.sheets.tables.headers import Header, header_text
from lotwise_client.sheets.tables.rows import refuse_spills
from lotwise_client.sheets.tables.slots import ColumnSlot
from lotwise_client.sheets.values.context import show
from lotwise_client.sheets.values.text import fold

_TITLES = [column.title for column in shop.SETTINGS.columns]


def bind_settings(table: Table, findings: Findings) -> list[ColumnSlot]:
    rows, name_at, value_at = _below_header(table, findings)

    def place(name: Header) -> str:
        return table.place(name.position, name_at)

    by_number = {row.number: row for row in rows}
    names, lone = [], []
    for row in rows:
        text = header_text(row.cells.get(name_at, ""))
        name = Header(row.number, text, mapped=True)  # so no spelling outranks another
        is_known = bool(headers.meanings(name.text, shop.SETTINGS))
        if value_at not in row.cells:
            lone += [name.text] if name.text and not is_known else []
        elif is_known:
            names.append(name)
        elif fold(name.text[:20]) != "setting":  # the header again
            hint = did_you_mean(name.text, _TITLES)
            findings.fault("unknown_field", place(name), f"There is no setting {show(name.text)}.{hint}")
    if lone:
        findings.note(table.name, f"These have no value beside them, and were not used: {unused(lone, _TITLES)}.")
    matched = settle(headers.match(names, shop.SETTINGS), place, findings)
    return [ColumnSlot(meaning, table, value_at, [by_number[name.position]], place(name)) for name, meaning in matched]


def given_settings(source: str, settings: Mapping[str, Cell]) -> Table:
    """Settings from outside the file, in the form of a sheet."""
    pairs = [("Setting", "Value"), *((name, value) for name, value in settings.items() if value != "")]
    return Table(source, [Row(number, dict(enumerate(pair))) for number, pair in enumerate(pairs, 1)], has_cells=False)


def queried_settings(result: Table | None, findings: Findings) -> list[ColumnSlot]:
    """A query gives one row, with a column for each setting."""
    if not result or len(result.rows) < 2:
        return []
    top, row, *others = result.rows
    if others:
        findings.fault("invalid_mapping", result.name, "The query must give one row, with a column for each setting.")
    named = {header_text(top.cells.get(index, "")): cell for index, cell in row.cells.items()}
    return bind_settings(given_settings(result.name, named), findings)


def _below_header(table: Table, findings: Findings) -> tuple[list[Row], int, int]:
    """The rows, and the columns of their names and values. There need be no header."""
    for position, row in enumerate(table.rows[:HEADER_SEARCH_ROWS]):
        words = {fold(cell[:20]): index for index, cell in row.cells.items() if isinstance(cell, str)}
        if (value_at := words.get("value", words.get("wert"))) is not None and len(words) > 1:
            rows = table.rows[position + 1 :]
            refuse_spills(table, row, rows, findings)
            return rows, words.get("setting", min(set(words.values()) - {value_at})), value_at
    first = min((min(row.cells) for row in table.rows), default=0)
    return table.rows, first, first + 1
