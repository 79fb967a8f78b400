"""Replays the begun runs machine by machine, to find each machine's state at `now`.

The state is when the machine is free and which family it is set up for. The replay also gives each run the setup and
run time by which the checker prices it.
"""

from itertools import groupby
from typing import NamedTuple, TypeAlias

from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.lookup import mode_or_first
from lotwise_models.compile.replan.records import AbandonedRun, BegunRun, OrderRecord
from lotwise_models.instance import NO_FAMILY, NO_SETUP, OUTSIDE, Machine, MachineState, Operation, Setup


class RunOnMachine(NamedTuple):
    """A begun or abandoned run, with what its machine needs to know of the batch."""

    run: BegunRun
    operation: Operation | None  # None if the problem no longer has the operation
    abandoned: bool = False
    ends_route: bool = False
    batch: str = ""


Load: TypeAlias = list[RunOnMachine]  # the runs that a machine does together; one, unless it has shared loads


def loads_by_machine(
    context: ReplanContext, records: list[OrderRecord], abandoned: list[AbandonedRun]
) -> list[list[Load]]:
    """Returns the loads that have begun on each machine, in order of time."""
    entries: list[list[RunOnMachine]] = [[] for _ in context.instance.machines]
    for record in records:
        for batch in record.batches:
            for operation, run in zip(record.route, batch.runs, strict=False):
                ends_route = operation is record.route[-1]
                entries[run.machine].append(RunOnMachine(run, operation, ends_route=ends_route, batch=batch.id))
    for lost in abandoned:
        run = BegunRun(lost.machine, lost.setup_start, lost.start, lost.end)
        known = None if isinstance(lost.operation, str) else lost.operation
        entries[lost.machine].append(RunOnMachine(run, known, abandoned=True))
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

    A setup has the time that it actually took, and the cost that the change of family calls for.
    """
    family, position, free_from = machine.initial_family, 0, 0
    planned = [load for load in loads if not all(entry.abandoned for entry in load)]
    for load in loads:
        run, operation = load[0].run, load[0].operation
        due = NO_SETUP
        if not _is_placeholder(load[0]):
            own = [mode_or_first(each.operation, run.machine).setup for each in load if each.operation] or [NO_SETUP]
            longest = Setup(max(own).time, max([setup.cost for setup in own])) if len(own) > 1 else own[0]
            before, family = family, operation.family if operation else NO_FAMILY
            due = machine.setup(before, family, longest)
        setup = Setup(_time_taken(machine, run.setup_start, run.start), due.cost)
        for entry in load:
            member = entry.run
            member.position, member.setup, member.run_time = position, setup, _time_taken(machine, run.start, run.end)
            member.is_last = bool(planned) and load is planned[-1] and not machine.unlimited
            if machine.blocking and member.leave is None and not member.is_last:
                _mark_as_left(context, entry)
        position += any(not entry.abandoned for entry in load)
        free_from = max(free_from, run.end)
    return MachineState(0, NO_FAMILY, position) if machine.unlimited else MachineState(free_from, family, position)


def _is_placeholder(entry: RunOnMachine) -> bool:
    """Says whether a run may be on this machine only because nothing tells where it ran.

    Such a run has no length and is put on its operation's first machine, whose family it must not change.
    """
    run, modes = entry.run, entry.operation.modes if entry.operation else ()
    return run.setup_start == run.end and len(modes) > 1 and run.machine == modes[0].machine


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
