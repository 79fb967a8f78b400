"""Reads the cells of an .xlsx workbook.

It is our own because no library tells, in one pass and within limits, a formula with no stored value from an empty
cell, and gives merged cells and number formats too.
"""

import bisect
import functools
import re
from collections.abc import Callable

from lotwise_client.sheets.grid.cells import (
    EPOCH_1900,
    EPOCH_1904,
    Broken,
    Cell,
    Row,
    Tab,
    Table,
    tidy,
)
from lotwise_client.sheets.grid.error_values import error_cell
from lotwise_client.sheets.grid.iso_cells import iso_cell
from lotwise_client.sheets.grid.limits import ReadLimits
from lotwise_client.sheets.grid.xlsx_archive import Archive, Attributes, damage_reported, local
from lotwise_client.sheets.grid.xlsx_styles import read_styles

_TRUE = ("1", "true")
_DIGITS = "0123456789"
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_NO_VALUE = Broken(
    "formula_without_value",
    "The cell holds a formula with no stored value. Open the workbook in a spreadsheet program, recalculate it and "
    "save it, or type the value.",
)
_MERGED = Broken("merged_cell", "The cell is merged with the one to its left. Unmerge them, and give each its value.")


def open_workbook(content: bytes, limits: ReadLimits) -> list[Tab]:
    with damage_reported():
        return _Workbook(Archive(content, limits)).tabs


class _Workbook:
    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        main = dict(archive.relations("").values())["officeDocument"]
        relations = archive.relations(main)
        parts = dict(relations.values())
        self.styles = read_styles(archive, parts["styles"]) if "styles" in parts else {}
        self.strings = _Strings(archive, parts["sharedStrings"]).all if "sharedStrings" in parts else []
        elements = archive.elements(main, "workbookPr", "calcPr", "sheet")
        flags = {name for _, attributes in elements for name, value in attributes.items() if value in _TRUE}
        self.epoch = EPOCH_1904 if "date1904" in flags else EPOCH_1900
        self.uncalculated = "fullCalcOnLoad" in flags  # a program wrote it, and may have put 0 for every formula
        self.tabs = [
            Tab(
                sheet["name"],
                functools.partial(self._load, sheet["name"], relations[sheet["id"]][1]),
                hidden=sheet.get("state", "visible") != "visible",
            )
            for tag, sheet in elements
            if tag == "sheet" and relations.get(sheet["id"], ("",))[0] == "worksheet"
        ]

    def _load(self, name: str, part: str, _encoding: str, _is_header: Callable[[str], bool]) -> Table:
        with damage_reported(name):
            return _SheetParser(self).read(name, part)


class _Texts:
    """Gathers the text of a cell or shared string: its runs, but not their phonetic guides."""

    def __init__(self) -> None:
        self.pieces: list[str] = []
        self.gathering = False
        self.phonetic = False

    def text(self, piece: str) -> None:
        if self.gathering:
            self.pieces.append(piece)

    def start_other(self, tag: str) -> None:
        self.phonetic |= tag == "rPh"
        self.gathering = tag == "t" and not self.phonetic

    def take(self) -> str:
        text, self.pieces, self.phonetic = "".join(self.pieces), [], False
        return text


class _Strings(_Texts):
    def __init__(self, archive: Archive, part: str) -> None:
        super().__init__()
        self.all: list[str] = []
        archive.parse(part, lambda tag, _: self.start_other(local(tag)), self._end, self.text)

    def _end(self, tag: str) -> None:
        self.gathering = False
        if local(tag) == "si":
            self.all.append(_unescape(self.take()))


class _SheetParser(_Texts):
    def __init__(self, book: _Workbook) -> None:
        super().__init__()
        self._book = book
        self._rows: dict[int, dict[int, Cell]] = {}
        self._hidden_rows: set[int] = set()
        self._merges: list[str] = []
        self._row, self._column = 0, -1
        self._attributes: Attributes = {}
        self._has_formula = self._has_value = False

    def read(self, name: str, part: str) -> Table:
        self._book.archive.parse(part, self._start, self._end, self.text)
        numbers = sorted(self._rows)
        for merge in self._merges:
            self._spread(merge, numbers)
        table = Table(name, [Row(number, self._rows[number]) for number in numbers], epoch=self._book.epoch)
        if hidden := self._hidden_rows & self._rows.keys():
            table.notes.append(f"Hidden or filtered rows were read too: {len(hidden):,}, from row {min(hidden)}.")
        return table

    def _start(self, tag: str, attributes: Attributes) -> None:
        if ":" in tag:
            tag = local(tag)
        if tag == "c":
            self._attributes, self._has_formula, self._has_value = attributes, False, False
        elif tag == "v":
            self.gathering, self._has_value = not self.pieces, True
        elif tag == "is":  # some programs write the text both here and as the value
            self.pieces = []
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), -1
            if attributes.get("hidden") in _TRUE:
                self._hidden_rows.add(self._row)
        elif tag == "f":
            self._has_formula = True
        elif tag == "mergeCell":
            self._merges.append(attributes["ref"])
        else:
            self.start_other(tag)

    def _end(self, tag: str) -> None:
        self.gathering = False
        if tag == "c" or tag.endswith(":c"):
            reference = self._attributes.get("r")
            self._column = _column_number(reference.rstrip(_DIGITS)) if reference else self._column + 1
            if (cell := self._cell(self.take())) != "":
                self._book.archive.limits.count_cells(1)
                self._rows.setdefault(self._row, {})[self._column] = cell

    def _cell(self, text: str) -> Cell:
        kind = self._attributes.get("t", "n")
        if self._has_formula and self._lacks_result(kind, text):
            return _NO_VALUE
        if not text:
            return ""
        if kind == "s":
            return self._book.strings[int(text)]
        style = self._book.styles.get(self._attributes.get("s", "0"))
        if kind == "n":
            return style.cell(float(text)) if style else float(text)
        if kind == "d":
            return iso_cell(tidy(text), style.shown if style else None, self._book.epoch)
        if kind == "b":
            return "TRUE" if text.strip() in _TRUE else "FALSE"
        return error_cell(text) if kind == "e" else _unescape(text)

    def _lacks_result(self, kind: str, text: str) -> bool:
        if text:
            return text == "0" and self._book.uncalculated
        return not (kind == "str" and self._has_value)  # a formula may well give ""

    def _spread(self, merge: str, numbers: list[int]) -> None:
        """A cell that is merged downward holds for each of its rows."""
        first, _, last = merge.partition(":")
        (top, left), (bottom, right) = _position(first), _position(last or first)
        value = self._rows.get(top, {}).get(left)
        if value is None:
            return
        for number in numbers[bisect.bisect_left(numbers, top) : bisect.bisect_right(numbers, bottom)]:
            self._book.archive.limits.count_cells(max(1, right - left + 1))
            self._rows[number].update(dict.fromkeys(range(left + 1, right + 1), _MERGED) | {left: value})


def _unescape(text: str) -> str:
    if "_x" in text:
        text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
        text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return tidy(text)


def _position(reference: str) -> tuple[int, int]:
    letters = reference.rstrip(_DIGITS)
    return int(reference[len(letters) :]), _column_number(letters)


@functools.cache
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("not a column")
    return functools.reduce(lambda number, letter: 26 * number + ord(letter) - ord("A") + 1, letters, 0) - 1
