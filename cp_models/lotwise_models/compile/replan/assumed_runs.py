"""Holds the runs that were assumed to have gone to plan against the reports on other batches."""

from collections import defaultdict
from collections.abc import Iterator

from lotwise_models.compile.faults import TOP
from lotwise_models.compile.replan.baseline import Baseline
from lotwise_models.compile.replan.records import BatchDraft, Context, OrderDraft, PastRun, PlannedStep
from lotwise_models.instance import OUTSIDE
from lotwise_models.presolve.links import components_first
from lotwise_models.primitives.open_time import FOREVER
from lotwise_models.wording import listing, quote


class _Reported:
    """What the reports say of one machine."""

    def __init__(self) -> None:
        self._loads: dict[int, PastRun] = {}  # by their planned start
        self._taken_at = FOREVER  # the first start of a run that is still under way
        self._next_due_at = FOREVER  # or its planned start, if that is earlier: what was to follow it has not begun

    def add(self, context: Context, run: PastRun, planned: PlannedStep | None) -> None:
        machine = context.instance.machines[run.machine]
        planned_start = planned.start if planned and planned.machine == run.machine else None
        if machine.shared_loads and planned_start is not None:
            self._loads.setdefault(planned_start, run)
        if run.end > context.now and not machine.unlimited:
            self._taken_at = min(self._taken_at, run.start)
            self._next_due_at = min(self._next_due_at, run.start, FOREVER if planned_start is None else planned_start)

    def reconcile(self, context: Context, baseline: Baseline, run: PastRun) -> bool:
        """Makes an assumed run agree with the reports. False if it cannot have begun."""
        if run.settled and run.end <= baseline.now:
            return True
        if mate := self._loads.get(run.start):
            if (run.start, run.end) != (mate.start, mate.end):
                run.setup_start, run.start, run.end = mate.setup_start, mate.start, mate.end
                run.leave = run.end if run.end < context.now else None
            return True
        if run.start >= self._next_due_at:
            return run.settled
        overlapped_before = run.settled and self._taken_at < baseline.now
        if self._taken_at <= context.now < run.end and not overlapped_before:
            run.end, run.leave = self._taken_at, None
        return True


def review_assumptions(context: Context, baseline: Baseline, drafts: list[OrderDraft]) -> None:
    if any(batch.reports for draft in drafts for batch in draft.batches):
        _withdraw_the_impossible(context, baseline, drafts)
        _warn_of_the_rest(context, baseline, drafts)
    _end_loads_together(context, drafts)
    _warn_of_closed_time(context, baseline, drafts)


def _runs(drafts: list[OrderDraft]) -> Iterator[tuple[OrderDraft, BatchDraft, int, PastRun]]:
    return ((draft, batch, *run) for draft in drafts for batch in draft.batches for run in enumerate(batch.runs))


def _withdraw_the_impossible(context: Context, baseline: Baseline, drafts: list[OrderDraft]) -> None:
    reported = [_Reported() for _ in context.instance.machines]
    for _, batch, stage, run in _runs(drafts):
        if stage in batch.reports:
            reported[run.machine].add(context, run, batch.planned_step(stage))
    done: set[int] = set()
    for position in components_first(context.instance.orders):
        draft = drafts[position]
        supplied = done.issuperset(draft.order.components)
        for batch in draft.batches:
            if not (supplied or batch.reports or _left_long_ago(batch, baseline)):
                batch.start, batch.runs = None, []
            for stage, run in enumerate(batch.runs):
                if run.assumed and not reported[run.machine].reconcile(context, baseline, run):
                    _cut(context, batch, stage)
                    break
                if run.end > context.now:
                    _cut(context, batch, stage + 1)
        if _is_done(context, draft):
            done.add(position)


def _left_long_ago(batch: BatchDraft, baseline: Baseline) -> bool:
    """Whether the baseline had it as a fact that the batch has left the store."""
    if batch.runs and batch.runs[0].settled:
        return True
    return baseline.is_replan and batch.start is not None and batch.start < baseline.now


def _is_done(context: Context, draft: OrderDraft) -> bool:
    done = (b.size for b in draft.batches if len(b.runs) == len(draft.route) and b.runs[-1].end <= context.now)
    return sum(done) >= draft.order.quantity


def _cut(context: Context, batch: BatchDraft, begun: int) -> None:
    del batch.runs[begun:]
    if not batch.runs:
        batch.start = None
    elif batch.runs[-1].end > context.now or context.instance.machines[batch.runs[-1].machine].blocking:
        batch.runs[-1].leave = None


def _end_loads_together(context: Context, drafts: list[OrderDraft]) -> None:
    loads = defaultdict(list)
    for _, batch, stage, run in _runs(drafts):
        if stage == 0 and (batch.start or 0) > run.start:  # its load was reported to have begun early
            batch.start = max(0, run.start - context.instance.move(OUTSIDE, run.machine).time)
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
