"""Puts rows into a Problem, as their sheet's levels say."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from google.protobuf.message import Message

from lotwise.v1.problem_pb2 import Problem
from lotwise_client.sheets import layout
from lotwise_client.sheets.grid.cells import Row
from lotwise_client.sheets.layout.replan import STAFFED_AT, check_of
from lotwise_client.sheets.layout.schema import EVERY, LABELS, Level
from lotwise_client.sheets.reading.misspellings import Spellings, note_misspellings
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import MOST_HINTS, Findings, did_you_mean, listing
from lotwise_client.sheets.tables.places import Places
from lotwise_client.sheets.tables.slots import Binding, ColumnSlot
from lotwise_client.sheets.values.context import show
from lotwise_client.sheets.values.kinds import Measure


class _BuiltEntry(NamedTuple):
    message: Any
    path: str


class Builder:
    def __init__(self, cells: CellReader, findings: Findings) -> None:
        self.problem = Problem()
        self.places = Places()
        self.centres: set[str] = set()  # Routing may name these where it names machines
        self.planned: set[str] = set()  # the plan's own orders, whose progress and pins are the problem's
        self.edited_runs: list[int] = []  # the rows of a plan's runs that have lost their staff
        self._cells, self._findings = cells, findings
        self._top = _BuiltEntry(self.problem, "")
        self._by_id: defaultdict[tuple[str, str], dict[str, _BuiltEntry]] = defaultdict(dict)  # by parent and field
        self._shared: dict[tuple[str, ColumnSlot], tuple[Any, Row]] = {}
        self._implied: defaultdict[str, list[str]] = defaultdict(list)  # ids not from their own sheet

    def add(self, binding: Binding) -> None:
        levels = binding.sheet.levels
        *upper, last = [_slots_of(level, binding) for level in levels]
        for row in binding.rows:
            parent: _BuiltEntry | None = self._top
            for level, slots in zip(levels, upper, strict=False):
                parent = (self._only if level.single else self._find)(parent, level, slots, row)
            if not (binding.sheet.bare_rows and all(slot.index not in row.cells for slot in last)):
                values = [self._cells.read(slot, row) for slot in last]
                if parent:
                    self._append(parent, levels[-1].field, last, values, row)
                    self._drop_stale_staff(parent, last, values, row)

    def note_implied(self) -> None:
        """An id that its own sheet does not list may be misspelt."""
        for field, ids in self._implied.items():
            every = list(self._by_id["", field])
            if len(ids) < len(every) or (field == "machines" and self.centres):
                sheet = next(each for each in layout.SHEETS if [level.field for level in each.levels] == [field])
                self._findings.note(sheet.name, f"These are not listed, and have defaults: {listing(map(show, ids))}.")
            if field == "machines":
                continue  # `note_misspellings` looks at those more closely
            spellings = defaultdict(list)
            for name in every:
                spellings["".join(name.casefold().split()).lstrip("0").rstrip(".,")].append(name)
            new = set(ids)
            if twins := [" and ".join(map(show, each)) for each in spellings.values() if each[1:] and new & set(each)]:
                self._findings.note("", f"These look alike, but are taken as different {field}: {listing(twins)}.")
        note_misspellings(self.problem, self._implied.get("machines", ()), self._findings)

    def note_idle_machines(self) -> None:
        """A misspelt row of Machines would leave the machine that was meant without its shifts and costs."""
        used = {mode.machine for product in self.problem.products for step in product.operations for mode in step.modes}
        used |= {machine.id for machine in self.problem.machines if machine.work_centre}
        idle = [entry for name, entry in self._by_id["", "machines"].items() if name not in used]
        for machine, path in idle[:MOST_HINTS]:
            if hint := did_you_mean(machine.id, self._implied["machines"]):
                self._findings.note(self.places.locate(path), f"No operation uses {show(machine.id)}.{hint}")

    def _only(self, parent: _BuiltEntry | None, level: Level, slots: Sequence[ColumnSlot], row: Row) -> _BuiltEntry:
        assert parent
        entry = self._new(parent, level.field, [slot for slot in slots if slot.index in row.cells], row)
        for slot in slots:
            if (value := self._cells.read(slot, row)) is not None:
                self._share(entry, level.field, slot, value, row)
        return entry

    def _find(
        self, parent: _BuiltEntry | None, level: Level, slots: Sequence[ColumnSlot], row: Row
    ) -> _BuiltEntry | None:
        """The entry that the row's id names, with the row's other values for it."""
        name, *values = [self._cells.read(slot, row) for slot in slots] or [None]
        if level.skippable and (name == EVERY or not slots or not (slots[0].required or slots[0].index in row.cells)):
            return parent
        if level.skippable and level.field == "orders" and name in self.planned:
            return parent
        if parent is None or name is None:
            self._findings.unread(slots[0].table.name)
            return None
        known = self._by_id[parent.path, level.field]
        key = "\0".join([name, *(value or "" for value in values[: level.ids - 1])])
        if key not in known and not level.declares:
            message = f"There is no {slots[0].column.title.lower()} {show(name)}.{self._hint(level.field, name, known)}"
            self._findings.fault("unknown_reference", slots[0].place(row), message)
            return None
        if key not in known:
            known[key] = self._declare(parent, level.field, name, slots, row)
        elif values:
            self.places.add(known[key].path, slots, row)
        for slot, value in zip(slots[1:], values, strict=True):
            if value is not None:
                self._share(known[key], name, slot, value, row)
        return known[key]

    def _hint(self, field: str, name: str, known: Iterable[str]) -> str:
        if field == "machines" and name in self.centres:
            return " That is a work centre: give each of its machines a row."
        if field == "materials" and name in self._by_id["", "products"]:
            return " That is a product: list what is on its way in Orders, with To stock."
        if field == "products" and name in self._by_id["", "materials"]:
            return " That is a material, which is bought and not made."
        if not self._findings.wants_hints:
            return ""
        if field != "orders":
            return did_you_mean(name, known)
        meant = Spellings(known).like(name)  # an order that is gone is mostly closed, and the next number is another
        return f" Did you mean {show(meant)}?" if meant else " If it is closed, remove its rows here."

    def _declare(
        self, parent: _BuiltEntry, field: str, name: str, slots: Sequence[ColumnSlot], row: Row
    ) -> _BuiltEntry:
        entry = self._new(parent, field, slots, row)
        setattr(entry.message, "id" if parent is self._top else slots[0].column.field, name)
        if parent is self._top:
            self._implied[field].append(name)
        return entry

    def _share(self, entry: _BuiltEntry, name: str, slot: ColumnSlot, value: Any, row: Row) -> None:
        """Any of an entry's rows may give a value, but no two may differ."""
        first, first_row = self._shared.setdefault((entry.path, slot), (value, row))
        if first_row is row:
            self.store(entry.message, slot, value, row)
        elif first != value:
            message = f"{slot.column.title} differs from {slot.place(first_row)}, and both are for {show(name)}."
            self._findings.fault("contradiction", slot.place(row), f"{message} Give one value, or use two names.")

    def _append(
        self, parent: _BuiltEntry, field: str, slots: Sequence[ColumnSlot], values: list[Any], row: Row
    ) -> None:
        descriptor = parent.message.DESCRIPTOR.fields_by_name[field]
        if descriptor.message_type is None:
            if values[0] is not None:
                self.places.add(_path(parent, field, len(getattr(parent.message, field))), slots, row)
                getattr(parent.message, field).append(values[0])
            return
        if not descriptor.is_repeated and parent.message.HasField(field):
            earlier = self.places.locate(_path(parent, field))
            self._findings.fault("repeated", slots[0].place(row) if slots else earlier, f"This repeats {earlier}.")
            return
        entry = self._new(parent, field, slots, row)
        for slot, value in zip(slots, values, strict=True):
            if value is not None:
                self.store(entry.message, slot, value, row)
                if slot.column.field == "id":
                    self._by_id[parent.path, field].setdefault(value, entry)
                elif (implied := slot.column.implies) and not self._is_known(implied, value):
                    self._by_id["", implied][value] = self._declare(self._top, implied, value, [slot], row)
            elif slot.required and slot.column.kind.measure is Measure.TEXT:
                self._findings.nameless(slot.place(row))

    def _drop_stale_staff(self, batch: _BuiltEntry, slots: Sequence[ColumnSlot], values: list[Any], row: Row) -> None:
        """Who served a run of a plan says nothing of the run that an edit has made of it."""
        if slots and slots[-1].column is STAFFED_AT and values[-1] not in (None, check_of(batch.message.steps[-1])):
            batch.message.steps[-1].ClearField("staff")
            batch.message.steps[-1].ClearField("setup_end")
            self.edited_runs.append(row.number)

    def _is_known(self, field: str, name: str) -> bool:
        return name in self._by_id["", field] or (field == "machines" and name in self.centres)

    def _new(self, parent: _BuiltEntry, field: str, slots: Sequence[ColumnSlot], row: Row) -> _BuiltEntry:
        holder = getattr(parent.message, field)
        if isinstance(holder, Message):
            holder.SetInParent()
            entry = _BuiltEntry(holder, _path(parent, field))
        else:
            path = _path(parent, field, len(holder))
            entry = _BuiltEntry(holder.add(), path)
        if slots:
            self.places.add(entry.path, slots, row)
        return entry

    def store(self, message: Message, slot: ColumnSlot, value: Any, row: Row) -> None:
        if slot.column.label:
            getattr(message, LABELS)[slot.column.label] = value
        if not slot.column.field:
            return
        holder, name = slot.column.holder(message)
        choice = holder.DESCRIPTOR.fields_by_name[name].containing_oneof
        if choice and holder.WhichOneof(choice.name):
            text = f"{slot.column.title} is given both as a date and as a time. Keep one."
            self._findings.fault("contradiction", slot.place(row), text)
        elif slot.meaning.label is not None:
            getattr(holder, name)[slot.meaning.label] = value
        elif isinstance(value, list):
            getattr(holder, name).extend(value)
        elif isinstance(value, Message):
            getattr(holder, name).CopyFrom(value)
        else:
            setattr(holder, name, value)


def _slots_of(level: Level, binding: Binding) -> list[ColumnSlot]:
    return [slot for column in level.columns for slot in binding.slots if slot.column is column]


def _path(parent: _BuiltEntry, field: str, position: int | None = None) -> str:
    own = field if position is None else f"{field}[{position}]"
    return f"{parent.path}.{own}" if parent.path else own
