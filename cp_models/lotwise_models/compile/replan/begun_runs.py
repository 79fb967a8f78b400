"""Reconstructs which runs of each batch have begun, on which machines and when.

A report counts first, then the baseline, then the operation's usual run time. A batch with no report is assumed to have
gone to plan. Each batch is taken by itself here; `assumed_runs.py` then compares the batches with each other.
"""

from lotwise_models.compile.assignments import clipped
from lotwise_models.compile.replan.baseline import Baseline
from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.lookup import mode_number, mode_or_first
from lotwise_models.compile.replan.progress import DONE, RUNNING, WAITING
from lotwise_models.compile.replan.records import AbandonedRun, BatchRecord, BegunRun, OrderRecord
from lotwise_models.compile.replan.time_left import time_left
from lotwise_models.instance import NO_MODE, OUTSIDE
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.wording import quote


def reconstruct_begun_runs(context: ReplanContext, baseline: Baseline, record: OrderRecord) -> list[AbandonedRun]:
    """Sets the `start` and `runs` of the order's batches. Returns the runs under way that can never end."""
    affected = (batch for batch in record.batches if batch.reports or _was_planned_to_begin(batch, context.now))
    abandoned = [_BatchReconstruction(context, baseline, record, batch).fill_in() for batch in affected]
    return [run for run in abandoned if run]


def abandon_last_run(context: ReplanContext, record: OrderRecord, batch: BatchRecord) -> AbandonedRun:
    """Takes a run under way that can never end from its batch, with a warning."""
    run = batch.runs.pop()
    if not batch.runs and batch.start == context.now:
        batch.start = None
    order, operation, machine = record.order, record.route[len(batch.runs)], context.instance.machines[run.machine]
    closes = machine.open_time.finish(context.now, run.left or 0, context.instance.latest_time) is None
    cause = "machine {} closes for good" if closes else "the people who can tend machine {} go for good"
    text = (
        f"{cause.format(quote(machine.id))} before batch {quote(batch.id)} is through operation {quote(operation.id)}, "
        "so the batch does that operation again."
    )
    context.faults.warn("run_abandoned", record.place, "", text)
    times = run.setup_start, run.start, context.now
    return AbandonedRun(order.id, order.product.id, batch.id, batch.size, operation, run.machine, *times)


def _was_planned_to_begin(batch: BatchRecord, now: int) -> bool:
    planned = batch.planned
    return planned is not None and (planned.start < now or any(step and step.begun for step in planned.steps))


class _BatchReconstruction:
    """The reconstruction of one batch's begun runs."""

    def __init__(self, context: ReplanContext, baseline: Baseline, record: OrderRecord, batch: BatchRecord) -> None:
        self._context, self._baseline, self._record, self._batch = context, baseline, record, batch
        self._now, self._route, self._machines = context.now, record.route_of(batch), context.instance.machines
        self._reported_count, self._begun_count = self._count_runs()

    def fill_in(self) -> AbandonedRun | None:
        """Writes the runs into the batch's record. Returns the last one instead if it has to be abandoned."""
        batch = self._batch
        batch.runs = [self._estimate_run(stage) for stage in range(self._begun_count)]
        if self._reported_count:
            self._fit_between_reports()
        self._set_departures()
        if self._is_under_way() and not self._set_end(batch.runs[-1]):
            return abandon_last_run(self._context, self._record, batch)
        return None

    def _count_runs(self) -> tuple[int, int]:
        """Returns how many runs the reports show to have begun, and how many have begun with the assumed ones."""
        reports = self._batch.reports
        steps = enumerate(self._batch.planned.steps if self._batch.planned else ())
        planned = max((stage + 1 for stage, step in steps if step and step.begun), default=0)
        for stage in sorted(reports):
            if reports[stage].state != DONE:
                begun = stage + (reports[stage].state == RUNNING)
                return begun, begun
        reported = max(reports, default=-1) + 1
        following = self._batch.planned_step(reported)
        report_is_outdated = following is not None and following.was_fact  # the baseline's facts go further
        return reported, max(reported, planned) if report_is_outdated or not reports else reported

    def _is_under_way(self) -> bool:
        """Says whether the batch's last begun run is still going on at `now`."""
        stage = self._begun_count - 1
        if stage < 0 or stage >= self._reported_count:
            return stage >= 0 and self._batch.runs[stage].end > self._now
        return stage in self._batch.reports and self._batch.reports[stage].state == RUNNING

    def _estimate_run(self, stage: int) -> BegunRun:
        report, planned = self._batch.reports.get(stage), self._batch.planned_step(stage)
        machine = self._machine_of(stage)
        assumed, was_fact = stage >= self._reported_count, planned is not None and planned.was_fact
        if planned and not report and planned.machine == machine:
            return BegunRun(
                machine, planned.setup_start, planned.start, planned.end, assumed=assumed, was_fact=was_fact
            )
        setup_start, setup = report.setup_start if report else None, 0
        if planned and planned.machine == machine:  # a wait after the setup counts only where it is as planned
            waits = planned.setup_end is None or setup_start == planned.setup_start
            setup = (planned.start if waits else planned.setup_end or 0) - planned.setup_start
        start, end = self._estimate_times(stage, machine, setup)
        if setup_start is None:
            kept = planned and planned.machine == machine and (planned.start == start or planned.was_set_up)
            setup_start = min(planned.setup_start, start) if planned and kept else max(0, start - setup)
        return BegunRun(machine, setup_start, start, end, assumed=assumed, was_fact=was_fact)

    def _estimate_times(self, stage: int, machine: int, setup: int) -> tuple[int, int]:
        """Returns a run's start and end: as reported, or else as planned, or else from the usual run time."""
        report, planned = self._batch.reports.get(stage), self._batch.planned_step(stage)
        setup_start, start, end = (report.setup_start, report.start, report.end) if report else (None, None, None)
        usual = self._usual_time(stage, machine)
        if start is None and setup_start is not None:
            start = min(setup_start + setup, self._now if end is None else end)
        if start is None and end is not None:
            start = planned.start if planned and planned.start < end else max(0, end - usual)
        if start is None and planned:
            return planned.start, planned.end
        if start is None:  # only a finished run on a reported machine is given a length
            ran_there = self._reported_machine(stage) is not None and not (report and report.state == RUNNING)
            return max(0, self._now - usual * ran_there), self._now
        if end is not None:
            return start, end
        if planned and (planned.machine, planned.start) == (machine, start):
            return start, planned.end
        open_time = self._open_time(stage, machine)
        left = max(0, usual - open_time.worked_before_zero(report.before_zero if report else 0))
        end = open_time.finish(start, left, self._now)
        return start, self._now if end is None else end

    def _reported_machine(self, stage: int) -> int | None:
        """Returns the machine that the reports give for a run, if any.

        A batch that waits at a machine which cannot do its next operation must have done this one there.
        """
        report, following = self._batch.reports.get(stage), self._batch.reports.get(stage + 1)
        if report and report.machine is not None:
            return report.machine
        if (
            following
            and following.state == WAITING
            and mode_number(self._route[stage + 1], following.machine) == NO_MODE
        ):
            return following.machine
        return None

    def _machine_of(self, stage: int) -> int:
        """Returns the machine of a begun run: as reported, or else as planned, or else that of the first mode."""
        report, planned = self._batch.reports.get(stage), self._batch.planned_step(stage)
        if (reported := self._reported_machine(stage)) is not None:
            return reported
        if planned and planned.machine is not None:
            return planned.machine
        modes = self._route[stage].modes
        if planned:
            text = f"this run has begun, but there is no machine {quote(planned.machine_id)}. Keep it, with a downtime."
            self._context.faults.error("unknown_reference", planned.place, "machine", text)
        elif report and (report.state == RUNNING or report.has_times) and len(modes) > 1:
            self._context.faults.error("missing", report.place, "machine", "machine is empty. Say which has the run.")
        return modes[0].machine

    def _open_time(self, stage: int, machine: int) -> OpenTime:
        staff = self._baseline.run_staff(self._route[stage], machine, self._batch.planned_step(stage))
        return self._context.instance.open_time(machine, staff)

    def _usual_time(self, stage: int, machine: int) -> int:
        return self._route[stage].run_time(mode_or_first(self._route[stage], machine), self._batch.size)

    def _fit_between_reports(self) -> None:
        """Shifts estimated times so that the runs are in route order, fit the reported times and start by `now`."""
        runs, reports = self._batch.runs[: self._reported_count], self._batch.reports
        reported_times = {stage for stage, report in reports.items() if report.has_times}
        for stage in range(1, len(runs)):
            if stage not in reported_times and not self._as_planned(stage - 1) and self._batch.planned_step(stage):
                _shift(runs[stage], max(0, runs[stage - 1].end - runs[stage].start))
        limit = self._now
        for stage, run in reversed(list(enumerate(runs))):
            running = stage in reports and reports[stage].state == RUNNING
            if stage not in reported_times and run.start >= limit:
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
        """Sets when the batch left the store, and when it left each machine that it is no longer at."""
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

    def _last_leave(self, run: BegunRun) -> int:
        """Returns when the batch leaves the machine of its last run. A time from `now` on means it is still there.

        If the run has gone to plan, the batch leaves when the baseline says so, and otherwise as the run ends. But a
        reported batch stays on a blocking machine until its next run.
        """
        stage, planned = self._begun_count - 1, self._batch.planned_step(self._begun_count - 1)
        last = stage == len(self._route) - 1
        if not last and not run.assumed and self._machines[run.machine].blocking:
            return self._now
        if planned and self._as_planned(stage):
            return planned.leave
        passed = self._batch.reports[stage].end_before_zero if stage in self._batch.reports else 0
        wait_left = self._route[stage].min_wait - passed - self._context.instance.move(run.machine, OUTSIDE).time
        return run.end + (max(0, wait_left) if last else 0)

    def _time_spent(self, stage: int, machine: int) -> int:
        """Returns the time already spent on a run under way, or 0 if its report does not tell."""
        operation = self._route[stage]
        left = self._batch.reports[stage].time_needed(operation, mode_or_first(operation, machine), self._batch.size)
        return 0 if left is None else max(0, self._usual_time(stage, machine) - left)

    def _set_end(self, run: BegunRun) -> bool:
        """Sets the end of a run under way, if no other run needs its people. Returns False if it can never end."""
        stage = self._begun_count - 1
        run.left = time_left(self._context, self._baseline, self._route[stage], self._batch)
        end = self._open_time(stage, run.machine).finish(self._now, run.left, self._context.instance.latest_time)
        run.end = self._now if end is None else end
        planned = self._batch.planned_step(stage)
        is_read_back = planned and planned.was_fact and self._baseline.now == self._now and self._as_planned(stage)
        if planned and is_read_back and not clipped(planned.staff, self._now, planned.end):
            run.left = None  # its pauses for other runs are not shown, so they were counted as work
        return end is not None


def _shift(run: BegunRun, by: int) -> None:
    run.setup_start, run.start, run.end = max(0, run.setup_start + by), run.start + by, run.end + by
