"""Finds the export's cell from which a cell of a query's result has come.

SQLite does not say, so the query is run again on halves of each table, until one row is left that the result's row
needs. Each cell of that row is then changed in turn, to see which of them the value follows. This holds through joins,
groups and subqueries alike, and costs nothing until there is a fault to place.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress

from lotwise_client.sheets.queries.columns import SqlRow, SqlTable, SqlValue
from lotwise_client.sheets.queries.database import QueryDatabase, QueryFailed

_Values = tuple[SqlValue, ...]
_ENOUGH_AGREEMENT = 5  # traces in a row that bear out a column's pairs, after which the pairs are trusted


class CellTracer:
    def __init__(self, database: QueryDatabase, sql: str, tables: list[SqlTable], rows: Sequence[_Values]) -> None:
        self._database, self._sql, self._tables, self._rows = database, sql, tables, rows
        self._results: dict[tuple[SqlTable, int, int], Counter[_Values]] = {}
        self._copied: dict[int, tuple[SqlTable, int]] = {}  # for a column of the result, the last one that it copied
        self._pairs: dict[tuple[SqlTable, int, int], dict[int, SqlRow]] = {}
        self._agreed: Counter[int] = Counter()  # for a column, how many traces in a row have found those pairs
        self._places: dict[tuple[int, int], str] = {}
        self._occurrences: list[int] = []  # for each row, how many like it have come by then

    def place(self, position: int, column: int) -> str:
        """Returns "" if no row can be named, or the database's time is up."""
        if (position, column) not in self._places:
            self._places[position, column] = ""
            with suppress(QueryFailed):
                self._places[position, column] = self._as_copied(position, column) or self._by_changing_cells(
                    position, column
                )
        return self._places[position, column]

    def _as_copied(self, position: int, column: int) -> str:
        """Tries the export's column that this one has been found to copy, which takes far fewer runs."""
        if column not in self._copied:
            return ""
        table, own = self._copied[column]
        likely = self._paired_rows(table, own, column).get(position)
        if likely and self._agreed[column] >= _ENOUGH_AGREEMENT:
            return table.place(likely, own)
        span = self._span(table, position)
        if not (span and _same((row := table.rows[span[1] - 1])[own + 1], self._rows[position][column])):
            return ""
        self._agreed[column] = self._agreed[column] + 1 if row is likely else 0
        return table.place(row, own)

    def _by_changing_cells(self, position: int, column: int) -> str:
        """Prefers a cell that changes the value and not merely drops its row, and of those one that is copied."""
        value = self._rows[position][column]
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
                    if follows and is_copy and value is not None:
                        self._copied[column] = table, own
        return place

    def _paired_rows(self, table: SqlTable, own: int, column: int) -> dict[int, SqlRow]:
        """Pairs the rows that have one value, if both sides have equally many. This spares a run for each fault."""
        if (table, own, column) not in self._pairs:
            theirs, ours = defaultdict(list), defaultdict(list)
            for row in table.rows:
                theirs[row[own + 1]].append(row)
            for position, values in enumerate(self._rows):
                ours[values[column]].append(position)
            alike = (
                zip(each, theirs[value], strict=True) for value, each in ours.items() if len(each) == len(theirs[value])
            )
            self._pairs[table, own, column] = dict(pair for pairs in alike for pair in pairs)
        return self._pairs[table, own, column]

    def _span(self, table: SqlTable, position: int) -> tuple[int, int] | None:
        """Returns a range of the table's rows that gives the result's row, and would not without its last."""
        if not self._occurrences:
            seen: Counter[_Values] = Counter()
            for each in self._rows:
                seen[each] += 1
                self._occurrences.append(seen[each])
        wanted, needed, start, end = self._rows[position], self._occurrences[position], 0, len(table.rows)
        if not end or self._result(table, 0, 0)[wanted] >= needed:
            return None
        while end - start > 1:
            middle = (start + end) // 2
            if (ahead := self._result(table, start, middle)[wanted]) >= needed:
                end = middle
            elif self._result(table, middle, end)[wanted] >= needed - ahead:
                start, needed = middle, needed - ahead
            else:
                break
        too_few = start  # the row needs several of the table's, as a sum does
        while end - too_few > 1:
            middle = (too_few + end) // 2
            too_few, end = (too_few, middle) if self._result(table, start, middle)[wanted] >= needed else (middle, end)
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
