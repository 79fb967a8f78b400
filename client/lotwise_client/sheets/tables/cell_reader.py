"""Reads cells as their columns' kinds, and settles from other cells how to read those that are ambiguous."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from lotwise_client.sheets.grid.cells import Broken, Cell, Decorated, Row
from lotwise_client.sheets.grid.error_values import error_cell, has_form_of_error, is_error
from lotwise_client.sheets.grid.limits import ReadLimits
from lotwise_client.sheets.layout import shop
from lotwise_client.sheets.layout.schema import Column
from lotwise_client.sheets.tables.findings import Findings
from lotwise_client.sheets.tables.headers import unit_named
from lotwise_client.sheets.tables.slots import ColumnSlot
from lotwise_client.sheets.values.context import Clock, ColumnContext, Misfit, UnitMissing, show
from lotwise_client.sheets.values.date_text import order_shown
from lotwise_client.sheets.values.kinds import SIZES, TEXT, TIME_OF_DAY, WEEKDAYS, Measure
from lotwise_client.sheets.values.numbers import mark_shown

UNSET = object()
"""The value of a cell that holds its column's word for "not set"."""

_NUMBERS = frozenset(Measure) - {Measure.TEXT, Measure.DATE}


class CellReader:
    """Set `slots`, `clock`, `stated`, `default_units` and `bare_ids` before reading a cell that depends on them."""

    def __init__(self, limits: ReadLimits, findings: Findings) -> None:
        self.slots: list[ColumnSlot] = []
        self.clock = Clock()
        self.stated: dict[Column, Any] = {}  # the settings that guide reading
        self.default_units: dict[Measure, int] = {}
        self.bare_ids: set[ColumnSlot] = set()  # their ids are read without the text of their number formats
        self._limits, self._findings = limits, findings
        self._columns: dict[ColumnSlot, tuple[ColumnContext, dict[Cell, Any]]] = {}
        self._said: set[tuple[ColumnSlot, str]] = set()
        self._votes: dict[ColumnSlot, set[str]] = {}

    def read(self, slot: ColumnSlot, row: Row) -> Any:
        """None if the cell is empty or has a fault."""
        cell = row.cells.get(slot.index)
        if cell is None:
            if slot.required:
                self._findings.fault("missing", slot.place(row), f"{slot.column.title} is empty. Every row needs one.")
            return None
        if slot not in self._columns:
            self._columns[slot] = self.context(slot), {}
        context, known = self._columns[slot]
        if (value := known.get(cell)) is None:
            value = self._read_anew(slot, row, cell, context)
            if not isinstance(value, list):  # those count toward the limit each time
                known[cell] = value
        return value

    def read_row(self, slots: Iterable[ColumnSlot], row: Row) -> dict[Column, Any]:
        """Returns the value of each cell that is filled and has no fault."""
        return {slot.column: value for slot in slots if (value := self.read(slot, row)) is not None}

    def _read_anew(self, slot: ColumnSlot, row: Row, cell: Cell, context: ColumnContext) -> Any:
        column = slot.column
        if slot.meaning.fault:
            self._findings.unread(slot.place(row))
            return None
        if column.unset and isinstance(cell, str) and cell.lower() == column.unset:
            return UNSET
        is_free_text = column.kind is TEXT or column.title == "Order"
        if isinstance(cell, Decorated):
            cell, context = self._undecorated(slot, cell, context)
        elif isinstance(cell, str) and (is_error if is_free_text else has_form_of_error)(cell):
            cell = error_cell(cell)
        try:
            if isinstance(cell, Broken):
                raise Misfit(cell.message, cell.code)
            value = column.kind.read(cell, context)
        except UnitMissing as misfit:
            if self._is_first(slot, "unit"):
                self._findings.fault(misfit.code, slot.header_place, f"{column.title}: {misfit}")
            self._findings.unread(slot.place(row))
        except Misfit as misfit:
            self._findings.fault(misfit.code, slot.place(row), f"{column.title}: {misfit}")
        else:
            while context.remarks:
                if self._is_first(slot, (remark := context.remarks.pop())[:10]):
                    self._findings.note(slot.place(row), f"{column.title}: {remark}")
            return value
        return None

    def _undecorated(self, slot: ColumnSlot, cell: Decorated, context: ColumnContext) -> tuple[Cell, ColumnContext]:
        """The text of a number format is part of an id, or the cell's own unit, or else only for the eye."""
        kind = slot.column.kind
        if kind.measure is Measure.TEXT and not kind.choices and kind not in (TIME_OF_DAY, WEEKDAYS, SIZES):
            return cell.as_id if cell.as_id and slot not in self.bare_ids else cell.bare, context
        if (unit := unit_named(kind.measure, cell.words)) and unit != context.unit:
            context.remarks.append(f"The unit that a cell shows, {show(cell.words)}, counts, and not the column's.")
            return cell.bare, replace(context, unit=unit)
        if not unit and kind.measure is Measure.TIME:
            context.remarks.append(f"A cell shows {show(cell.words)}, which is no known unit. The column's counts.")
        return cell.bare, context

    def _is_first(self, slot: ColumnSlot, subject: str) -> bool:
        is_first = (slot, subject) not in self._said
        self._said.add((slot, subject))
        return is_first

    def context(self, slot: ColumnSlot) -> ColumnContext:
        order = slot.meaning.date_order or self.stated.get(shop.DATE_ORDER, "")
        return ColumnContext(
            self.clock,
            slot.meaning.unit or self.default_units.get(slot.column.kind.measure),
            stated_mark=self.stated.get(shop.DECIMAL_MARK, ""),
            decimal_mark=functools.cache(lambda: self._convention(slot, _NUMBERS, mark_shown)),
            date_order=functools.cache(lambda: order or self._convention(slot, {Measure.DATE}, order_shown)),
            count_cells=self._limits.count_cells,
            cells_alike=functools.cache(lambda: self._cells_alike(slot)),
            delimiter=slot.table.delimiter,
            epoch=slot.table.epoch,
        )

    def _cells_alike(self, slot: ColumnSlot) -> set[Cell]:
        alike = (each for each in self.slots if each.table is slot.table and each.column.kind is slot.column.kind)
        return {cell for each in alike for cell in each.cells()}

    def _convention(
        self, slot: ColumnSlot, measures: set[Measure] | frozenset[Measure], shown: Callable[[str], str]
    ) -> str:
        """What the nearest cells show: those of the column, else the sheet, else the files of the same delimiter."""
        alike = [each for each in self.slots if each.column.kind.measure in measures]
        sheet = [each for each in alike if each.table is slot.table]
        book = [each for each in alike if each.table.delimiter == slot.table.delimiter and each.table.has_cells]
        for scope in ([slot], sheet, book if slot.table.has_cells else []):
            if votes := set().union(*(self._votes_of(each, shown) for each in scope)):
                return votes.pop() if len(votes) == 1 else "?"
        return ""

    def _votes_of(self, slot: ColumnSlot, shown: Callable[[str], str]) -> set[str]:
        if slot not in self._votes:
            self._votes[slot] = {shown(cell) for cell in slot.cells() if isinstance(cell, str)} - {""}
        return self._votes[slot]
