"""Says where each batch of an order stands, given how many of the order's parts have passed each operation."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import time
from itertools import accumulate
from typing import Any, NamedTuple

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.solution_pb2 import Batch, OrderPlan, Solution, Step
from lotwise_client.sheets.grid.cells import Row
from lotwise_client.sheets.layout import materials
from lotwise_client.sheets.layout.schema import Column
from lotwise_client.sheets.reading.confirmations.part_counts import OperationCount, PartCounts
from lotwise_client.sheets.values import units
from lotwise_client.sheets.values.context import Clock

WAITING, RUNNING, DONE = pb.PROGRESS_STATE_WAITING, pb.PROGRESS_STATE_RUNNING, pb.PROGRESS_STATE_DONE


class Confirmation(NamedTuple):
    row: Row
    values: dict[Column, Any]  # of the cells that are filled

    def count_of_parts(self) -> OperationCount:
        state, good = self.values[materials.CONFIRMED_STATE], self.values.get(materials.GOOD_PARTS)
        return OperationCount(good, self.values.get(materials.SCRAPPED_PARTS, 0), state == DONE, state == RUNNING)


class BatchReporter:
    """Where the counts leave a choice, the shop is taken to have followed the plan, on whose clock all times are."""

    def __init__(self, problem: pb.Problem, plan: Solution, clock: Clock) -> None:
        self._problem, self._zone, self._planned_from = problem, clock.zone, plan.now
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
        rows: dict[int, Confirmation],
        counts: PartCounts,
    ) -> Iterator[tuple[pb.Progress, Confirmation]]:
        """Yields where each batch stands, and the row that says so. The furthest batches hold the first parts."""
        batches = sorted(planned.batches, key=self._lag)
        sizes = counts.sizes_left([batch.size for batch in batches]) if batches else counts.new_sizes()
        batches = batches or [Batch(id=f"{order.id}/{number}") for number in range(1, len(sizes) + 1)]
        route, busy = product.operations, set[tuple[int, str]]()
        for batch, size, ahead in zip(batches, sizes, accumulate(sizes, initial=0), strict=False):
            stage = sum(passed >= ahead + size for passed in counts.passed)  # the first that it has not passed
            steps = [next((each for each in batch.steps if each.operation == step.id), None) for step in route]
            report, row = pb.Progress(batch=batch.id, size=size, state=DONE), rows.get(stage, rows[max(rows)])
            if stage == len(route):
                if batch.steps and batch.end <= self._planned_from and size == batch.size:
                    continue  # the plan has it as finished already
            else:
                done, step = counts.passed[stage] - ahead, steps[stage]
                is_open = stage in rows and row.count_of_parts().is_running
                is_next = done == 0 and not (ahead and step)
                report.operation, report.state = route[stage].id, WAITING
                if done > 0 or (is_open and (is_next or self._may_run(step, stage, busy))):
                    busy.add((stage, step.machine if step else ""))
                    self._set_running(report, order, product, stage, done, is_planned=step is not None)
                    if stage in rows and not ahead:
                        self._add_facts(report, row, step, is_alone=len(batches) == 1)
                elif stage == 0 and step:
                    yield from ((each, row) for each in self.not_begun([batch], order))
                    continue
            if len(batches) == 1:
                yield from self._earlier_runs(report, route, steps, {n: own for n, own in rows.items() if n < stage})
            yield report, row
        for lost in batches[len(sizes) :]:
            yield pb.Progress(batch=lost.id, operation=route[0].id, state=WAITING), rows[max(rows)]

    def _set_running(
        self, report: pb.Progress, order: pb.Order, product: pb.Product, stage: int, done: int, *, is_planned: bool
    ) -> None:
        """`done` of the batch's parts have passed the operation. It is negative while a batch ahead is still there."""
        report.state = RUNNING
        if (done > 0 or not is_planned) and any(mode.unit_time for mode in product.operations[stage].modes):
            report.parts_done = done
        if stage == len(product.operations) - 1 and done > 0 and order.to_stock and self._books_finished:
            _take_from_stock(report, product, done)

    def _earlier_runs(
        self,
        report: pb.Progress,
        route: Sequence[pb.Operation],
        steps: Sequence[Step | None],
        rows: dict[int, Confirmation],
    ) -> Iterator[tuple[pb.Progress, Confirmation]]:
        """Yields the machines and times of a lone batch's finished runs. Those of its last go into `report`."""
        for stage, row in rows.items():
            step = steps[stage]
            fact = report if stage == len(route) - 1 else pb.Progress(state=DONE)
            if not (step and step.begun and step.end <= self._planned_from):
                self._add_facts(fact, row, step, is_alone=True)
            if fact is not report and fact != pb.Progress(state=DONE):
                fact.batch, fact.operation = report.batch, route[stage].id
                yield fact, row

    def _lag(self, batch: Batch) -> tuple[int, int, float]:
        """Returns a key by which the batch that the plan has furthest on comes first."""
        begun = [step for step in batch.steps if step.start < self._now]
        return -sum(step.end <= self._now for step in begun), -len(begun), begun[-1].end if begun else batch.start

    def _may_run(self, step: Step | None, stage: int, busy: set[tuple[int, str]]) -> bool:
        """Says whether the plan has started the step by now, and no batch ahead is still on its machine."""
        if not step or step.start >= self._now:
            return False
        return step.machine in self._parallel or (stage, step.machine) not in busy

    def _add_facts(self, report: pb.Progress, row: Confirmation, step: Step | None, *, is_alone: bool) -> None:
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


def _take_from_stock(report: pb.Progress, product: pb.Product, done: int) -> None:
    """An unfinished batch's good parts are in stock already. They count with the batch, unless they have gone."""
    there = max(0, min(done, product.on_hand))
    product.on_hand -= there
    report.size -= done - there
    if report.parts_done:
        report.parts_done = there
