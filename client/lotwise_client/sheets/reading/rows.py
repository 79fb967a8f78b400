"""Tells the rows of data from what else stands below a header."""

from collections.abc import Iterator, Mapping

from lotwise_client.sheets.grid.cells import Row, Table
from lotwise_client.sheets.reading.findings import Findings
from lotwise_client.sheets.values.context import show
from lotwise_client.sheets.values.text import EXAMPLE, RULE, TOTAL


def data_rows(table: Table, top: Row, below: list[Row], used: Mapping[int, bool], findings: Findings) -> Iterator[Row]:
    """`used` says, of each column that is read, whether it is required."""
    required = {index for index, is_required in used.items() if is_required}
    spilt = refuse_spills(table, top, below, findings)
    examples, has_data = [], False
    for row in below:
        if used.keys().isdisjoint(row.cells.keys()) or row.number in spilt or _repeats(top, row):
            continue
        first = str(row.cells[min(row.cells)])
        if TOTAL.fullmatch(first) and (len(required) == 1 or not required <= row.cells.keys()):
            findings.note(table.place(row.number, min(row.cells)), "This row of totals was skipped.")
        elif first.startswith(EXAMPLE):
            examples.append(row)
        elif not all(RULE.fullmatch(str(cell)) for cell in row.cells.values()):
            has_data = True
            yield row
    if examples and has_data:  # a sheet of examples alone is the template's, untouched
        place = table.place(examples[0].number, min(examples[0].cells))
        findings.note(place, f'Rows that begin with "{EXAMPLE.strip()}" are skipped: {len(examples):,}, from here.')


def _repeats(top: Row, row: Row) -> bool:
    """As on each page of a printed report. A lone cell may well be an id."""
    return len(row.cells) > 1 and row.cells == top.cells


def refuse_spills(table: Table, top: Row, rows: list[Row], findings: Findings) -> set[int]:
    """The rows of a CSV file that have more fields than its header: their values may be in the wrong columns."""
    spilt = [row for row in rows if table.delimiter and max(row.cells) >= top.width]
    for row in spilt:
        advice = f"A value that contains {show(table.delimiter)} must stand in double quotes."
        message = f"The row has {max(row.cells) + 1} cells, and the header has {top.width}. {advice}"
        findings.fault("malformed", table.place(row.number, top.width), message)
        findings.unread(table.name)
    return {row.number for row in spilt}
