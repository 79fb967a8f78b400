"""A filled row of a dispatch list, as a report."""

from lotwise.v1.problem_pb2 import PROGRESS_STATE_DONE as DONE
from lotwise.v1.problem_pb2 import PROGRESS_STATE_RUNNING as RUNNING
from lotwise.v1.problem_pb2 import PROGRESS_STATE_WAITING as WAITING
from lotwise.v1.problem_pb2 import Progress
from lotwise_client.sheets.actuals.runs import DispatchRun
from lotwise_client.sheets.actuals.times import Timeline
from lotwise_client.sheets.tables.cell_reader import CellReader
from lotwise_client.sheets.tables.findings import Findings
from lotwise_client.sheets.tables.slots import ColumnSlot
from lotwise_client.sheets.values.context import Misfit
from lotwise_client.sheets.values.dates import ShopTime


def read_report(run: DispatchRun, timeline: Timeline, cells: CellReader, findings: Findings) -> Progress | None:
    """None if the row is blank, or has a fault."""
    if not (run.row and (slots := run.filled())):
        return None
    report, before = Progress(batch=run.batch.id, operation=run.step.operation), len(findings.faults)
    for slot in slots:
        try:
            if (value := cells.read(slot, run.row)) is None:
                return None
            _store(report, slot, value, run, timeline)
        except Misfit as misfit:
            findings.fault(misfit.code, slot.place(run.row), f"{slot.column.title}: {misfit}")
    if len(findings.faults) > before:
        return None
    try:
        _settle_state(report, run, timeline)
    except Misfit as misfit:
        findings.fault(misfit.code, run.place(), str(misfit))
        return None
    return report


def time_of(report: Progress, name: str, timeline: Timeline) -> int | None:
    """The report's "start" or "end"."""
    if report.HasField(f"{name}_at"):  # type: ignore[arg-type]
        return timeline.of_moment(getattr(report, f"{name}_at"))
    return timeline.of_problem(getattr(report, name)) if report.HasField(name) else None  # type: ignore[arg-type]


def _store(report: Progress, slot: ColumnSlot, value: object, run: DispatchRun, timeline: Timeline) -> None:
    field = slot.column.field
    if field == "size" and not value:
        advice = "write waiting under Actual state, at the batch's first operation, and leave its other actuals empty"
        raise Misfit(f"A batch has at least one part. To have it made from the beginning, {advice}.", "out_of_range")
    if field == "time_left" and report.HasField("parts_done"):
        raise Misfit("Parts done is filled in too. Keep one.", "contradiction")
    if not isinstance(value, ShopTime):
        setattr(report, field, value)
        return
    start, end = timeline.of_plan(run.step.start), timeline.of_plan(run.step.end)
    if field == "start_at":
        report.start_at.CopyFrom(timeline.settle(value, start))
    else:
        began = time_of(report, "start", timeline)
        report.end_at.CopyFrom(timeline.settle(value, end if began is None else began + end - start, began))


def _settle_state(report: Progress, run: DispatchRun, timeline: Timeline) -> None:
    has_start, has_end, has_rest = (report.WhichOneof(name) for name in ("start_time", "end_time", "remainder"))
    if report.state == WAITING and len(run.filled()) > 1:
        raise Misfit("The run is waiting, so it has no other actuals. Clear them, or the state.", "contradiction")
    if report.state == RUNNING and has_end:
        raise Misfit("The run has an Actual end, and is running. Clear one.", "contradiction")
    if has_end or report.state == DONE:
        _finish(report, run)
    elif has_start or has_rest:
        report.state = RUNNING
    elif not report.state:
        if timeline.of_plan(run.step.end) > timeline.now:
            advice = "Fill in Actual start, Actual end or Actual state too"
            raise Misfit(f"The run was not due to end yet, so it is not clear how far it is. {advice}.", "missing")
        report.state = DONE


def _finish(report: Progress, run: DispatchRun) -> None:
    """People also fill in Parts done and Time left for a run that has ended. That may say nothing new."""
    if report.time_left:
        raise Misfit("The run is done, and has Time left. Clear one.", "contradiction")
    if report.HasField("parts_done") and report.parts_done != (report.size or run.batch.size):
        advice = "If the others are lost, put the good parts under Actual quantity. If it goes on, clear its end"
        raise Misfit(f"The run is done, and Parts done is not the whole batch. {advice}.", "contradiction")
    report.ClearField("remainder")
    report.state = DONE
