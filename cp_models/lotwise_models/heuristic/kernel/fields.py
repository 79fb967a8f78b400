"""The three ways to declare a field of `SearchState`. A field without a dimension is a single number."""

from enum import Enum, auto
from typing import Any, NamedTuple

from lotwise_models.heuristic.kernel.dimensions import Dimension


class Origin(Enum):
    GIVEN = auto()
    OPTIONAL = auto()
    WORKING = auto()


class StateField(NamedTuple):
    origin: Origin
    dimension: Dimension | None
    start: float = 0


def given(dimension: Dimension | None = None) -> Any:
    """Declares a field that the tables must fill."""
    return StateField(Origin.GIVEN, dimension)


def optional(dimension: Dimension | None = None, start: float = 0) -> Any:
    """Declares a field that the tables hold at `start`, unless the rule that it belongs to is in use."""
    return StateField(Origin.OPTIONAL, dimension, start)


def working(dimension: Dimension | None = None, start: float = 0) -> Any:
    """Declares a field that each worker allocates for itself. `tables/workspace.py` may give it other first values."""
    return StateField(Origin.WORKING, dimension, start)
