"""Points out reports that were left in the problem from the replan before, and now hold their batches back."""

from lotwise_models.compile.replan.baseline import Baseline
from lotwise_models.compile.replan.progress import DONE, RUNNING
from lotwise_models.compile.replan.records import BatchDraft, Context, OrderDraft, mode_like


def warn_of_old_news(context: Context, baseline: Baseline, drafts: list[OrderDraft]) -> None:
    if context.now <= baseline.now:
        return
    for draft in drafts:
        for batch in draft.batches:
            stage = len(batch.runs) - 1
            if stage not in batch.reports or stage + 1 in batch.reports:
                continue
            if effect := _effect_of_old_report(context, baseline, draft, batch, stage):
                text = (
                    f"this was known at {context.instant(baseline.now)}, when the baseline was planned. It is taken "
                    f"to be so still, and {effect}. If the batch has gone on to plan, remove the report."
                )
                context.faults.warn("old_report", batch.reports[stage].place, "", text)


def _effect_of_old_report(
    context: Context, baseline: Baseline, draft: OrderDraft, batch: BatchDraft, stage: int
) -> str:
    report, planned, onward = batch.reports[stage], batch.planned_step(stage), batch.planned_step(stage + 1)
    if planned is None or not planned.settled:
        return ""
    if report.state == DONE and planned.end <= baseline.now and onward and onward.begun:
        return "the next operation not to have begun"
    operation, machine = draft.route[stage], batch.runs[stage].machine
    left = report.time_needed(operation, mode_like(operation, machine), batch.size)
    if report.state == RUNNING and left is not None:
        then = baseline.open_time(machine) or context.instance.machines[machine].open_time
        if then.worked(baseline.now, planned.end) == left:
            return "the run to have got no further"
    return ""
