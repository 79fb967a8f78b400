"""Corrects the assumed runs that contradict a report on another batch, and warns of those that remain.

A run is *assumed* if the baseline starts it before `now` and no report covers it. It cannot have begun if a reported
run is still ahead of it on its machine, or if its order's components or the parts pegged to its batch are not finished.
If it shares a load with a reported run, it takes that run's times.
"""

from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from lotwise_models.compile.assignments import clipped
from lotwise_models.compile.faults import TOP
from lotwise_models.compile.replan.baseline import Baseline
from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.past_staff import lost_time
from lotwise_models.compile.replan.pegs import BaselinePegs
from lotwise_models.compile.replan.quantities import parts_to_start
from lotwise_models.compile.replan.records import BatchRecord, BegunRun, OrderRecord, PlannedStep
from lotwise_models.instance import OUTSIDE, Operation
from lotwise_models.presolve.links import components_first
from lotwise_models.primitives.open_time import FOREVER
from lotwise_models.wording import listing, quote


class _MachineReports:
    """The reported runs of one machine, as far as they constrain its assumed runs."""

    def __init__(self) -> None:
        self._loads: dict[int, BegunRun] = {}  # the reported shared loads, by planned start
        self._busy_since = FOREVER  # the earliest start of a reported run that is still under way
        self._nothing_begun_from = FOREVER  # the earlier of that run's actual and planned start

    def add(self, context: ReplanContext, run: BegunRun, planned: PlannedStep | None) -> None:
        machine = context.instance.machines[run.machine]
        planned_start = planned.start if planned and planned.machine == run.machine else None
        if machine.shared_loads and planned_start is not None:
            self._loads.setdefault(planned_start, run)
        if run.end > context.now and not machine.unlimited:
            self._busy_since = min(self._busy_since, run.start)
            self._nothing_begun_from = min(
                self._nothing_begun_from, run.start, FOREVER if planned_start is None else planned_start
            )

    def reconcile(self, context: ReplanContext, baseline: Baseline, run: BegunRun) -> bool:
        """Makes an assumed run agree with the reports. Returns False if the run cannot have begun."""
        if run.was_fact and run.end <= baseline.now:
            return True
        if same_load := self._loads.get(run.start):
            if (run.start, run.end) != (same_load.start, same_load.end):
                run.setup_start, run.start, run.end = same_load.setup_start, same_load.start, same_load.end
                run.leave = run.end if run.end < context.now else None
            run.left = same_load.left
            return True
        if run.start >= self._nothing_begun_from:
            return run.was_fact
        overlapped_before = run.was_fact and self._busy_since < baseline.now
        if self._busy_since <= context.now < run.end and not overlapped_before:
            run.end, run.leave = self._busy_since, None
        return True


def reconcile_assumed_runs(
    context: ReplanContext, baseline: Baseline, pegs: BaselinePegs, records: list[OrderRecord]
) -> None:
    if any(batch.reports for record in records for batch in record.batches):
        _undo_contradicted_runs(context, baseline, pegs, records)
        _warn_of_assumed_runs(context, baseline, records)
    _align_shared_loads(context, records)
    _warn_of_closed_time(context, baseline, records)


def _runs(records: list[OrderRecord]) -> Iterator[tuple[OrderRecord, BatchRecord, int, BegunRun]]:
    return ((record, batch, *run) for record in records for batch in record.batches for run in enumerate(batch.runs))


def _undo_contradicted_runs(
    context: ReplanContext, baseline: Baseline, pegs: BaselinePegs, records: list[OrderRecord]
) -> None:
    """Removes each assumed run that cannot have begun, and the later runs of its batch.

    Components go first, because undoing their runs can undo the start of their assemblies.
    """
    reported = [_MachineReports() for _ in context.instance.machines]
    for _, batch, stage, run in _runs(records):
        if stage in batch.reports:
            reported[run.machine].add(context, run, batch.planned_step(stage))
    done: set[int] = set()
    for position in _suppliers_first(context, pegs, records):
        record, started = records[position], 0
        has_components = done.issuperset(record.order.components)
        for batch in record.batches:
            if batch.begun and not baseline.had_begun(batch):
                started += batch.parts_started
                if not (batch.reports or (has_components and pegs.has_inputs(record, started))):
                    batch.start, batch.runs = None, []
            for stage, run in enumerate(batch.runs):
                if run.assumed and not reported[run.machine].reconcile(context, baseline, run):
                    _keep_first_runs(context, batch, stage)
                    break
                if run.end > context.now:
                    _keep_first_runs(context, batch, stage + 1)
        if _is_done(context, record):
            done.add(position)


def _suppliers_first(context: ReplanContext, pegs: BaselinePegs, records: list[OrderRecord]) -> list[int]:
    positions = {record: position for position, record in enumerate(records)}
    graph = {n: [*each.order.components, *(positions[s] for s in pegs.sources(each))] for each, n in positions.items()}
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError:  # the `after` lists have changed since the pegs were made
        return list(components_first(context.instance.orders))


def _is_done(context: ReplanContext, record: OrderRecord) -> bool:
    begun = record.begun_batches
    return all(record.is_processed(batch, context.now) for batch in begun) and not parts_to_start(record)


def _keep_first_runs(context: ReplanContext, batch: BatchRecord, begun: int) -> None:
    del batch.runs[begun:]
    if not batch.runs:
        batch.start = None
    elif batch.runs[-1].end > context.now or context.instance.machines[batch.runs[-1].machine].blocking:
        batch.runs[-1].leave = None


def _align_shared_loads(context: ReplanContext, records: list[OrderRecord]) -> None:
    """Gives the members of a load under way the same end, and keeps departures consistent with changed runs."""
    loads = defaultdict(list)
    for _, batch, stage, run in _runs(records):
        if stage == 0 and (batch.start or 0) > run.start:  # its shared load was reported to have begun early
            batch.start = max(0, run.start - context.instance.move(OUTSIDE, run.machine).time)
        if run.end > context.now and context.instance.machines[run.machine].shared_loads:
            loads[run.machine, run.start].append(run)
        if run is not batch.runs[-1]:
            run.leave = max(run.end, run.leave or 0)
    for members in loads.values():
        end = max(run.end for run in members)
        for run in members:
            run.end = end


def _warn_of_assumed_runs(context: ReplanContext, baseline: Baseline, records: list[OrderRecord]) -> None:
    batches = [batch.id for _, batch, _, run in _runs(records) if run.assumed and run.end > baseline.now]
    if batches:
        names = listing([quote(name) for name in dict.fromkeys(batches)])
        text = (
            f"{len(batches):,} of the runs that the baseline starts before now had no report, and are taken to have "
            f"gone to plan. Their batches are {names}. Report as waiting any that has not begun."
        )
        context.faults.warn("assumed_to_plan", TOP, "baseline", text)


def _warn_of_closed_time(context: ReplanContext, baseline: Baseline, records: list[OrderRecord]) -> None:
    """Warns of assumed runs whose machine or people have turned out to be missing for part of their time."""
    for record, batch, stage, run in _runs(records):
        if not run.assumed or not baseline.now < run.end <= context.now:
            continue
        if hindrance := _hindrance(context, baseline, record.route[stage], run, batch.planned_step(stage)):
            text = (
                f"batch {quote(batch.id)} is taken to have done operation {quote(record.route[stage].id)} as planned, "
                f"though {hindrance} in that time. Report its progress if it has not."
            )
            context.faults.warn("assumed_to_plan", record.place, "", text)


def _hindrance(
    context: ReplanContext, baseline: Baseline, operation: Operation, run: BegunRun, planned: PlannedStep | None
) -> str:
    machine = context.instance.machines[run.machine]
    as_planned = None if machine.open_time.always else baseline.open_time(run.machine)
    if as_planned and machine.open_time.worked(run.start, run.end) < as_planned.worked(run.start, run.end):
        return f"machine {quote(machine.id)} was down"
    named = clipped(planned.staff, run.start, run.end) if planned else []
    if named and lost_time(context.instance, run.machine, baseline.run_staff(operation, run.machine, planned), named):
        return f"too few people who can tend machine {quote(machine.id)} were there"
    return ""
