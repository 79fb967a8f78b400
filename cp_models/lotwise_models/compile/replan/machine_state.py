"""Replays the begun runs machine by machine, to find each machine's state at `now`.

The state is when the machine is free and what it is set up for. The replay also gives each run the setup and
run time by which the checker prices it.
"""

from itertools import groupby
from typing import NamedTuple, TypeAlias

from lotwise_models.compile.assignments import NamedAssignment, clipped, covered
from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.lookup import is_placeholder, mode_or_first
from lotwise_models.compile.replan.past_staff import possible_time, served
from lotwise_models.compile.replan.records import AbandonedRun, BegunRun, OrderRecord, PlannedStep
from lotwise_models.instance import (
    NO_FAMILY,
    NO_SETUP,
    NO_VARIANT,
    OUTSIDE,
    Machine,
    MachineState,
    Mode,
    Operation,
    Setup,
)
from lotwise_models.primitives.spans import Spans, length
from lotwise_models.primitives.workforce import Staff, staff_of_load


class RunOnMachine(NamedTuple):
    """A begun or abandoned run, with what its machine needs to know of the batch."""

    run: BegunRun
    operation: Operation | None  # None if the problem no longer has the operation
    size: int
    abandoned: bool = False
    ends_route: bool = False
    batch: str = ""
    planned: PlannedStep | None = None


Load: TypeAlias = list[RunOnMachine]  # the runs that a machine does together; one, unless it has shared loads


def loads_by_machine(
    context: ReplanContext, records: list[OrderRecord], abandoned: list[AbandonedRun]
) -> list[list[Load]]:
    """Returns the loads that have begun on each machine, in order of time."""
    entries: list[list[RunOnMachine]] = [[] for _ in context.instance.machines]
    for record in records:
        for batch in record.batches:
            for stage, run in enumerate(batch.runs):
                last, planned = stage == len(record.route) - 1, batch.planned_step(stage)
                entry = RunOnMachine(run, record.route_of(batch)[stage], batch.size, False, last, batch.id, planned)
                entries[run.machine].append(entry)
    for lost in abandoned:
        run = BegunRun(lost.machine, lost.setup_start, lost.start, lost.end)
        known = None if isinstance(lost.operation, str) else lost.operation
        entries[lost.machine].append(RunOnMachine(run, known, lost.size, abandoned=True))
    return [_group_into_loads(context, *own) for own in zip(context.instance.machines, entries, strict=True)]


def machine_states(context: ReplanContext, loads: list[list[Load]]) -> tuple[MachineState, ...]:
    """Returns the state of each machine at `now`, and gives each begun run its position, setup and run time."""
    return tuple(_replay(context, *own) for own in zip(context.instance.machines, loads, strict=True))


def _group_into_loads(context: ReplanContext, machine: Machine, entries: list[RunOnMachine]) -> list[Load]:
    """Sorts a machine's runs, those under way last. With shared loads, runs with the same times are one load."""

    def times(entry: RunOnMachine) -> tuple[bool, int, int]:
        return entry.run.end > context.now, entry.run.start, entry.run.end

    entries.sort(key=lambda entry: (times(entry), entry.batch))  # ties go by id, since list order can change
    if machine.shared_loads:
        return [list(members) for _, members in groupby(entries, times)]
    return [[entry] for entry in entries]


def _replay(context: ReplanContext, machine: Machine, loads: list[Load]) -> MachineState:
    """Goes through one machine's loads in order, and returns the state that the last one leaves.

    A setup has the time that it actually took, and the cost that the change of family or variant calls for.
    """
    family, variant, position, free_from = machine.initial_family, NO_VARIANT, 0, 0
    planned = [load for load in loads if not all(entry.abandoned for entry in load)]
    for load in loads:
        run, operation = load[0].run, load[0].operation
        modes = [mode_or_first(each.operation, run.machine) for each in load if each.operation]
        due = NO_SETUP
        if not (operation and is_placeholder(run, operation)):
            own = [mode.setup for mode in modes] or [NO_SETUP]
            longest = Setup(max(own).time, max([setup.cost for setup in own])) if len(own) > 1 else own[0]
            minor = operation.minor_setup(modes[0], variant) if operation and not machine.shared_loads else NO_SETUP
            before = family
            family, variant = (operation.family, operation.variant) if operation else (NO_FAMILY, NO_VARIANT)
            due = machine.setup(before, family, longest, minor)
        if any(mode.staffed for mode in modes):
            taken = _staffed_work(context, load, modes, due.time)
        else:
            times = _time_taken(machine, run.setup_start, run.start), _time_taken(machine, run.start, run.end)
            taken = _WorkDone(*times, run.start, [])
        setup = Setup(taken.setup_time, due.cost)
        for entry in load:
            member = entry.run
            member.position, member.setup, member.run_time = position, setup, taken.run_time
            member.setup_end, member.staff = taken.setup_end, taken.staff
            member.is_last = bool(planned) and load is planned[-1] and not machine.unlimited
            if machine.blocking and member.leave is None and not member.is_last:
                _mark_as_left(context, entry)
        position += any(not entry.abandoned for entry in load)
        free_from = max(free_from, run.end)
    if machine.unlimited:
        return MachineState(0, NO_FAMILY, position)
    return MachineState(free_from, family, position, variant)


class _WorkDone(NamedTuple):
    setup_time: int
    run_time: int
    setup_end: int
    staff: list[NamedAssignment]


def _staffed_work(context: ReplanContext, load: Load, modes: list[Mode], setup_due: int) -> _WorkDone:
    """Works out the times and the past staff of a load that needs people, and may have waited after its setup.

    Nobody reports a setup's end: it is the baseline's if the setup began as planned, and else follows from its time.
    """
    instance, run = context.instance, max((entry.run for entry in load), key=lambda run: len(run.tended))
    setup_staff = staff_of_load(mode.setup_staff for mode in modes)
    run_staff = staff_of_load(mode.run_staff for mode in modes)
    steps = [entry.planned for entry in load if entry.planned and entry.planned.machine == run.machine]
    planned = max(steps, key=lambda step: (step.setup_start == run.setup_start, len(step.staff)), default=None)
    if planned and planned.setup_start == run.setup_start and planned.setup_end is not None:
        setup_end = min(planned.setup_end, run.start)
    else:
        end = instance.open_time(run.machine, setup_staff).finish(run.setup_start, setup_due, run.start)
        setup_end = end if end and setup_due else run.start
    setters, tenders = [], []
    if planned:
        named = clipped(planned.staff, run.setup_start, min(setup_end, planned.start))
        setters = served(instance, run.machine, setup_staff, named)
        named = clipped(planned.staff, max(run.start, planned.start), min(run.end, context.now))
        tenders = served(instance, run.machine, run_staff, named)

    def time_taken(staff: tuple[Staff, ...], named: Spans, start: int, end: int, usual: int) -> int:
        if length(named) == usual > 0:  # all of the work is accounted for, so the rest of the span was pauses
            return usual
        possible = length(possible_time(instance.open_time(run.machine, staff), named, start, end))
        return possible or _time_taken(instance.machines[run.machine], start, end)

    members = zip([(entry.operation, entry.size) for entry in load if entry.operation], modes, strict=True)
    own_times = [operation.run_time(mode, size) - mode.batch_time for (operation, size), mode in members]
    usual = max(mode.batch_time for mode in modes) + sum(own_times)
    return _WorkDone(
        time_taken(setup_staff, covered(setters), run.setup_start, setup_end, setup_due),
        time_taken(run_staff, [*covered(tenders), *run.tended], run.start, run.end, usual),
        setup_end,
        setters + tenders,
    )


def _mark_as_left(context: ReplanContext, entry: RunOnMachine) -> None:
    """Takes a batch off a blocking machine, on which a later run shows that the batch has left."""
    run, rest = entry.run, 0
    if entry.ends_route and entry.operation:
        rest = entry.operation.min_wait - context.instance.move(run.machine, OUTSIDE).time
    run.leave = run.end + max(0, rest)


def _time_taken(machine: Machine, start: int, end: int) -> int:
    """Returns the open time in a span, or the whole span for work that was done wholly out of hours."""
    if start == end or machine.open_time.always:
        return end - start
    return machine.open_time.worked(start, end) or end - start
