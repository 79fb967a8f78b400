"""Turns an ERP's confirmations, which count parts by order and operation, into reports on batches."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import time
from itertools import accumulate
from typing import Any, NamedTuple

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.solution_pb2 import Batch, OrderPlan, Solution, Step
from lotwise_client.sheets.grid.cells import Row
from lotwise_client.sheets.layout import materials
from lotwise_client.sheets.layout.schema import Column
from lotwise_client.sheets.reading.builder import Builder
from lotwise_client.sheets.reading.part_counts import OperationCount, PartCounts
from lotwise_client.sheets.reading.quantities import parts_started, yield_of
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings, did_you_mean
from lotwise_client.sheets.tables.slots import Binding
from lotwise_client.sheets.values import units
from lotwise_client.sheets.values.context import Clock, show

WAITING, RUNNING, DONE = pb.PROGRESS_STATE_WAITING, pb.PROGRESS_STATE_RUNNING, pb.PROGRESS_STATE_DONE
_FIELDS = {
    materials.CONFIRMED_MACHINE: "machine",
    materials.CONFIRMED_START: "start_at",
    materials.CONFIRMED_END: "end_at",
}
_TIMES = (materials.CONFIRMED_START, materials.CONFIRMED_END)


class _Confirmation(NamedTuple):
    row: Row
    values: dict[Column, Any]  # of the cells that are filled

    def count_of_parts(self) -> OperationCount:
        state, good = self.values[materials.CONFIRMED_STATE], self.values.get(materials.GOOD_PARTS)
        return OperationCount(good, self.values.get(materials.SCRAPPED_PARTS, 0), state == DONE, state == RUNNING)


class Confirmations:
    """The sheet is the whole truth: a batch of the plan that it does not account for has not begun."""

    def __init__(self, binding: Binding, builder: Builder, cells: CellReader, findings: Findings) -> None:
        self._binding, self._builder, self._findings, self._clock = binding, builder, findings, cells.clock
        self._products = {product.id: product for product in builder.problem.products}
        self._confirmed: defaultdict[str, dict[int, _Confirmation]] = defaultdict(dict)  # by order and stage
        orders = {order.id: order for order in builder.problem.orders}
        for row in binding.rows:
            values = {slot.column: value for slot in binding.slots if (value := cells.read(slot, row)) is not None}
            if all(slot.column in values for slot in binding.slots if slot.required):
                self._file(_Confirmation(row, values), orders)

    def first_time(self) -> int | None:
        """Returns the earliest time that is confirmed, in seconds since 1970."""
        every = (each.values for own in self._confirmed.values() for each in own.values())
        return min((own[column].seconds for own in every for column in _TIMES if column in own), default=None)

    def report(self, plan: Solution, started: dict[str, int]) -> None:
        """The problem must have its start and now. `started` has the orders that give their quantity so."""
        problem, plans = self._builder.problem, {each.order: each for each in plan.orders}
        reporter = _BatchReporter(problem, plan, self._clock)
        for position, order in enumerate(problem.orders):
            planned, product = plans.pop(order.id, OrderPlan()), self._products.get(order.product)
            planned = planned if planned.product in ("", order.product) else OrderPlan()
            confirmed = self._confirmed.get(order.id)
            if not (product and confirmed):
                order.progress.extend(list(reporter.not_begun(planned.batches, order)))
                continue
            parts = started.get(order.id) or parts_started(product, order.quantity)
            counts = PartCounts(
                {n: each.count_of_parts() for n, each in confirmed.items()}, len(product.operations), parts
            )
            if not counts.alive:
                text = f"No part of {show(order.id)} is left to go on. Close the order."
                self._fault("contradiction", confirmed[max(confirmed)], materials.CONFIRMED_ORDER, text)
                continue
            if order.to_stock and counts.alive > parts:  # the service refuses that of any other order
                text = f"{show(order.id)} starts {parts:,} parts, but {counts.alive:,} are confirmed, and all count."
                self._findings.note(self._binding.slots[0].place(confirmed[max(confirmed)].row), text)
            if order.to_stock and planned.batches:
                _write_off(order, product, planned, counts.alive)
            for report, source in list(reporter.reports(order, product, planned, confirmed, counts)):
                path = f"orders[{position}].progress[{len(order.progress)}]"
                self._builder.places.add(path, self._binding.slots, source.row)
                for slot in self._binding.slots:
                    if field := _FIELDS.get(slot.column):
                        self._builder.places.add(f"{path}.{field}", [slot], source.row)
                order.progress.append(report)
        batches = [
            b for each in plans.values() if each.planned and each.product in self._products for b in each.batches
        ]
        problem.progress.extend(list(reporter.not_begun(batches, problem)))

    def _file(self, confirmation: _Confirmation, orders: dict[str, pb.Order]) -> None:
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

    def _fault(self, code: str, confirmation: _Confirmation, column: Column, message: str) -> None:
        slot = self._binding.slot(column)
        assert slot
        self._findings.fault(code, slot.place(confirmation.row), message)


class _BatchReporter:
    """Where the counts leave a choice, the shop is taken to have followed the plan, on whose clock all times are."""

    def __init__(self, problem: pb.Problem, plan: Solution, clock: Clock) -> None:
        self._problem, self._zone, self._then = problem, clock.zone, plan.now
        self._unit = units.UNITS[plan.time_unit].seconds if plan.time_unit in units.UNITS else 60
        self._origin = plan.start.seconds if plan.HasField("start") else problem.start.seconds
        now = problem.now_at.seconds or problem.start.seconds + problem.now * clock.time_unit
        self._now = (now - self._origin) / self._unit
        self._books_finished = problem.finished_in_stock and not problem.stock_not_booked
        self._parallel = {each.id for each in problem.machines if each.unlimited or each.shared_loads}

    def not_begun(self, batches: Iterable[Batch], holder: pb.Order | pb.Problem) -> Iterator[pb.Progress]:
        """Without a report, the service would take what is overdue to have gone to plan."""
        reported = {report.batch for report in holder.progress}
        for batch in (each for each in batches if each.id not in reported):
            step = next((step for step in batch.steps if not step.begun), None)
            if step and min(step.setup_start, batch.start if step == batch.steps[0] else step.start) < self._now:
                yield pb.Progress(batch=batch.id, operation=step.operation, state=WAITING)

    def reports(
        self,
        order: pb.Order,
        product: pb.Product,
        planned: OrderPlan,
        rows: dict[int, _Confirmation],
        counts: PartCounts,
    ) -> Iterator[tuple[pb.Progress, _Confirmation]]:
        """Yields where each batch stands, and the row that says so. The furthest batches hold the first parts."""
        batches = sorted(planned.batches, key=self._lag)
        sizes = counts.sizes_left([batch.size for batch in batches]) if batches else counts.new_sizes()
        batches = batches or [Batch(id=f"{order.id}/{number}") for number in range(1, len(sizes) + 1)]
        route, busy = product.operations, set[tuple[int, str]]()
        for batch, size, ahead in zip(batches, sizes, accumulate(sizes, initial=0), strict=False):
            stage = sum(passed >= ahead + size for passed in counts.passed)
            steps = [next((each for each in batch.steps if each.operation == step.id), None) for step in route]
            report, row = pb.Progress(batch=batch.id, size=size, state=DONE), rows.get(stage, rows[max(rows)])
            if stage < len(route):
                done, step = counts.passed[stage] - ahead, steps[stage]
                is_open = stage in rows and row.count_of_parts().is_running
                is_next = done == 0 and not (ahead and step)
                report.operation, report.state = route[stage].id, WAITING
                if done > 0 or (is_open and (is_next or self._may_run(step, stage, busy))):
                    report.state = RUNNING
                    busy.add((stage, step.machine if step else ""))
                    if (done > 0 or not step) and any(mode.unit_time for mode in route[stage].modes):
                        report.parts_done = done
                    if stage in rows and not ahead:
                        self._add_facts(report, row, step, is_alone=len(batches) == 1)
                    if stage == len(route) - 1 and done > 0 and order.to_stock and self._books_finished:
                        _count_once(report, product, done)
                elif stage == 0 and step:
                    yield from ((each, row) for each in self.not_begun([batch], order))
                    continue
            elif batch.steps and batch.end <= self._then and size == batch.size:
                continue  # the plan has it as finished already
            for earlier in (each for each in rows if each < stage and len(batches) == 1):
                step = steps[earlier]
                fact = report if earlier == len(route) - 1 else pb.Progress(state=DONE)
                if not (step and step.begun and step.end <= self._then):
                    self._add_facts(fact, rows[earlier], step, is_alone=True)
                if fact is not report and fact != pb.Progress(state=DONE):
                    fact.batch, fact.operation = batch.id, route[earlier].id
                    yield fact, rows[earlier]
            yield report, row
        for lost in batches[len(sizes) :]:
            yield pb.Progress(batch=lost.id, operation=route[0].id, state=WAITING), rows[max(rows)]

    def _lag(self, batch: Batch) -> tuple[int, int, float]:
        begun = [step for step in batch.steps if step.start < self._now]
        return -sum(step.end <= self._now for step in begun), -len(begun), begun[-1].end if begun else batch.start

    def _may_run(self, step: Step | None, stage: int, busy: set[tuple[int, str]]) -> bool:
        """Says whether the plan has started the step by now, and no batch ahead is still on its machine."""
        if not step or step.start >= self._now:
            return False
        return step.machine in self._parallel or (stage, step.machine) not in busy

    def _add_facts(self, report: pb.Progress, row: _Confirmation, step: Step | None, *, is_alone: bool) -> None:
        """Of several batches, the row does not say which ran on its machine, or when."""
        planned = self._origin + step.start * self._unit if step and step.start < self._now else None
        if not is_alone and planned is not None:
            return
        report.machine = row.values.get(materials.CONFIRMED_MACHINE, "")
        if start := row.values.get(materials.CONFIRMED_START):
            is_only_a_day = start.ToDatetime(self._zone).time() == time()
            if not (is_only_a_day and planned is not None and 0 <= planned - start.seconds < 86_400):
                report.start_at.CopyFrom(start)
        if report.state == DONE and (end := row.values.get(materials.CONFIRMED_END)):
            report.end_at.CopyFrom(end)


def _write_off(order: pb.Order, product: pb.Product, planned: OrderPlan, alive: int) -> None:
    """Lowers the quantity of an order that has lost whole batches, or the service would start them again."""
    if alive < len(planned.batches):
        order.quantity = min(order.quantity, max(1, math.floor(alive * yield_of(product))))
    elif planned.quantity and alive <= sum(batch.size for batch in planned.batches):
        order.quantity = min(order.quantity, planned.quantity)  # an earlier replan may have lowered it


def _count_once(report: pb.Progress, product: pb.Product, done: int) -> None:
    """An unfinished batch's good parts are in stock already. They count with the batch, unless they have gone."""
    there = max(0, min(done, product.on_hand))
    product.on_hand -= there
    report.size -= done - there
    if report.parts_done:
        report.parts_done = there
