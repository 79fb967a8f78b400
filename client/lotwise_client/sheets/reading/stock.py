"""Adds up the rows of the sheet Stock for each item, and points out what netting may take otherwise than meant."""

from collections import defaultdict
from fractions import Fraction
from typing import Any

from lotwise.v1.problem_pb2 import Problem
from lotwise_client.sheets.grid.cells import Row
from lotwise_client.sheets.layout.materials import LEAD_TIME, STOCK_ITEM, STOCK_QUANTITY, TO_STOCK
from lotwise_client.sheets.reading.builder import Builder
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings, did_you_mean, listing
from lotwise_client.sheets.tables.slots import Binding
from lotwise_client.sheets.values.context import show
from lotwise_client.sheets.values.numbers import LARGEST_WHOLE


def add_stock(stock: Binding, builder: Builder, cells: CellReader, findings: Findings) -> None:
    """The builder must have all products and materials."""
    named, counted = stock.slot(STOCK_ITEM), stock.slot(STOCK_QUANTITY)
    assert named
    assert counted
    items: dict[str, tuple[Any, str]] = {
        item.id: (item, f"{field}[{position}].on_hand")
        for field in ("materials", "products")
        for position, item in enumerate(getattr(builder.problem, field))
    }
    amounts: defaultdict[str, list[tuple[Fraction, Row]]] = defaultdict(list)
    for row in stock.rows:
        name, amount = cells.read(named, row), cells.read(counted, row)
        if name is not None and name not in items:
            hint = did_you_mean(name, items) if findings.wants_hints else ""
            findings.fault("unknown_reference", named.place(row), f"There is no item {show(name)}.{hint}")
        elif name is not None and amount:
            amounts[name].append((Fraction(repr(amount)), row))
    for name, own in amounts.items():
        (item, path), total = items[name], sum((amount for amount, _ in own), Fraction(0))
        is_product = path.startswith("products")
        if item.on_hand:
            text = f"{builder.places.locate(path)} gives the stock of {show(name)} too. Keep one."
            findings.fault("contradiction", counted.place(own[0][1]), text)
        elif is_product and total.denominator > 1:
            amount, row = next(each for each in own if each[0].denominator > 1)
            text = f"On hand: This is {show(float(amount))}, and must be a whole number: {show(name)} is a product."
            findings.fault("wrong_type", counted.place(row), text)
        elif is_product and abs(total) > LARGEST_WHOLE:
            text = f"On hand: The stock of {show(name)} is above the limit of {LARGEST_WHOLE:,}."
            findings.fault("out_of_range", counted.place(own[0][1]), text)
        else:
            item.on_hand = int(total) if is_product else float(total)
            builder.places.add(path, [counted], min(own, key=lambda each: each[0])[1])  # a negative row is to blame


def note_missing_lead_times(materials: Binding, cells: CellReader, findings: Findings) -> None:
    """Without one, a shortage holds nothing up."""
    slot = materials.slot(LEAD_TIME)
    names = [cells.read(materials.slots[0], row) for row in materials.rows if not slot or slot.index not in row.cells]
    if names and not findings.faults:
        text = f"With no Lead time, a purchase of these is there at once: {listing(map(show, names))}."
        findings.note(materials.table.name, text)


def note_orders_beside_demands(orders: Binding, problem: Problem, findings: Findings) -> None:
    """An ERP's work orders cover its sales orders. Unless they are for stock, their parts are planned a second time."""
    if not problem.demands or orders.slot(TO_STOCK):
        return
    needed = {each.item for each in problem.demands} | {each.item for own in problem.products for each in own.inputs}
    if names := [order.id for order in problem.orders if order.product in needed]:
        text = f"With no column To stock, the parts of these orders go to no demand: {listing(map(show, names))}."
        advice = 'If they are work orders, add that column, or write "To stock" = true in a mapping file.'
        findings.note(orders.table.name, f"{text} {advice}")
