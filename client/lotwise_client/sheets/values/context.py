"""What it takes, beside a cell itself, to read or write its value."""

import json
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from datetime import UTC, date, tzinfo

from lotwise.v1 import measures_pb2
from lotwise.v1.problem_pb2 import Problem
from lotwise_client.errors import printable
from lotwise_client.presentation.figures import zone_of
from lotwise_client.sheets.grid.cells import EPOCH_1900, Cell, Decorated, Formatted, Shown
from lotwise_client.sheets.grid.pages import number_text
from lotwise_client.sheets.values import units

_NAMES = {
    Shown.DATE: "a date",
    Shown.DATE_TIME: "a date",
    Shown.TIME: "a time of day",
    Shown.ELAPSED: "a time",
    Shown.PERCENT: "a percentage",
}


class Misfit(Exception):
    """A cell does not hold what its column needs."""

    def __init__(self, message: str, code: str = "wrong_type") -> None:
        super().__init__(message)
        self.code = code


class UnitMissing(Misfit):
    """The fault is the header's, and is reported there, once."""


@dataclass(frozen=True)
class Clock:
    """The problem's units, in seconds, and its zone."""

    time_unit: int = 60
    rate_unit: int = 60
    zone: tzinfo = UTC


def clock_of(problem: Problem) -> Clock:
    time_unit = units.UNITS.get(problem.time_unit, units.UNITS[measures_pb2.TIME_UNIT_MINUTE])
    return Clock(time_unit.seconds, units.UNITS.get(problem.rate_unit, time_unit).seconds, zone_of(problem))


@dataclass
class ColumnContext:
    """Of one column. The conventions are worked out from other cells, and only when a value needs them."""

    clock: Clock
    unit: int | None  # the header's: seconds, or 100 for per cent
    stated_mark: str  # by the setting
    decimal_mark: Callable[[], str]  # "" if nothing tells, "?" if the cells disagree
    date_order: Callable[[], str]  # likewise
    count_cells: Callable[[int], None]  # for a cell that stands for many
    cells_alike: Callable[[], Collection[Cell]] = tuple  # those of the sheet's columns of this kind
    delimiter: str = ""
    epoch: date = EPOCH_1900
    remarks: list[str] = field(default_factory=list)  # for the user, on the cell just read


def show(cell: Cell) -> str:
    """A cell, in a message."""
    if isinstance(cell, Decorated):
        return show(cell.as_id or cell.bare)
    if isinstance(cell, Formatted):
        return _NAMES.get(cell.shown) or number_text(cell.value)
    if isinstance(cell, float):
        return number_text(cell)
    text = printable(str(cell))
    return json.dumps(text if len(text) <= 60 else f"{text[:57]}...", ensure_ascii=False)
