"""Ties each row of a dispatch list to its run, and makes sure that what was planned has not been typed over."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from lotwise.v1.problem_pb2 import PROGRESS_STATE_WAITING, Progress, ProgressState
from lotwise.v1.solution_pb2 import Batch, Solution, Step
from lotwise_client.sheets.actuals.times import Timeline
from lotwise_client.sheets.grid.cells import Row
from lotwise_client.sheets.layout import replan
from lotwise_client.sheets.layout.schema import Column, Level, Sheet, instant
from lotwise_client.sheets.plan_layout import floor_lists
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings
from lotwise_client.sheets.tables.slots import Binding, ColumnSlot
from lotwise_client.sheets.values import kinds
from lotwise_client.sheets.values.context import Misfit, show

BATCH = Column("Batch", "batch", kinds.ID, "", required=True)
_OPERATION = Column("Operation", "operation", kinds.ID, "", required=True)
_PLANNED = (
    Column("Machine", "planned.machine", kinds.ID, ""),
    Column("Quantity", "planned.size", kinds.WHOLE, ""),
    *instant("Start", "planned.start", kinds.SHOP_TIME, ""),
    *instant("End", "planned.end", kinds.SHOP_TIME, ""),
)
_READ = (BATCH, _OPERATION, *_PLANNED, *replan.ACTUALS)
_FOR_PEOPLE = [
    Column(column.title, "", kinds.TEXT, "")
    for column in floor_lists.DISPATCH.columns
    if column.title not in {each.title for each in _READ}
]
LIST = Sheet("Dispatch", "A dispatch list, as it is read.", (Level("", (*_READ, *_FOR_PEOPLE)),))


@dataclass(eq=False)
class DispatchRun:
    """A step of the plan, with its row if the lists have one."""

    order: str
    batch: Batch
    step: Step
    binding: Binding | None = None
    row: Row | None = None
    report: Progress | None = None

    @property
    def has_begun(self) -> bool:
        return self.report is not None and self.report.state != PROGRESS_STATE_WAITING

    def say(self, state: ProgressState.ValueType) -> "DispatchRun":
        self.report = Progress(batch=self.batch.id, operation=self.step.operation, state=state)
        return self

    def filled(self) -> list[ColumnSlot]:
        slots = self.binding.slots if self.binding else []
        return [slot for slot in slots if self.row and is_filled(slot, self.row)]

    def place(self) -> str:
        """Its first actual, or else its batch."""
        return (self.filled() or self.binding.slots)[0].place(self.row) if self.binding and self.row else ""


def is_filled(slot: ColumnSlot, row: Row) -> bool:
    """People put a dash for "nothing"."""
    return slot.column in replan.ACTUALS and row.cells.get(slot.index, "-") not in ("-", "–", "—")


def match_rows(
    bindings: Iterable[Binding], plan: Solution, timeline: Timeline, cells: CellReader, findings: Findings
) -> list[list[DispatchRun]]:
    """The runs of each batch, along its route."""
    batches = [
        [DispatchRun(order.order, batch, step) for step in batch.steps]
        for order in plan.orders
        for batch in order.batches
    ]
    every = [run for runs in batches for run in runs]
    by_name = {(_key(run.batch.id), _key(run.step.operation)): run for run in every}
    by_name |= {(run.batch.id, run.step.operation): run for run in every}
    for binding in bindings:
        batch_slot, operation_slot = binding.slots[:2]
        for row in binding.rows:
            batch, operation = cells.read(batch_slot, row), cells.read(operation_slot, row)
            if batch is None or operation is None:
                continue
            run = by_name.get((batch, operation)) or by_name.get((_key(batch), _key(operation)))
            if run is None:
                text = f"The plan has no batch {show(batch)} with an operation {show(operation)}."
                findings.fault("unknown_reference", batch_slot.place(row), f"{text} Is this list of another plan?")
            elif run.row:
                findings.fault("repeated", batch_slot.place(row), f"This run is also at {run.place()}. Keep one.")
            else:
                run.binding, run.row = binding, row
                _check_planned(run, binding, row, timeline, cells, findings)
    return batches


def _key(name: str) -> str:
    """A CSV file that was opened and saved has lost its leading zeros."""
    return name.lstrip("0") if name.isdecimal() else name


def _check_planned(
    run: DispatchRun, binding: Binding, row: Row, timeline: Timeline, cells: CellReader, findings: Findings
) -> None:
    for slot in binding.slots:
        if slot.column in _PLANNED and (value := cells.read(slot, row)) is not None:
            title = slot.column.title
            try:
                if planned := _other_than(value, title, run, timeline):
                    advice = f"Put what happened under Actual {title.lower()}, and what you decide in the sheet Pins"
                    raise Misfit(f"The plan has {planned} here. {advice} of the problem.", "contradiction")
            except Misfit as misfit:
                findings.fault(misfit.code, slot.place(row), f"{title}: {misfit}")


def _other_than(value: Any, title: str, run: DispatchRun, timeline: Timeline) -> str:
    """What the plan has, unless it is this value."""
    if title == "Machine":
        return "" if _key(value) == _key(run.step.machine) else show(run.step.machine)
    if title == "Quantity":
        return "" if value == run.batch.size else str(run.batch.size)
    planned = timeline.of_plan(run.step.start if title == "Start" else run.step.end)
    return "" if timeline.shows(value, planned) else timeline.show(planned)
