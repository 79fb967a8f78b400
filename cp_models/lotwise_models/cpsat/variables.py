"""The model's decisions, in ticks of its frame, and the schedule that their values stand for.

An order has a fixed number of slots, each of which may hold a batch. An empty slot has size 0 and takes no time.
A step that is a fact has constant times and one visit, but no run.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ortools.sat.python.cp_model import IntVar

from lotwise_models.cpsat.backend.model import Expr, Model
from lotwise_models.cpsat.restriction.records import OrderRestriction, Restriction, StepRef
from lotwise_models.instance import BatchPin, Fact, Machine, Mode, Move, Operation, Order, Setup
from lotwise_models.schedule import Batch, Schedule, Step


@dataclass(eq=False, slots=True)
class ModeVars:
    """One mode in which a step may be done."""

    step: StepVars
    number: int  # its place in the operation's modes
    mode: Mode
    machine: Machine
    chosen: IntVar
    parts: Expr  # the batch's size if chosen, else 0
    own_time: Expr  # the unit and inspection times of those parts
    held_until: IntVar

    @property
    def exclusive(self) -> bool:
        """Whether the batch has the machine to itself."""
        return not (self.machine.shared_loads or self.machine.unlimited)


@dataclass(eq=False, slots=True)
class StepVars:
    ref: StepRef
    operation: Operation
    setup_start: IntVar
    start: IntVar
    end: IntVar
    leave: IntVar
    needed_at: IntVar  # when the batch must have arrived
    may_leave: IntVar  # its end, or for a fact `now` if that is later
    queue_index: int = 0  # the slots before it that have yet to do the operation
    fact: Fact | None = None
    options: list[ModeVars] = field(default_factory=list)
    runs: list[RunVars] = field(default_factory=list)  # those that it may lead
    joins: list[IntVar] = field(default_factory=list)  # whether it is in a load that another step leads
    setup_pause: Expr = 0  # closed time within the setup
    run_pause: Expr = 0

    def chosen(self, mode: int) -> IntVar | None:
        """None if the step cannot be done in that mode."""
        return next((option.chosen for option in self.options if option.number == mode), None)


@dataclass(eq=False, slots=True)
class MoveVars:
    """A batch's way to a step, or to dispatch."""

    departure: IntVar
    moves: list[tuple[IntVar, Move]]
    time: Expr
    departed: bool  # before `now`


@dataclass(eq=False, slots=True)
class BatchVars:
    present: IntVar
    size: IntVar
    start: IntVar
    end: IntVar
    pin: BatchPin
    steps: list[StepVars] = field(default_factory=list)
    trips: list[MoveVars] = field(default_factory=list)  # one more than steps
    size_literals: dict[int, IntVar] = field(default_factory=dict)  # only where an inspection needs them

    @property
    def future_steps(self) -> list[StepVars]:
        """The steps that are not facts."""
        return self.steps[len(self.pin.facts) :]


@dataclass(eq=False, slots=True)
class OrderVars:
    order: Order
    restriction: OrderRestriction
    earliest: int
    latest: int
    empty_slots_first: bool  # empty slots come first, so that the batch nearest the due date is always the last slot
    batches: list[BatchVars] = field(default_factory=list)

    @property
    def in_store(self) -> list[BatchVars]:
        """The slots of the batches that have not begun."""
        return [batch for batch in self.batches if not batch.pin.begun]


@dataclass(eq=False, slots=True)
class RunVars:
    """What a machine may do at one time: a batch, a load of them, or a fixed run of the surroundings."""

    family: int
    present: IntVar
    setup_start: IntVar
    start: IntVar
    held_until: IntVar
    run_time: Expr  # open time; like `setup_time`, it is 0 if the run is absent
    members: list[tuple[IntVar, ModeVars]]  # the first leads it; a fixed run has none
    own_setups: list[tuple[IntVar, Setup]]
    sequence_key: int | None  # where it started, if it keeps its place in the sequence
    setup_time: Expr = 0
    setup_costs: list[tuple[float, Expr]] = field(default_factory=list)
    predecessors: list[tuple[IntVar, RunVars | None]] = field(default_factory=list)  # only on a circuit


@dataclass(eq=False, slots=True)
class ShopModel:
    model: Model
    restriction: Restriction
    orders: list[OrderVars] = field(default_factory=list)
    runs: defaultdict[int, list[RunVars]] = field(default_factory=lambda: defaultdict(list))  # by machine
    ready: list[IntVar] = field(default_factory=list)  # by shipment; never before its due date
    last_facts: defaultdict[int, list[ModeVars]] = field(default_factory=lambda: defaultdict(list))  # by machine
    exact: bool = True  # false once rounding may have ruled out a schedule of the frame

    def ticks(self, time: int) -> int:
        return time // self.restriction.tick

    def instant(self, time: int) -> IntVar:
        return self.model.integer(self.ticks(time), self.ticks(time))

    def batches(self) -> Iterator[BatchVars]:
        return (batch for order in self.orders for batch in order.batches)

    def steps(self) -> Iterator[StepVars]:
        """Those that are not facts."""
        return (step for batch in self.batches() for step in batch.future_steps)

    def schedule(self, values: Sequence[int]) -> Schedule:
        def time(variable: IntVar) -> int:
            return values[variable.index] * self.restriction.tick

        def read_step(step: StepVars) -> Step:
            mode = next(option.number for option in step.options if values[option.chosen.index])
            return Step(mode, time(step.setup_start), time(step.start), time(step.end), time(step.leave))

        def read_batch(batch: BatchVars) -> Batch:
            steps = tuple(map(read_step, batch.steps))
            return Batch(values[batch.size.index], time(batch.start), time(batch.end), steps)

        return tuple(
            tuple(read_batch(batch) for batch in order.batches if values[batch.present.index]) for order in self.orders
        )
