"""Reads a table that serves as several sheets, such as a list of jobs with a row for each of their operations."""

from collections import defaultdict
from collections.abc import Sequence

from lotwise_client.sheets.grid.cells import Cell, Row
from lotwise_client.sheets.layout import shop
from lotwise_client.sheets.tables.findings import Findings
from lotwise_client.sheets.tables.slots import Binding
from lotwise_client.sheets.values.context import show


def drop_repeats(bindings: Sequence[Binding], findings: Findings) -> None:
    """Such a table repeats each order for its operations, and each route for its orders."""
    for binding in bindings:
        sharing = {other.sheet: other for other in bindings if other.table is binding.table}
        if binding.sheet is shop.ROUTING and shop.ORDERS in sharing:
            _keep_first_routes(binding, sharing[shop.ORDERS].slots[0].index, findings)
        elif len(sharing) > 1:
            firsts = {_values(binding, row): row for row in reversed(binding.rows)}
            binding.rows[:] = sorted(firsts.values(), key=lambda row: row.number)


def _keep_first_routes(routing: Binding, order_at: int, findings: Findings) -> None:
    product = routing.slots[0]
    jobs: defaultdict[tuple[Cell, Cell], list[Row]] = defaultdict(list)
    order: Cell = ""
    for row in routing.rows:
        order = row.cells.get(order_at, order)
        jobs[row.cells.get(product.index, ""), order].append(row)
    routes: dict[Cell, list[Row]] = {}
    for (name, order), rows in jobs.items():
        first = routes.setdefault(name, rows)
        if {_values(routing, row) for row in first} != {_values(routing, row) for row in rows}:
            text = f"Order {show(order)} gives {show(name)} another route or other times than row {first[0].number}."
            advice = "For a route of each order's own, map Product to the order's column in both sections."
            findings.fault("contradiction", product.place(rows[0]), f"{text} {advice}")
    routing.rows[:] = [row for rows in routes.values() for row in rows]


def _values(binding: Binding, row: Row) -> tuple[Cell | None, ...]:
    return tuple(row.cells.get(slot.index) for slot in binding.slots)
