"""Finds how much open time a run under way still needs: as reported, or else as planned, or else as usual.

For a staffed run that is the time in which its machine is open and it has its people.
"""

from lotwise_models.compile.assignments import clipped, covered
from lotwise_models.compile.replan.baseline import Baseline
from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.lookup import mode_or_first
from lotwise_models.compile.replan.past_staff import lost_time, possible_time
from lotwise_models.compile.replan.records import BatchRecord, BegunRun, PlannedStep
from lotwise_models.instance import Operation
from lotwise_models.primitives.spans import length, without
from lotwise_models.primitives.workforce import Staff


def time_left(context: ReplanContext, baseline: Baseline, operation: Operation, batch: BatchRecord) -> int:
    """Returns the open time that the batch's last run needs from `now` on."""
    run, report = batch.runs[-1], batch.reports.get(len(batch.runs) - 1)
    mode = mode_or_first(operation, run.machine)
    if report and (reported := report.time_needed(operation, mode, batch.size)) is not None:
        return max(0, reported)
    usual = operation.run_time(mode, batch.size)
    staff = baseline.run_staff(operation, run.machine, batch.planned_step(len(batch.runs) - 1))
    left = _estimate_time_left(context, baseline, batch, staff, usual)
    if report and report.parts_done:
        context.faults.no_effect(report.place, "parts_done", "the run has no unit_time. Give time_left")
    if report and report.parts_done == 0:
        left = max(left, usual - mode.batch_time)
    if report and left <= 0:
        text = "by its usual time the run is over, so it is taken to end now. Give time_left if it will not."
        context.faults.warn("run_overdue", report.place, "", text)
    return max(0, left)


def _estimate_time_left(
    context: ReplanContext, baseline: Baseline, batch: BatchRecord, staff: tuple[Staff, ...], usual: int
) -> int:
    """Returns the run's whole time less the work done so far, which is negative if the run is overdue.

    The whole time is the baseline's if the run has its planned machine and size, and otherwise the `usual` one.
    """
    stage, run = len(batch.runs) - 1, batch.runs[-1]
    open_time = context.instance.open_time(run.machine, staff)
    planned, report = batch.planned_step(stage), batch.reports.get(stage)
    planned_before_zero = open_time.worked_before_zero(planned.before_zero) if planned else 0
    before_zero = (
        open_time.worked_before_zero(report.before_zero) if report and report.has_times else planned_before_zero
    )
    spent = open_time.worked(run.start, context.now)
    same_size = batch.planned and (batch.planned.size, batch.planned.counted) == (batch.size, batch.counted)
    if not (same_size and planned and planned.machine == run.machine):
        return usual - spent - before_zero
    if planned.is_clipped:
        before_zero = planned_before_zero
    if clipped(planned.staff, planned.start, planned.end):
        time, spent = _by_named_staff(context, baseline, run, planned, staff)
    elif not staff and (open_as_planned := baseline.open_time(run.machine)) is not None:
        time = planned_before_zero + open_as_planned.worked(planned.start, planned.end)
        return time - min(spent, open_as_planned.worked(run.start, context.now)) - before_zero
    else:
        time = open_time.worked(planned.start, planned.end)
    # The baseline may not show all of the run's time, so allow the usual time unless the run was a fact then.
    time += planned_before_zero
    return (time if planned.was_fact else max(time, usual)) - spent - before_zero


def _by_named_staff(
    context: ReplanContext, baseline: Baseline, run: BegunRun, planned: PlannedStep, staff: tuple[Staff, ...]
) -> tuple[int, int]:
    """Returns a run's planned time and the time spent on it, where the baseline's people show when it was to go on.

    They show that only from the baseline's own `now`: it may name nobody for work that was past by then.
    """
    open_time, named = (
        context.instance.open_time(run.machine, staff),
        clipped(planned.staff, planned.start, planned.end),
    )
    known_from = min(max(planned.start, baseline.now), planned.end)
    ahead = covered(clipped(named, known_from, planned.end))
    time = length(possible_time(open_time, covered(named), planned.start, known_from)) + length(ahead)
    idle = lost_time(context.instance, run.machine, staff, clipped(named, run.start, context.now))
    if run.start == planned.start:
        idle += without([(known_from, planned.end)], ahead)
    return time, length(without(possible_time(open_time, covered(named), run.start, context.now), sorted(idle)))
