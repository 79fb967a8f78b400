"""How many of a plan's customers are served on time: its demands, and the orders that are their own customers."""

from typing import NamedTuple

from lotwise.v1.solution_pb2 import Solution
from lotwise_client.presentation.figures import SolutionFigures, count
from lotwise_client.presentation.pegging import Pegging


class Punctuality(NamedTuple):
    """It counts only what has a due date. An order for stock promises nothing, even if it has one."""

    demands: int
    orders: int
    on_time: int
    lateness: float  # of them all, added up
    in_all: str  # such as "9.5 days late in all", or ""
    worst: str  # such as "Worst: SO-7, by 2 days", or ""
    late_for_stock: int  # the orders for stock that are ready after their own due dates

    @property
    def dated(self) -> int:
        return self.demands + self.orders

    @property
    def subject(self) -> str:
        return "demands and orders" if self.demands and self.orders else "orders" if self.orders else "demands"

    @property
    def share(self) -> str:
        """Returns whole per cent, which are 100 only if nothing is late."""
        return f"{min(round(100 * self.on_time / self.dated), 100 - (self.on_time < self.dated))} %"

    def sentence(self) -> str:
        if not self.dated:
            return "Nothing for a customer has a due date."
        subject = self.subject.removesuffix("s") if self.dated == 1 else self.subject
        return f"On time: {self.on_time:,} of {self.dated:,} {subject} ({self.share})." + (
            self.in_all and f" {self.in_all}."
        )

    def about_stock(self) -> str:
        """A sentence on the late orders that are not counted, or ""."""
        late = self.late_for_stock
        verb = "is ready after its own due date" if late == 1 else "are ready after their own due dates"
        return f"{count(late, 'order')} for stock {verb}." if late else ""


def punctuality_of(solution: Solution, pegging: Pegging, figures: SolutionFigures) -> Punctuality:
    demands = [(row.plan.lateness, row.plan.demand, row.is_met) for row in pegging.demands if row.due is not None]
    orders, late_for_stock = [], 0
    for plan in solution.orders:
        order = pegging.orders[plan.order]
        if order.to_stock:
            late_for_stock += plan.lateness > 0
        elif order.WhichOneof("due_time"):
            orders.append((plan.lateness, plan.order, bool(plan.batches)))
    dated = demands + orders
    most, name, _ = max(dated, key=lambda each: each[0], default=(0, "", True))
    total = sum(lateness for lateness, _, _ in dated)
    return Punctuality(
        demands=len(demands),
        orders=len(orders),
        on_time=sum(is_met and not lateness for lateness, _, is_met in dated),
        lateness=total,
        in_all=f"{figures.days(total)} late in all" if total else "",
        worst=f"Worst: {name}, by {figures.days(most)}" if most else "",
        late_for_stock=late_for_stock,
    )
