"""Every sheet and column of a plan. Writing and the manual follow from this."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.solution_pb2 import (
    Batch,
    Change,
    ChangeKind,
    MachineUsage,
    OrderPlan,
    PersonUsage,
    SkillUsage,
    Solution,
    Step,
    Violation,
)
from lotwise_client.presentation.duties import DutyRow, is_setup, served_by
from lotwise_client.presentation.figures import words_for
from lotwise_client.presentation.labels import OrderTexts
from lotwise_client.presentation.weekly_load import LoadRow
from lotwise_client.sheets import replan_layout
from lotwise_client.sheets.grid.pages import WIDEST
from lotwise_client.sheets.schema import Column

R = TypeVar("R")

SUMMARY = "Summary"
_NO_LABELS = OrderTexts(pb.Problem(), Solution())


class FigureKind(Enum):
    TEXT = auto()
    ID = auto()  # text that is read back, and so stands in quotes where a cell would not keep it
    COUNT = auto()
    AMOUNT = auto()  # of an item, which need not be whole
    TENTHS = auto()  # a number that is shown to one decimal
    MONEY = auto()
    SHARE = auto()
    DURATION = auto()
    INSTANT = auto()  # a date where the problem has a start, else a number


@dataclass(frozen=True)
class PlanColumn(Generic[R]):
    title: str
    figure: FigureKind
    value: Callable[[R], Any]
    note: str
    optional: bool = False  # left out where no row has a value
    read_as: Column | None = None  # it is left empty for the shop to fill in
    width: int = WIDEST  # the most


@dataclass(frozen=True)
class PlanSheet(Generic[R]):
    name: str
    about: str
    columns: tuple[PlanColumn[R], ...]
    printed: tuple[str, str] | None = None  # the first and the last column on paper, if not all fit


class PlanItem(NamedTuple):
    """An order, one of its batches, or one step of that."""

    order: pb.Order
    plan: OrderPlan
    batch: Batch = Batch()
    position: int = 0
    step: Step = Step()
    status: str = ""
    names: Mapping[str, str] = {}  # of the people, by id
    safety_used: float = 0
    kind: str = ""
    labels: OrderTexts = _NO_LABELS

    def machine_at(self, offset: int) -> str | None:
        position = self.position + offset
        return self.batch.steps[position].machine if 0 <= position < len(self.batch.steps) else None

    @property
    def due(self) -> Any:
        field = self.order.WhichOneof("due_time")
        return getattr(self.order, field) if field else None


class OrderOperation(NamedTuple):
    """All the steps of an order's batches at one operation."""

    plan: OrderPlan
    sequence: int
    steps: list[Step]
    parts: int
    work_centres: str
    status: str


class DutyItem(NamedTuple):
    duty: DutyRow
    labels: OrderTexts


class MachineItem(NamedTuple):
    usage: MachineUsage
    is_unlimited: bool


class LoadLine(NamedTuple):
    load: LoadRow
    figure: str
    values: list[float | None]  # by week


class CostLine(NamedTuple):
    title: str
    amount: float
    share: float | None


def _actual(column: Column, figure: FigureKind) -> PlanColumn[PlanItem]:
    return PlanColumn(column.title, figure, lambda _: None, column.note, read_as=column)


def _setup_end(row: PlanItem) -> float | None:
    step = row.step
    return step.setup_end if row.names and step.setup_start < step.setup_end < step.start else None


def _served(*, setup: bool) -> Callable[[PlanItem], str | None]:
    return lambda row: (served_by(row.step, row.names, setup=setup) or None) if row.names else None


def _each(name: Callable[[OrderPlan, Batch], str]) -> Callable[[DutyItem], str]:
    return lambda row: ", ".join(dict.fromkeys(name(order, batch) for order, batch in row.duty.batches))


def _labelled(text: Callable[[OrderTexts, str], str]) -> Callable[[DutyItem], str | None]:
    def texts(row: DutyItem) -> Iterable[str]:
        return filter(None, (text(row.labels, order.order) for order, _ in row.duty.batches))

    return lambda row: "; ".join(dict.fromkeys(texts(row))) or None


def _task(row: DutyItem) -> str | None:
    return row.labels.operation(row.duty.batches[0][0].product, row.duty.step.operation) or None


def _started(row: PlanItem) -> int | None:
    parts = sum(batch.size for batch in row.plan.batches)
    return parts if row.plan.quantity and parts != row.plan.quantity else None


def _first_setup(row: OrderOperation) -> float | None:
    first = min(row.steps, key=lambda step: step.setup_start)
    return first.setup_start if first.setup_start < first.start else None


def _given(change: Change, field: Literal["old_time", "new_time"]) -> float | None:
    return getattr(change, field) if change.HasField(field) else None


def is_plan(sheet_names: Iterable[str]) -> bool:
    """Even a plan with no schedule has these."""
    return {SUMMARY, BATCHES.name, COSTS.name} <= set(sheet_names)


C, F = PlanColumn, FigureKind
_ORDER: PlanColumn[PlanItem] = C("Order", F.TEXT, lambda row: row.plan.order, "The order.")
_PRODUCT: PlanColumn[PlanItem] = C("Product", F.TEXT, lambda row: row.order.product, "Its product.")
_BATCH: PlanColumn[PlanItem] = C("Batch", F.ID, lambda row: row.batch.id, "The batch.")
_SIZE: PlanColumn[PlanItem] = C("Quantity", F.COUNT, lambda row: row.batch.size, "The parts in the batch.")
_DUE: PlanColumn[PlanItem] = C("Due", F.INSTANT, lambda row: row.due, "When the order is due.", optional=True)
_DESCRIBED = "From the labels of the order, its product or a demand."
_ORDERED_BY = "From the labels of the order, or of all that it goes into."
_TASK = "The operation's description, from its labels."

# fmt: off
ORDERS: PlanSheet[PlanItem] = PlanSheet("Orders", "One row for each order, with its labels.", (
    _ORDER,
    _PRODUCT,
    C("Kind", F.TEXT, lambda row: row.kind or None, "Planned by netting, or for stock.", optional=True),
    C("Quantity", F.COUNT, lambda row: row.order.quantity, "The parts ordered."),
    C("In batches", F.COUNT, _started, "The parts in its batches, if scrap makes that differ.", optional=True),
    C("Taken", F.COUNT, lambda row: row.plan.taken or None, "Its parts that had left it by Now.", optional=True),
    C("Batches", F.COUNT, lambda row: len(row.plan.batches), "The number of batches."),
    C("Start", F.INSTANT, lambda row: min((each.start for each in row.plan.batches), default=None),
      "When its first batch leaves the store."),
    C("Ready", F.INSTANT, lambda row: row.plan.ready, "When its last batch, or its shipment's, reaches dispatch."),
    _DUE,
    C("Need date", F.INSTANT, lambda row: row.plan.need_date if row.plan.HasField("need_date") else None,
      "The earliest due date of all that it serves.", optional=True),
    C("Lateness", F.DURATION, lambda row: row.plan.lateness, "The time from Due until Ready, or 0."),
    C("Safety time used", F.DURATION, lambda row: row.safety_used or None, "Its shortfall.", optional=True),
    C("Cost", F.MONEY, lambda row: row.plan.cost.total or None, "Its share of the total cost.", optional=True),
))

OPERATIONS: PlanSheet[OrderOperation] = PlanSheet("Operations", "One row for each order and operation, for an ERP.", (
    C("Order", F.TEXT, lambda row: row.plan.order, "The order."),
    C("Product", F.TEXT, lambda row: row.plan.product, "Its product."),
    C("Planned", F.TEXT, lambda row: "yes" if row.plan.planned else None, "Netting made the order.", optional=True),
    C("Sequence", F.COUNT, lambda row: row.sequence, "The operation's place in the route, from 1."),
    C("Operation", F.TEXT, lambda row: row.steps[0].operation, "What is done."),
    C("Work centre", F.TEXT, lambda row: row.work_centres or None, "That of its machines.", optional=True),
    C("Machine", F.TEXT, lambda row: "; ".join(dict.fromkeys(step.machine for step in row.steps)),
      "Its batches' machine, or all of them."),
    C("Quantity", F.COUNT, lambda row: row.parts, "The parts in its batches."),
    C("Batches", F.COUNT, lambda row: len(row.steps), "The number of batches."),
    C("Setup start", F.INSTANT, _first_setup, "When its work begins, if that is with a setup."),
    C("Start", F.INSTANT, lambda row: min(step.start for step in row.steps), "When its first run begins."),
    C("End", F.INSTANT, lambda row: max(step.end for step in row.steps), "When its last run ends."),
    C("Status", F.TEXT, lambda row: row.status or None, "After a replan: begun or done.", optional=True),
))

BATCHES: PlanSheet[PlanItem] = PlanSheet("Batches", "One row for each batch.", (
    _BATCH,
    _ORDER,
    _PRODUCT,
    _SIZE,
    C("Start", F.INSTANT, lambda row: row.batch.start, "When it leaves the store."),
    C("End", F.INSTANT, lambda row: row.batch.end, "When it reaches dispatch."),
    C("Machines", F.TEXT, lambda row: " > ".join(step.machine for step in row.batch.steps), "Its way, in order."),
))

COSTS: PlanSheet[CostLine] = PlanSheet("Costs", "One row for each cost line, and the total.", (
    C("Cost line", F.TEXT, lambda row: row.title, "What the money is for."),
    C("Amount", F.MONEY, lambda row: row.amount, "In the problem's currency."),
    C("Share", F.SHARE, lambda row: row.share, "Of the total."),
))

MACHINES: PlanSheet[MachineItem] = PlanSheet("Machines", "How busy each machine is.", (
    C("Machine", F.TEXT, lambda row: row.usage.machine, "The machine."),
    C("Runs", F.COUNT, lambda row: row.usage.runs, "The number of runs. A shared load is one."),
    C("Setup time", F.DURATION, lambda row: row.usage.setup_time, "Without pauses."),
    C("Run time", F.DURATION, lambda row: row.usage.run_time, "Without pauses."),
    C("Open time", F.DURATION, lambda row: row.usage.open_time, "From the plan's first start to its last end."),
    C("Utilisation", F.SHARE, lambda row: None if row.is_unlimited else row.usage.utilisation,
      "Setup and run time as a share of open time, unless it is unlimited."),
))

SKILLS: PlanSheet[SkillUsage] = PlanSheet("Skills", "The load of each skill, if there are people.", (
    C("Skill", F.TEXT, lambda row: row.skill, "The skill."),
    C("Work time", F.DURATION, lambda row: row.work_time, "What people spend on it, each at their share."),
    C("Duty time", F.DURATION, lambda row: row.duty_time, "Of all who have it. They may spend some on other skills."),
    C("Utilisation", F.SHARE, lambda row: row.utilisation, "Work time as a share of duty time."),
))

PEOPLE: PlanSheet[PersonUsage] = PlanSheet("People", "How busy each person is, with their labels.", (
    C("Person", F.TEXT, lambda row: row.person, "The person."),
    C("Work time", F.DURATION, lambda row: row.work_time, "Their setups and runs, each at its share."),
    C("Duty time", F.DURATION, lambda row: row.duty_time, "From the plan's first start to its last end."),
    C("Utilisation", F.SHARE, lambda row: row.utilisation, "Work time as a share of duty time."),
))

LOAD: PlanSheet[LoadLine] = PlanSheet("Load by week", "From Now on. A column for each week follows these.", (
    C("Figure", F.TEXT, lambda row: row.figure, "Load (%), Work (h) or Capacity (h). What is unlimited has only work."),
    C("Kind", F.TEXT, lambda row: row.load.kind, "Work centre, machine or skill."),
    C("Name", F.TEXT, lambda row: row.load.name, "Its id."),
))

DUTIES: PlanSheet[DutyItem] = PlanSheet("Duties", "One sheet for each person who has work, in time order.", (
    C("Person", F.TEXT, lambda row: row.duty.assignment.person, "In full: the sheet's name may be cut short."),
    C("From", F.INSTANT, lambda row: row.duty.assignment.start, "When they begin, or go on after a pause."),
    C("To", F.INSTANT, lambda row: row.duty.assignment.end, "When the work ends or pauses, or another takes over."),
    C("Machine", F.TEXT, lambda row: row.duty.step.machine, "Where they work."),
    C("Work", F.TEXT, lambda row: "setup" if is_setup(row.duty.assignment, row.duty.step) else "run",
      "Setup or run."),
    C("Order", F.TEXT, _each(lambda order, _: order.order), "The order, or those of a shared load."),
    C("Batch", F.TEXT, _each(lambda _, batch: batch.id), "The batch, or those of a shared load."),
    C("Product", F.TEXT, _each(lambda order, _: order.product), "Its product."),
    C("Description", F.TEXT, _labelled(OrderTexts.description), _DESCRIBED, optional=True, width=18),
    C("Customer", F.TEXT, _labelled(OrderTexts.customer), _ORDERED_BY, optional=True, width=18),
    C("Operation", F.TEXT, lambda row: row.duty.step.operation, "What is done."),
    C("Task", F.TEXT, _task, _TASK, optional=True, width=18),
    C("Quantity", F.COUNT, lambda row: sum(batch.size for _, batch in row.duty.batches), "The parts.", optional=True),
    C("Skill", F.TEXT, lambda row: row.duty.assignment.skill, "The skill that it takes."),
    C("Share", F.SHARE, lambda row: row.duty.assignment.share, "Of their attention."),
), printed=("From", "Share"))

DISPATCH: PlanSheet[PlanItem] = PlanSheet("Dispatch", "One sheet for each machine that has work, in time order.", (
    C("Machine", F.ID, lambda row: row.step.machine, "The machine, in full: the sheet's name may be cut short."),
    C("Setup start", F.INSTANT, lambda row: row.step.setup_start if row.step.setup_start < row.step.start else None,
      "When the setup begins. Empty: there is none."),
    C("Start", F.INSTANT, lambda row: row.step.start, "When the run begins."),
    C("End", F.INSTANT, lambda row: row.step.end, "When it ends, inspection included."),
    _ORDER,
    _BATCH,
    _PRODUCT,
    C("Description", F.TEXT, lambda row: row.labels.description(row.plan.order) or None, _DESCRIBED, True, width=18),
    C("Customer", F.TEXT, lambda row: row.labels.customer(row.plan.order) or None, _ORDERED_BY, True, width=18),
    C("Operation", F.ID, lambda row: row.step.operation, "What is done."),
    C("Task", F.TEXT, lambda row: row.labels.operation(row.plan.product, row.step.operation) or None, _TASK, True,
      width=18),
    _SIZE,
    C("Setup by", F.TEXT, _served(setup=True), "Who sets it up, in turn or together.", optional=True, width=17),
    C("Run by", F.TEXT, _served(setup=False), "Who tends the run.", optional=True, width=17),
    C("Status", F.TEXT, lambda row: row.status or None,
      "After a replan: done or running; else frozen, and new, moved or resized.", optional=True),
    C("Load", F.COUNT, lambda row: row.step.load or None, "Batches with one number run together.", optional=True),
    C("Sample", F.COUNT, lambda row: row.step.sample.size or None, "The parts to inspect.", optional=True),
    C("To", F.TEXT, lambda row: row.machine_at(1) or "dispatch", "Where it goes next."),
    _actual(replan_layout.ACTUAL_START[0], F.INSTANT),
    _actual(replan_layout.ACTUAL_END[0], F.INSTANT),
    _actual(replan_layout.ACTUAL_QUANTITY, F.COUNT),
    _actual(replan_layout.PARTS_DONE, F.COUNT),
    _actual(replan_layout.TIME_LEFT, F.DURATION),
    _actual(replan_layout.ACTUAL_MACHINE, F.TEXT),
    _actual(replan_layout.ACTUAL_STATE, F.TEXT),
    C("From", F.TEXT, lambda row: row.machine_at(-1) or "store", "Where the batch comes from."),
    C("Setup end", F.INSTANT, _setup_end, "When the setup ends, if the machine then waits.",
      optional=True),
    _DUE,
), printed=("Setup start", replan_layout.ACTUAL_QUANTITY.title))

CHANGES: PlanSheet[Change] = PlanSheet("Changes", "What a replan has changed against its baseline, if anything.", (
    C("Change", F.TEXT, lambda row: words_for(ChangeKind, row.kind),
      "Order added, removed or ready (at another time); batch added, removed or resized; run moved; demand ready."),
    C("Order", F.TEXT, lambda row: row.order or None, "The order."),
    C("Demand", F.TEXT, lambda row: row.demand or None, "Or else the demand.", optional=True),
    C("Became late", F.TEXT, lambda row: "yes" if row.became_late else None, "It was not at Old time.", optional=True),
    C("Batch", F.TEXT, lambda row: row.batch or None, "The batch."),
    C("Operation", F.TEXT, lambda row: row.operation or None, "The operation of a run that moved."),
    C("Old time", F.INSTANT, lambda row: _given(row, "old_time"), "When the run was to start, or it was to be ready."),
    C("New time", F.INSTANT, lambda row: _given(row, "new_time"), "That time now."),
    C("Old machine", F.TEXT, lambda row: row.old_machine or None, "The run's machine before.", optional=True),
    C("New machine", F.TEXT, lambda row: row.new_machine or None, "Its machine now.", optional=True),
    C("Old quantity", F.COUNT, lambda row: row.old_size or None, "The parts in the batch before.", optional=True),
    C("New quantity", F.COUNT, lambda row: row.new_size or None, "Its parts now.", optional=True),
    C("Frozen", F.TEXT, lambda row: "yes" if row.frozen else None, "It had to move, though frozen.", optional=True),
))

VIOLATIONS: PlanSheet[Violation] = PlanSheet("Violations", "The rules that an evaluated plan breaks, if any.", (
    C("Rule", F.TEXT, lambda row: row.code, "Its code."),
    C("Order", F.TEXT, lambda row: row.order, "The order concerned."),
    C("Batch", F.TEXT, lambda row: row.batch, "The batch concerned."),
    C("Operation", F.TEXT, lambda row: row.operation, "The operation concerned."),
    C("Machine", F.TEXT, lambda row: row.machine, "The machine concerned."),
    C("Message", F.TEXT, lambda row: row.message, "What is wrong."),
))
# fmt: on
