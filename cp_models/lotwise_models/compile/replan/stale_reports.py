"""Warns of stale reports: ones that were left in the problem from the replan before.

A report describes the shop at `now`, so a stale one holds its batch where it was. It is recognised by saying just what
the baseline already had as a fact. The report is still obeyed.
"""

from lotwise_models.compile.assignments import clipped, covered
from lotwise_models.compile.replan.baseline import Baseline
from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.lookup import mode_or_first
from lotwise_models.compile.replan.progress import DONE, RUNNING
from lotwise_models.compile.replan.records import BatchRecord, OrderRecord
from lotwise_models.primitives.spans import length


def warn_of_stale_reports(context: ReplanContext, baseline: Baseline, records: list[OrderRecord]) -> None:
    if context.now <= baseline.now:
        return
    for record in records:
        for batch in record.batches:
            stage = len(batch.runs) - 1
            if stage not in batch.reports or stage + 1 in batch.reports:
                continue
            if effect := _effect_if_stale(context, baseline, record, batch, stage):
                text = (
                    f"this was known at {context.moment(baseline.now)}, when the baseline was planned. It is taken "
                    f"to be so still, and {effect}. If the batch has gone on to plan, remove the report."
                )
                context.faults.warn("old_report", batch.reports[stage].place, "", text)


def _effect_if_stale(
    context: ReplanContext, baseline: Baseline, record: OrderRecord, batch: BatchRecord, stage: int
) -> str:
    """Returns the words for what a stale report does to its batch, or an empty string if it is not stale."""
    report, planned, following = batch.reports[stage], batch.planned_step(stage), batch.planned_step(stage + 1)
    if planned is None or not planned.was_fact:
        return ""
    if report.state == DONE and planned.end <= baseline.now and following and following.begun:
        return "the next operation not to have begun"
    operation, machine = record.route_of(batch)[stage], batch.runs[stage].machine
    left = report.time_needed(operation, mode_or_first(operation, machine), batch.size)
    if report.state == RUNNING and left is not None:
        open_as_planned = baseline.open_time(machine) or context.instance.machines[machine].open_time
        staffed = length(covered(clipped(planned.staff, baseline.now, planned.end)))
        if (staffed or open_as_planned.worked(baseline.now, planned.end)) == left:
            return "the run to have got no further"
    return ""
