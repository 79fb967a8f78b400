"""Indexes a schedule for the rules: its steps by batch, and its runs by machine. Nothing is judged here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from lotwise_models.check.supply import Handover, Outputs, handovers, with_deliveries
from lotwise_models.instance import (
    OUTSIDE,
    BatchPin,
    Fact,
    Instance,
    Machine,
    MachineState,
    Mode,
    Move,
    Operation,
    Product,
    Setup,
)
from lotwise_models.primitives.open_time import OpenTime
from lotwise_models.primitives.workforce import Staff, staff_of_load
from lotwise_models.schedule import Batch, Schedule


class MalformedSchedule(Exception):
    """A schedule's orders, steps or modes are not those of the instance."""


@dataclass(slots=True, eq=False)
class Visit:
    """A visit is one step of a batch, with what the rules need to know of it."""

    order: int
    batch: int
    stage: int  # the operation's place in the route
    size: int
    operation: Operation
    mode: Mode
    move: Move  # the one that brings the batch here
    arrival: int
    setup_start: int
    start: int
    end: int
    leave: int
    fact: Fact | None = None  # if its run has begun
    departed: bool = False  # whether the move that brings it began before `now`


@dataclass(slots=True, eq=False)
class Trip:
    """A trip is one batch on its way from the store to dispatch."""

    batch: Batch
    visits: list[Visit]
    last_move: Move
    pin: BatchPin
    product: Product

    @property
    def dispatched(self) -> bool:
        """Returns whether the move to dispatch began before `now`."""
        return self.pin.is_dispatched(self.visits)


class Staffing(NamedTuple):
    """The people that a run and its setup need, and the open time that they leave to each."""

    setup_staff: tuple[Staff, ...]
    run_staff: tuple[Staff, ...]
    setup_open: OpenTime
    run_open: OpenTime
    setup_end: int  # at most the run's start, even if the plan leaves the setup too little time


@dataclass(slots=True, eq=False)
class Run:
    """A run is one visit or one shared load, with the setup and the open time that are due for it."""

    first: Visit  # its times are the run's
    visits: Sequence[Visit]
    time: int
    setup: Setup
    meets_closed_time: bool = False  # between its setup's start and its end
    staffing: Staffing | None = None  # if it has not begun and any of its modes is staffed


@dataclass(frozen=True, slots=True, eq=False)
class Layout:
    """A layout is a schedule, indexed both by order and by machine."""

    instance: Instance
    schedule: Schedule
    trips: list[list[Trip]]  # by order
    runs: list[list[Run]]  # by machine, in order of their start
    coming: list[list[Run]]  # those of them that have not begun
    starts: list[int | None]  # by order: its first batch's start. None if it has no batch
    ready: list[int | None]  # by order: its shipment's last end
    outputs: Outputs
    handovers: list[Handover]

    def from_last_fact(self, machine: int) -> list[Run]:
        """Returns the last run that has begun on a machine, if the instance has its order, and the runs that follow."""
        runs, coming, present = self.runs[machine], self.coming[machine], self.instance.present
        if present and (begun := len(runs) - len(coming)):
            fact = runs[begun - 1].first.fact
            if fact and fact.position == present.machines[machine].begun_runs - 1:
                return runs[begun - 1 :]
        return coming


def lay_out(instance: Instance, schedule: Schedule) -> Layout:
    if len(schedule) != len(instance.orders):
        raise MalformedSchedule(f"The schedule has {len(schedule)} orders, not {len(instance.orders)}.")
    outputs = Outputs(instance, schedule)
    schedule = with_deliveries(instance, schedule, outputs)
    visits: list[list[Visit]] = [[] for _ in instance.machines]
    moves = _Moves(instance)
    trips = [_trips(instance, order, batches, moves, visits) for order, batches in enumerate(schedule)]
    ends = [
        max([batch.end for order in orders for batch in schedule[order]], default=None) for orders in instance.shipments
    ]
    past: list[list[Run]] = [[] for _ in instance.machines]
    states = tuple(MachineState(0, machine.initial_family, 0) for machine in instance.machines)
    if instance.present:
        past = [_past_runs([visit for visit in own if visit.fact]) for own in visits]
        visits = [[visit for visit in own if not visit.fact] for own in visits]
        states = instance.present.machines
    coming = list(map(_runs, instance.machines, visits, states))
    for run in (run for runs in coming for run in runs) if instance.workforce.people else ():
        _add_staffing(instance, run)
    return Layout(
        instance=instance,
        schedule=schedule,
        trips=trips,
        runs=[begun + rest for begun, rest in zip(past, coming, strict=True)],
        coming=coming,
        starts=[min([batch.start for batch in batches], default=None) for batches in schedule],
        ready=[ends[order.shipment] for order in instance.orders],
        outputs=outputs,
        handovers=list(handovers(instance, schedule, outputs)),
    )


class _Moves(dict[tuple[int, int], Move]):
    def __init__(self, instance: Instance) -> None:
        self._instance = instance

    def __missing__(self, pair: tuple[int, int]) -> Move:
        self[pair] = self._instance.move(*pair)
        return self[pair]


def _trips(
    instance: Instance, order: int, batches: Sequence[Batch], moves: _Moves, by_machine: list[list[Visit]]
) -> list[Trip]:
    trips = []
    for number, batch in enumerate(batches):
        pin = instance.orders[order].pin(number)
        product = pin.product or instance.orders[order].product
        operations = product.operations
        size, left, _, steps = batch
        if len(steps) != len(operations):
            raise MalformedSchedule(f"A batch of order {instance.orders[order].id} does not follow its route.")
        here, visits = OUTSIDE, []
        for stage, (choice, setup_start, start, end, leave) in enumerate(steps):
            operation = operations[stage]
            if not 0 <= choice < len(operation.modes):
                raise MalformedSchedule(f"Operation {operation.id} has no mode {choice}.")
            mode = operation.modes[choice]
            move = moves[here, mode.machine]
            here, arrival, left = mode.machine, left + move.time, leave
            visit = Visit(order, number, stage, size, operation, mode, move, arrival, setup_start, start, end, leave)
            visits.append(visit)
            by_machine[here].append(visit)
        if pin.departures:
            for visit in visits[: len(pin.departures)]:
                visit.departed = True
            for visit, fact in zip(visits, pin.facts, strict=False):
                visit.fact = fact if steps[visit.stage].mode == fact.mode else None
        trips.append(Trip(batch, visits, moves[here, OUTSIDE], pin, product))
    return trips


def _past_runs(visits: list[Visit]) -> list[Run]:
    loads: dict[tuple[int, int, Setup], list[Visit]] = {}
    for visit in visits:
        if fact := visit.fact:
            loads.setdefault((fact.position, fact.run_time, fact.setup), []).append(visit)
    return [Run(members[0], members, time, setup) for (_, time, setup), members in sorted(loads.items())]


def _runs(machine: Machine, visits: list[Visit], state: MachineState) -> list[Run]:
    start = attrgetter("start")
    visits.sort(key=start)
    if machine.shared_loads:
        runs = [_load(list(members)) for _, members in groupby(visits, key=start)]
    else:
        runs = [Run(one, (one,), one.operation.run_time(one.mode, one.size), one.mode.setup) for one in visits]
    _work_out_setups(machine, runs, state.family, state.variant)
    if not machine.open_time.always:
        _mark_closed_time(machine, runs)
    return runs


def _work_out_setups(machine: Machine, runs: list[Run], family: int, variant: int) -> None:
    """Turns each run's own setup into the one that is due after the run before it."""
    by_family_alone = not (machine.changeovers or machine.setup_every_batch)
    for run in runs:
        operation = run.first.operation
        if not by_family_alone:
            run.setup = machine.setup(
                family, operation.family, run.setup, operation.minor_setup(run.first.mode, variant)
            )
        elif family == operation.family:
            run.setup = operation.minor_setup(run.first.mode, variant)
        family, variant = operation.family, operation.variant


def _add_staffing(instance: Instance, run: Run) -> None:
    visit = run.first
    setup_staff, run_staff = visit.mode.setup_staff, visit.mode.run_staff
    if len(run.visits) > 1:
        setup_staff = staff_of_load(member.mode.setup_staff for member in run.visits)
        run_staff = staff_of_load(member.mode.run_staff for member in run.visits)
    if setup_staff or run_staff:
        setup_open, run_open = (instance.open_time(visit.mode.machine, staff) for staff in (setup_staff, run_staff))
        setup_end = setup_open.finish(visit.setup_start, run.setup.time, visit.start)
        run.staffing = Staffing(
            setup_staff, run_staff, setup_open, run_open, visit.start if setup_end is None else setup_end
        )


def _mark_closed_time(machine: Machine, runs: list[Run]) -> None:
    opens = closes = 0  # a known open span, which the next run often falls in too
    for run in runs:
        visit = run.first
        if not opens <= visit.setup_start < visit.end <= closes:
            opens, closes = visit.setup_start, machine.open_time.open_until(visit.setup_start)
            run.meets_closed_time = closes < visit.end


def load_time(members: Sequence[Visit]) -> int:
    """Returns the open time that batches take when they run together."""
    own_times = sum(member.operation.run_time(member.mode, member.size) - member.mode.batch_time for member in members)
    return max(member.mode.batch_time for member in members) + own_times


def _load(members: list[Visit]) -> Run:
    modes = [member.mode for member in members]
    setup = Setup(max(mode.setup.time for mode in modes), max(mode.setup.cost for mode in modes))
    return Run(members[0], members, load_time(members), setup)
