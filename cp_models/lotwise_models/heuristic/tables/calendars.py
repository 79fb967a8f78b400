"""Lays out the calendars' stretches, as `kernel/rules/calendars.py` reads them."""

from collections.abc import Sequence
from itertools import accumulate

from lotwise_models.heuristic.kernel.state import FAR
from lotwise_models.heuristic.tables.columns import Tables
from lotwise_models.primitives.open_time import OpenTime


class CalendarTable:
    """A `CalendarTable` appends calendars to the tables. Those with the same open time share their stretches."""

    def __init__(self, tables: Tables, horizon: int) -> None:
        self._tables, self.horizon = tables, horizon
        self._rows: dict[OpenTime, tuple[int, int]] = {}

    def add(self, open_time: OpenTime | None) -> int:
        """Returns the number of a new calendar. With None it has no stretches, and is always open."""
        if open_time is None:
            return self._add_row(0, 0)
        if open_time not in self._rows:
            known = [(start, min(end, FAR)) for start, end in open_time.stretches(self.horizon)]
            self._rows[open_time] = self._lay_out([(-4 * FAR, 0), *known, (FAR, 4 * FAR)])
        return self._add_row(*self._rows[open_time])

    def add_stretches(self, stretches: Sequence[tuple[int, int]]) -> int:
        return self._add_row(*self._lay_out(stretches))

    def _lay_out(self, stretches: Sequence[tuple[int, int]]) -> tuple[int, int]:
        tables, first = self._tables, len(self._tables["open_start"])
        tables["open_start"] += [start for start, _ in stretches]
        tables["open_end"] += [end for _, end in stretches]
        tables["open_before"] += accumulate((end - start for start, end in stretches[:-1]), initial=-4 * FAR)
        return first, first + len(stretches) - 1

    def _add_row(self, first: int, last: int) -> int:
        for name, value in (("open_first", first), ("open_last", last), ("open_hint", first)):
            self._tables[name].append(value)
        self._tables["calendars"] = count = len(self._tables["open_first"])
        return count - 1
