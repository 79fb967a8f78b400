"""Reads the sheet Confirmations, and adds what it says to the problem as progress."""

import math
from collections import defaultdict

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.solution_pb2 import OrderPlan, Solution
from lotwise_client.sheets.grid.cells import Row
from lotwise_client.sheets.layout import materials
from lotwise_client.sheets.layout.schema import Column
from lotwise_client.sheets.reading.builder import Builder
from lotwise_client.sheets.reading.confirmations.batch_reports import BatchReporter, Confirmation
from lotwise_client.sheets.reading.confirmations.part_counts import PartCounts
from lotwise_client.sheets.reading.quantities import parts_started, yield_of
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings, did_you_mean
from lotwise_client.sheets.tables.slots import Binding
from lotwise_client.sheets.values.context import show

_FIELDS = {
    materials.CONFIRMED_MACHINE: "machine",
    materials.CONFIRMED_START: "start_at",
    materials.CONFIRMED_END: "end_at",
}
_TIMES = (materials.CONFIRMED_START, materials.CONFIRMED_END)


class Confirmations:
    """The sheet is the whole truth: a batch of the plan that it does not account for has not begun."""

    def __init__(self, binding: Binding, builder: Builder, cells: CellReader, findings: Findings) -> None:
        self._binding, self._builder, self._findings, self._clock = binding, builder, findings, cells.clock
        self._products = {product.id: product for product in builder.problem.products}
        self._confirmed: defaultdict[str, dict[int, Confirmation]] = defaultdict(dict)  # by order and stage
        orders = {order.id: order for order in builder.problem.orders}
        for row in binding.rows:
            values = cells.read_row(binding.slots, row)
            if all(slot.column in values for slot in binding.slots if slot.required):
                self._add(Confirmation(row, values), orders)

    def first_time(self) -> int | None:
        """Returns the earliest time that is confirmed, in seconds since 1970."""
        every = (each.values for own in self._confirmed.values() for each in own.values())
        return min((own[column].seconds for own in every for column in _TIMES if column in own), default=None)

    def report(self, plan: Solution, started: dict[str, int]) -> None:
        """The problem must have its start and now. `started` has the parts to start, of orders that state them."""
        problem, plans = self._builder.problem, {each.order: each for each in plan.orders}
        reporter = BatchReporter(problem, plan, self._clock)
        for position, order in enumerate(problem.orders):
            planned, product = plans.pop(order.id, OrderPlan()), self._products.get(order.product)
            planned = planned if planned.product in ("", order.product) else OrderPlan()
            confirmed = self._confirmed.get(order.id)
            if not (product and confirmed):
                order.progress.extend(list(reporter.not_begun(planned.batches, order)))
            elif counts := self._counts(
                order, product, started.get(order.id) or parts_started(product, order.quantity)
            ):
                if order.to_stock and planned.batches:
                    _write_off(order, product, planned, counts.remaining)
                for report, source in list(reporter.reports(order, product, planned, confirmed, counts)):
                    self._place(f"orders[{position}].progress[{len(order.progress)}]", source.row)
                    order.progress.append(report)
        others = (each for each in plans.values() if each.planned and each.product in self._products)
        problem.progress.extend(list(reporter.not_begun([batch for each in others for batch in each.batches], problem)))

    def _counts(self, order: pb.Order, product: pb.Product, parts: int) -> PartCounts | None:
        """Returns None if all of the order's parts are scrapped, which is a fault."""
        confirmed = self._confirmed[order.id]
        by_stage = {stage: each.count_of_parts() for stage, each in confirmed.items()}
        counts, last = PartCounts(by_stage, len(product.operations), parts), confirmed[max(confirmed)]
        if not counts.remaining:
            text = f"No part of {show(order.id)} is left to go on. Close the order."
            self._fault("contradiction", last, materials.CONFIRMED_ORDER, text)
            return None
        if order.to_stock and counts.remaining > parts:  # the service refuses that of any other order
            text = f"{show(order.id)} starts {parts:,} parts, but {counts.remaining:,} are confirmed, and all count."
            self._findings.note(self._binding.slots[0].place(last.row), text)
        return counts

    def _place(self, path: str, row: Row) -> None:
        """Records that the report at this path has come from the row."""
        self._builder.places.add(path, self._binding.slots, row)
        for slot in self._binding.slots:
            if field := _FIELDS.get(slot.column):
                self._builder.places.add(f"{path}.{field}", [slot], row)

    def _add(self, confirmation: Confirmation, orders: dict[str, pb.Order]) -> None:
        name, operation = (
            confirmation.values[each] for each in (materials.CONFIRMED_ORDER, materials.CONFIRMED_OPERATION)
        )
        for column in (materials.GOOD_PARTS, materials.SCRAPPED_PARTS):
            if confirmation.values.get(column, 0) < 0:
                self._fault("out_of_range", confirmation, column, f"{column.title} cannot be negative.")
        if name not in orders:
            text = f"There is no order {show(name)}. If it is closed, leave its rows out."
            self._fault("unknown_reference", confirmation, materials.CONFIRMED_ORDER, text)
        elif orders[name].progress:
            text = f"The sheet Progress reports on {show(name)} too. Keep one."
            self._fault("contradiction", confirmation, materials.CONFIRMED_ORDER, text)
        elif product := self._products.get(orders[name].product):
            route = [step.id for step in product.operations]
            if operation not in route:
                text = f"{show(product.id)} has no operation {show(operation)}.{did_you_mean(operation, route)}"
                self._fault("unknown_reference", confirmation, materials.CONFIRMED_OPERATION, text)
            elif self._confirmed[name].setdefault(route.index(operation), confirmation) is not confirmation:
                text = f"Operation {show(operation)} of {show(name)} is confirmed twice. Give one row, with the sums."
                self._fault("repeated", confirmation, materials.CONFIRMED_OPERATION, text)

    def _fault(self, code: str, confirmation: Confirmation, column: Column, message: str) -> None:
        slot = self._binding.slot(column)
        assert slot
        self._findings.fault(code, slot.place(confirmation.row), message)


def _write_off(order: pb.Order, product: pb.Product, planned: OrderPlan, remaining: int) -> None:
    """Lowers the quantity of an order that has lost whole batches, or the service would start them again."""
    if remaining < len(planned.batches):
        order.quantity = min(order.quantity, max(1, math.floor(remaining * yield_of(product))))
    elif planned.quantity and remaining <= sum(batch.size for batch in planned.batches):
        order.quantity = min(order.quantity, planned.quantity)  # an earlier replan may have lowered it
