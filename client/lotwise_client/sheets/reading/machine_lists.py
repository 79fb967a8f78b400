"""Reads a cell of Routing that lists alternative machines as one row for each."""

import re
from collections.abc import Sequence

from lotwise_client.sheets.layout import shop
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings, listing
from lotwise_client.sheets.tables.slots import Binding
from lotwise_client.sheets.values.context import show

_SEPARATOR = re.compile(r" ?[,;|/+&\n] ?| (?:or|oder|ou) ", re.IGNORECASE)
_PLAIN_SEPARATOR = re.compile(r"[,;|\n]| (?:or|oder|ou) ", re.IGNORECASE)  # a slash is common within a name
_BOTH = re.compile("[+&]")  # that may mean two machines at once
_NUMBERED = re.compile(r"(\D+?)[ _-]?\d+|(.+)[ _-]\w", re.DOTALL)


def split_machine_lists(routing: Binding, bindings: Sequence[Binding], cells: CellReader, findings: Findings) -> None:
    """A name may hold a comma too. A cell is a list if no other sheet has it whole, and its parts are machines."""
    slot = routing.slot(shop.ROUTED_MACHINE)
    assert slot
    naming = (each for binding in bindings for each in binding.slots if each.column.title in ("Machine", "Work centre"))
    others = [each for each in naming if each != slot]
    declared = {cells.read(each, row) for each in others for row in each.rows}
    known = declared | {cells.read(slot, row) for row in routing.rows}
    lists, doubtful = {}, []
    for cell in sorted(each for each in slot.cells() if isinstance(each, str) and each not in declared):
        parts = [part for part in _SEPARATOR.split(cell) if part]
        if len(parts) < 2 or cell.startswith('"'):
            continue
        is_plain, is_series = _PLAIN_SEPARATOR.search(cell), _are_of_one_series(parts)
        if not _BOTH.search(cell) and (is_series or (known if is_plain else declared).issuperset(parts)):
            lists[cell] = parts
        elif is_plain or is_series or not known.isdisjoint(parts):
            doubtful.append(cell)
    if lists:
        findings.note(slot.header_place, f"These were read as lists of alternatives: {listing(map(show, lists))}.")
    if doubtful:
        advice = "List each machine in the sheet Machines, to say whether they are lists of alternatives."
        text = f"These were each taken as the name of one machine: {listing(map(show, doubtful))}. {advice}"
        findings.note(slot.header_place, text)
    rows = []
    for row in routing.rows:
        listed = lists.get(str(row.cells.get(slot.index)))
        rows += [row._replace(cells=row.cells | {slot.index: part}) for part in listed] if listed else [row]
    routing.rows[:] = rows


def _are_of_one_series(names: list[str]) -> bool:
    """Such as M1 and M2, or Lathe A and Lathe B."""
    stems = {(match[1] or match[2]) if (match := _NUMBERED.fullmatch(name)) else None for name in names}
    return len(stems) == 1 and None not in stems
