"""The sheets of a plan that cover the whole shop: its orders, batches, costs, loads, changes and violations."""

from typing import Any, Literal, NamedTuple

from google.protobuf.timestamp_pb2 import Timestamp

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.solution_pb2 import (
    Batch,
    Change,
    ChangeKind,
    MachineUsage,
    OrderPlan,
    PersonUsage,
    SkillUsage,
    Step,
    Violation,
)
from lotwise_client.presentation.figures import words_for
from lotwise_client.presentation.weekly_load import LoadRow
from lotwise_client.sheets.plan_layout.schema import FigureKind as F
from lotwise_client.sheets.plan_layout.schema import PlanColumn as C
from lotwise_client.sheets.plan_layout.schema import PlanSheet

SUMMARY = "Summary"


class OrderLine(NamedTuple):
    order: pb.Order
    plan: OrderPlan
    kind: str
    safety_used: float
    cost: float | None


class BatchLine(NamedTuple):
    order: pb.Order
    plan: OrderPlan
    batch: Batch


class OperationLine(NamedTuple):
    """All the steps of an order's batches at one operation."""

    plan: OrderPlan
    sequence: int
    steps: list[Step]
    parts: int
    work_centres: str
    status: str


class MachineLine(NamedTuple):
    usage: MachineUsage
    is_unlimited: bool


class LoadLine(NamedTuple):
    load: LoadRow
    figure: str
    values: list[float | None]  # by week


class ChangeLine(NamedTuple):
    change: Change
    is_closed: bool


class CostLine(NamedTuple):
    title: str
    amount: float
    share: float | None


def _started(row: OrderLine) -> int | None:
    parts = sum(batch.size for batch in row.plan.batches)
    return parts if row.plan.quantity and parts != row.plan.quantity else None


def _first_setup(row: OperationLine) -> float | None:
    first = min(row.steps, key=lambda step: step.setup_start)
    return first.setup_start if first.setup_start < first.start else None


def _given(change: Change, field: Literal["old_time", "new_time"]) -> float | None:
    return getattr(change, field) if change.HasField(field) else None


def _due_of(order: pb.Order) -> Timestamp | float | None:
    field = order.WhichOneof("due_time")
    return getattr(order, field) if field else None


ORDER: C[Any] = C("Order", F.TEXT, lambda row: row.plan.order, "The order.")
PRODUCT: C[Any] = C("Product", F.TEXT, lambda row: row.order.product, "Its product.")
BATCH: C[Any] = C("Batch", F.ID, lambda row: row.batch.id, "The batch.")
SIZE: C[Any] = C("Quantity", F.COUNT, lambda row: row.batch.size, "The parts in the batch.")
DUE: C[Any] = C("Due", F.INSTANT, lambda row: _due_of(row.order), "When the order is due.", optional=True)

# fmt: off
ORDERS: PlanSheet[OrderLine] = PlanSheet("Orders", "One row for each order, with its labels.", (
    ORDER,
    PRODUCT,
    C("Kind", F.TEXT, lambda row: row.kind or None, "Planned by netting, or for stock.", optional=True),
    C("Quantity", F.COUNT, lambda row: row.order.quantity, "The parts ordered."),
    C("In batches", F.COUNT, _started, "The parts in its batches, if scrap makes that differ.", optional=True),
    C("Taken", F.COUNT, lambda row: row.plan.taken or None, "Its parts that had left it by Now.", optional=True),
    C("Batches", F.COUNT, lambda row: len(row.plan.batches), "The number of batches."),
    C("Start", F.INSTANT, lambda row: min((each.start for each in row.plan.batches), default=None),
      "When its first batch leaves the store."),
    C("Ready", F.INSTANT, lambda row: row.plan.ready, "When its last batch, or its shipment's, reaches dispatch."),
    DUE,
    C("Need date", F.INSTANT, lambda row: row.plan.need_date if row.plan.HasField("need_date") else None,
      "The earliest due date of all that it serves.", optional=True),
    C("Lateness", F.DURATION, lambda row: row.plan.lateness, "The time from Due until Ready, or 0."),
    C("Safety time used", F.DURATION, lambda row: row.safety_used or None, "Its shortfall.", optional=True),
    C("Cost", F.MONEY, lambda row: row.cost or None, "Its share of the total cost.", optional=True),
))

OPERATIONS: PlanSheet[OperationLine] = PlanSheet("Operations", "One row for each order and operation, for an ERP.", (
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

BATCHES: PlanSheet[BatchLine] = PlanSheet("Batches", "One row for each batch.", (
    BATCH,
    ORDER,
    PRODUCT,
    SIZE,
    C("Start", F.INSTANT, lambda row: row.batch.start, "When it leaves the store."),
    C("End", F.INSTANT, lambda row: row.batch.end, "When it reaches dispatch."),
    C("Machines", F.TEXT, lambda row: " > ".join(step.machine for step in row.batch.steps), "Its way, in order."),
))

COSTS: PlanSheet[CostLine] = PlanSheet("Costs", "One row for each cost line, and the total.", (
    C("Cost line", F.TEXT, lambda row: row.title, "What the money is for."),
    C("Amount", F.MONEY, lambda row: row.amount, "In the problem's currency."),
    C("Share", F.SHARE, lambda row: row.share, "Of the total."),
))

MACHINES: PlanSheet[MachineLine] = PlanSheet("Machines", "How busy each machine is.", (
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

CHANGES: PlanSheet[ChangeLine] = PlanSheet("Changes", "What a replan has changed against its baseline, if anything.", (
    C("Change", F.TEXT, lambda row: words_for(ChangeKind, row.change.kind),
      "Order added, removed or ready (at another time); batch added, removed or resized; run moved; demand ready."),
    C("Order", F.TEXT, lambda row: row.change.order or None, "The order."),
    C("Demand", F.TEXT, lambda row: row.change.demand or None, "Or else the demand.", optional=True),
    C("Became late", F.TEXT, lambda row: "yes" if row.change.became_late else None,
      "It was not at Old time.", optional=True),
    C("Closed", F.TEXT, lambda row: "yes" if row.is_closed else None,
      "The order was removed after its work began.", optional=True),
    C("Batch", F.TEXT, lambda row: row.change.batch or None, "The batch."),
    C("Operation", F.TEXT, lambda row: row.change.operation or None, "The operation of a run that moved."),
    C("Old time", F.INSTANT, lambda row: _given(row.change, "old_time"),
      "When the run was to start, or it was to be ready."),
    C("New time", F.INSTANT, lambda row: _given(row.change, "new_time"), "That time now."),
    C("Old machine", F.TEXT, lambda row: row.change.old_machine or None, "The run's machine before.", optional=True),
    C("New machine", F.TEXT, lambda row: row.change.new_machine or None, "Its machine now.", optional=True),
    C("Old quantity", F.COUNT, lambda row: row.change.old_size or None,
      "The parts in the batch before.", optional=True),
    C("New quantity", F.COUNT, lambda row: row.change.new_size or None, "Its parts now.", optional=True),
    C("Frozen", F.TEXT, lambda row: "yes" if row.change.frozen else None,
      "It had to move, though frozen.", optional=True),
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
