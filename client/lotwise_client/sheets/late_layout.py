"""The sheet that lists what is late, and why."""

from lotwise_client.presentation.late_list import LateRow
from lotwise_client.sheets.plan_layout import FigureKind as F
from lotwise_client.sheets.plan_layout import PlanColumn as C
from lotwise_client.sheets.plan_layout import PlanSheet


def late_sheet(days_per_unit: float) -> PlanSheet[LateRow]:
    # fmt: off
    return PlanSheet("Late", "One row for each late demand or order, with its labels.", (
        C("Order", F.TEXT, lambda row: row.id, "The demand or order."),
        C("Item", F.TEXT, lambda row: row.item, "Its item."),
        C("Quantity", F.AMOUNT, lambda row: row.quantity, "How many."),
        C("Due", F.INSTANT, lambda row: row.due, "When it is due."),
        C("Ready", F.INSTANT, lambda row: row.ready, "When it is ready."),
        C("Days late", F.AMOUNT, lambda row: float(f"{row.lateness * days_per_unit:.3g}"), "Calendar days."),
        C("Cause", F.TEXT, lambda row: row.title or None, "The kind of its main cause."),
        C("Where", F.TEXT, lambda row: row.where or None, "The machine, person or the like."),
        C("Reason", F.TEXT, lambda row: row.reason, "The main cause in a sentence.", width=60),
        C("Kind", F.TEXT, lambda row: row.kind, "Demand, order, or order for stock."),
    ))
    # fmt: on
