"""The records that describe a restriction: the subset of an instance's schedules that one model covers.

Times here are in milliseconds. The model divides them by `Restriction.tick`.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from lotwise_models.instance import NO_VARIANT, Duty, Hold, Instance, Link, Mode, Objective, Operation, Order, Setup
from lotwise_models.presolve.past import family_now
from lotwise_models.primitives.inspection import Inspection
from lotwise_models.schedule import Batch, Step


class NoSchedule(Exception):
    """The restriction contains no schedule, as is clear before the solver runs."""


class StepRef(NamedTuple):
    """A `StepRef` identifies a step of a schedule by the positions of its order, batch and operation."""

    order: int
    batch: int
    operation: int


class Window(NamedTuple):
    """A `Window` is the interval of time within which some work must stay."""

    start: int
    end: int

    @staticmethod
    def around(windows: "Iterable[Window]") -> "Window":
        """Returns the smallest window that contains all the given ones."""
        starts, ends = zip(*windows, strict=True)
        return Window(min(starts), max(ends))


@dataclass(frozen=True, slots=True)
class OrderRestriction:
    """An `OrderRestriction` limits one order's number of batches, their sizes and their times."""

    fewest: int  # the least number of batches
    most: int  # the greatest, and so the number of slots
    earliest: int  # nothing of the order begins sooner, not even a setup, except for facts
    latest: int  # nothing of the order ends later
    sizes: tuple[int | None, ...] = ()  # the sizes of its first batches; None leaves one free
    choices: tuple[int, ...] = ()  # if not empty, the only sizes that the other batches may have

    @property
    def free_sizes(self) -> int:
        """The number of slots whose size is left to the solver."""
        return self.most - sum(size is not None for size in self.sizes)


class SetupState(NamedTuple):
    """A `SetupState` is what a machine's last run has left it set up for."""

    family: int
    variant: int = NO_VARIANT


class FixedRun(NamedTuple):
    """A `FixedRun` is a run of orders outside the model. Its times and the length of its setup cannot change."""

    operation: Operation  # with `mode`, that of its first member
    mode: Mode
    own_setup: Setup
    setup_time: int
    setup_start: int
    start: int
    held_until: int


class FinishedBatch(NamedTuple):
    """A `FinishedBatch` is one batch of a component, as the present schedule has it."""

    slot: int
    end: int
    made: int  # the good parts of its order by then


class CutLink(NamedTuple):
    """A `CutLink` is a link by quantity with what the present schedule, if there is one, does at both its ends."""

    link: Link  # its component or its assembly is `OUTSIDE` if that order is not in the model
    rate: float  # for each part and millisecond of waiting
    output: tuple[FinishedBatch, ...] = ()  # the component's batches by their ends
    takes: tuple[tuple[int, int], ...] = ()  # for the assembly's batches in the store: start, and parts taken so far


@dataclass(frozen=True)
class FixedPart:
    """A `FixedPart` is what the orders outside a neighbourhood impose on the orders inside it."""

    runs: Mapping[int, list[FixedRun]] = field(default_factory=dict)  # by machine, in order
    states: Mapping[int, SetupState] = field(default_factory=dict)  # by machine: before the first of `runs`
    holds: tuple[Hold, ...] = ()
    in_fixed_loads: Mapping[StepRef, Step] = field(default_factory=dict)  # inside steps that share a fixed run
    span: tuple[int, int] | None = None  # when the other orders begin and end
    held_until: Mapping[int, int] = field(default_factory=dict)  # by machine: when its last fact releases it
    duties: tuple[Duty, ...] = ()
    links: tuple[CutLink, ...] = ()  # all links by quantity of the orders inside, which do not list them

    @cached_property
    def assemblies(self) -> frozenset[int]:
        """The orders that take parts through `links`."""
        return frozenset(each.link.assembly for each in self.links)


@dataclass(frozen=True, slots=True)
class Restriction:
    """A `Restriction` is an instance with the limits that make its model finite, and any decisions fixed beforehand."""

    instance: Instance
    tick: int  # the model's unit of time
    orders: tuple[OrderRestriction, ...]
    sequenced: Mapping[StepRef, Step] = field(default_factory=dict)  # steps of fixed machine, load and sequence
    fixed_part: FixedPart = field(default_factory=FixedPart)
    windows: Mapping[StepRef, Window] = field(default_factory=dict)  # time windows of steps, setups included


def tick_of(instance: Instance) -> int:
    """Returns the model's unit of time: the instance's grid, refined to hold a replan's times that lie off it."""
    arrivals = (arrival.time for order in instance.orders for arrival in order.arrivals)
    return math.gcd(instance.grid, *replan_times(instance), *arrivals)


def replan_times(instance: Instance) -> Iterator[int]:
    """Yields every instant that a replan adds to its problem, and that the rules or the rank depend on."""
    if (present := instance.present) is None:
        return
    yield present.now
    yield from (state.free_from for state in present.machines)
    yield from (time for hold in present.holds for time in (hold.start, hold.end))
    yield from (time for duty in present.duties for time in (duty.start, duty.end))
    for order in instance.orders:
        for pin in order.pins:
            yield from pin.departures
            yield from (time for fact in pin.facts for time in (fact.setup_start, fact.start, fact.end))
            for step in pin.steps:
                yield step.start or 0
                yield from (step.frozen.setup_start, step.frozen.start) if step.frozen else ()
        for number, batch in enumerate(order.baseline if present.change_penalty else ()):
            yield from (step.start for step in batch.steps[len(order.pin(number).facts) :])


def state_now(instance: Instance, machine: int) -> SetupState:
    """Returns what a machine is set up for after its last fact."""
    variant = instance.present.machines[machine].variant if instance.present else NO_VARIANT
    return SetupState(family_now(instance, machine), variant)


def batch_positions_matter(instance: Instance, order: Order) -> bool:
    """Returns whether pins or a change penalty refer to the order's batches by their positions in its list."""
    return bool(order.pins or (order.baseline and instance.change_penalty))


def waits_for_inputs(order: Order) -> bool:
    """Returns whether a batch's start depends on how many parts are listed before it."""
    return bool(order.arrivals) or not all(link.whole for link in order.inputs)


def may_gain_by_ending_late(instance: Instance, order: Order) -> bool:
    """Returns whether it can pay to hold a batch back after its last run, because of how good parts are rounded.

    Until its end a batch pays for its size times the yield, and then for the whole parts that it completes. So it can
    save the holding of less than one part. The whole model allows for that, and a neighbourhood does not.
    """
    priced = instance.objective is Objective.TOTAL_COST and order.product.holding.finished > 0
    split = order.begun_batches + min(order.open_quantity, order.sizing.max_count) > 1
    return priced and split and order.product.yield_ != 1 and not all(link.whole for link in order.outputs)


def grid_of(batches: Iterable[Batch]) -> int:
    """Returns the coarsest grid that holds the batches' times. A given plan may lie off the instance's grid."""
    return math.gcd(*(time for batch in batches for step in batch.steps for time in (batch.start, *step[1:])))


def inspections_of(order: Order) -> list[Inspection]:
    return [operation.inspection for operation in order.product.operations if operation.inspection]
