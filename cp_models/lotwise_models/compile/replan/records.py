"""What is known of each batch while a replan is being read. The other files here fill it in, in turn."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from lotwise_models.compile.faults import Faults, Place
from lotwise_models.compile.ids import Ids
from lotwise_models.compile.reader import Reader
from lotwise_models.instance import NO_MODE, NO_SETUP, Instance, Mode, Operation, Order, Product, Setup
from lotwise_models.wording import instant_text, quote


@dataclass(frozen=True, slots=True)
class Context:
    instance: Instance
    reader: Reader
    machine_ids: Ids
    now: int
    frozen_until: int
    operation_ids: dict[Product, Ids] = field(default_factory=dict)  # made as they are needed

    @property
    def faults(self) -> Faults:
        return self.reader.faults

    def instant(self, time: int) -> str:
        return instant_text(time, self.instance.time_unit, self.instance.start)


class PlannedStep(NamedTuple):
    machine_id: str
    machine: int | None  # None if the problem has lost it
    setup_start: int
    start: int
    end: int
    leave: int
    place: Place
    begun: bool  # by `now`, if all has gone to plan
    settled: bool  # it was a fact of the baseline already
    early: int = 0  # how long before time 0 it began. Its times are then shown from time 0
    is_cut: bool = False  # the baseline shows it from its own time 0, and its end allows for what came before


class PlannedBatch(NamedTuple):
    size: int
    start: int
    end: int
    steps: tuple[PlannedStep | None, ...]  # by the problem's route: None for an operation that is new


class Abandoned(NamedTuple):
    """A begun run that is no longer part of the plan."""

    order: str
    product: str
    batch: str
    size: int
    operation: Operation | str  # only its id, if the problem has lost it
    machine: int
    setup_start: int
    start: int
    end: int


class Report(NamedTuple):
    state: int
    machine: int | None
    setup_start: int | None
    start: int | None
    end: int | None
    parts_done: int | None
    time_left: int | None
    place: Place
    early: int = 0  # how long before time 0 the run began. Its times are then shown from time 0
    ended_early: int = 0

    @property
    def is_dated(self) -> bool:
        return (self.setup_start, self.start, self.end) != (None, None, None)

    def time_needed(self, operation: Operation, mode: Mode, size: int) -> int | None:
        """The open time that a run under way still needs, if the report tells."""
        if not (self.parts_done and mode.unit_time):
            return self.time_left
        return operation.run_time(mode, size) - mode.batch_time - self.parts_done * mode.unit_time


@dataclass(slots=True, eq=False)
class PastRun:
    machine: int
    setup_start: int
    start: int
    end: int
    leave: int | None = None  # None while the batch is still at the machine
    assumed: bool = False  # on the baseline's word alone
    settled: bool = False  # the baseline had it as a fact, so no report on another batch can undo it
    turn: int = 0
    is_last: bool = False  # of the runs that have begun on its machine
    setup: Setup = NO_SETUP
    run_time: int = 0


@dataclass(slots=True, eq=False)
class BatchDraft:
    id: str
    planned: PlannedBatch | None = None
    size: int = 0  # as reported or planned; 0 if unknown
    size_place: Place | None = None  # the report that gave it
    reports: dict[int, Report] = field(default_factory=dict)  # by stage, as the next two
    pinned_machines: dict[int, tuple[int, Place]] = field(default_factory=dict)
    pinned_starts: dict[int, tuple[int, Place]] = field(default_factory=dict)
    pinned_size: tuple[int, Place] | None = None
    start: int | None = None  # when it left the store, if it has
    runs: list[PastRun] = field(default_factory=list)

    def planned_step(self, stage: int) -> PlannedStep | None:
        return self.planned.steps[stage] if self.planned and stage < len(self.planned.steps) else None


@dataclass(eq=False)
class OrderDraft:
    order: Order
    place: Place
    batches: list[BatchDraft] = field(default_factory=list)
    in_baseline: bool = False

    @property
    def route(self) -> tuple[Operation, ...]:
        return self.order.product.operations


class BatchNames:
    """Finds the batch that a report or a pin names. Where the baseline has no say, the name makes one."""

    def __init__(self, context: Context, drafts: list[OrderDraft]) -> None:
        self._context, self._drafts = context, drafts
        self._ids: dict[OrderDraft, Ids] = {}

    @cached_property
    def _known(self) -> dict[str, tuple[OrderDraft, BatchDraft]]:
        return {batch.id: (draft, batch) for draft in self._drafts for batch in draft.batches}

    def find(self, draft: OrderDraft, name: str, place: Place) -> BatchDraft | None:
        faults, longest = self._context.faults, self._context.reader.limits.id_length
        owner, batch = self._known.get(name, (None, None))
        if owner is draft:
            return batch
        place = place._replace(id="")
        if not name:
            faults.error("missing", place, "batch", "batch is empty. Give the batch's id.")
        elif owner:
            text = f"batch {quote(name)} belongs to order {quote(owner.order.id)}. No two batches have one id."
            faults.error("unknown_reference", place, "batch", text)
        elif draft.in_baseline:
            if draft not in self._ids:
                self._ids[draft] = Ids("batch", (batch.id for batch in draft.batches), faults)
            advice = self._ids[draft].advice(name)
            faults.error("unknown_reference", place, "batch", f"the baseline has no batch {quote(name)}. {advice}")
        elif len(name) > 2 * longest:
            text = f"batch has {len(name):,} characters, and the limit is {2 * longest:,}. Shorten it."
            faults.error("limit_exceeded", place, "batch", text)
        else:
            draft.batches.append(BatchDraft(name))
            self._known[name] = draft, draft.batches[-1]
            return draft.batches[-1]
        return None


def find_stage(context: Context, draft: OrderDraft, name: str, place: Place) -> int | None:
    """An operation's place in the route. A route of one needs no name."""
    if not name and len(draft.route) == 1:
        return 0
    if (product := draft.order.product) not in context.operation_ids:
        context.operation_ids[product] = Ids("operation", (operation.id for operation in draft.route), context.faults)
    stage = context.operation_ids[product].find(name, place, "operation")
    return stage if stage >= 0 else None


def mode_number(operation: Operation, machine: int | None) -> int:
    for number, mode in enumerate(operation.modes):
        if mode.machine == machine:
            return number
    return NO_MODE


def mode_like(operation: Operation, machine: int) -> Mode:
    """A machine's mode or, for a fact on a machine that has none, the one that stands in for it."""
    return operation.modes[max(0, mode_number(operation, machine))]
