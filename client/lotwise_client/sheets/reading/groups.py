"""Reads rows that are grouped for the eye: under a heading, or with their parent named on the first alone.

In Routing, a heading is a row that has no times or costs, and lacks a product or an operation.
"""

import re
from collections.abc import Sequence

from lotwise_client.sheets.grid.cells import Cell, Row
from lotwise_client.sheets.layout import shop
from lotwise_client.sheets.tables.findings import Findings, listing
from lotwise_client.sheets.tables.slots import Binding, ColumnSlot
from lotwise_client.sheets.values.kinds import Measure

_ORNAMENT = re.compile(r"[-=*_#~–—]{2}")  # "--- Finishing ---" is no product
_WORK = (Measure.TIME, Measure.MONEY)


def ungroup(binding: Binding, findings: Findings, *, has_lead_times: bool) -> None:
    """Drops the headings, and gives each row the ids that it leaves to the rows above."""
    parents = [slot for level in binding.sheet.levels[:-1] if (slot := binding.slot(level.columns[0]))]
    above: dict[int, Cell] = {}
    completed: dict[ColumnSlot, Row] = {}
    rows, headings = [], []
    for row, following in zip(binding.rows, [*binding.rows[1:], None], strict=False):
        needs_no_times = has_lead_times and _names_step_and_machine(binding, row)
        if parents and not needs_no_times and _is_heading(binding, parents[0], row, following):
            headings.append(row)
            name = row.cells.get(parents[0].index)
            above = {parents[0].index: name} if name and not _ORNAMENT.match(str(name)) else above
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


def _names_step_and_machine(binding: Binding, row: Row) -> bool:
    step, where = (
        [slot for slot in binding.slots if slot.column in columns]
        for columns in ([shop.OPERATION], [shop.ROUTED_MACHINE, shop.ROUTED_CENTRE])
    )
    return _has_any(row, step) and _has_any(row, where)


def _is_heading(binding: Binding, parent: ColumnSlot, row: Row, following: Row | None) -> bool:
    if binding.sheet is shop.ROUTING:
        work = [slot for slot in binding.slots if slot.column.kind.measure in _WORK]
        step = binding.slot(shop.OPERATION)
        is_step = step is not None and parent.index in row.cells and step.index in row.cells
        return bool(work) and not is_step and not _has_any(row, work)
    others = [slot for slot in binding.slots if slot is not parent]
    needs_more = any(slot.column.required for slot in others)
    return needs_more and following is not None and not (_has_any(row, others) or _has_any(following, [parent]))


def _has_any(row: Row, slots: Sequence[ColumnSlot]) -> bool:
    return any(slot.index in row.cells for slot in slots)
