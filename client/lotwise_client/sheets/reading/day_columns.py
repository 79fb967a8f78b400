"""Reads a sheet of shifts that has a column for each day of the week."""

import re
from dataclasses import replace

from lotwise_client.sheets.grid.cells import HEADER_SEARCH_ROWS, Broken, Cell, Decorated, Row, Table
from lotwise_client.sheets.layout import shop
from lotwise_client.sheets.tables.findings import Findings
from lotwise_client.sheets.tables.headers import header_text, meanings
from lotwise_client.sheets.values.context import Misfit, show
from lotwise_client.sheets.values.date_text import parse_time, weekday
from lotwise_client.sheets.values.kinds import WEEKDAYS, YES_OR_NO
from lotwise_client.sheets.values.text import read_word

_CLOSED = ("-", "–", "—", "closed", "off", "frei")
_BETWEEN_DAYS = re.compile(r"[-–/,+&. ]+")
_SPAN = re.compile(r"(.+?) ?[-–] ?(.+)")


def with_days_in_one_column(table: Table, findings: Findings) -> Table:
    """A day's cell says yes or no to the row's Start and End. Where the sheet has neither, it holds the hours."""
    for position, top in enumerate(table.rows[:HEADER_SEARCH_ROWS]):
        texts = {index: header_text(cell) for index, cell in top.cells.items()}
        days = {index: text.rstrip(".") for index, text in texts.items() if _names_days(text)}
        columns = {meaning.column for text in texts.values() for meaning in meanings(text, shop.SHIFTS)}
        if any(column.kind is WEEKDAYS for column in columns):
            break
        if len(days) >= 2:
            has_hours = all(column.title != "Start" for column in columns)
            titles = ("Days", "Start", "End")[: 3 if has_hours else 1]
            rows = [_with(top, days, titles)]
            for row in table.rows[position + 1 :]:
                rows += [_with(row, days, shift) for shift in _shifts(table, row, days, has_hours, findings)]
            return replace(table, rows=rows)
    return table


def _names_days(header: str) -> bool:
    return all(map(weekday, _BETWEEN_DAYS.split(header.rstrip(".")[:40])))


def _with(row: Row, days: dict[int, str], cells: tuple[str, ...]) -> Row:
    others = {index: cell for index, cell in row.cells.items() if index not in days}
    return row._replace(cells=others | dict(zip(days, cells, strict=False)))


def _shifts(table: Table, row: Row, days: dict[int, str], has_hours: bool, findings: Findings) -> list[tuple[str, ...]]:
    shifts: dict[tuple[str, ...], list[str]] = {} if has_hours or days.keys().isdisjoint(row.cells) else {(): []}
    for index in sorted(days.keys() & row.cells.keys()):
        try:
            for hours in _hours(row.cells[index], has_hours):
                shifts.setdefault(hours, []).append(days[index])
        except Misfit as misfit:
            findings.fault(misfit.code, table.place(row.number, index), f"{days[index]}: {misfit}")
    return [(", ".join(names) or "none", *hours) for hours, names in shifts.items()] or [()]


def _hours(cell: Cell, has_hours: bool) -> list[tuple[str, ...]]:
    if isinstance(cell, Broken):
        raise Misfit(cell.message, cell.code)
    if str(cell).lower() in _CLOSED:
        return []
    if not has_hours:
        return [()] if read_word(cell.bare if isinstance(cell, Decorated) else cell, YES_OR_NO, "yes or no") else []
    spans = [_SPAN.fullmatch(part.strip()) for part in re.split("[,;/\n]", header_text(cell))]
    hours = [span.groups() for span in spans if span and None not in map(parse_time, span.groups())]
    if len(hours) < len(spans):
        raise Misfit(f"This is {show(cell)}. Write hours such as 06:00-14:00, or add the columns Start and End.")
    return hours
