"""Goes through the past machine by machine: what its runs cost, and what they leave to the next."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from lotwise_models.compile.faults import Place
from lotwise_models.compile.replan.deadlocks import break_deadlocks
from lotwise_models.compile.replan.records import Abandoned, Context, OrderDraft, PastRun, mode_like
from lotwise_models.instance import NO_FAMILY, NO_SETUP, OUTSIDE, Hold, Machine, MachineState, Need, Operation, Setup

_GOES_ON = "The plan lets all of it go on. Report what has stopped as waiting, or with the time that it still needs."


class _Booking(NamedTuple):
    run: PastRun
    operation: Operation | None  # None if the problem has lost it
    abandoned: bool = False
    dispatch_next: bool = False
    batch: str = ""


def take_stock(
    context: Context, drafts: list[OrderDraft], abandoned: list[Abandoned]
) -> tuple[tuple[MachineState, ...], tuple[Hold, ...]]:
    """Gives each begun run its turn and its price. Returns the state of the machines, and what is held."""
    bookings: list[list[_Booking]] = [[] for _ in context.instance.machines]
    for draft in drafts:
        for batch in draft.batches:
            for operation, run in zip(draft.route, batch.runs, strict=False):
                bookings[run.machine].append(_Booking(run, operation, False, operation is draft.route[-1], batch.id))
    for lost in abandoned:
        run = PastRun(lost.machine, lost.setup_start, lost.start, lost.end)
        bookings[lost.machine].append(_Booking(run, None if isinstance(lost.operation, str) else lost.operation, True))
    loads = [_loads(context, *own) for own in zip(context.instance.machines, bookings, strict=True)]
    states = tuple(_follow(context, *own) for own in zip(context.instance.machines, loads, strict=True))
    break_deadlocks(context, drafts, states)
    for number, own in enumerate(loads):
        _warn_of_overlap(context, number, own)
    held = [need for own in loads for load in own for need in _held_by(context, load)]
    return states, _within_capacity(context, [*held, *_held_by_moves(context, drafts)])


def _loads(context: Context, machine: Machine, bookings: list[_Booking]) -> list[list[_Booking]]:
    def times(booking: _Booking) -> tuple[bool, int, int]:
        return booking.run.end > context.now, booking.run.start, booking.run.end

    bookings.sort(key=lambda booking: (times(booking), booking.batch))  # a replan may list its batches anew
    if machine.shared_loads:
        return [list(members) for _, members in groupby(bookings, times)]
    return [[booking] for booking in bookings]


def _follow(context: Context, machine: Machine, loads: list[list[_Booking]]) -> MachineState:
    family, turns, free_from = machine.initial_family, 0, 0
    planned = [load for load in loads if not all(booking.abandoned for booking in load)]
    for load in loads:
        run, operation = load[0].run, load[0].operation
        due = NO_SETUP
        if not _may_be_a_guess(load[0]):
            own = [mode_like(each.operation, run.machine).setup for each in load if each.operation] or [NO_SETUP]
            longest = Setup(max(own).time, max([setup.cost for setup in own])) if len(own) > 1 else own[0]
            before, family = family, operation.family if operation else NO_FAMILY
            due = machine.setup(before, family, longest)
        setup = Setup(_time_taken(machine, run.setup_start, run.start), due.cost)
        for booking in load:
            member = booking.run
            member.turn, member.setup, member.run_time = turns, setup, _time_taken(machine, run.start, run.end)
            member.is_last = bool(planned) and load is planned[-1] and not machine.unlimited
            if machine.blocking and member.leave is None and not member.is_last:
                _release(context, booking)
        turns += any(not booking.abandoned for booking in load)
        free_from = max(free_from, run.end)
    return MachineState(0, NO_FAMILY, turns) if machine.unlimited else MachineState(free_from, family, turns)


def _may_be_a_guess(booking: _Booking) -> bool:
    """A run that nobody saw is shown with no length on its first machine, which it must not set up for anything."""
    run, modes = booking.run, booking.operation.modes if booking.operation else ()
    return run.setup_start == run.end and len(modes) > 1 and run.machine == modes[0].machine


def _release(context: Context, booking: _Booking) -> None:
    """A later run shows that the batch is off the blocking machine."""
    run, rest = booking.run, 0
    if booking.dispatch_next and booking.operation:
        rest = booking.operation.min_wait - context.instance.move(run.machine, OUTSIDE).time
    run.leave = run.end + max(0, rest)


def _time_taken(machine: Machine, start: int, end: int) -> int:
    """The open time, or all of it for work that was done wholly out of hours."""
    if start == end or machine.open_time.always:
        return end - start
    return machine.open_time.worked(start, end) or end - start


def _held_by(context: Context, load: list[_Booking]) -> Iterator[tuple[Need, int]]:
    run = load[0].run
    if run.end > context.now:
        needs = (need for each in load if each.operation for need in mode_like(each.operation, run.machine).run_needs)
        yield from ((Need(*need), run.end) for need in dict(sorted(needs)).items())


def _held_by_moves(context: Context, drafts: list[OrderDraft]) -> Iterator[tuple[Need, int]]:
    for draft in drafts:
        for batch in draft.batches:
            source, left = (batch.runs[-1].machine, batch.runs[-1].leave) if batch.runs else (OUTSIDE, batch.start)
            onward = batch.planned_step(len(batch.runs))
            target = OUTSIDE if len(batch.runs) == len(draft.route) else onward.machine if onward else None
            if left is not None and target is not None:
                move = context.instance.move(source, target)
                yield from ((need, left + move.time) for need in move.needs if move.time)


def _within_capacity(context: Context, held: list[tuple[Need, int]]) -> tuple[Hold, ...]:
    """The shop may be using more than there is. What it holds longest is then all that there is."""
    used: dict[int, int] = defaultdict(int)
    holds = []
    for (resource, amount), end in sorted(held, key=lambda hold: -hold[1]):
        counted = min(amount, context.instance.resources[resource].capacity - used[resource])
        if counted and end > context.now:
            used[resource] += counted
            holds.append(Hold(resource, counted, context.now, end))
    _warn_of_excess(context, held)
    return tuple(holds)


def _warn_of_excess(context: Context, held: list[tuple[Need, int]]) -> None:
    needed: dict[int, int] = defaultdict(int)
    for (number, amount), end in held:
        needed[number] += amount * (end > context.now)
    for number, amount in sorted(needed.items()):
        resource = context.instance.resources[number]
        if amount > resource.capacity:
            text = f"the work under way needs {amount}, and its capacity is {resource.capacity}. {_GOES_ON}"
            place = Place(None, "resources", number, "resource", resource.id)
            context.faults.warn("over_capacity", place, "capacity", text)


def _warn_of_overlap(context: Context, number: int, loads: list[list[_Booking]]) -> None:
    machine, running = context.instance.machines[number], sum(load[0].run.end > context.now for load in loads)
    if running > 1 and not machine.unlimited:
        text = f"{running} runs are under way on it, and it does one at a time. {_GOES_ON}"
        context.faults.warn("over_capacity", Place(None, "machines", number, "machine", machine.id), "", text)
