"""Tells the rows of data from what else stands below a header."""

import re
from collections.abc import Iterator, Mapping

from lotwise_client.sheets.grid.cells import Broken, Cell, Decorated, Formatted, Row, Table
from lotwise_client.sheets.grid.pages import number_text
from lotwise_client.sheets.layout import shop
from lotwise_client.sheets.layout.schema import Column, Sheet
from lotwise_client.sheets.tables.findings import Findings
from lotwise_client.sheets.tables.headers import header_text, meanings
from lotwise_client.sheets.tables.mapping import SheetMapping
from lotwise_client.sheets.values.context import show
from lotwise_client.sheets.values.text import EXAMPLE, RULE, TOTAL, fold

_ANY_TOTAL = re.compile(
    r"\b(?:(?:sub|sous|eind)?tota(?:le?s?|al|ux|li)|(?:gesamt|teil|zwischen|end)?(?:summe|ergebnis)|gesamt|insgesamt"
    r"|sum|suma|summa|soma|somme|razem|celkem|toplam|összesen|yhteensä|итого?|всего)\b|合計|合计|総計|总计|小計",
    re.IGNORECASE,
)
_NOTHING = re.compile(r"[(\[]?[-–—]+[)\]]?")
_NO_QUANTITY = re.compile(
    r"(?:prio\w*|rank|weight|week|line|pos\w*|seq\w*|status|customer|kunde|plant)(?:\W+(?:no|nr|number|kg))?\W*|.*(?:\b|_)(?:id|code)"
)
_QUANTITY = re.compile(r"q.?ty|qu?[ae]n|amount|count|menge|anzahl|st(?:ü|ue?)c?k|units|parts|demand|cantidad|aantal")


def data_rows(
    sheet: Sheet, table: Table, top: Row, below: list[Row], used: Mapping[int, Column], findings: Findings
) -> Iterator[Row]:
    required = {index for index, column in used.items() if column.required}
    own = {index for index in required if used[index] in sheet.levels[-1].columns}  # the others may stand above
    spilt = refuse_spills(table, top, below, findings)
    examples, has_data = [], False
    for row in below:
        if used.keys().isdisjoint(row.cells.keys()) or row.number in spilt or _repeats(top, row):
            continue
        first = str(row.cells[min(row.cells)])
        is_total = TOTAL.fullmatch(first) and (len(required) == 1 or not required <= row.cells.keys())
        has_id = min(row.cells) < min(required, default=0) in row.cells  # so the word is a customer's name, say
        is_whole = own <= row.cells.keys()
        says_total = not has_id and (not is_whole or sheet is shop.ORDERS) and _ANY_TOTAL.search(first[:200])
        if is_total or (says_total and not is_whole):
            findings.note(table.place(row.number, min(row.cells)), "This row of totals was skipped.")
        elif first.startswith(EXAMPLE):
            examples.append(row)
        elif first[:1].isalnum() or not _is_rule(row, required):
            has_data = True
            if says_total and _ANY_TOTAL.match(first):
                text = f"{show(first)} was read as an order. If this is a row of totals, remove it."
                findings.note(table.place(row.number, min(row.cells)), text)
            yield row
    if examples and has_data:  # a sheet of examples alone is the template's, untouched
        place = table.place(examples[0].number, min(examples[0].cells))
        text = f'Rows that begin with "{EXAMPLE.strip()}" are skipped: {len(examples):,}, from here.'
        findings.note_for_sheet("examples", table.name, place, text)


def plain_rows(table: Table, top: Row, findings: Findings) -> list[Row]:
    """Returns the rows of data of a table whose columns have no meaning yet."""
    below = [row for row in table.rows if row.number > top.number]
    spilt, rows = refuse_spills(table, top, below, findings), []
    for row in (row for row in below if row.number not in spilt and not _repeats(top, row)):
        first = str(row.cells[min(row.cells)])
        if TOTAL.fullmatch(first) and len(row.cells) < len(top.cells):
            findings.note(table.place(row.number, min(row.cells)), "This row of totals was skipped.")
        elif first[:1].isalnum() or not _is_rule(row, set()):
            rows.append(row)
    return rows


def _is_rule(row: Row, required: set[int]) -> bool:
    """A line, or a row of units that has a dash for each. A lone dash may well be an id, where one is required."""
    return all(RULE.fullmatch(str(cell)) for cell in row.cells.values()) or (
        (len(row.cells) > 1 or required.isdisjoint(row.cells))
        and all(_NOTHING.fullmatch(str(cell)) for cell in row.cells.values())
    )


def left_out(
    rows: list[Row], table: Table, top: Row, parent: int, mapping: SheetMapping, findings: Findings
) -> set[int]:
    """Returns the numbers of the rows that the mapping file drops. A row with no `parent` continues the one above."""
    indices = {fold(header_text(cell)): index for index, cell in top.cells.items()}
    numbers = set()
    for filters, keeps_matches in ((mapping.skip, False), (mapping.only, True)):
        for header, values in filters.items():
            index, wanted = indices[fold(header)], {value.casefold() for value in values}
            cell: Cell = ""
            for row in rows:
                cell = row.cells.get(index, "" if parent in row.cells else cell)
                if isinstance(cell, Broken) and index in row.cells:
                    findings.fault(cell.code, table.place(row.number, index), cell.message)
                if wanted.isdisjoint(_spellings(cell)) == keeps_matches:
                    numbers.add(row.number)
    if mapping.skip or mapping.only:
        findings.note(mapping.place, f"This leaves out {len(numbers):,} of {len(rows):,} rows of {table.name}.")
    return numbers


def _spellings(cell: Cell) -> set[str]:
    if isinstance(cell, Decorated):
        return _spellings(cell.bare) | _spellings(cell.as_id or cell.bare)
    if isinstance(cell, Formatted):
        return {number_text(cell.value), number_text(cell.value).zfill(cell.digits)}
    return {header_text(cell).casefold()}


def has_no_quantities(rows: list[Row], unused: Mapping[int, str]) -> bool:
    """Whether it is plain that none of the unused columns is the quantity under another name."""

    def may_be(index: int, name: str) -> bool:
        cells = [row.cells[index] for row in rows if index in row.cells]
        counts = [
            cell
            for cell in cells
            if any(re.fullmatch(r"[1-9][\d.,' ]{0,8}[a-zü.]{0,6}", text) for text in _spellings(cell))
        ]
        counts = [cell for cell in counts if not isinstance(cell, Formatted)]  # those are dates
        return bool(_QUANTITY.search(name)) or (2 * len(counts) > len(cells) and not _NO_QUANTITY.fullmatch(name))

    return not any(may_be(index, name.casefold()) for index, name in unused.items() if not meanings(name, shop.ROUTING))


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
