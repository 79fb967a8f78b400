"""The part of a problem that one model searches. Times here are still milliseconds."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise_models.instance import Hold, Instance, Order, Setup
from lotwise_models.primitives.inspection import Inspection
from lotwise_models.schedule import Batch, Step


class NoSchedule(Exception):
    """The restriction contains no schedule, as is clear before the solver runs."""


class StepRef(NamedTuple):
    """Names one step of a schedule."""

    order: int
    batch: int
    operation: int


class Window(NamedTuple):
    start: int
    end: int

    @staticmethod
    def around(windows: "Iterable[Window]") -> "Window":
        starts, ends = zip(*windows, strict=True)
        return Window(min(starts), max(ends))


@dataclass(frozen=True, slots=True)
class OrderRestriction:
    fewest: int  # batches
    most: int
    earliest: int  # nothing of the order, not even a setup, begins before; but for facts
    latest: int  # and nothing ends after
    sizes: tuple[int | None, ...] = ()  # those of its first batches, where they are settled
    choices: tuple[int, ...] = ()  # if not empty, the only sizes that the other batches may have

    @property
    def free_sizes(self) -> int:
        """The slots whose size is free."""
        return self.most - sum(size is not None for size in self.sizes)


class FixedRun(NamedTuple):
    """A run of orders outside the model. It stays where it is, and so does the length of its setup."""

    family: int
    own_setup: Setup
    setup_start: int
    start: int
    held_until: int


@dataclass(frozen=True, slots=True)
class FixedPart:
    """What the rest of a plant's schedule means to a model of a few of its orders."""

    runs: Mapping[int, list[FixedRun]] = field(default_factory=dict)  # by machine, in order
    families: Mapping[int, int] = field(default_factory=dict)  # by machine: its family before those runs
    holds: tuple[Hold, ...] = ()
    in_fixed_loads: Mapping[StepRef, Step] = field(default_factory=dict)  # steps that ride in the load of a fixed run
    span: tuple[int, int] | None = None  # when the other orders begin and end
    held_until: Mapping[int, int] = field(default_factory=dict)  # by machine: how long its last fact keeps others off


@dataclass(frozen=True, slots=True)
class Restriction:
    instance: Instance
    tick: int  # the model's unit of time
    orders: tuple[OrderRestriction, ...]
    sequenced: Mapping[StepRef, Step] = field(default_factory=dict)  # these keep their machines, loads and sequence
    fixed_part: FixedPart = field(default_factory=FixedPart)
    windows: Mapping[StepRef, Window] = field(default_factory=dict)  # these steps and their setups stay within them


def tick_of(instance: Instance) -> int:
    """The grid, refined to hold the times of a replan, which may lie off it."""
    return math.gcd(instance.grid, *replan_times(instance))


def replan_times(instance: Instance) -> Iterator[int]:
    """Every instant that a replan adds to its problem, and that the rules or the rank depend on."""
    if (present := instance.present) is None:
        return
    yield present.now
    yield from (state.free_from for state in present.machines)
    yield from (time for hold in present.holds for time in (hold.start, hold.end))
    for order in instance.orders:
        for pin in order.pins:
            yield from pin.departures
            yield from (time for fact in pin.facts for time in (fact.setup_start, fact.start, fact.end))
            for step in pin.steps:
                yield step.start or 0
                yield from (step.frozen.setup_start, step.frozen.start) if step.frozen else ()
        for number, batch in enumerate(order.baseline if present.change_penalty else ()):
            yield from (step.start for step in batch.steps[len(order.pin(number).facts) :])


def batch_positions_matter(instance: Instance, order: Order) -> bool:
    """Whether it matters which place in the order's list a batch has."""
    return bool(order.pins or (order.baseline and instance.change_penalty))


def grid_of(batches: Iterable[Batch]) -> int:
    """The coarsest grid that holds their times. A plan that the search starts from may lie off the problem's."""
    return math.gcd(*(time for batch in batches for step in batch.steps for time in (batch.start, *step[1:])))


def inspections_of(order: Order) -> list[Inspection]:
    return [operation.inspection for operation in order.product.operations if operation.inspection]
