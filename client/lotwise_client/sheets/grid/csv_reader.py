"""Reads the cells of a folder of CSV files, whatever their encodings and delimiters."""

import csv
import functools
import io
import itertools
import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from lotwise_client.errors import printable
from lotwise_client.files.access import reason_for
from lotwise_client.sheets.grid.cells import (
    HEADER_SEARCH_ROWS,
    Cell,
    Row,
    Tab,
    Table,
    Unreadable,
    cell_name,
    tidy,
)
from lotwise_client.sheets.grid.error_values import error_cell, is_error
from lotwise_client.sheets.grid.limits import ReadLimits

SUFFIXES = (".csv", ".tsv", ".txt")

_DELIMITERS = ",;\t|"
_MOST_COLUMNS = 16_384
_LONGEST_CELL = 2**26
_SAMPLE = 2**16
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*(?:\r\n|\r|\n)', re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r"""'([-=+@\d].*)|="([^"]*)\"""", re.DOTALL)  # '007 and ="007"
_SPACE_AFTER_QUOTE = r'(?<=[^"]") +(?=[{}\r\n]|\Z)'


def sheet_files(folder: Path) -> list[Path]:
    """Without lock files, and what macOS leaves behind."""
    return [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in SUFFIXES and not path.name.startswith((".", "~$")) and path.is_file()
    ]


def open_folder(folder: Path, limits: ReadLimits) -> list[Tab]:
    files = sheet_files(folder)
    limits.check_file_size(sum(path.stat().st_size for path in files))
    return [Tab(_name(path), functools.partial(_load, path, limits)) for path in files]


def open_file(path: Path, limits: ReadLimits) -> Tab:
    limits.check_file_size(path.stat().st_size)
    return Tab(_name(path), functools.partial(_load, path, limits))


def _name(path: Path) -> str:
    name = printable(path.stem)
    return name.capitalize() if name.islower() else name


def _load(path: Path, limits: ReadLimits, encoding: str, is_header: Callable[[str], bool]) -> Table:
    table = Table(_name(path))
    try:
        text = _decode(path.read_bytes(), encoding, table)
    except OSError as error:
        raise Unreadable("unreadable", f"The file cannot be read: {reason_for(error, path)}.", table.name) from None
    if declared := _DECLARED_DELIMITER.match(text):
        text = text[declared.end() :]  # Excel does not count this line as a row either
    delimiters = declared[1] if declared and declared[1] in _DELIMITERS else _DELIMITERS
    table.delimiter = max(delimiters, key=lambda each: _headers_found(text[:_SAMPLE], each, is_header))
    number = 0
    try:
        for number, fields in enumerate(_records(text, table.delimiter, strict=True), 1):
            if len(fields) > _MOST_COLUMNS:
                message = f"The row has more than the limit of {_MOST_COLUMNS:,} columns."
                raise Unreadable("limit_exceeded", message, cell_name(table.name, number, 0))
            cells = {column: cell for column, field in enumerate(fields) if field and (cell := _cell(field))}
            limits.count_elements(1 + len(fields))
            limits.count_cells(len(cells))
            if cells:
                table.rows.append(Row(number, cells, len(fields)))
    except csv.Error:
        message = 'A quote in this row is not closed, or text follows it. Inside quotes, a quote is written "".'
        raise Unreadable("malformed", message, cell_name(table.name, number + 1, 0)) from None
    return table


def _records(text: str, delimiter: str, *, strict: bool) -> Iterator[list[str]]:
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))  # the module has no limit for one reader
    if '" ' in text:
        text = re.sub(_SPACE_AFTER_QUOTE.format(re.escape(delimiter)), "", text)
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _headers_found(sample: str, delimiter: str, is_header: Callable[[str], bool]) -> tuple[int, int]:
    """The most known headers in one row and that row's number of fields. With none known, the fields of the first."""
    best, first = (0, 0), 0
    with suppress(csv.Error):
        for fields in itertools.islice(filter(any, _records(sample, delimiter, strict=False)), HEADER_SEARCH_ROWS):
            known = sum(is_header(tidy(field)) for field in fields if field)
            best, first = max(best, (known, len(fields) if known else 0)), first or len(fields)
    return best if best[0] else (0, first)


def _cell(field: str) -> Cell:
    text = tidy(field)
    if text.startswith(("'", "=")) and (kept := _KEPT_AS_TEXT.fullmatch(text)):
        return kept[1] or kept[2].strip()
    return error_cell(text) if ("#" in text or ":5" in text) and is_error(text) else text


def _decode(content: bytes, encoding: str, table: Table) -> str:
    unicode = json.detect_encoding(content)  # by the byte-order mark, or else by where the zero bytes are
    try:
        text = content.decode(unicode)
    except UnicodeDecodeError:
        text = _decode_by_line(content, encoding, table) if unicode.startswith("utf-8") else "\0"
    text = text.lstrip("\ufeff").rstrip("\x1a\0") if text.strip("\0") else text
    if "\0" in text:
        raise Unreadable("malformed", "The file is not text, or is damaged. Save it as CSV in UTF-8.", table.name)
    return text


def _decode_by_line(content: bytes, encoding: str, table: Table) -> str:
    """A line in UTF-8 stays so: files get appended to by different programs."""
    lines = []
    for line in content.splitlines(keepends=True):
        try:
            lines.append(line.decode())
        except UnicodeDecodeError:
            try:
                lines.append(line.decode(encoding or "cp1252"))
            except UnicodeError:
                message = f"Line {len(lines) + 1} is neither UTF-8 nor {encoding or 'Windows-1252'}."
                raise Unreadable("malformed", f'{message} The setting "Encoding" names another.', table.name) from None
    if not encoding:
        table.notes.append('The file was read as Windows-1252. If names look wrong, give the setting "Encoding".')
    return "".join(lines)
