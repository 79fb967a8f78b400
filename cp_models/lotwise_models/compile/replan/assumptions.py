"""Holds the runs that were assumed to have gone to plan against the reports on other batches."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from lotwise_models.compile.faults import TOP
from lotwise_models.compile.replan.baseline import Baseline
from lotwise_models.compile.replan.drafts import BatchDraft, Context, OrderDraft, PastRun
from lotwise_models.presolve.workload import components_first
from lotwise_models.wording import listing, quote


class _Reported(NamedTuple):
    run: PastRun
    planned_start: int | None  # on the same machine


def review_assumptions(context: Context, baseline: Baseline, drafts: list[OrderDraft]) -> None:
    if any(batch.reports for draft in drafts for batch in draft.batches):
        _withdraw_the_impossible(context, drafts)
        _warn_of_the_rest(context, baseline, drafts)
    _end_loads_together(context, drafts)
    _warn_of_closed_time(context, baseline, drafts)


def _runs(drafts: list[OrderDraft]) -> Iterator[tuple[OrderDraft, BatchDraft, int, PastRun]]:
    return ((draft, batch, *run) for draft in drafts for batch in draft.batches for run in enumerate(batch.runs))


def _withdraw_the_impossible(context: Context, drafts: list[OrderDraft]) -> None:
    machines = context.instance.machines
    reported = defaultdict(list)
    for _, batch, stage, run in _runs(drafts):
        machine, planned = machines[run.machine], batch.planned_step(stage)
        if stage in batch.reports and not machine.unlimited and (run.end > context.now or machine.shared_loads):
            start = planned.start if planned and planned.machine == run.machine else None
            reported[run.machine].append(_Reported(run, start))
    for position in components_first(context.instance.orders):
        draft = drafts[position]
        supplied = all(_is_done(context, drafts[part]) for part in draft.order.components)
        for batch in draft.batches:
            if not supplied and not batch.reports:
                batch.start, batch.runs = None, []
            for stage, run in enumerate(batch.runs):
                if run.assumed and not _reconcile(context, run, reported[run.machine]):
                    _cut(context, batch, stage)
                    break
                if run.end > context.now:
                    _cut(context, batch, stage + 1)


def _is_done(context: Context, draft: OrderDraft) -> bool:
    done = (b.size for b in draft.batches if len(b.runs) == len(draft.route) and b.runs[-1].end <= context.now)
    return sum(done) >= draft.order.quantity


def _reconcile(context: Context, run: PastRun, reported: list[_Reported]) -> bool:
    """Makes an assumed run agree with those reported on its machine. False if it cannot have begun."""
    shared, planned_start = context.instance.machines[run.machine].shared_loads, run.start
    for other, other_planned_start in reported:
        if shared and other_planned_start == planned_start:
            if (run.start, run.end) != (other.start, other.end):
                run.setup_start, run.start, run.end = other.setup_start, other.start, other.end
                run.leave = run.end if run.end < context.now else None
            return True
    for other, other_planned_start in reported:
        if other.end > context.now:
            if run.start >= min(other.start, other.start if other_planned_start is None else other_planned_start):
                return False
            if run.end > context.now:
                run.end = run.leave = other.start
    return True


def _cut(context: Context, batch: BatchDraft, begun: int) -> None:
    del batch.runs[begun:]
    if not batch.runs:
        batch.start = None
    elif batch.runs[-1].end > context.now or context.instance.machines[batch.runs[-1].machine].blocking:
        batch.runs[-1].leave = None


def _end_loads_together(context: Context, drafts: list[OrderDraft]) -> None:
    loads = defaultdict(list)
    for _, batch, _, run in _runs(drafts):
        if run.end > context.now and context.instance.machines[run.machine].shared_loads:
            loads[run.machine, run.start].append(run)
        if run is not batch.runs[-1]:
            run.leave = max(run.end, run.leave or 0)
    for members in loads.values():
        end = max(run.end for run in members)
        for run in members:
            run.end = end


def _warn_of_the_rest(context: Context, baseline: Baseline, drafts: list[OrderDraft]) -> None:
    batches = [batch.id for _, batch, _, run in _runs(drafts) if run.assumed and run.end > baseline.now]
    if batches:
        names = listing([quote(name) for name in dict.fromkeys(batches)])
        text = (
            f"{len(batches):,} of the runs that the baseline starts before now had no report, and are taken to have "
            f"gone to plan. Their batches are {names}. Report as waiting any that has not begun."
        )
        context.faults.warn("assumed_to_plan", TOP, "baseline", text)


def _warn_of_closed_time(context: Context, baseline: Baseline, drafts: list[OrderDraft]) -> None:
    for draft, batch, stage, run in _runs(drafts):
        machine = context.instance.machines[run.machine]
        if not run.assumed or not baseline.now < run.end <= context.now or machine.open_time.always:
            continue
        then = baseline.open_time(run.machine)
        if then and machine.open_time.worked(run.start, run.end) < then.worked(run.start, run.end):
            text = (
                f"batch {quote(batch.id)} is taken to have done operation {quote(draft.route[stage].id)} as planned, "
                f"though machine {quote(machine.id)} was down in that time. Report its progress if it has not."
            )
            context.faults.warn("assumed_to_plan", draft.place, "", text)
