"""Finds the export's cell from which a cell of a query's result has come.

SQLite does not say, so the query is run again on halves of each table, until one row is left that the result's row
needs. Each cell of that row is then changed in turn, to see which of them the value follows. This holds through joins,
groups and subqueries alike, and costs nothing until there is a fault to place.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from lotwise_client.sheets.queries.columns import SqlRow, SqlTable, SqlValue
from lotwise_client.sheets.queries.database import Database, QueryFailed

_Values = tuple[SqlValue, ...]


class Tracer:
    def __init__(self, database: Database, sql: str, tables: list[SqlTable], rows: Sequence[_Values]) -> None:
        self._database, self._sql, self._tables, self._rows = database, sql, tables, rows
        self._results: dict[tuple[SqlTable, int, int], Counter[_Values]] = {}
        self._copied: dict[int, tuple[SqlTable, int]] = {}  # for a column of the result, the last one that it copied
        self._places: dict[tuple[int, int], str] = {}
        self._turns: list[int] = []  # for each row, how many like it have come by then

    def place(self, position: int, column: int) -> str:
        """Returns "" if no row can be named, or the database's time is up."""
        if (position, column) not in self._places:
            self._places[position, column] = ""
            with suppress(QueryFailed):
                self._places[position, column] = self._trace(position, column)
        return self._places[position, column]

    def _trace(self, position: int, column: int) -> str:
        value = self._rows[position][column]
        if column in self._copied:
            table, own = self._copied[column]
            if (span := self._span(table, position)) and _same(table.rows[span[1] - 1][own + 1], value):
                return table.place(table.rows[span[1] - 1], own)
        best, place = (False, False, False), ""
        for table in self._tables:
            if not (span := self._span(table, position)):
                continue
            before, row = self._result(table, *span), table.rows[span[1] - 1]
            for own in range(len(table.columns)):
                changed = [*table.rows[span[0] : span[1] - 1], _changed(row, own + 1)]
                after = Counter(self._database.select(self._sql, self._tables, (table, changed)).rows)
                follows = _count(after, column, value) < _count(before, column, value)
                is_copy = _same(row[own + 1], value)
                score = (follows and (is_copy or after.total() == before.total()), follows and is_copy, follows)
                if score > best or not place:
                    best, place = score, table.place(row, own)
                    if score[1] and value is not None:
                        self._copied[column] = table, own
        return place

    def _span(self, table: SqlTable, position: int) -> tuple[int, int] | None:
        """Returns a range of the table's rows that gives the result's row, and would not without its last."""
        if not self._turns:
            seen: Counter[_Values] = Counter()
            for each in self._rows:
                seen[each] += 1
                self._turns.append(seen[each])
        wanted, turn, start, end = self._rows[position], self._turns[position], 0, len(table.rows)
        if not end or self._result(table, 0, 0)[wanted] >= turn:
            return None
        while end - start > 1:
            middle = (start + end) // 2
            if (ahead := self._result(table, start, middle)[wanted]) >= turn:
                end = middle
            elif self._result(table, middle, end)[wanted] >= turn - ahead:
                start, turn = middle, turn - ahead
            else:
                break
        too_few = start  # the row needs several of the table's, as a sum does
        while end - too_few > 1:
            middle = (too_few + end) // 2
            too_few, end = (too_few, middle) if self._result(table, start, middle)[wanted] >= turn else (middle, end)
        return start, end

    def _result(self, table: SqlTable, start: int, end: int) -> Counter[_Values]:
        if (table, start, end) not in self._results:
            result = self._database.select(self._sql, self._tables, (table, table.rows[start:end]))
            self._results[table, start, end] = Counter(result.rows)
        return self._results[table, start, end]


def _changed(row: SqlRow, at: int) -> SqlRow:
    value = row[at]
    return [*row[:at], f"{value}1" if isinstance(value, str) else (value or 0) + 1, *row[at + 1 :]]


def _same(first: SqlValue, second: SqlValue) -> bool:
    return first == second or str(first) == str(second)


def _count(rows: Counter[_Values], column: int, value: SqlValue) -> int:
    return sum(times for row, times in rows.items() if row[column] == value)
