"""The sheet of an explanation, which lists what is late, and why."""

from typing import NamedTuple

from lotwise_client.presentation.late_list import LateRow
from lotwise_client.sheets.plan_layout.schema import FigureKind as F
from lotwise_client.sheets.plan_layout.schema import PlanColumn as C
from lotwise_client.sheets.plan_layout.schema import PlanSheet


class LateSheetRow(NamedTuple):
    late: LateRow
    days: float


# fmt: off
LATE: PlanSheet[LateSheetRow] = PlanSheet("Late", "Only from `lotwise explain`: all that is late, with its labels.", (
    C("Order", F.TEXT, lambda row: row.late.id, "The demand or order."),
    C("Item", F.TEXT, lambda row: row.late.item, "Its item."),
    C("Quantity", F.AMOUNT, lambda row: row.late.quantity, "How many."),
    C("Due", F.INSTANT, lambda row: row.late.due, "When it is due."),
    C("Ready", F.INSTANT, lambda row: row.late.ready, "When it is ready."),
    C("Days late", F.AMOUNT, lambda row: float(f"{row.days:.3g}"), "Calendar days."),
    C("Cause", F.TEXT, lambda row: row.late.title or None, "The kind of its main cause."),
    C("Where", F.TEXT, lambda row: row.late.where or None, "The machine, person or the like."),
    C("Reason", F.TEXT, lambda row: row.late.reason, "The main cause in a sentence.", width=60),
    C("Kind", F.TEXT, lambda row: row.late.kind, "Demand, order, or order for stock."),
))
# fmt: on
