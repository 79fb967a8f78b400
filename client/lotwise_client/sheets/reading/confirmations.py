"""Turns an ERP's confirmations, which count parts by order and operation, into reports on batches."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import time
from itertools import pairwise
from typing import Any, NamedTuple

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.solution_pb2 import Batch, OrderPlan, Solution
from lotwise_client.sheets import materials_layout as columns
from lotwise_client.sheets.grid.cells import Row
from lotwise_client.sheets.reading.builder import Builder
from lotwise_client.sheets.reading.quantities import parts_started
from lotwise_client.sheets.schema import Column
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings, did_you_mean
from lotwise_client.sheets.tables.slots import Binding
from lotwise_client.sheets.values import units
from lotwise_client.sheets.values.context import show

WAITING, RUNNING, DONE = pb.PROGRESS_STATE_WAITING, pb.PROGRESS_STATE_RUNNING, pb.PROGRESS_STATE_DONE


class _Confirmation(NamedTuple):
    row: Row
    values: dict[Column, Any]  # of the cells that are filled

    @property
    def state(self) -> int:
        return int(self.values[columns.CONFIRMED_STATE])


class _Counts(NamedTuple):
    alive: int  # the order's parts, less all that were scrapped
    passed: list[int]  # for each operation, those of them that have passed it


class Confirmations:
    """The sheet is the whole truth: a batch of the plan that it does not account for has not begun."""

    def __init__(self, binding: Binding, builder: Builder, cells: CellReader, findings: Findings) -> None:
        self._binding, self._builder, self._problem, self._findings = binding, builder, builder.problem, findings
        self._clock = cells.clock
        self._products = {product.id: product for product in self._problem.products}
        self._parallel = {each.id for each in self._problem.machines if each.unlimited or each.shared_loads}
        self._now = 0.0  # on the plan's clock
        self._confirmed: defaultdict[str, dict[int, _Confirmation]] = defaultdict(dict)  # by order and stage
        orders = {order.id: order for order in self._problem.orders}
        for row in binding.rows:
            values = {slot.column: value for slot in binding.slots if (value := cells.read(slot, row)) is not None}
            if all(slot.column in values for slot in binding.slots if slot.required):
                self._file(_Confirmation(row, values), orders)

    def first_time(self) -> int | None:
        """Returns the earliest time that is confirmed, in seconds since 1970."""
        every = (each.values for own in self._confirmed.values() for each in own.values())
        times = (
            own[at].seconds for own in every for at in (columns.CONFIRMED_START, columns.CONFIRMED_END) if at in own
        )
        return min(times, default=None)

    def report(self, plan: Solution, started: dict[str, int]) -> None:
        """The problem must have its start and now. `started` has the orders that give their quantity so."""
        problem, plans = self._problem, {each.order: each for each in plan.orders}
        origin = problem.start.seconds
        now = problem.now_at.seconds if problem.HasField("now_at") else origin + problem.now * self._clock.time_unit
        self._unit = units.UNITS[plan.time_unit].seconds if plan.time_unit in units.UNITS else 60
        self._origin = plan.start.seconds if plan.HasField("start") else origin
        self._now = (now - self._origin) / self._unit
        for position, order in enumerate(problem.orders):
            planned, product = plans.pop(order.id, OrderPlan()), self._products.get(order.product)
            if not product or order.progress or planned.product not in ("", order.product):
                continue
            if confirmed := self._confirmed.get(order.id):
                parts = started.get(order.id) or parts_started(product, order.quantity)
                counts = _count(confirmed, len(product.operations), parts)
                for report, source in self._reports(order, product, planned, confirmed, counts, plan.now):
                    self._builder.places.add(f"orders[{position}].progress[{len(order.progress)}]", *source)
                    order.progress.append(report)
            else:
                order.progress.extend(self._not_begun(planned))
        reported = {report.batch for report in problem.progress}
        for planned in (each for each in plans.values() if each.planned and each.product in self._products):
            problem.progress.extend(each for each in self._not_begun(planned) if each.batch not in reported)

    def _file(self, confirmation: _Confirmation, orders: dict[str, pb.Order]) -> None:
        name, operation = (confirmation.values[each] for each in (columns.CONFIRMED_ORDER, columns.CONFIRMED_OPERATION))
        for column in (columns.GOOD_PARTS, columns.SCRAPPED_PARTS):
            if confirmation.values.get(column, 0) < 0:
                self._fault("out_of_range", confirmation, column, f"{column.title} cannot be negative.")
        if name not in orders:
            text = f"There is no order {show(name)}. If it is closed, leave its rows out."
            self._fault("unknown_reference", confirmation, columns.CONFIRMED_ORDER, text)
        elif product := self._products.get(orders[name].product):
            route = [step.id for step in product.operations]
            if operation not in route:
                text = f"{show(product.id)} has no operation {show(operation)}.{did_you_mean(operation, route)}"
                self._fault("unknown_reference", confirmation, columns.CONFIRMED_OPERATION, text)
            elif self._confirmed[name].setdefault(route.index(operation), confirmation) is not confirmation:
                text = f"Operation {show(operation)} of {show(name)} is confirmed twice. Give one row, with the sums."
                self._fault("repeated", confirmation, columns.CONFIRMED_OPERATION, text)

    def _fault(self, code: str, confirmation: _Confirmation, column: Column, message: str) -> None:
        slot = self._binding.slot(column)
        assert slot
        self._findings.fault(code, slot.place(confirmation.row), message)

    def _not_begun(self, planned: OrderPlan) -> Iterator[pb.Progress]:
        """Without a report, the service would take what is overdue to have gone to plan."""
        for batch in planned.batches:
            step = next((step for step in batch.steps if not step.begun), None)
            if step and min(step.setup_start, batch.start if step == batch.steps[0] else step.start) < self._now:
                yield pb.Progress(batch=batch.id, operation=step.operation, state=WAITING)

    def _reports(
        self,
        order: pb.Order,
        product: pb.Product,
        planned: OrderPlan,
        confirmed: dict[int, _Confirmation],
        counts: _Counts,
        then: float,
    ) -> Iterator[tuple[pb.Progress, tuple[Any, Row]]]:
        """Yields where each batch stands, and the row that says so. The furthest batches hold the first parts."""
        route, ahead, busy = product.operations, 0, set[tuple[int, str]]()
        batches = sorted(planned.batches, key=lambda batch: -sum(s.begun + (s.end <= self._now) for s in batch.steps))
        sizes = _sizes(batches, counts) if batches else _cut(confirmed, counts)
        batches = batches or [Batch(id=f"{order.id}/{number}") for number in range(1, len(sizes) + 1)]
        for batch, size in zip(batches, sizes, strict=True):
            stage = sum(passed >= ahead + size for passed in counts.passed)
            own, steps = confirmed.get(stage), {step.operation: step for step in batch.steps}
            source = self._binding.slots, (own or confirmed[max(confirmed)]).row
            report = pb.Progress(batch=batch.id, size=size, state=DONE)
            if stage < len(route):
                step, done = steps.get(route[stage].id), counts.passed[stage] - ahead
                is_due = step is not None and step.start < self._now
                is_free = step is not None and (step.machine in self._parallel or (stage, step.machine) not in busy)
                is_next = done == 0 and (not ahead or not step)
                is_running = done > 0 or (own and own.state == RUNNING and (is_next or (is_due and is_free)))
                report.operation, report.state = route[stage].id, RUNNING if is_running else WAITING
                if is_running and (done > 0 or not step) and any(mode.unit_time for mode in route[stage].modes):
                    report.parts_done = max(0, done)
                if is_running and step:
                    busy.add((stage, step.machine))
                if is_running and own and not ahead:
                    self._add_facts(report, own, step.start if step and is_due else None, len(batches))
                if is_running and stage == len(route) - 1 and self._problem.finished_in_stock and order.to_stock:
                    product.on_hand = max(min(0, product.on_hand), product.on_hand - max(0, done))  # the batch has them
            ahead += size
            if stage == 0 and report.state == WAITING and steps:
                yield from ((each, source) for each in self._not_begun(OrderPlan(batches=[batch])))
            elif report.state != DONE or not (steps and batch.end <= then and size == batch.size):
                for earlier, each in confirmed.items() if len(batches) == 1 else ():
                    fact, step = pb.Progress(batch=batch.id, state=DONE), steps.get(route[earlier].id)
                    if earlier < stage and not (step and step.begun and step.end <= then):
                        self._add_facts(fact, each, step.start if step and step.start < self._now else None, 1)
                        if earlier == len(route) - 1:
                            report.MergeFrom(fact)
                        elif len(fact.ListFields()) > 2:
                            fact.operation = route[earlier].id
                            yield fact, (self._binding.slots, each.row)
                yield report, source

    def _add_facts(self, report: pb.Progress, own: _Confirmation, planned_start: float | None, batches: int) -> None:
        """Of several batches, the row does not say which ran on its machine."""
        if batches == 1 or planned_start is None:
            report.machine = own.values.get(columns.CONFIRMED_MACHINE, "")
        if start := own.values.get(columns.CONFIRMED_START):
            local = start.ToDatetime(self._clock.zone)
            is_day_of_plan = planned_start is not None and 0 <= self._seconds(planned_start) - start.seconds < 86_400
            if not (local.time() == time() and is_day_of_plan):  # the plan knows better than a day with no time
                report.start_at.CopyFrom(start)
        if report.state == DONE and (end := own.values.get(columns.CONFIRMED_END)):
            report.end_at.CopyFrom(end)

    def _seconds(self, planned: float) -> float:
        return self._origin + planned * self._unit


def _count(confirmed: dict[int, _Confirmation], stages: int, started: int) -> _Counts:
    good, scrapped = (
        [confirmed[stage].values.get(column, 0) if stage in confirmed else 0 for stage in range(stages)]
        for column in (columns.GOOD_PARTS, columns.SCRAPPED_PARTS)
    )
    done = [stage for stage, each in confirmed.items() if each.state == DONE]
    counted = max((stage for stage in done if columns.GOOD_PARTS in confirmed[stage].values), default=-1)
    passed = [good[stage] - sum(scrapped[stage + 1 :]) for stage in range(stages)]
    alive = max(0, passed[counted] if counted >= 0 else started - sum(scrapped), *passed[counted + 1 :])
    for stage in reversed(range(stages)):
        passed[stage] = alive if stage <= max(done, default=-1) else max(0, *passed[stage : stage + 2])
    return _Counts(alive, passed)


def _cut(confirmed: dict[int, _Confirmation], counts: _Counts) -> list[int]:
    """An order with no plan is one batch, unless some of its parts have gone on to a later operation."""
    begun = [stage for stage, each in confirmed.items() if each.state == RUNNING or counts.passed[stage]]
    ends = {0, counts.alive}
    for stage in range(1, max(begun, default=0) + 1):
        ends.add(counts.passed[stage - 1] or counts.alive)
    return [end - start for start, end in pairwise(sorted(ends))]


def _sizes(batches: list[Batch], counts: _Counts) -> list[int]:
    """A batch bears the loss that makes it end at an operation's count. The last that has begun bears the rest."""
    sizes, ahead = [batch.size for batch in batches], 0
    loss = sum(sizes) - counts.alive
    for position, size in enumerate(sizes):
        near = [passed - ahead for passed in counts.passed if max(0, size - loss - 1) < passed - ahead <= size]
        is_last = position == len(sizes) - 1
        if is_last or (loss > 0 and ahead + size >= counts.passed[0]):
            sizes[position] = max(1, size - loss)
        elif near and counts.passed[-1] < ahead + size:
            sizes[position] = min(near) if min(near) == counts.passed[-1] - ahead else max(near)
        loss, ahead = loss - (size - sizes[position]), ahead + sizes[position]
    return sizes
