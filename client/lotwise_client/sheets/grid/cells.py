"""What a file holds, before any of it has a meaning."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

EPOCH_1900 = date(1899, 12, 30)
EPOCH_1904 = date(1904, 1, 1)
HEADER_SEARCH_ROWS = 50

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_SPACES = re.compile(r"[^\S\n]+")


class Shown(Enum):
    """What a number format makes of its number."""

    DATE = auto()
    DATE_TIME = auto()
    TIME = auto()
    ELAPSED = auto()  # [h]:mm, which goes on past 24 hours
    PERCENT = auto()
    SCIENTIFIC = auto()
    PADDED = auto()  # 000


class Formatted(NamedTuple):
    value: float
    shown: Shown
    digits: int = 0  # of a padded number


class Decorated(NamedTuple):
    """A number whose format shows text beside it, as in "WO-0042" or "1.5 h"."""

    bare: float | Formatted
    words: str  # the text alone
    as_id: str  # all that the cell shows, or "" if that is no id


class Broken(NamedTuple):
    """A cell that has no value to give. It is a fault only in a column that is used."""

    code: str
    message: str


Cell: TypeAlias = str | float | Formatted | Decorated | Broken


class Row(NamedTuple):
    number: int  # from 1
    cells: dict[int, Cell]  # by column from 0, without the empty ones
    width: int = 0  # in a CSV file, its number of fields


@dataclass(eq=False)
class Table:
    name: str
    rows: list[Row] = field(default_factory=list)  # without the empty ones
    delimiter: str = ""  # of a CSV file
    epoch: date = EPOCH_1900
    notes: list[str] = field(default_factory=list)
    has_cells: bool = True  # not so for settings that were given outside the file
    is_result: bool = False  # of a query: its first row is the header, and every other row is data and complete

    def place(self, row: int, column: int) -> str:
        return cell_name(self.name, row, column) if self.has_cells else self.name


class Unreadable(Exception):
    """A file or sheet cannot be read any further."""

    def __init__(self, code: str, message: str, place: str = "") -> None:
        super().__init__(message)
        self.code, self.message, self.place = code, message, place


class Tab(NamedTuple):
    """A sheet that has not been read yet. A CSV file needs an encoding (or ""), and a way to know its header."""

    name: str
    load: Callable[[str, Callable[[str], bool]], Table]
    hidden: bool = False


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def cell_name(sheet: str, row: int, column: int) -> str:
    return f"{sheet if sheet.isalnum() else repr(sheet)}!{column_letters(column)}{row}"


def tidy(text: str) -> str:
    """Without the differences that nobody can see in a cell."""
    if text.isascii() and text.isprintable() and "  " not in text:
        return text.strip()
    text = _INVISIBLE.sub("", text.replace("\r\n", "\n").replace("\r", "\n"))
    return unicodedata.normalize("NFC", _SPACES.sub(" ", text).strip())
