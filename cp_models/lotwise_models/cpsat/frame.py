"""The part of a problem that one model searches. Times here are still milliseconds."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise_models.instance import Instance, Setup
from lotwise_models.schedule import Batch, Step


class Place(NamedTuple):
    """Names one step of a schedule."""

    order: int
    batch: int
    operation: int


@dataclass(frozen=True, slots=True)
class OrderFrame:
    fewest: int  # batches
    most: int
    earliest: int  # nothing of the order, not even a setup, begins before
    latest: int  # and nothing ends after
    sizes: tuple[int, ...] = ()  # those of its first batches, where they are settled
    choices: tuple[int, ...] = ()  # if not empty, the only sizes that the other batches may have


class FixedRun(NamedTuple):
    """A run of orders outside the model. It stays where it is, and so does the length of its setup."""

    family: int
    own_setup: Setup
    setup_start: int
    start: int
    held_until: int


class Hold(NamedTuple):
    resource: int
    amount: int
    start: int
    end: int


@dataclass(frozen=True, slots=True)
class Surroundings:
    """What the rest of a plant's schedule means to a model of a few of its orders."""

    runs: Mapping[int, list[FixedRun]] = field(default_factory=dict)  # by machine, in order
    families: Mapping[int, int] = field(default_factory=dict)  # by machine: its family before those runs
    holds: tuple[Hold, ...] = ()
    carried: Mapping[Place, Step] = field(default_factory=dict)  # steps that ride in the load of a fixed run
    span: tuple[int, int] | None = None  # when the other orders begin and end


@dataclass(frozen=True, slots=True)
class Frame:
    instance: Instance
    tick: int  # the model's unit of time
    orders: tuple[OrderFrame, ...]
    kept: Mapping[Place, Step] = field(default_factory=dict)  # these keep their machines, loads and sequence
    surroundings: Surroundings = field(default_factory=Surroundings)


def tick_of(instance: Instance) -> int:
    """The grid, refined to hold the pins, which may lie off it."""
    pins = (step.start or 0 for order in instance.orders for pin in order.pins for step in pin.steps)
    return math.gcd(instance.grid, instance.now, *pins)


def grid_of(batches: Iterable[Batch]) -> int:
    """The coarsest grid that holds their times. A plan that the search starts from may lie off the problem's."""
    return math.gcd(*(time for batch in batches for step in batch.steps for time in (batch.start, *step[1:])))
