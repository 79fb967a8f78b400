"""Starts the process that runs the queries, and holds it to the limits on time, memory and size."""

import json
import subprocess
import sys
import threading
import time
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from lotwise_client.files.limits import QUERY_MB, QUERY_ROWS, QUERY_SECONDS, WORKBOOK_CELLS, WORKBOOK_MB, FileLimit
from lotwise_client.sheets.queries.columns import SqlRow, SqlTable, SqlValue

_MB = 10**6
_LIMITS: dict[str, tuple[FileLimit, str]] = {
    "time": (QUERY_SECONDS, "The queries take longer than the limit of {:,} s"),
    "memory": (QUERY_MB, "The query needs more than the limit of {:,} MB"),
    "rows": (QUERY_ROWS, "The query gives more than the limit of {:,} rows"),
    "cells": (WORKBOOK_CELLS, "The query gives more than the limit of {:,} cells"),
    "text": (WORKBOOK_MB, "The queries give more than the limit of {:,} MB of text"),
}


class QueryFailed(Exception):
    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class QueryResult(NamedTuple):
    headers: list[str]
    rows: list[tuple[SqlValue, ...]]
    misfits: list[tuple[str, SqlValue, str]]  # what a guard wanted, what it got, and the column if it was a bare one


class QueryDatabase:
    """It spends `seconds` on all its work together. Its process starts when needed, also after `close`."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._process: subprocess.Popen[bytes] | None = None
        self._loaded: set[SqlTable] = set()
        self.most_text = WORKBOOK_MB.read() * _MB

    def select(
        self, sql: str, tables: list[SqlTable], narrowed: tuple[SqlTable, list[SqlRow]] | None = None
    ) -> QueryResult:
        """With `narrowed`, one of the tables has only these rows. Raises QueryFailed."""
        for table in (each for each in tables if each not in self._loaded):
            columns = [(column.name, column.affinity) for column in table.columns]
            self._ask("load", table.name, columns, table.rows, table.readings)
            self._loaded.add(table)
        if narrowed:
            self._ask("narrow", narrowed[0].name, narrowed[1])
        try:
            answer = self._ask("select", sql, self._seconds, QUERY_ROWS.read(), WORKBOOK_CELLS.read(), self.most_text)
        finally:
            if narrowed and self._process:
                self._ask("narrow", narrowed[0].name, None)
        return QueryResult(answer["headers"], list(map(tuple, answer["rows"])), list(map(tuple, answer["misfits"])))

    def close(self) -> None:
        if self._process:
            self._stop()
        self._process, self._loaded = None, set()

    def _ask(self, *request: object) -> dict[str, Any]:
        answer = self._exchange(json.dumps(request).encode()) if self._seconds > 0 else {"limit": "time"}
        if "limit" in answer:
            self.close()
            limit, text = _LIMITS[answer["limit"]]
            raise QueryFailed("limit_exceeded", f"{text.format(limit.read())}. Check the joins. {limit.advice}")
        if "error" in answer:
            raise QueryFailed("invalid_mapping", f"The query fails: {answer['error'].rstrip('.')}.")
        return answer

    def _exchange(self, request: bytes) -> dict[str, Any]:
        process, began, line = self._process or self._start(), time.monotonic(), b""
        assert process.stdin
        assert process.stdout
        timer = threading.Timer(min(self._seconds, threading.TIMEOUT_MAX), process.kill)
        timer.start()
        try:
            with suppress(OSError):  # it has ended
                process.stdin.write(request + b"\n")
                process.stdin.flush()
                line = process.stdout.readline()
        finally:
            timer.cancel()
        self._seconds -= time.monotonic() - began
        if line.endswith(b"\n"):
            return dict(json.loads(line))
        self.close()
        return {"limit": "time"} if self._seconds < 0.1 else {"error": "the process that ran it has ended"}

    def _start(self) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-I", "-S", str(Path(__file__).with_name("engine.py")), str(QUERY_MB.read() * _MB)]
        try:
            process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            )
        except OSError as error:
            raise QueryFailed("unreadable", f"No process can be started for the query: {error.strerror}.") from None
        self._process, self._stop = process, weakref.finalize(self, _end, process)
        return process


def _end(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), process:  # which closes the pipes, and waits
        process.kill()
