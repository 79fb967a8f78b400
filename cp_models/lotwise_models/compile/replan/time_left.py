"""The open time that a run under way still needs: as reported or, failing that, as planned or usual."""

from lotwise_models.compile.replan.baseline import Baseline
from lotwise_models.compile.replan.records import BatchDraft, Context, PastRun, mode_like
from lotwise_models.instance import Operation


def time_left(context: Context, baseline: Baseline, operation: Operation, batch: BatchDraft) -> int:
    """Of the batch's last run."""
    run, report = batch.runs[-1], batch.reports.get(len(batch.runs) - 1)
    mode = mode_like(operation, run.machine)
    if report and (reported := report.time_needed(operation, mode, batch.size)) is not None:
        return max(0, reported)
    usual = operation.run_time(mode, batch.size)
    left = _expected(context, baseline, batch, run, usual)
    if report and report.parts_done:
        context.faults.no_effect(report.place, "parts_done", "the run has no unit_time. Give time_left")
    if report and report.parts_done == 0:
        left = max(left, usual - mode.batch_time)
    if report and left <= 0:
        text = "by its usual time the run is over, so it is taken to end now. Give time_left if it will not."
        context.faults.warn("run_overdue", report.place, "", text)
    return max(0, left)


def _expected(context: Context, baseline: Baseline, batch: BatchDraft, run: PastRun, usual: int) -> int:
    stage, open_time = len(batch.runs) - 1, context.instance.machines[run.machine].open_time
    planned, report = batch.planned_step(stage), batch.reports.get(stage)
    planned_early = open_time.worked_before_zero(planned.early) if planned else 0
    early = open_time.worked_before_zero(report.early) if report and report.is_dated else planned_early
    spent = open_time.worked(run.start, context.now)
    if not (batch.planned and planned and (planned.machine, batch.planned.size) == (run.machine, batch.size)):
        return usual - spent - early
    if planned.is_cut:
        early = planned_early
    if (then := baseline.open_time(run.machine)) is not None:
        time = planned_early + then.worked(planned.start, planned.end)
        return time - min(spent, then.worked(run.start, context.now)) - early
    # A new downtime hides part of the planned time, so it is at least the usual, unless the baseline knew better.
    time = planned_early + open_time.worked(planned.start, planned.end)
    return (time if planned.settled else max(time, usual)) - spent - early
