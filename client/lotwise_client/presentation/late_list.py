"""The late demands and orders of an explanation with their main causes, for the terminal, the page and the workbook."""

from collections.abc import Mapping
from typing import NamedTuple

from lotwise.v1 import explanation_pb2 as pb
from lotwise_client.presentation.figures import SolutionFigures, words_for
from lotwise_client.presentation.pegging import Pegging

OWN_WORK = (pb.CAUSE_RUN, pb.CAUSE_SETUP, pb.CAUSE_MOVE, pb.CAUSE_MIN_WAIT)
_TITLES = {
    **dict.fromkeys((*OWN_WORK, pb.CAUSE_CLOSED_SHIFT, pb.CAUSE_STAFF_OFF_DUTY), "Too little time"),
    pb.CAUSE_STAFF_BUSY: "People busy",
    pb.CAUSE_RESOURCE: "Resource busy",
}


class LateRow(NamedTuple):
    id: str
    kind: str  # "demand", "order" or "order for stock"
    item: str
    quantity: float
    labels: Mapping[str, str]
    ready: float
    lateness: float
    cause: pb.ChainLink  # empty if it was not asked for, or time ran out

    @property
    def due(self) -> float:
        return self.ready - self.lateness

    @property
    def title(self) -> str:
        """Returns the kind of cause in a word or two, to sort and count by."""
        cause = self.cause.cause
        return _TITLES.get(cause) or words_for(pb.Cause, cause).capitalize() if cause else ""

    @property
    def where(self) -> str:
        """Returns the person, material, skill, resource or machine that the cause is about."""
        link = self.cause
        return link.person or link.material or link.skill or link.resource or link.machine

    @property
    def reason(self) -> str:
        return self.cause.message or "Not traced."

    def late_by(self, figures: SolutionFigures) -> str:
        """Returns the lateness, in days if it is a day or more and the problem has no dates to word it by."""
        days = figures.in_days(self.lateness)
        return f"{days:,.1f} days" if days >= 1 and not figures.start else figures.duration(self.lateness)


def late_rows(explanation: pb.Explanation, pegging: Pegging) -> list[LateRow]:
    """Returns all that is late, the latest first. Orders for stock, which promise nothing, come last."""
    solution, none = explanation.solution, pb.ChainLink()
    if solution.violations:
        return []
    causes = {each.demand: each.main_cause for each in explanation.demands}
    rows = [
        LateRow(p.demand, "demand", p.item, p.quantity, p.labels, p.ready, p.lateness, causes.get(p.demand, none))
        for p in solution.demands
        if p.lateness
    ]
    causes = {each.order: each.main_cause for each in explanation.orders}
    for plan in (plan for plan in solution.orders if plan.lateness):
        order, cause = pegging.orders[plan.order], causes.get(plan.order, none)
        kind = "order for stock" if order.to_stock else "order"
        rows.append(
            LateRow(plan.order, kind, plan.product, order.quantity, plan.labels, plan.ready, plan.lateness, cause)
        )
    return sorted(rows, key=lambda row: (row.kind == "order for stock", -row.lateness))
