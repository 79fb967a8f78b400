"""From the path of a field, as the service names it, back to its cell."""

import re
from collections import defaultdict
from collections.abc import Sequence

from lotwise_client.sheets import layout
from lotwise_client.sheets.grid.cells import Row
from lotwise_client.sheets.layout import shop
from lotwise_client.sheets.tables.slots import ColumnSlot

_PART_END = re.compile(r"[.\[]|$")


class Places:
    def __init__(self) -> None:
        self._rows: defaultdict[str, list[tuple[Sequence[ColumnSlot], Row]]] = defaultdict(list)

    def add(self, path: str, slots: Sequence[ColumnSlot], row: Row) -> None:
        """The entry at this path has its fields in these cells."""
        self._rows[path].append((slots, row))

    def row_of(self, path: str) -> Row:
        """Of an entry that a row has made."""
        return self._rows[path][0][1]

    def __contains__(self, path: str) -> bool:
        return path in self._rows

    def locate(self, path: str) -> str:
        """The field's own cell where there is one. Else the cell that names its entry, or else the sheet."""
        for end in reversed([match.start() for match in _PART_END.finditer(path)]):
            if rows := self._rows.get(path[:end]):
                field = path[end:].removeprefix(".")
                cells = [(slot, row) for slots, row in rows for slot in slots if _covers(slot.column.field, field)]
                filled = [(slot, row) for slot, row in cells if slot.index in row.cells]
                slot, row = (filled or cells or [(rows[0][0][0], rows[0][1])])[0]
                return slot.place(row)
        first = _PART_END.split(path)[0]
        tops = ((sheet, sheet.levels[: 1 + sheet.levels[0].skippable]) for sheet in layout.SHEETS)
        owners = (sheet for sheet, levels in tops if any(level.field == first for level in levels))
        return next(owners, shop.SETTINGS).name


def _covers(own: str, field: str) -> bool:
    own, field = own.removesuffix("_at"), field.removesuffix("_at")  # either may name an instant that is missing
    return bool(own and field) and (f"{field}.".startswith((f"{own}.", f"{own}[")) or own.startswith(f"{field}."))
