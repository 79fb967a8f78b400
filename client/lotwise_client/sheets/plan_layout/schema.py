"""The terms in which the sheets and columns of a plan are declared."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Generic, TypeVar

from lotwise_client.sheets.grid.pages import WIDEST
from lotwise_client.sheets.layout.schema import Column

R = TypeVar("R")  # what one row is made from


class FigureKind(Enum):
    TEXT = auto()
    ID = auto()  # text that is read back, and so stands in quotes where a cell would not keep it
    COUNT = auto()
    AMOUNT = auto()  # of an item, which need not be whole
    TENTHS = auto()  # a number that is shown to one decimal
    MONEY = auto()
    SHARE = auto()
    DURATION = auto()
    INSTANT = auto()  # a date where the problem has a start, else a number


@dataclass(frozen=True)
class PlanColumn(Generic[R]):
    title: str
    figure: FigureKind
    value: Callable[[R], Any]
    note: str
    optional: bool = False  # left out where no row has a value
    read_as: Column | None = None  # it is left empty for the shop to fill in
    width: int = WIDEST  # the most


@dataclass(frozen=True)
class PlanSheet(Generic[R]):
    name: str
    about: str
    columns: tuple[PlanColumn[R], ...]
    printed: tuple[str, str] | None = None  # the first and the last column on paper, if not all fit
