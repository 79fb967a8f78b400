"""The lists for the shop floor: each machine's runs, and each person's duties."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from lotwise.v1.problem_pb2 import Order
from lotwise.v1.solution_pb2 import Batch, OrderPlan, Step
from lotwise_client.presentation.duties import DutyRow, is_setup, served_by
from lotwise_client.presentation.labels import OrderTexts
from lotwise_client.sheets.layout import replan
from lotwise_client.sheets.layout.schema import Column
from lotwise_client.sheets.plan_layout.overview import BATCH, DUE, ORDER, PRODUCT, SIZE
from lotwise_client.sheets.plan_layout.schema import FigureKind as F
from lotwise_client.sheets.plan_layout.schema import PlanColumn as C
from lotwise_client.sheets.plan_layout.schema import PlanSheet


class RunLine(NamedTuple):
    order: Order
    plan: OrderPlan
    batch: Batch
    position: int  # of the step, in its batch
    step: Step
    status: str
    names: Mapping[str, str]  # of the people, by id
    texts: OrderTexts

    def machine_at(self, offset: int) -> str | None:
        position = self.position + offset
        return self.batch.steps[position].machine if 0 <= position < len(self.batch.steps) else None


class DutyLine(NamedTuple):
    duty: DutyRow
    texts: OrderTexts


def _actual(column: Column, figure: F) -> C[RunLine]:
    return C(column.title, figure, lambda _: None, column.note, read_as=column)


def _setup_end(row: RunLine) -> float | None:
    step = row.step
    return step.setup_end if row.names and step.setup_start < step.setup_end < step.start else None


def _served(*, setup: bool) -> Callable[[RunLine], str | None]:
    return lambda row: (served_by(row.step, row.names, setup=setup) or None) if row.names else None


def _each(name: Callable[[OrderPlan, Batch], str]) -> Callable[[DutyLine], str]:
    return lambda row: ", ".join(dict.fromkeys(name(order, batch) for order, batch in row.duty.batches))


def _labelled(text: Callable[[OrderTexts, str], str]) -> Callable[[DutyLine], str | None]:
    def texts(row: DutyLine) -> Iterable[str]:
        return filter(None, (text(row.texts, order.order) for order, _ in row.duty.batches))

    return lambda row: "; ".join(dict.fromkeys(texts(row))) or None


def _task(row: DutyLine) -> str | None:
    return row.texts.operation(row.duty.batches[0][0].product, row.duty.step.operation) or None


_DESCRIBED = "From the labels of the order, its product or a demand."
_ORDERED_BY = "From the labels of the order, or of all that it goes into."
_TASK = "The operation's description, from its labels."

# To keep the type legible, Order stands ahead of what is printed: a batch is named for its order.
# fmt: off
DUTIES: PlanSheet[DutyLine] = PlanSheet("Duties", "One sheet for each person who has work, in time order.", (
    C("Person", F.TEXT, lambda row: row.duty.assignment.person, "In full: the sheet's name may be cut short."),
    C("Order", F.TEXT, _each(lambda order, _: order.order), "The order, or those of a shared load."),
    C("From", F.INSTANT, lambda row: row.duty.assignment.start, "When they begin, or go on after a pause."),
    C("To", F.INSTANT, lambda row: row.duty.assignment.end, "When the work ends or pauses, or another takes over."),
    C("Machine", F.TEXT, lambda row: row.duty.step.machine, "Where they work."),
    C("Work", F.TEXT, lambda row: "setup" if is_setup(row.duty.assignment, row.duty.step) else "run",
      "Setup or run."),
    C("Batch", F.TEXT, _each(lambda _, batch: batch.id), "The batch, or those of a shared load."),
    C("Product", F.TEXT, _each(lambda order, _: order.product), "Its product."),
    C("Description", F.TEXT, _labelled(OrderTexts.description), _DESCRIBED, optional=True),
    C("Customer", F.TEXT, _labelled(OrderTexts.customer), _ORDERED_BY, optional=True),
    C("Operation", F.TEXT, lambda row: row.duty.step.operation, "What is done."),
    C("Task", F.TEXT, _task, _TASK, optional=True),
    C("Quantity", F.COUNT, lambda row: sum(batch.size for _, batch in row.duty.batches), "The parts.", optional=True),
    C("Skill", F.TEXT, lambda row: row.duty.assignment.skill, "The skill that it takes."),
    C("Share", F.SHARE, lambda row: row.duty.assignment.share, "Of their attention."),
), printed=("From", "Share"))

DISPATCH: PlanSheet[RunLine] = PlanSheet("Dispatch", "One sheet for each machine that has work, in time order.", (
    C("Machine", F.ID, lambda row: row.step.machine, "The machine, in full: the sheet's name may be cut short."),
    ORDER,
    C("Setup start", F.INSTANT, lambda row: row.step.setup_start if row.step.setup_start < row.step.start else None,
      "When the setup begins. Empty: there is none."),
    C("Start", F.INSTANT, lambda row: row.step.start, "When the run begins."),
    C("End", F.INSTANT, lambda row: row.step.end, "When it ends, inspection included."),
    BATCH,
    PRODUCT,
    C("Description", F.TEXT, lambda row: row.texts.description(row.plan.order) or None, _DESCRIBED,
      optional=True),
    C("Customer", F.TEXT, lambda row: row.texts.customer(row.plan.order) or None, _ORDERED_BY,
      optional=True),
    C("Operation", F.ID, lambda row: row.step.operation, "What is done."),
    C("Task", F.TEXT, lambda row: row.texts.operation(row.plan.product, row.step.operation) or None, _TASK,
      optional=True),
    SIZE,
    C("Setup by", F.TEXT, _served(setup=True), "Who sets it up, in turn or together.", optional=True),
    C("Run by", F.TEXT, _served(setup=False), "Who tends the run.", optional=True),
    C("Status", F.TEXT, lambda row: row.status or None,
      "After a replan: done or running; else frozen, and new, moved or resized.", optional=True),
    C("Load", F.COUNT, lambda row: row.step.load or None, "Batches with one number run together.", optional=True),
    C("Sample", F.COUNT, lambda row: row.step.sample.size or None, "The parts to inspect.", optional=True),
    C("To", F.TEXT, lambda row: row.machine_at(1) or "dispatch", "Where it goes next."),
    _actual(replan.ACTUAL_START[0], F.INSTANT),
    _actual(replan.ACTUAL_END[0], F.INSTANT),
    _actual(replan.ACTUAL_QUANTITY, F.COUNT),
    _actual(replan.PARTS_DONE, F.COUNT),
    _actual(replan.TIME_LEFT, F.DURATION),
    _actual(replan.ACTUAL_MACHINE, F.TEXT),
    _actual(replan.ACTUAL_STATE, F.TEXT),
    C("From", F.TEXT, lambda row: row.machine_at(-1) or "store", "Where the batch comes from."),
    C("Setup end", F.INSTANT, _setup_end, "When the setup ends, if the machine then waits.", optional=True),
    DUE,
), printed=("Setup start", replan.ACTUAL_QUANTITY.title))
# fmt: on
