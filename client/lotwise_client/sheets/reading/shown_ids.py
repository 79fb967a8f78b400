"""Decides whether an id is read as its number format shows it ("WO-0042"), or as the bare number ("0042")."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from lotwise.v1.solution_pb2 import Solution
from lotwise_client.sheets.grid.cells import Cell, Decorated, Formatted
from lotwise_client.sheets.grid.pages import number_text
from lotwise_client.sheets.tables.findings import Findings
from lotwise_client.sheets.tables.slots import ColumnSlot
from lotwise_client.sheets.values import kinds
from lotwise_client.sheets.values.context import show

_NAMED_BY_KIND = {
    kinds.ORIGIN: "machine",
    kinds.DESTINATION: "machine",
    kinds.COMPONENTS: "order",
    kinds.NEEDS: "resource",
    kinds.SKILLS: "skill",
    kinds.STAFF: "skill",
}


def slots_of_bare_ids(slots: Sequence[ColumnSlot], plan: Solution | None, findings: Findings) -> set[ColumnSlot]:
    """Ids are read as shown, unless other cells or the plan know the same things by their bare numbers."""
    by_thing = defaultdict(list)
    for slot in slots:
        if slot.column.kind is kinds.ID or slot.column.kind in _NAMED_BY_KIND:
            by_thing[_NAMED_BY_KIND.get(slot.column.kind) or slot.column.title.split()[-1].lower()].append(slot)
    bare: set[ColumnSlot] = set()
    for thing, own in by_thing.items():
        cells = {cell for slot in own for cell in slot.cells()}
        if not (decorated := [cell for cell in cells if isinstance(cell, Decorated) and cell.as_id]):
            continue
        plain = {name for cell in cells for name in _plain_names(cell)} | set(_names_in(plan, thing))
        by_number = sorted((cell for cell in decorated if _bare_id(cell.bare) in plain), key=lambda cell: cell.as_id)
        if len(by_number) > sum(cell.as_id in plain for cell in decorated):
            example = f"{show(by_number[0].as_id)} is {show(_bare_id(by_number[0].bare))}"
            findings.note(
                "", f"Each {thing} is read without the text of its format, as it is named elsewhere: {example}."
            )
            bare.update(own)
    return bare


def _bare_id(cell: float | Formatted) -> str:
    return number_text(cell.value).zfill(cell.digits) if isinstance(cell, Formatted) else number_text(cell)


def _plain_names(cell: Cell) -> list[str]:
    if isinstance(cell, str):
        return [cell, *(item.strip() for item in cell.replace(",", ";").split(";"))]
    return [_bare_id(cell)] if isinstance(cell, float | Formatted) else []


def _names_in(plan: Solution | None, thing: str) -> Iterator[str]:
    for order in plan.orders if plan else ():
        if thing in ("order", "product"):
            yield getattr(order, thing)
        elif thing in ("operation", "machine"):
            yield from (getattr(step, thing) for batch in order.batches for step in batch.steps)
