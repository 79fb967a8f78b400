"""Computes how soon one batch can get through the rest of its route, with the shop to itself.

It is a forward pass that keeps the earliest run in each mode. `obstacles/` uses it to prove infeasibility, and
`under_way.py` to bound what begun batches cost.
"""

from enum import Enum, auto
from typing import NamedTuple

from lotwise_models.instance import OUTSIDE, BatchPin, Instance, Mode, Operation, Order, StepPin
from lotwise_models.presolve.past import free_from


class Barrier(Enum):
    """A reason why a mode cannot do a step."""

    NO_ROOM = auto()
    CLOSED_FOR_GOOD = auto()
    NOT_THERE = auto()  # by the pinned start, the batch has not arrived or the machine is not free
    CLOSED_THEN = auto()
    UNSTAFFED_FOR_GOOD = auto()
    UNSTAFFED_THEN = auto()


class EarliestRun(NamedTuple):
    """Lower bounds on the start and the end of a step in one mode."""

    mode: Mode
    start: int
    end: int


class EarliestTimes(NamedTuple):
    """The earliest runs of a batch, and its earliest arrival at dispatch, `end`."""

    runs: list[list[EarliestRun]]  # for each step that has not begun, the earliest in each mode that can do it
    end: int
    barriers: list[tuple[Mode, Barrier]]  # if any: no mode can do the step after `runs`, so there is no schedule


class _Origin(NamedTuple):
    """A place from which the batch can come to its next step, and the earliest time at which it can leave there."""

    machine: int
    leave: int
    wait_ends: int  # when its `min_wait` is over


def earliest_times(instance: Instance, order: Order, pin: BatchPin) -> EarliestTimes:
    """Returns the earliest times of a batch.

    If the pin leaves its size free, it is taken to be as small as it may be.
    """
    operations, size = (pin.product or order.product).operations, pin.size or order.sizing.min_size
    origins, runs = [_origin(instance, order, pin)], list[list[EarliestRun]]()
    for stage in range(len(pin.facts), len(operations)):
        operation, step = operations[stage], pin.step(stage)
        modes = operation.modes if step.mode is None else [operation.modes[step.mode]]
        outcomes = [
            _earliest_run(instance, operation, mode, size, step, _arrival(instance, origins, mode.machine))
            for mode in modes
        ]
        if not (possible := [run for run in outcomes if isinstance(run, EarliestRun)]):
            barriers = [(mode, why) for mode, why in zip(modes, outcomes, strict=True) if isinstance(why, Barrier)]
            return EarliestTimes(runs, instance.now, barriers)
        runs.append(possible)
        origins = [_Origin(run.mode.machine, run.end, run.end + operation.min_wait) for run in possible]
    return EarliestTimes(runs, _arrival(instance, origins, OUTSIDE), [])


def _origin(instance: Instance, order: Order, pin: BatchPin) -> _Origin:
    done = len(pin.facts)
    if not done:
        return _Origin(OUTSIDE, pin.departures[0] if pin.begun else max(instance.now, order.release), 0)
    operation, fact = order.product.operations[done - 1], pin.facts[-1]
    leave = pin.departures[done] if len(pin.departures) > done else max(instance.now, fact.end)
    dispatched = pin.is_dispatched(order.product.operations)
    return _Origin(operation.modes[fact.mode].machine, leave, 0 if dispatched else fact.end + operation.min_wait)


def _arrival(instance: Instance, origins: list[_Origin], target: int) -> int:
    return min(max(leave + instance.move(source, target).time, wait_ends) for source, leave, wait_ends in origins)


def _earliest_run(
    instance: Instance, operation: Operation, mode: Mode, size: int, pin: StepPin, arrival: int
) -> EarliestRun | Barrier:
    if not mode.fits(size):
        return Barrier.NO_ROOM
    machine, horizon = instance.machines[mode.machine].open_time, instance.horizon
    open_time = instance.open_time(mode.machine, mode.run_staff)
    earliest = max(arrival, instance.now, free_from(instance, mode.machine))
    start = earliest if pin.start is None else pin.start
    if start < earliest:
        return Barrier.NOT_THERE
    end = open_time.finish(min(start, horizon), operation.run_time(mode, size), horizon)
    if end is None and open_time.closes_for_good is not None:
        closes = machine.closes_for_good == open_time.closes_for_good
        return Barrier.CLOSED_FOR_GOOD if closes else Barrier.UNSTAFFED_FOR_GOOD
    if pin.start is not None and not open_time.is_open(start):
        return Barrier.UNSTAFFED_THEN if machine.is_open(start) else Barrier.CLOSED_THEN
    return EarliestRun(mode, start, max(start, horizon) if end is None else end)
