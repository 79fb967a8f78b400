"""Puts the rows of Routing in the order of each product's route, and makes sure that they have times."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable

from lotwise_client.sheets.grid.cells import Row
from lotwise_client.sheets.layout import shop
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings, listing
from lotwise_client.sheets.tables.slots import Binding, ColumnSlot
from lotwise_client.sheets.values.context import show

_NUMBERED = re.compile(r"(?:(?:op|oper|operation|step|avo)[ ._-]*)?(\d{1,15})(?:[.:)]?[ _-]+\D.*)?", re.IGNORECASE)
_TIME_UNIT = re.compile(r"\b(?:s|secs?|sek|mins?|h|hrs?|hours|std)\b|time|zeit", re.IGNORECASE)


def numbered(operations: Iterable[str]) -> dict[str, float] | None:
    """The number of each operation, if all are named by one: 10, OP10 or "0010 Cut"."""
    matches = {name: _NUMBERED.fullmatch(name) for name in operations}
    numbers = {name: float(match[1]) for name, match in matches.items() if match}
    return numbers if len(numbers) == len(matches) else None


def sort_routes(binding: Binding, cells: CellReader, findings: Findings) -> None:
    product, operation = binding.slot(shop.ROUTED_PRODUCT), binding.slot(shop.OPERATION)
    assert product and operation
    sequence = binding.slot(shop.SEQUENCE)
    routes: defaultdict[str | None, list[tuple[str, Row]]] = defaultdict(list)
    for row in binding.rows:
        routes[cells.read(product, row)].append((cells.read(operation, row) or "", row))
    remarks = {}
    for steps in routes.values():
        spellings: dict[str, str] = {}
        for name, row in steps:
            if spellings.setdefault(name.casefold().rstrip("."), name) != name:
                remarks["Operations that are spelt almost alike are taken as different steps."] = row
        if sequence and any(sequence.index in row.cells for _, row in steps):
            positions = _stated_positions(steps, sequence, cells, findings)
            steps.sort(key=lambda step: positions.get(step[0], 0))
        elif numbers := numbered(name for name, _ in steps):
            if (by_number := sorted(steps, key=lambda step: numbers[step[0]])) != steps:
                remarks["Operations were put in the order of their numbers, not of their rows."] = steps[0][1]
                steps[:] = by_number
        elif apart := _named_again(steps):
            text = "An operation named again further down is taken as another machine for it, not as a further step."
            remarks[text] = apart
    for text, row in remarks.items():
        findings.note(operation.place(row), text)
    binding.rows[:] = [row for steps in routes.values() for _, row in steps]


def _stated_positions(
    steps: list[tuple[str, Row]], sequence: ColumnSlot, cells: CellReader, findings: Findings
) -> dict[str, float]:
    positions: dict[str, float] = {}
    names: dict[float, str] = {}
    for name, row in steps:
        if (position := cells.read(sequence, row)) is not None:
            positions.setdefault(name, position)
            if names.setdefault(position, name) != name:
                both = f"{show(name)} and {show(names[position])} have the same Sequence."
                advice = "For alternative machines, give their rows the same Operation."
                findings.fault("contradiction", sequence.place(row), f"{both} {advice}")
    for name, row in steps:
        if name not in positions and sequence.index not in row.cells:
            findings.fault(
                "missing", sequence.place(row), "Sequence is empty, though the product's other steps have one."
            )
    return positions


def _named_again(steps: list[tuple[str, Row]]) -> Row | None:
    seen = set()
    for name, run in itertools.groupby(steps, key=lambda step: step[0]):
        if name in seen:
            return next(run)[1]
        seen.add(name)
    return None


def require_run_times(routing: Binding, bindings: Iterable[Binding], findings: Findings) -> None:
    """Reports a missing column of times once, where the service would report each row."""
    fields = {slot.column.field: slot for binding in bindings for slot in binding.slots}
    if "unit_time" in fields or "rework_time" in fields:
        return
    batch_time = fields.get("batch_time")
    timeless = [row for row in routing.rows if not batch_time or row.cells.get(batch_time.index, "0") in ("0", 0.0)]
    timed = [(index, name) for index, name in routing.unused.items() if _TIME_UNIT.search(name)]
    if not timeless or (batch_time and not timed):
        return
    advice = 'Head the time for each part "Unit time (min)" or "Unit time (s)", or name yours in a mapping file.'
    text = "There is no column Unit time" + (", and rows have no Batch time." if batch_time else " or Batch time.")
    text += f" Not understood: {listing(show(name) for _, name in timed)}." * bool(timed)
    place = routing.slots[0].header_place
    findings.fault("missing", place, f"{text} {advice}")
    for row in timeless:
        findings.unread(routing.table.place(row.number, 0))
