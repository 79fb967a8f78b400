"""The rows of the tables of demands, purchases and awaited receipts."""

from collections.abc import Sequence
from typing import NamedTuple

from lotwise.v1.solution_pb2 import Peg
from lotwise_client.presentation.labels import some_labels
from lotwise_client.presentation.pegging import PeggedDemand, PeggedPurchase
from lotwise_client.report.plan import PlanView
from lotwise_client.report.tables import Cell, date_cell

MOST_ROWS = 2_000  # of purchases, and of receipts


class DemandRow(NamedTuple):
    id: str
    item: str
    labels: str
    quantity: Cell
    ready: Cell
    due: Cell
    lateness: Cell  # empty unless it has a due date, and is met at all
    safety_used: Cell
    cost: float
    pegs: Sequence[Peg]


class PurchaseRow(NamedTuple):
    bought: PeggedPurchase
    labels: str
    quantity: Cell
    order_by: Cell
    needed: Cell
    urgency: str


class ReceiptRow(NamedTuple):
    peg: Peg
    quantity: Cell
    arrives: Cell


def demand_rows(plan: PlanView) -> list[DemandRow]:
    """Late demands come first, the latest at the top, and then the others by due date."""
    demands = sorted(plan.pegging.demands, key=lambda row: (-row.plan.lateness, row.due is None, row.due))
    return [_demand_row(plan, row) for row in demands]


def purchase_rows(plan: PlanView) -> list[PurchaseRow]:
    labels = {material.id: some_labels(material.labels) for material in plan.problem.materials}
    return [
        PurchaseRow(
            row,
            labels.get(row.purchase.material, ""),
            _amount(plan, row.purchase.quantity, row.purchase.material),
            _date(plan, row.purchase.order_by),
            _date(plan, row.purchase.needed),
            plan.pegging.urgency(row).capitalize(),
        )
        for row in plan.pegging.purchases[:MOST_ROWS]
    ]


def receipt_rows(plan: PlanView) -> list[ReceiptRow]:
    pegs = plan.pegging.awaited_receipts[:MOST_ROWS]
    return [ReceiptRow(peg, _amount(plan, peg.quantity, peg.item), _date(plan, peg.available)) for peg in pegs]


def _demand_row(plan: PlanView, row: PeggedDemand) -> DemandRow:
    demand, duration = row.plan, plan.figures.duration
    return DemandRow(
        id=demand.demand,
        item=demand.item,
        labels=some_labels(demand.labels),
        quantity=_amount(plan, demand.quantity, demand.item),
        ready=_date(plan, demand.ready, ending=True) if row.is_met else Cell("not made"),
        due=Cell() if row.due is None else _date(plan, row.due, ending=True),
        lateness=Cell(duration(demand.lateness), demand.lateness) if row.is_met and row.due is not None else Cell(),
        safety_used=Cell(duration(row.safety_used), row.safety_used) if row.safety_used else Cell(),
        cost=demand.cost.total,
        pegs=row.pegs,
    )


def _amount(plan: PlanView, quantity: float, item: str) -> Cell:
    return Cell(plan.pegging.amount(quantity, item), quantity)


def _date(plan: PlanView, time: float, *, ending: bool = False) -> Cell:
    return date_cell(plan, plan.clock.milliseconds(time), ending=ending)
