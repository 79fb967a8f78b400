"""The sheets that a plan has only with materials: its demands, purchases, awaited receipts and pegs."""

from typing import Any, NamedTuple

from lotwise.v1.solution_pb2 import Peg, PegSource
from lotwise_client.presentation.figures import words_for
from lotwise_client.presentation.pegging import PeggedDemand, PeggedPurchase, Pegging
from lotwise_client.sheets.plan_layout.schema import FigureKind as F
from lotwise_client.sheets.plan_layout.schema import PlanColumn as C
from lotwise_client.sheets.plan_layout.schema import PlanSheet


class DemandLine(NamedTuple):
    demand: PeggedDemand
    pegging: Pegging


class PurchaseLine(NamedTuple):
    bought: PeggedPurchase
    unit: str | None


class PegLine(NamedTuple):
    peg: Peg
    unit: str | None


def _on_time(row: DemandLine) -> str | None:
    demand = row.demand
    return None if demand.due is None else "yes" if demand.is_met and not demand.plan.lateness else "no"


def _urgency(row: PurchaseLine) -> str | None:
    return "overdue" if row.bought.overdue else "order now" if row.bought.at_once else None


# fmt: off
_UNIT: C[Any] = C("Unit", F.TEXT, lambda row: row.unit, "What a material's quantity counts.", optional=True)
_TO_ORDER: C[PegLine] = C("Order", F.TEXT, lambda row: row.peg.to_order or None, "The order that takes it.")
_TO_DEMAND: C[PegLine] = C("Demand", F.TEXT, lambda row: row.peg.demand or None, "Or else the demand.", optional=True)
_PEGGED: C[PegLine] = C("Quantity", F.AMOUNT, lambda row: row.peg.quantity, "How much that takes.")

DEMANDS: PlanSheet[DemandLine] = PlanSheet("Demands", "One row for each demand, with its labels.", (
    C("Demand", F.TEXT, lambda row: row.demand.plan.demand, "The demand."),
    C("Item", F.TEXT, lambda row: row.demand.plan.item, "Its item."),
    C("Quantity", F.AMOUNT, lambda row: row.demand.plan.quantity, "What has yet to be shipped."),
    C("Ready", F.INSTANT, lambda row: row.demand.plan.ready if row.demand.is_met else None,
      "When its last part is there."),
    C("Due", F.INSTANT, lambda row: row.demand.due, "When it is due.", optional=True),
    C("On time", F.TEXT, _on_time, "Yes or no, if it has a due date.", optional=True),
    C("Lateness", F.DURATION, lambda row: row.demand.plan.lateness, "The time from Due until Ready, or 0."),
    C("Safety time used", F.DURATION, lambda row: row.demand.safety_used or None, "Its shortfall.", optional=True),
    C("Cost", F.MONEY, lambda row: row.demand.plan.cost.total or None, "Of its lateness.", optional=True),
    C("From", F.TEXT, lambda row: row.pegging.sources(row.demand.pegs), "Its first few pegs."),
))

PURCHASES: PlanSheet[PurchaseLine] = PlanSheet("Purchases", "What to buy for each need, the first to order first.", (
    C("Material", F.TEXT, lambda row: row.bought.purchase.material, "The material. Its labels follow at the end."),
    C("Quantity", F.AMOUNT, lambda row: row.bought.purchase.quantity, "How much."),
    _UNIT,
    C("Order by", F.INSTANT, lambda row: row.bought.purchase.order_by, "Needed less the lead time, or Now."),
    C("Needed", F.INSTANT, lambda row: row.bought.purchase.needed, "When the plan first needs it."),
    C("Urgency", F.TEXT, _urgency, "Order now; or overdue: even so it arrives after the due date that it serves."),
    C("Overdue by", F.DURATION, lambda row: row.bought.overdue or None, "How long after.", optional=True),
    C("Holds up", F.TEXT, lambda row: "yes" if row.bought.holds_up else None, "What takes it waits for nothing else."),
    C("For order", F.TEXT, lambda row: row.bought.purchase.order or None, "The order that it is for."),
    C("For demand", F.TEXT, lambda row: row.bought.purchase.demand or None, "Or else the demand.", optional=True),
))

AWAITED: PlanSheet[PegLine] = PlanSheet("Awaited receipts", "The receipts that hold up an order or a demand.", (
    C("Receipt", F.TEXT, lambda row: row.peg.receipt, "The receipt."),
    C("Material", F.TEXT, lambda row: row.peg.item, "Its material."),
    C("Arrives", F.INSTANT, lambda row: row.peg.available, "When it is expected."),
    _TO_ORDER,
    _TO_DEMAND,
    _PEGGED,
    _UNIT,
))

PEGS: PlanSheet[PegLine] = PlanSheet("Pegs", "Where each demand, and each input of an order, gets its quantity.", (
    _TO_ORDER,
    _TO_DEMAND,
    C("Item", F.TEXT, lambda row: row.peg.item, "A product or a material."),
    _PEGGED,
    _UNIT,
    C("Source", F.TEXT, lambda row: words_for(PegSource, row.peg.source), "Stock, receipt, purchase or order."),
    C("From", F.TEXT, lambda row: row.peg.from_order or row.peg.receipt or None, "That order or receipt."),
    C("Available", F.INSTANT, lambda row: row.peg.available, "When all of it is there."),
    C("Needed", F.INSTANT, lambda row: row.peg.needed, "When the first of it is taken."),
))
# fmt: on

SHEETS: tuple[PlanSheet[Any], ...] = (DEMANDS, PURCHASES, AWAITED, PEGS)
