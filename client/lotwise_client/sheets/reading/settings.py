"""The settings: from the sheet, the mapping file and the caller, and the defaults of those that none gives."""

import warnings
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from lotwise.v1.problem_pb2 import Problem
from lotwise.v1.solution_pb2 import Solution
from lotwise_client.sheets.layout import shop
from lotwise_client.sheets.layout.schema import Column
from lotwise_client.sheets.reading.builder import Builder
from lotwise_client.sheets.tables.cell_reader import UNSET, CellReader
from lotwise_client.sheets.tables.findings import Findings
from lotwise_client.sheets.tables.slots import ColumnSlot
from lotwise_client.sheets.values import units
from lotwise_client.sheets.values.context import Clock
from lotwise_client.sheets.values.kinds import Measure

_MOST_WEIGHT = 10_000
_GUIDES = (shop.DATE_ORDER, shop.DECIMAL_MARK, shop.ENCODING)


class SheetSettings:
    def __init__(self, slots: Iterable[ColumnSlot], cells: CellReader, findings: Findings) -> None:
        """Of two slots for one setting, the later counts."""
        self._slots = {slot.column: slot for slot in slots}
        self._cells, self._findings = cells, findings
        start = self._slots.get(shop.START)
        if start and str(start.rows[0].cells[start.index]).lower() == "now":
            del self._slots[shop.START]
        cells.slots += self._slots.values()
        cells.stated = {column: self._read(column) or "" for column in _GUIDES}

    def add_defaults(self, slots: Iterable[ColumnSlot]) -> list[ColumnSlot]:
        """Takes the settings that a query gives, and returns those that nothing else has given."""
        titles = {column.title for column in self._slots}
        added = [slot for slot in slots if slot.column.title not in titles]
        for slot in (slot for slot in added if slot.column in _GUIDES):
            text = f"{slot.column.title} is needed before any query can run. Give it as a value."
            self._findings.fault("invalid_mapping", slot.header_place, text)
        self._slots |= {slot.column: slot for slot in added}
        return added

    def gives(self, column: Column) -> bool:
        return column in self._slots

    def setup_weight(self) -> float | None:
        weight: float | None = self._read(shop.SETUP_WEIGHT)
        if weight and not 0 < weight <= _MOST_WEIGHT:
            slot = self._slots[shop.SETUP_WEIGHT]
            text = f"Setup weight must be from 0 to {_MOST_WEIGHT:,}."
            self._findings.fault("out_of_range", slot.place(slot.rows[0]), text)
        return weight

    def apply(self, builder: Builder) -> None:
        """Needs the slots of all sheets in the cell reader, and sets its clock."""
        problem = builder.problem
        self._store(builder, [column for column in self._slots if column.kind.measure is Measure.TEXT])
        time_unit = units.UNITS[problem.time_unit].seconds if problem.time_unit else 60
        if problem.time_unit:
            self._cells.default_units[Measure.TIME] = time_unit
        if problem.rate_unit:
            self._cells.default_units[Measure.RATE] = units.UNITS[problem.rate_unit].seconds
        rate_unit = self._cells.default_units.get(Measure.RATE) or self._first_rate_unit() or time_unit
        if rate_unit != time_unit:
            problem.rate_unit = next(number for number, unit in units.UNITS.items() if unit.seconds == rate_unit)
        if not self.gives(shop.TIME_ZONE) and not self._has_no_start():
            problem.time_zone = self._zone_of_computer()
        zone = ZoneInfo(problem.time_zone) if problem.time_zone else UTC
        self._cells.clock = Clock(time_unit, rate_unit, zone)
        self._store(builder, [column for column in self._slots if column.kind.measure is not Measure.TEXT])

    def assume_start(self, problem: Problem, plan: Solution, known: Iterable[int]) -> None:
        """A problem that is planned again must keep its time 0, or the past would lie before it.

        With no plan, it is the first of the `known` moments of an export, which are in seconds since 1970.
        """
        if problem.HasField("start") or self._has_no_start():
            return
        zone = self._cells.clock.zone
        has_own = plan.HasField("start")
        start = plan.start.ToDatetime(zone) if has_own else datetime.now(zone).replace(second=0, microsecond=0)
        which = "the plan's" if has_own else "now"
        if not has_own and (known := list(known)):
            first = min(known) if problem.HasField("now_at") else min(*known, start.timestamp())
            start, which = datetime.fromtimestamp(max(0, first), zone), "the earliest that is known"
        problem.start.FromDatetime(start)
        if not self.gives(shop.START):
            self._findings.note("", f'Time 0 is {which}, {start:%Y-%m-%d %H:%M}. The setting "Start" gives another.')

    def _read(self, column: Column) -> Any:
        slot = self._slots.get(column)
        return self._cells.read(slot, slot.rows[0]) if slot else None

    def _store(self, builder: Builder, columns: list[Column]) -> None:
        for column in columns:
            slot = self._slots[column]
            builder.places.add(column.field, [slot], slot.rows[0])
            if (value := self._read(column)) is not None and value is not UNSET:
                builder.store(builder.problem, slot, value, slot.rows[0])

    def _has_no_start(self) -> bool:
        slot = self._slots.get(shop.START)
        return slot is not None and str(slot.rows[0].cells[slot.index]).lower() == shop.START.unset

    def _first_rate_unit(self) -> int | None:
        rates = [slot for slot in self._cells.slots if slot.column.kind.measure is Measure.RATE]
        return next((slot.meaning.unit for slot in rates if slot.meaning.unit), None)

    def _zone_of_computer(self) -> str:
        import tzlocal

        try:
            with warnings.catch_warnings(action="ignore"):
                name = ZoneInfo(tzlocal.get_localzone_name() or "").key
        except (LookupError, ValueError, OSError):
            self._findings.note("", 'The time zone is UTC, as this computer names none. Give the setting "Time zone".')
            return "UTC"
        self._findings.note("", f'The time zone is this computer\'s, {name}. The setting "Time zone" gives another.')
        return name
