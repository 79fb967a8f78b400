"""Reads rows that are grouped for the eye: under a heading, or with their parent named on the first alone."""

from collections.abc import Sequence

from lotwise_client.sheets import layout
from lotwise_client.sheets.grid.cells import Cell, Row
from lotwise_client.sheets.reading.findings import Findings, listing
from lotwise_client.sheets.reading.slots import Binding, Slot
from lotwise_client.sheets.values.kinds import Measure

_WORK = (Measure.TIME, Measure.MONEY)


def ungroup(binding: Binding, findings: Findings) -> None:
    """Drops the headings, and gives each row the ids that it leaves to the rows above."""
    parents = [slot for level in binding.sheet.levels[:-1] if (slot := binding.slot(level.columns[0]))]
    above: dict[int, Cell] = {}
    completed: dict[Slot, Row] = {}
    rows, headings = [], []
    for row, following in zip(binding.rows, [*binding.rows[1:], None], strict=False):
        if parents and _is_heading(binding, parents[0], row, following):
            headings.append(row)
            above = {index: cell for index, cell in row.cells.items() if index == parents[0].index}
            continue
        for slot in parents:
            if slot.index not in row.cells and slot.index in above:
                completed.setdefault(slot, row)
                row = row._replace(cells=row.cells | {slot.index: above[slot.index]})
            elif row.cells.get(slot.index) != above.get(slot.index):
                break
        above = {slot.index: row.cells[slot.index] for slot in parents if slot.index in row.cells}
        rows.append(row)
    binding.rows[:] = rows
    for slot, row in completed.items():
        findings.note(slot.place(row), f"An empty {slot.column.title} was taken to be that of the row above.")
    if headings:
        numbers = listing(str(row.number) for row in headings)
        findings.note(binding.table.name, f"These rows hold no work, and were skipped as headings: {numbers}.")


def _is_heading(binding: Binding, parent: Slot, row: Row, following: Row | None) -> bool:
    if binding.sheet is layout.ROUTING:
        work = [slot for slot in binding.slots if slot.column.kind.measure in _WORK]
        is_whole = all(slot.index in row.cells for slot in binding.slots if slot.column.required)
        return bool(work) and not is_whole and not _has_any(row, work)
    others = [slot for slot in binding.slots if slot is not parent]
    needs_more = any(slot.column.required for slot in others)
    return needs_more and following is not None and not (_has_any(row, others) or _has_any(following, [parent]))


def _has_any(row: Row, slots: Sequence[Slot]) -> bool:
    return any(slot.index in row.cells for slot in slots)


def drop_repeats(binding: Binding) -> None:
    """A table that serves as two sheets repeats each order for its operations, and each route for its orders."""
    distinct: dict[tuple[Cell | None, ...], Row] = {}
    for row in binding.rows:
        distinct.setdefault(tuple(row.cells.get(slot.index) for slot in binding.slots), row)
    binding.rows[:] = distinct.values()
