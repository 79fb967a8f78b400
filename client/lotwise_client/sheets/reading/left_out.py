"""Drops the rows that the mapping file leaves out, and what other rows say of the orders among them."""

from collections.abc import Sequence

from lotwise.v1.problem_pb2 import Problem
from lotwise_client.sheets.layout import materials, replan, shop
from lotwise_client.sheets.tables.findings import Findings, listing
from lotwise_client.sheets.tables.headers import header_text
from lotwise_client.sheets.tables.slots import Binding
from lotwise_client.sheets.values.context import show

_BY_ORDER = (replan.PINS, replan.PROGRESS, materials.CONFIRMATIONS)  # each has the order in its first column


def drop_rows(bindings: Sequence[Binding], findings: Findings) -> set[str]:
    """Returns the ids of the orders that are left out."""
    gone: set[str] = set()
    for binding in bindings:
        rows = [row for row in binding.rows if row.number not in binding.left_out]
        if binding.sheet is shop.ORDERS and binding.left_out:
            every, kept = (
                {header_text(row.cells.get(binding.slots[0].index, "")) for row in own} for own in (binding.rows, rows)
            )
            gone = every - kept - {""}
        elif gone and binding.sheet in _BY_ORDER:
            before = len(rows)
            rows = [row for row in rows if header_text(row.cells.get(binding.slots[0].index, "")) not in gone]
            if before > len(rows):
                findings.note(
                    binding.table.name, f"Rows for orders that are left out were not used: {before - len(rows):,}."
                )
        binding.rows[:] = rows
    return gone


def drop_components(problem: Problem, gone: set[str], findings: Findings) -> None:
    named = sorted({part.order for order in problem.orders for part in order.after} & gone)
    for order in problem.orders if named else ():
        for part in [part for part in order.after if part.order in gone]:
            order.after.remove(part)
    if named:
        findings.note("", f"These components are left out, so nothing waits for them: {listing(map(show, named))}.")
