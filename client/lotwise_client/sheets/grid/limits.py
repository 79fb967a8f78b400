"""Holds a workbook or a folder to its limits while it is read."""

from lotwise_client.files.limits import WORKBOOK_CELLS, WORKBOOK_MB, WORKBOOK_UNPACKED_MB, FileLimit
from lotwise_client.sheets.grid.cells import Unreadable

_MB = 10**6
_ELEMENTS_PER_CELL = 6  # the cell, its formula and value, its share of a row, and two for its shared string


class ReadLimits:
    """Counts over one whole read."""

    def __init__(self) -> None:
        self._most_cells = WORKBOOK_CELLS.read()
        self._cells = 0
        self._elements = 0

    def check_file_size(self, size: int) -> None:
        _check_size("The size", size, WORKBOOK_MB)

    def check_unpacked_size(self, size: int) -> None:
        _check_size("The unpacked size", size, WORKBOOK_UNPACKED_MB)

    def count_cells(self, count: int) -> None:
        self._cells += count
        if self._cells > self._most_cells:
            raise self._too_many_cells()

    def count_elements(self, count: int) -> None:
        """XML that holds no cells takes time too."""
        self._elements += count
        if self._elements > _ELEMENTS_PER_CELL * self._most_cells + 100_000:
            raise self._too_many_cells()

    def _too_many_cells(self) -> Unreadable:
        message = f"There is more than the limit of {self._most_cells:,} cells. {WORKBOOK_CELLS.advice}"
        return Unreadable("limit_exceeded", message)


def _check_size(subject: str, size: int, limit: FileLimit) -> None:
    if size > (most := limit.read()) * _MB:
        message = f"{subject} is {size / _MB:,.1f} MB, above the limit of {most:,} MB. {limit.advice}"
        raise Unreadable("limit_exceeded", message)
