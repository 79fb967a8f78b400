"""Allocates the fields of a `SearchState` from their declarations, and checks the tables against them.

The compiled kernel reads columns through bare pointers, so a column of the wrong length must never reach it.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from lotwise_models.heuristic.kernel.dimensions import TRAIL_SLOT, WORK_TRAIL_SLOT
from lotwise_models.heuristic.kernel.fields import Origin
from lotwise_models.heuristic.kernel.state import FIELDS, Floats, SearchState

Tables: TypeAlias = dict[str, Any]
"""The values of fields of a `SearchState`, by name."""


class ColumnError(Exception):
    """The tables do not match the declaration of `SearchState`. It is always a bug."""


def empty_tables() -> Tables:
    """Returns tables with an empty list for each given column, to which rows can be appended."""
    return {name: [] for name, field in FIELDS.items() if field.origin is Origin.GIVEN and field.dimension}


def starting_value(name: str, tables: Tables) -> Any:
    """Returns a new number or column with the value that the field is declared to start with."""
    field = FIELDS[name]
    if field.dimension is None:
        return field.start
    # A trail is a stack of many megabytes, whose slots are written before they are read.
    new = np.empty if field.dimension in (TRAIL_SLOT, WORK_TRAIL_SLOT) else np.zeros
    column = new(field.dimension.length(tables), _element_type(name))
    if field.start:
        column.fill(field.start)
    return column


def add_optional_fields(tables: Tables) -> None:
    """Adds every optional field at its starting value. Each comes after the fields that its length depends on."""
    for name, field in FIELDS.items():
        if field.origin is Origin.OPTIONAL:
            tables[name] = starting_value(name, tables)


def allocate(tables: Tables) -> Tables:
    """Returns a value for every field: a copy of the tables' own or, for a working field, its starting value."""
    if unknown := tables.keys() - FIELDS.keys():
        raise ColumnError(f"SearchState declares no field {', '.join(sorted(unknown))}")
    if missing := [name for name, field in FIELDS.items() if field.origin is not Origin.WORKING and name not in tables]:
        raise ColumnError(f"The tables lack {', '.join(missing)}")
    return {name: _checked_copy(name, tables) if name in tables else starting_value(name, tables) for name in FIELDS}


def _checked_copy(name: str, tables: Tables) -> Any:
    if (dimension := FIELDS[name].dimension) is None:
        return tables[name]
    column, length = np.array(tables[name], _element_type(name)), int(dimension.length(tables))
    if column.shape != (length,):
        raise ColumnError(f"{name} has the shape {column.shape}, but needs {length} rows: one per {dimension.name}")
    return column


def _element_type(name: str) -> Any:
    return np.float64 if SearchState.__annotations__[name] == Floats else np.int64


def set_ranges(tables: Tables, name: str, ranges: Iterable[Sequence[int]]) -> None:
    """Sets a column to the ranges end to end, and `<name>_first` to their bounds."""
    listed = list(ranges)
    tables[name] = [each for members in listed for each in members]
    tables[f"{name}_first"] = list(accumulate(map(len, listed), initial=0))
