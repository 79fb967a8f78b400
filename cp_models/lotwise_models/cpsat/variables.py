"""The model's decision variables, and the schedule that a solution stands for. Times are in ticks.

An order has a fixed number of slots, each an optional batch. An empty slot has size 0 and takes no time. A batch has a
step for each operation, and a step has an option for each mode, of which one is chosen. Machines are constrained
through runs. A step that is a fact (it began before `now`) has constant times and one option, but no run.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar

from lotwise_models.cpsat.backend.model import Expr, Model
from lotwise_models.cpsat.restriction.records import OrderRestriction, Restriction, StepRef
from lotwise_models.instance import BatchPin, Fact, Link, Machine, Mode, Move, Operation, Order, Setup
from lotwise_models.schedule import Batch, Schedule, Step


@dataclass(eq=False, slots=True)
class ModeVars:
    """`ModeVars` is one option of a step: the variables for doing it in one of its operation's modes."""

    step: StepVars
    number: int  # the mode's position in the operation
    mode: Mode
    machine: Machine
    chosen: IntVar
    parts: Expr  # the batch's size if chosen, else 0
    size_time: Expr  # the part of the run time that depends on the size: unit and inspection times
    held_until: IntVar  # when the machine is free again: the step's `leave` if it blocks, else its `end`

    @property
    def exclusive(self) -> bool:
        """Whether the batch has the machine to itself."""
        return not (self.machine.shared_loads or self.machine.unlimited)


@dataclass(eq=False, slots=True)
class StepVars:
    """`StepVars` holds the variables of one batch at one operation."""

    ref: StepRef
    operation: Operation
    setup_start: IntVar
    start: IntVar
    end: IntVar
    leave: IntVar  # when the batch sets off for its next step
    needed_at: IntVar  # when it must have arrived: `setup_start` or `start`, as the machine asks
    may_leave: IntVar  # the earliest departure: `end`, or for a fact `now` if that is later
    queue_index: int = 0  # the number of earlier slots that have yet to do this operation
    fact: Fact | None = None
    options: list[ModeVars] = field(default_factory=list)
    runs: list[RunVars] = field(default_factory=list)  # the runs that this step may lead
    joins: list[IntVar] = field(default_factory=list)  # a literal for each load of another step that it may join
    setup_pause: Expr = 0  # closed time within the setup
    wait: Expr = 0  # from the setup's end to the run's start, which only staff allows
    run_pause: Expr = 0  # closed time within the run

    @property
    def may_wait(self) -> bool:
        """Whether the machine may wait between the setup and the run."""
        return not isinstance(self.wait, int)

    def chosen(self, mode: int) -> IntVar | None:
        """Returns the literal that the step is done in this mode, or None if it cannot be."""
        return next((option.chosen for option in self.options if option.number == mode), None)


@dataclass(eq=False, slots=True)
class MoveVars:
    """`MoveVars` is a batch's trip to a step or to dispatch. Which move it takes depends on the machines chosen."""

    departure: IntVar
    moves: list[tuple[IntVar, Move]]  # each possible move, with its literal
    time: Expr
    departed: bool  # whether the trip began before `now`


@dataclass(eq=False, slots=True)
class BatchVars:
    """`BatchVars` is one slot of an order: a batch that exists if `present` is true."""

    present: IntVar
    size: IntVar
    start: IntVar
    end: IntVar
    pin: BatchPin  # all that is fixed about the batch, by the planner or as facts
    steps: list[StepVars] = field(default_factory=list)
    trips: list[MoveVars] = field(default_factory=list)  # one more than steps
    size_literals: dict[int, IntVar] = field(default_factory=dict)  # only where an inspection needs them

    @property
    def future_steps(self) -> list[StepVars]:
        """The steps that are not facts."""
        return self.steps[len(self.pin.facts) :]


@dataclass(eq=False, slots=True)
class OrderVars:
    """`OrderVars` holds an order's slots, and its time window in ticks."""

    order: Order
    restriction: OrderRestriction
    earliest: int
    latest: int
    empty_slots_first: bool  # if so, the batch nearest the due date is always in the last slot
    batches: list[BatchVars] = field(default_factory=list)

    @property
    def in_store(self) -> list[BatchVars]:
        """The slots of the batches that have not begun."""
        return [batch for batch in self.batches if not batch.pin.begun]


@dataclass(eq=False, slots=True)
class RunVars:
    """`RunVars` is an optional run of a machine: one batch, a load of batches, or a run of the fixed part."""

    operation: Operation  # with `mode`, that of its first member
    mode: Mode
    present: IntVar
    setup_start: IntVar
    start: IntVar
    held_until: IntVar
    run_time: Expr  # open time; like `setup_time`, it is 0 if the run is absent
    members: list[tuple[IntVar, ModeVars]]  # each with the literal that it is in the run; a fixed run has none
    own_setups: list[tuple[IntVar, Setup]]  # the setups of the members' modes, which a changeover may replace
    sequence_key: int | None  # its position among the runs whose sequence is given; None if the solver sequences it
    setup_time: Expr = 0
    fixed_setup_time: int | None = None  # what it must stay, for a run of the fixed part
    setup_costs: list[tuple[float, Expr]] = field(default_factory=list)
    # The incoming arcs, if a circuit constraint sequences the machine. None stands for the start of the sequence.
    predecessors: list[tuple[IntVar, RunVars | None]] = field(default_factory=list)

    @property
    def leader(self) -> ModeVars:
        """The first member, whose step has the run's time variables."""
        return self.members[0][1]


class MadeRange(NamedTuple):
    """A `MadeRange` is one batch of a component, with the order's good parts before and after its end."""

    present: IntVar
    end: IntVar
    before: IntVar
    after: IntVar


class Take(NamedTuple):
    """A `Take` is one batch of an assembly, with the parts that it and those listed before it take from one link."""

    start: IntVar
    parts: IntVar


class LinkVars(NamedTuple):
    """`LinkVars` holds both ends of a link by quantity. Those of an order outside the model are constants."""

    link: Link
    rate: float  # for each part and millisecond of waiting
    made: list[MadeRange]
    takes: list[Take]


@dataclass(eq=False, slots=True)
class ShopModel:
    """A `ShopModel` is the CP-SAT model of a restriction, with all its variables. The rules fill it in."""

    model: Model
    restriction: Restriction
    orders: list[OrderVars] = field(default_factory=list)
    runs: defaultdict[int, list[RunVars]] = field(default_factory=lambda: defaultdict(list))  # by machine
    ready: list[IntVar] = field(default_factory=list)  # when each shipment leaves: once ready, but not before it is due
    # By machine, the steps of its last run that began before `now`.
    last_facts: defaultdict[int, list[ModeVars]] = field(default_factory=lambda: defaultdict(list))
    links: list[LinkVars] = field(default_factory=list)
    staffed_loads: set[int] = field(default_factory=set)  # the machines on which a load may need people
    exact: bool = True  # false once the model may have ruled out a schedule of the restriction, as by rounding

    def ticks(self, time: int) -> int:
        return time // self.restriction.tick

    def instant(self, time: int) -> IntVar:
        """Returns a constant variable for a time in milliseconds."""
        return self.model.integer(self.ticks(time), self.ticks(time))

    def batches(self) -> Iterator[BatchVars]:
        return (batch for order in self.orders for batch in order.batches)

    def steps(self) -> Iterator[StepVars]:
        """Yields the steps that are not facts."""
        return (step for batch in self.batches() for step in batch.future_steps)

    def steps_outside_fixed_loads(self) -> Iterator[StepVars]:
        """Yields the steps that are not facts, and whose times no run of the fixed part dictates."""
        return (step for step in self.steps() if step.ref not in self.restriction.fixed_part.in_fixed_loads)

    def batch_of(self, step: StepVars) -> BatchVars:
        return self.orders[step.ref.order].batches[step.ref.batch]

    def may_be_staffed(self, option: ModeVars) -> bool:
        """Returns whether the option's run may need people, for itself or for another member of its load."""
        return option.mode.staffed or option.mode.machine in self.staffed_loads

    def time_alone(self, option: ModeVars) -> Expr:
        """Returns the open time of the option's run if it shares no load, and 0 unless it is chosen."""
        return self.ticks(option.mode.batch_time) * option.chosen + option.size_time

    def schedule(self, values: Sequence[int]) -> Schedule:
        """Returns the schedule for a solution, given the value of each variable by its index."""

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
