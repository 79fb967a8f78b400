"""How large a workbook or a folder may be. An environment variable sets each limit."""

import os

from lotwise_client.sheets.grid.cells import Unreadable

_MB = 10**6
_ELEMENTS_PER_CELL = 6  # the cell, its formula and value, its share of a row, and two for its shared string


class Limits:
    """Counts over one whole read."""

    def __init__(self) -> None:
        self._most_cells = _setting("LOTWISE_MAX_CELLS", 5_000_000)
        self._cells = 0
        self._elements = 0

    def check_file_size(self, size: int) -> None:
        _check_size("The size", size, "LOTWISE_MAX_WORKBOOK_MB", 50)

    def check_unpacked_size(self, size: int) -> None:
        _check_size("The unpacked size", size, "LOTWISE_MAX_UNPACKED_MB", 500)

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
        message = f"There is more than the limit of {self._most_cells:,} cells. LOTWISE_MAX_CELLS sets the limit."
        return Unreadable("limit_exceeded", message)


def _check_size(subject: str, size: int, variable: str, default: int) -> None:
    limit = _setting(variable, default)
    if size > limit * _MB:
        message = f"{subject} is {size / _MB:,.1f} MB, above the limit of {limit:,} MB. {variable} sets the limit."
        raise Unreadable("limit_exceeded", message)


def _setting(variable: str, default: int) -> int:
    text = os.environ.get(variable, "").strip() or str(default)
    if not (text.isdecimal() and len(text) < 15 and int(text) > 0):
        raise Unreadable("invalid_setting", f"{variable} must be a whole number above 0.")
    return int(text)
