"""Runs the queries of a mapping file over the tables that they name, and gives each result as a table of cells."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from lotwise_client.files.limits import QUERY_SECONDS
from lotwise_client.sheets.grid.cells import Broken, Cell, Row, Tab, Table, Unreadable, cell_name, tidy
from lotwise_client.sheets.grid.limits import ReadLimits
from lotwise_client.sheets.layout.schema import Sheet
from lotwise_client.sheets.queries.columns import FoundTable, SqlTable, SqlValue, Usage
from lotwise_client.sheets.queries.database import QueryDatabase, QueryFailed, QueryResult
from lotwise_client.sheets.queries.syntax import BadSyntax, Query
from lotwise_client.sheets.queries.tracing import CellTracer
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings, did_you_mean, listing
from lotwise_client.sheets.tables.headers import meanings
from lotwise_client.sheets.tables.mapping import Mapping
from lotwise_client.sheets.values import kinds
from lotwise_client.sheets.values.context import show
from lotwise_client.sheets.values.text import fold

_LoadTab = Callable[[Tab, Callable[[str], bool]], Table | None]  # the second argument tells a header's texts

_TRACING_SECONDS = 10  # in all. After that, a fault names the result's cell and not the export's
_MOST_TABLES = 100
_WANTED = {
    "number": "must be a number, since {place} computes or compares with it",
    "divisor": "{place} divides by it",
    "date": "must be a date, since {place} takes it as one",
}


@dataclass(eq=False)
class ResultTable(Table):
    """Row 1 is the header. The place of any other cell is that of the export's cell from which it has come."""

    tracer: CellTracer | None = None
    is_result: bool = True

    def place(self, row: int, column: int) -> str:
        if row == 1 or not self.tracer:
            return self.name
        return self.tracer.place(row - 2, column) or cell_name(self.name, row, column)


class Export:
    def __init__(self, tabs: list[Tab], mapping: Mapping, limits: ReadLimits, findings: Findings) -> None:
        self._tabs, self._mapping, self._limits, self._findings = tabs, mapping, limits, findings
        self._queries: dict[Sheet, Query] = {}
        for sheet, own in mapping.sheets.items():
            try:
                if own.query:
                    self._queries[sheet] = Query(own.query)
            except BadSyntax as error:
                findings.fault("invalid_mapping", own.place, f"The query fails: {error}.")
        self._sources = {
            sheet: {fold(name): name for name in query.sources[::-1]} for sheet, query in self._queries.items()
        }
        self.has_failed = False  # some query has given no table
        self._tables: dict[str, SqlTable | None] = {}  # by folded name. None: it has faults
        self._database, self._tracing = QueryDatabase(QUERY_SECONDS.read()), QueryDatabase(_TRACING_SECONDS)

    def reads(self, tab: Tab) -> bool:
        key = fold(tab.name)
        return any(key in own for own in self._sources.values())

    def load(self, cells: CellReader, load_tab: _LoadTab) -> None:
        """Reads the tables that the queries name. The cell reader must have the settings that guide reading."""
        names = {key: name for own in self._sources.values() for key, name in own.items()}
        optional = {fold(name): headers for name, headers in self._mapping.optional.items()}
        by_name = defaultdict(list)
        for tab in self._tabs:
            by_name[fold(tab.name)].append(tab)
        names = {key: name for key, name in names.items() if key in by_name or key in optional}
        if len(names) > _MOST_TABLES:
            raise Unreadable("limit_exceeded", f"The queries read more than {_MOST_TABLES} tables.", self._mapping.file)
        found: dict[str, FoundTable] = {}
        for key, name in names.items():
            self._tables[key], usage, faults = None, self._usage(key), len(self._findings.faults)
            if table := self._source(name, by_name[key], optional.get(key), usage, load_tab):
                own = FoundTable(name, table, usage, cells, self._limits, self._findings)
                if len(self._findings.faults) == faults:
                    found[key] = own
        for key, own in found.items():
            faults, read = len(self._findings.faults), own.read()
            self._tables[key] = read if len(self._findings.faults) == faults else None

    def result(self, sheet: Sheet) -> Table | None:
        """Returns None if the query or a table that it reads has a fault."""
        table = self._run(sheet)
        self.has_failed |= table is None
        return table

    def close(self) -> None:
        self._database.close()
        self._tracing.close()

    def _source(
        self, name: str, tabs: list[Tab], headers: list[str] | None, usage: Usage, load_tab: _LoadTab
    ) -> Table | None:
        """Returns the export's table of this name. `headers` are those of a table that may be missing."""
        if tabs[1:]:
            both = listing(show(tab.name) for tab in tabs)
            self._findings.fault("ambiguous", name, f"More than one table may be {name}: {both}. Keep one.")
        table = load_tab(tabs[0], lambda text: fold(text) in usage.spellings) if tabs else Table(name)
        if not table or table.rows:
            return table
        if headers:
            self._findings.note("", f"There is no table {show(name)}, so it was taken to have no rows.")
            return Table(name, [Row(1, dict(enumerate(headers)))])
        self._findings.fault("missing", table.name, "The table is empty, and has not even a header.")
        return None

    def _run(self, sheet: Sheet) -> Table | None:
        query, place = self._queries.get(sheet), self._mapping.of(sheet).place
        keys = dict.fromkeys(key for key in map(fold, query.sources if query else ()) if key in self._tables)
        tables = [table for key in keys if (table := self._tables[key])]
        if not query or len(tables) < len(keys):
            return None
        sql = query.guarded(_columns_of_kind(tables, "number"), _columns_of_kind(tables, "date"))
        try:
            result = self._database.select(sql, tables)
        except QueryFailed as error:
            if error.code == "limit_exceeded":
                raise Unreadable(error.code, str(error), place) from None
            self._findings.fault(error.code, place, f"{error}{self._advice(str(error), tables)}")
            return None
        if not result.headers:
            self._findings.fault("invalid_mapping", place, "The query is empty. Write a SELECT.")
        if not result.headers or not self._check_operands(result, tables, place):
            return None
        self._limits.count_cells(len(result.rows) * len(result.headers))
        self._database.most_text -= sum(len(each) for row in result.rows for each in row if isinstance(each, str))
        rows = [Row(n, dict(_cells(row))) for n, row in enumerate([tuple(result.headers), *result.rows], 1)]
        return ResultTable(
            place, [row for row in rows if row.cells], tracer=CellTracer(self._tracing, sql, tables, result.rows)
        )

    def _usage(self, table: str) -> Usage:
        queries = {sheet: each for sheet, each in self._queries.items() if table in self._sources[sheet]}
        spellings = defaultdict(list)
        for name in (name for query in queries.values() for name in query.names):
            spellings[fold(name)].append(name)
        computed = {fold(name) for query in queries.values() for name in query.computed()}
        ids = {fold(name) for sheet, each in queries.items() for name, to in each.aliases() if _holds_ids(to, sheet)}

        def is_id(header: str) -> bool:
            is_given = fold(header) in ids or any(_holds_ids(header, sheet) for sheet in queries)
            return is_given and fold(header) not in computed

        keys = {fold(name) for query in queries.values() for name in query.joined()} - computed
        return Usage(dict(spellings), any(query.reads_all for query in queries.values()), is_id, keys)

    def _check_operands(self, result: QueryResult, tables: list[SqlTable], place: str) -> bool:
        """Reports the values that were no number or date where the query needs one, and says whether all were."""
        for kind, value, column in result.misfits:
            if kind == "empty":
                text = f"{show(column)} is empty in some rows. What is computed from it is empty too, and a comparison "
                self._findings.note(place, text + f"with it is false. For 0 there, write coalesce({show(column)}, 0).")
                continue
            said = f"This is {show(str(value))}, and {_WANTED[kind].format(place=place)}."
            if not (cells := list(_cells_with(tables, value, column, kind))):
                cells = [(place, "A value in the query")]
                said += " There, a date is written '2027-03-15'." if kind == "date" else ""
            for cell, name in cells:
                self._findings.fault("wrong_type", cell, f"{name}: {said}")
        return all(kind == "empty" for kind, _, _ in result.misfits)

    def _advice(self, message: str, tables: list[SqlTable]) -> str:
        if missing := re.search(r"no such column: (?:\w+\.)?(.*)\.$", message):
            there = " ".join(f"{table.source.name} has {listing(map(show, table.headers))}." for table in tables)
            return f"{did_you_mean(missing[1], (each for table in tables for each in table.headers))} {there}"
        if missing := re.search(r"no such table: (.*)\.$", message):
            if table := self._tables.get(fold(missing[1])):
                return f" It is also written {show(table.name)}. Write it alike in all queries."
            there = listing(show(tab.name) for tab in self._tabs) or "none"
            return f" There are: {there}. A table that may be missing belongs under [optional]."
        if "syntax" in message:
            return ' A name goes in double quotes if it has a space or is a word of SQL: AS "Order".'
        return ""


def _holds_ids(header: str, sheet: Sheet) -> bool:
    named = (each.column.kind for each in meanings(header, sheet))
    return any(kind.measure is kinds.Measure.TEXT and kind is not kinds.TEXT for kind in named)


def _columns_of_kind(tables: list[SqlTable], kind: str) -> set[str]:
    """A column with no values is of no kind."""
    return {
        column.name.lower()
        for table in tables
        for at, column in enumerate(table.columns, 1)
        if column.kind == kind and any(row[at] is not None for row in table.rows)
    }


def _cells_with(tables: list[SqlTable], value: SqlValue, name: str, kind: str) -> Iterator[tuple[str, str]]:
    """Yields the place and header of the first cell with the value, in the columns that are likeliest to be meant."""
    columns = [(table, at, column) for table in tables for at, column in enumerate(table.columns)]
    found = [
        (column, table.place(row, at))
        for table, at, column in columns
        if (row := next((row for row in table.rows if row[at + 1] == value), None))
    ]
    named = [each for each in found if each[0].name.lower() == name.lower()]
    likely = named or [each for each in found if each[0].kind == kind] or (found if isinstance(value, str) else [])
    yield from ((place, column.name) for column, place in likely)


def _cells(row: tuple[SqlValue, ...]) -> Iterator[tuple[int, Cell]]:
    for index, value in enumerate(row):
        if isinstance(value, str):
            yield from [(index, text)] if (text := tidy(value)) else ()
        elif value is not None and not math.isfinite(value):
            yield index, Broken("out_of_range", "The query gives a number that is too large.")
        elif value is not None:
            yield index, float(f"{value:.15g}")  # so that 0.1 + 0.2 is 0.3
