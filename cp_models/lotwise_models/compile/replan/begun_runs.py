"""Works out which runs of an order have begun, and their times, from its reports and the baseline."""

from lotwise_models.compile.replan.baseline import Baseline
from lotwise_models.compile.replan.progress import DONE, RUNNING, WAITING
from lotwise_models.compile.replan.records import (
    Abandoned,
    BatchDraft,
    Context,
    OrderDraft,
    PastRun,
    mode_like,
    mode_number,
)
from lotwise_models.compile.replan.time_left import time_left
from lotwise_models.instance import NO_MODE, OUTSIDE
from lotwise_models.wording import quote


def write_history(context: Context, baseline: Baseline, draft: OrderDraft) -> list[Abandoned]:
    """Fills in each batch's runs. Returns those under way that can never end."""
    touched = (batch for batch in draft.batches if batch.reports or _was_to_begin(batch, context.now))
    abandoned = [_BatchHistory(context, baseline, draft, batch).write() for batch in touched]
    return [run for run in abandoned if run]


def _was_to_begin(batch: BatchDraft, now: int) -> bool:
    planned = batch.planned
    return planned is not None and (planned.start < now or any(step and step.begun for step in planned.steps))


class _BatchHistory:
    def __init__(self, context: Context, baseline: Baseline, draft: OrderDraft, batch: BatchDraft) -> None:
        self._context, self._baseline, self._draft, self._batch = context, baseline, draft, batch
        self._now, self._route, self._machines = context.now, draft.route, context.instance.machines
        self._reported, self._begun = self._count_runs()

    def write(self) -> Abandoned | None:
        batch, abandoned = self._batch, None
        batch.runs = [self._run(stage) for stage in range(self._begun)]
        if self._reported:
            self._fit_estimates()
        self._set_departures()
        if self._is_under_way() and not self._set_end(batch.runs[-1]):
            abandoned = self._abandon(batch.runs.pop())
            if not batch.runs and batch.start == self._now:
                batch.start = None
        return abandoned

    def _count_runs(self) -> tuple[int, int]:
        """How many runs have begun by the reports, and how many in all."""
        reports = self._batch.reports
        steps = enumerate(self._batch.planned.steps if self._batch.planned else ())
        planned = max((stage + 1 for stage, step in steps if step and step.begun), default=0)
        for stage in sorted(reports):
            if reports[stage].state != DONE:
                begun = stage + (reports[stage].state == RUNNING)
                return begun, begun
        reported = max(reports, default=-1) + 1
        onward = self._batch.planned_step(reported)
        outdated = onward is not None and onward.settled  # the baseline's own past goes further
        return reported, max(reported, planned) if outdated or not reports else reported

    def _is_under_way(self) -> bool:
        stage = self._begun - 1
        if stage < 0 or stage >= self._reported:
            return stage >= 0 and self._batch.runs[stage].end > self._now
        return stage in self._batch.reports and self._batch.reports[stage].state == RUNNING

    def _run(self, stage: int) -> PastRun:
        report, planned = self._batch.reports.get(stage), self._batch.planned_step(stage)
        machine = self._machine_of(stage)
        assumed, settled = stage >= self._reported, planned is not None and planned.settled
        if planned and not report and planned.machine == machine:
            return PastRun(machine, planned.setup_start, planned.start, planned.end, assumed=assumed, settled=settled)
        start, end = (report.start, report.end) if report else (None, None)
        setup_start = report.setup_start if report else None
        usual = self._usual_time(stage, machine)
        setup = planned.start - planned.setup_start if planned and planned.machine == machine else 0
        if start is None and setup_start is not None:
            start = min(setup_start + setup, self._now if end is None else end)
        if start is None and end is not None:
            start = planned.start if planned and planned.start < end else max(0, end - usual)
        if start is None and planned:
            start, end = planned.start, planned.end
        elif start is None:
            is_seen = self._reported_machine(stage) is not None and not (report and report.state == RUNNING)
            start, end = max(0, self._now - usual * is_seen), self._now
        elif end is None and planned and (planned.machine, planned.start) == (machine, start):
            end = planned.end
        elif end is None:
            open_time = self._machines[machine].open_time
            left = max(0, usual - open_time.worked_before_zero(report.early if report else 0))
            end = self._now if (end := open_time.finish(start, left, self._now)) is None else end
        setup_start = max(0, start - setup) if setup_start is None else setup_start
        return PastRun(machine, setup_start, start, end, assumed=assumed, settled=settled)

    def _reported_machine(self, stage: int) -> int | None:
        report, onward = self._batch.reports.get(stage), self._batch.reports.get(stage + 1)
        if report and report.machine is not None:
            return report.machine
        if onward and onward.state == WAITING and mode_number(self._route[stage + 1], onward.machine) == NO_MODE:
            return onward.machine
        return None

    def _machine_of(self, stage: int) -> int:
        """The machine of a begun run. Where nothing tells, it is the first that could have done it."""
        report, planned = self._batch.reports.get(stage), self._batch.planned_step(stage)
        if (reported := self._reported_machine(stage)) is not None:
            return reported
        if planned and planned.machine is not None:
            return planned.machine
        modes = self._route[stage].modes
        if planned:
            text = f"this run has begun, but there is no machine {quote(planned.machine_id)}. Keep it, with a downtime."
            self._context.faults.error("unknown_reference", planned.place, "machine", text)
        elif report and (report.state == RUNNING or report.is_dated) and len(modes) > 1:
            self._context.faults.error("missing", report.place, "machine", "machine is empty. Say which has the run.")
        return modes[0].machine

    def _usual_time(self, stage: int, machine: int) -> int:
        return self._route[stage].run_time(mode_like(self._route[stage], machine), self._batch.size)

    def _fit_estimates(self) -> None:
        """Moves the times that nobody reported in between those that somebody did, and before now."""
        runs, reports = self._batch.runs[: self._reported], self._batch.reports
        dated = {stage for stage, report in reports.items() if report.is_dated}
        for stage in range(1, len(runs)):
            if stage not in dated and not self._as_planned(stage - 1) and self._batch.planned_step(stage):
                _shift(runs[stage], max(0, runs[stage - 1].end - runs[stage].start))
        limit = self._now
        for stage, run in reversed(list(enumerate(runs))):
            running = stage in reports and reports[stage].state == RUNNING
            if stage not in dated and run.start >= limit:
                lead = self._time_spent(stage, run.machine) if running else run.end - run.start
                _shift(run, max(0, limit - lead) - run.start)
            if not running and (stage not in reports or reports[stage].end is None):
                run.end = max(run.start, min(run.end, limit))
            limit = run.start

    def _as_planned(self, stage: int) -> bool:
        run, planned = self._batch.runs[stage], self._batch.planned_step(stage)
        return (
            planned is not None
            and run.start == planned.start
            and run.end == planned.end
            and run.machine == planned.machine
        )

    def _set_departures(self) -> None:
        batch, runs, move = self._batch, self._batch.runs, self._context.instance.move
        if runs and not (batch.planned and batch.planned.start <= runs[0].start and self._started_as_planned(0)):
            batch.start = max(0, runs[0].start - move(OUTSIDE, runs[0].machine).time)
        elif batch.planned and (runs or (batch.planned.start < self._now and not batch.reports)):
            batch.start = batch.planned.start
        for stage, run in enumerate(runs[:-1]):
            planned = batch.planned_step(stage)
            kept = planned and self._as_planned(stage) and self._started_as_planned(stage + 1)
            run.leave = planned.leave if planned and kept else run.end
        if runs and not self._is_under_way() and (leave := self._last_leave(runs[-1])) < self._now:
            runs[-1].leave = leave

    def _started_as_planned(self, stage: int) -> bool:
        planned = self._batch.planned_step(stage)
        return planned is not None and planned.start == self._batch.runs[stage].start

    def _last_leave(self, run: PastRun) -> int:
        """When the batch left its last run's machine. Any time from now on means that it has not."""
        stage, planned = self._begun - 1, self._batch.planned_step(self._begun - 1)
        last = stage == len(self._route) - 1
        if not last and not run.assumed and self._machines[run.machine].blocking:
            return self._now
        if planned and self._as_planned(stage):
            return planned.leave
        passed = self._batch.reports[stage].ended_early if stage in self._batch.reports else 0
        rest = self._route[stage].min_wait - passed - self._context.instance.move(run.machine, OUTSIDE).time
        return run.end + (max(0, rest) if last else 0)

    def _time_spent(self, stage: int, machine: int) -> int:
        """On a run under way, as far as its report tells."""
        operation = self._route[stage]
        left = self._batch.reports[stage].time_needed(operation, mode_like(operation, machine), self._batch.size)
        return 0 if left is None else max(0, self._usual_time(stage, machine) - left)

    def _set_end(self, run: PastRun) -> bool:
        """Gives a run under way its end. False if its machine closes for good before then."""
        left = time_left(self._context, self._baseline, self._route[self._begun - 1], self._batch)
        end = self._machines[run.machine].open_time.finish(self._now, left, 2 * self._context.instance.horizon)
        run.end = self._now if end is None else end
        return end is not None

    def _abandon(self, run: PastRun) -> Abandoned:
        order, batch, operation = self._draft.order, self._batch, self._route[self._begun - 1]
        text = (
            f"machine {quote(self._machines[run.machine].id)} closes for good before batch {quote(batch.id)} is "
            f"through operation {quote(operation.id)}, so the batch does that operation again."
        )
        self._context.faults.warn("run_abandoned", self._draft.place, "", text)
        times = run.setup_start, run.start, run.end
        return Abandoned(order.id, order.product.id, batch.id, batch.size, operation, run.machine, *times)


def _shift(run: PastRun, by: int) -> None:
    run.setup_start, run.start, run.end = max(0, run.setup_start + by), run.start + by, run.end + by
