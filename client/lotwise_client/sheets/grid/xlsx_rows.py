"""Writes the rows of a sheet as XML, several times faster than XlsxWriter, which writes all the rest.

XlsxWriter gets a blank cell of each format in the second row. That row tells us the formats' numbers, and ours
replace it. XlsxWriter has no public way to take finished rows, so this relies on the form of its XML, which
tests/client/sheets/test_xlsx_rows.py checks.
"""

import re
from collections.abc import Container, Sequence
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from html import escape
from typing import NamedTuple

from lotwise_client.sheets.grid.cells import EPOCH_1900, column_letters
from lotwise_client.sheets.grid.pages import Value, number_text, value_text

_FIRST_TRUE_DAY = date(1900, 3, 1).toordinal()  # Excel takes 1900 for a leap year
_EPOCH, _DAY = datetime.combine(EPOCH_1900, time()), timedelta(days=1)
_SAMPLE_ROW = re.compile(r'<row r="2".*?</row>')
_DIMENSION = re.compile(r'<dimension ref="[^"]*"/>')
_NOT_IN_XML = re.compile("_(?=x[0-9A-Fa-f]{4}_)|[\x00-\x08\x0b-\x1f\ufffe\uffff]")


class Look(NamedTuple):
    """The places of three formats in the sample row."""

    plain: int
    day: int
    moment: int


class StyledColumn(NamedTuple):
    values: Sequence[Value]
    usual: Look
    muted: Look
    shows_blanks: bool


def with_rows(sheet: str, columns: Sequence[StyledColumn], muted: Container[int], heights: dict[int, int]) -> str:
    """Rows count from 0 in `muted` and `heights`."""
    sample = _SAMPLE_ROW.search(sheet)
    assert sample
    styles = re.findall(r' s="(\d+)"', sample[0])
    numbers = [str(row) for row in range(2, len(columns[0].values) + 2)]
    muted_rows = [row for row in range(len(numbers)) if row in muted]
    cells = [_cells(column_letters(at), column, numbers, muted_rows, styles) for at, column in enumerate(columns)]
    sizes = {row: f' ht="{height}" customHeight="1"' for row, height in heights.items()}
    starts = [f'<row r="{number}"{sizes.get(row, "")}>' for row, number in enumerate(numbers)]
    rows = "</row>".join(map("".join, zip(starts, *cells, strict=True)))
    dimension = f'<dimension ref="A1:{column_letters(len(columns) - 1)}{numbers[-1]}"/>'
    return f"{_DIMENSION.sub(dimension, sheet[: sample.start()])}{rows}</row>{sheet[sample.end() :]}"


def _cells(letters: str, column: StyledColumn, numbers: list[str], muted: list[int], styles: list[str]) -> list[str]:
    values, start = column.values, f'<c r="{letters}'
    usual, dim = ([f'" s="{styles[place]}"' for place in look] for look in (column.usual, column.muted))
    blanks = () if column.shows_blanks else (None, "")
    contents = {value: _content(value) for value in set(values)}
    ends = {value: usual[kind] + rest for value, (kind, rest) in contents.items()}
    cells = ["" if each in blanks else f"{start}{row}{ends[each]}" for row, each in zip(numbers, values, strict=True)]
    for row in muted:
        kind, rest = contents[values[row]]
        cells[row] = cells[row] and f"{start}{numbers[row]}{dim[kind]}{rest}"
    return cells


@lru_cache(maxsize=2**17)  # the same ids and times stand in several columns
def _content(value: Value) -> tuple[int, str]:
    """Returns which format of a `Look` a cell needs, and its XML from the end of its style on."""
    if value is None or value == "":
        return 0, "/>"
    if isinstance(value, int | float):
        if float(digits := f"{value:.15G}") == value and abs(value) < 1e300:
            return 0, f"><v>{digits}</v></c>"
        value = number_text(value)  # a spreadsheet program would keep only 15 digits
    elif isinstance(value, date) and value.toordinal() >= _FIRST_TRUE_DAY:
        if isinstance(value, datetime):
            return 2, f"><v>{(value - _EPOCH) / _DAY:.16G}</v></c>"
        return 1, f"><v>{(value - EPOCH_1900).days}</v></c>"
    text = _NOT_IN_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", escape(value_text(value), quote=False))
    space = ' xml:space="preserve"' if text != text.strip() else ""
    return 0, f' t="inlineStr"><is><t{space}>{text}</t></is></c>'
