"""Runs queries in an in-memory SQLite. `database.py` starts this as a script, and speaks to it in lines of JSON.

It is a process of its own because SQLite limits memory only for a whole process, and cannot be interrupted within a
function. It imports only the standard library, so that it starts at once.
"""

import json
import math
import re
import sqlite3
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

_READING = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_RECURSIVE, sqlite3.SQLITE_FUNCTION)
_UNSAFE_FUNCTIONS = ("load_extension", "fts3_tokenizer")
_LONGEST_VALUE = 10**6
_STEPS_BETWEEN_CHECKS = 10_000
_MOST_MISFITS = 20  # of each kind
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)", re.ASCII)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d.*)?|\d\d:\d\d(?::\d\d)?|now", re.ASCII | re.IGNORECASE)
_COMPACT_DATE = re.compile(r"((?:19|20|99)\d\d)(0[1-9]|1[0-2])([0-3]\d)", re.ASCII)
_JULIAN_DAYS = (2_400_000, 5_400_000)
_SERIALS, _SERIAL_ZERO = (36_526, 73_050), datetime(1899, 12, 30)  # a spreadsheet's day numbers of 2000 to 2099


class QueryEngine:
    def __init__(self, most_bytes: int) -> None:
        self._connection = connection = sqlite3.connect(":memory:", isolation_level=None, cached_statements=0)
        connection.execute(f"PRAGMA hard_heap_limit = {most_bytes:d}")
        connection.execute("PRAGMA temp_store = MEMORY")
        connection.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)
        connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _LONGEST_VALUE)
        guards: dict[str, Callable[..., Any]] = {"number": self._number, "divisor": self._divisor, "date": self._day}
        for name, guard in guards.items():
            connection.create_function(f"checked_{name}", 2, guard, deterministic=True)
        self._columns: dict[str, list[tuple[str, str]]] = {}
        self._readings: dict[str, float | None] = {}
        self._misfits: defaultdict[str, dict[tuple[object, str], None]] = defaultdict(dict)
        self._is_refused = False

    def load(self, name: str, columns: list[tuple[str, str]], rows: list[list[Any]], readings: dict[str, Any]) -> None:
        """Each row begins with its number, which becomes its rowid. `readings` has text that may be a number."""
        self._columns[name] = columns
        self._readings |= readings
        self._create("main", name, rows)

    def narrow(self, name: str, rows: list[list[Any]] | None) -> None:
        """Puts these rows in the place of a table's own or, with None, brings those back."""
        self._connection.execute(f"DROP TABLE IF EXISTS temp.{_quoted(name)}")
        if rows is not None:
            self._create("temp", name, rows)

    def select(self, sql: str, seconds: float, most_rows: int, most_cells: int, most_text: int) -> dict[str, Any]:
        deadline = time.monotonic() + seconds  # in case nobody is left to end this process
        self._misfits, self._is_refused = defaultdict(dict), False
        self._connection.set_progress_handler(lambda: time.monotonic() > deadline, _STEPS_BETWEEN_CHECKS)
        self._connection.set_authorizer(self._authorize)
        try:
            cursor = self._connection.execute(sql)
            headers, rows = [each[0] for each in cursor.description or ()], list[Any]()
            for row in cursor:
                rows.append(row)
                most_text -= sum(len(value) for value in row if isinstance(value, str))
                if any(isinstance(value, bytes) for value in row):
                    return {"error": "it gives a BLOB, and a cell holds only text or a number"}
                if len(rows) > most_rows or len(rows) * len(headers) > most_cells or most_text < 0:
                    return {"limit": "rows" if len(rows) > most_rows else "text" if most_text < 0 else "cells"}
            misfits = [(kind, *each) for kind, own in self._misfits.items() for each in own]
            return {"headers": headers, "rows": rows, "misfits": misfits}
        except (sqlite3.Error, sqlite3.Warning, ValueError) as error:
            if time.monotonic() > deadline:
                return {"limit": "time"}
            return {"error": "it may only read the export, with one SELECT" if self._is_refused else str(error)}
        finally:
            self._connection.set_authorizer(None)
            self._connection.set_progress_handler(None, 0)

    def _create(self, schema: str, name: str, rows: list[list[Any]]) -> None:
        table, columns = f"{schema}.{_quoted(name)}", self._columns[name]
        declared = ", ".join(f"{_quoted(column)} {affinity}" for column, affinity in columns)
        names = ", ".join(_quoted(column) for column, _ in columns)
        with self._connection as connection:  # which commits, or rolls back after an error
            connection.execute("BEGIN")
            connection.execute(f"CREATE TABLE {table} ({declared})")
            connection.executemany(f"INSERT INTO {table} (_rowid_, {names}) VALUES (?{', ?' * len(columns)})", rows)

    def _authorize(self, action: int, first: str | None, second: str | None, *_: object) -> int:
        is_unsafe = action == sqlite3.SQLITE_FUNCTION and second in _UNSAFE_FUNCTIONS
        if action in _READING and not is_unsafe and not (first or "").lower().startswith("pragma_"):
            return sqlite3.SQLITE_OK
        self._is_refused = True
        return sqlite3.SQLITE_DENY

    def _number(self, value: object, column: str) -> object:
        if isinstance(value, str):
            number = self._readings.get(value, float(value) if _NUMBER.fullmatch(value) else None)
            if number is None or not math.isfinite(number):
                return self._misfit("number", value, column)
            return int(number) if number == int(number) and abs(number) < 2**53 else number
        return self._misfit("empty", None, column) if value is None and column else value

    def _divisor(self, value: object, column: str) -> object:
        number = self._number(value, column)
        return self._misfit("divisor", value, column) if number == 0 else number

    def _day(self, value: object, column: str) -> object:
        if value is None:
            return self._misfit("empty", None, column) if column else None
        if compact := _COMPACT_DATE.fullmatch(str(value)):
            return "-".join(compact.groups())
        if isinstance(value, int | float):
            if _SERIALS[0] <= value <= _SERIALS[1]:
                return str(_SERIAL_ZERO + timedelta(seconds=round(value * 86_400))).removesuffix(" 00:00:00")
            is_known = _JULIAN_DAYS[0] < value < _JULIAN_DAYS[1] or value > 10**9  # or seconds since 1970
            return value if is_known else self._misfit("date", value, column)
        return value if _ISO.fullmatch(str(value)) else self._misfit("date", value, column)

    def _misfit(self, kind: str, value: object, column: str) -> object:
        if len(self._misfits[kind]) < _MOST_MISFITS:
            self._misfits[kind][value if isinstance(value, str | int | float) else None, column] = None
        return None


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def main() -> None:
    engine = QueryEngine(int(sys.argv[1]))
    for line in sys.stdin.buffer:
        method, *arguments = json.loads(line)
        try:
            answer = getattr(engine, method)(*arguments) or {}
        except MemoryError:
            answer = {"limit": "memory"}
        except (sqlite3.Error, ValueError) as error:
            answer = {"error": str(error)}
        sys.stdout.buffer.write(json.dumps(answer).encode() + b"\n")
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
