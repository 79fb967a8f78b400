"""The records of what is known of each order and batch. The steps listed in `__init__.py` fill them in.

A *stage* is an operation's position in the route, and *planned* here means "as the baseline has it". A run that has not
begun is a *coming* one. A batch is *counted* if its size is what was left after some scrap. Times before time 0 are
clipped to 0, and the fields that end in `before_zero` keep what was cut off.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.assignments import NamedAssignment
from lotwise_models.compile.faults import Place
from lotwise_models.compile.replan.scrap import Scrap
from lotwise_models.instance import NO_SETUP, Mode, Operation, Order, Product, Setup


class PlannedStep(NamedTuple):
    """One operation of one batch, as the baseline has it."""

    machine_id: str
    machine: int | None  # None if the problem no longer has the machine
    setup_start: int
    start: int
    end: int
    leave: int
    place: Place
    begun: bool  # by `now`, if all has gone to plan
    was_fact: bool  # it had already begun when the baseline was planned
    before_zero: int = 0  # how long before time 0 the run began
    is_clipped: bool = False  # the baseline itself clipped the start, and its end allows for the work before
    setup_end: int | None = None  # given in a staffed mode
    was_set_up: bool = False  # its staffed setup had already begun when the baseline was planned
    staff: tuple[NamedAssignment, ...] = ()


class PlannedBatch(NamedTuple):
    """A batch as the baseline has it."""

    size: int
    start: int
    end: int
    steps: tuple[PlannedStep | None, ...]  # by the problem's route: None for an operation that is new
    counted: int = 0


class AbandonedRun(NamedTuple):
    """A begun run that is no longer part of the plan, because its order, its machine or its people are gone for good.

    A run under way that has lost its order keeps its machine until its planned end, and its people if they can be
    spared. A batch that has lost its machine or its people does the operation again.
    """

    order: str
    product: str
    batch: str
    size: int
    operation: Operation | str  # only the id, if the problem no longer has the operation
    machine: int
    setup_start: int
    start: int
    end: int


class Report(NamedTuple):
    """One entry of an order's `progress`. None stands for a field that was left out."""

    state: int
    machine: int | None
    setup_start: int | None
    start: int | None
    end: int | None
    parts_done: int | None
    time_left: int | None
    place: Place
    before_zero: int = 0  # how long before time 0 the run began
    end_before_zero: int = 0  # how long before time 0 the run ended
    finishes: bool = False  # it names no operation, and says that the batch is finished
    reach: Fraction | int = 1  # the share of the batch's size that is expected to get to the run

    @property
    def has_times(self) -> bool:
        return (self.setup_start, self.start, self.end) != (None, None, None)

    def time_needed(self, operation: Operation, mode: Mode, size: int) -> int | None:
        """Returns the open time that a run under way still needs, or None if the report does not tell.

        With `parts_done`, that is the unit time of the other parts, and the inspection.
        """
        if not (self.parts_done and mode.unit_time):
            return self.time_left
        return operation.run_time(mode, size) - mode.batch_time - round(mode.unit_time * self.parts_done / self.reach)


@dataclass(slots=True, eq=False)
class BegunRun:
    """A run that began before `now`, and will become a `Fact`. `machine_state.py` sets the last six fields."""

    machine: int
    setup_start: int
    start: int
    end: int
    leave: int | None = None  # None while the batch is still at the machine
    assumed: bool = False  # no report covers the run: it is taken to have gone to plan
    was_fact: bool = False  # the baseline had it as a fact, so no report on another batch can undo it
    left: int | None = None  # under way: the open time that it needs from `now`. None: no pause can move its end
    tended: Sequence[tuple[int, int]] = ()  # under way and staffed: when it has its people, from `now` on
    position: int = 0  # among the loads that have begun on its machine
    is_last: bool = False  # no later run has begun on its machine
    setup: Setup = NO_SETUP
    run_time: int = 0
    setup_end: int = 0
    staff: Sequence[NamedAssignment] = ()  # who has served it and its setup before `now`, as far as is known


class Pinned(NamedTuple):
    """A size, a machine or a start that a pin fixes, with the place of that field."""

    value: int
    place: Place


@dataclass(slots=True, eq=False)
class BatchRecord:
    """What the baseline, the reports and the pins say of one batch, and the begun runs that follow from them."""

    id: str
    planned: PlannedBatch | None = None
    size: int = 0  # as reported or planned; 0 if unknown
    size_place: Place | None = None  # the report that gave it
    counted: int = 0  # the size is what was left after so many operations; 0 if those have no scrap rate
    reports: dict[int, Report] = field(default_factory=dict)  # by stage, like the next two fields
    pinned_machines: dict[int, Pinned] = field(default_factory=dict)
    pinned_starts: dict[int, Pinned] = field(default_factory=dict)
    pinned_size: Pinned | None = None
    start: int | None = None  # when it left the store, if it has
    runs: list[BegunRun] = field(default_factory=list)

    @property
    def begun(self) -> bool:
        """Says whether it has left the store."""
        return self.start is not None

    @property
    def least_size(self) -> int:
        """Returns the fewest parts that it can have in any schedule."""
        return self.size if self.begun else self.pinned_size.value if self.pinned_size else 1

    @property
    def parts_started(self) -> int:
        """Returns the parts with which it left the store. A smaller size after its first run is a loss."""
        first = self.reports.get(0)
        counted_at_start = first and first.place == self.size_place and first.state != pb.PROGRESS_STATE_DONE
        return self.size if counted_at_start or not self.planned else max(self.size, self.planned.size)

    def planned_step(self, stage: int) -> PlannedStep | None:
        return self.planned.steps[stage] if self.planned and stage < len(self.planned.steps) else None


@dataclass(eq=False)
class OrderRecord:
    """An order with the batches that the baseline, its reports or its pins name."""

    order: Order
    place: Place
    message: pb.Order
    scrap: Scrap
    batches: list[BatchRecord] = field(default_factory=list)
    in_baseline: bool = False
    baseline_quantity: int = 0  # this and the next two: the baseline's `quantity`, `taken` and `need_date`
    baseline_taken: int = 0
    need_date: int | None = None

    @property
    def route(self) -> tuple[Operation, ...]:
        return self.order.product.operations

    @property
    def from_netting(self) -> bool:
        """Says whether it is a planned order of netting, which only the baseline lists."""
        return bool(self.order.origin)

    @property
    def begun_batches(self) -> list[BatchRecord]:
        return [batch for batch in self.batches if batch.begun]

    def product_of(self, batch: BatchRecord) -> Product:
        """Returns the product whose figures are for one part of the batch's size."""
        return self.scrap.counted(self.order.product, batch.counted)

    def route_of(self, batch: BatchRecord) -> tuple[Operation, ...]:
        return self.product_of(batch).operations

    def is_processed(self, batch: BatchRecord, now: int) -> bool:
        """Says whether the batch's last run is over."""
        return len(batch.runs) == len(self.route) and batch.runs[-1].end <= now

    def count_at(self, stages: int) -> int:
        """Returns `BatchRecord.counted` for a size that was reported after so many operations."""
        return stages if self.scrap.reach(self.order.product, stages) != 1 else 0
