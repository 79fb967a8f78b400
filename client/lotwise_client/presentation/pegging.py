"""A plan's demands, pegs and purchases beside its problem, as the terminal, the workbook and the page show them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from lotwise.v1 import solution_pb2 as pb
from lotwise.v1.problem_pb2 import Demand, Order, Problem
from lotwise_client.presentation.figures import SolutionFigures, count, number, words_for

MOST_NAMED = 4


class PeggedDemand(NamedTuple):
    plan: pb.DemandPlan
    due: float | None
    pegs: Sequence[pb.Peg]
    is_met: bool  # False: a broken plan leaves out an order that it needs
    safety_used: float


class PeggedPurchase(NamedTuple):
    purchase: pb.Purchase
    at_once: bool
    overdue: float  # how long before `now` it had to be ordered, to arrive by the due date that it serves
    holds_up: bool


class Pegging:
    """A job's solution comes with an empty problem, and then no due date or unit is known."""

    def __init__(self, problem: Problem, solution: pb.Solution, figures: SolutionFigures) -> None:
        self._problem, self._solution, self._figures = problem, solution, figures
        self.units = {material.id: material.unit for material in problem.materials if material.unit}
        self.orders = defaultdict(Order, {order.id: order for order in problem.orders})
        planned = [plan for plan in solution.orders if plan.planned]
        for plan in planned:  # netting made them, so the problem has no message for them
            self.orders[plan.order] = Order(id=plan.order, product=plan.product, quantity=plan.quantity, to_stock=True)
        self.has_materials = bool(
            solution.demands or solution.pegs or planned or any(order.to_stock for order in problem.orders)
        )
        self._inputs: dict[str, list[pb.Peg]] = {}
        self._outputs: dict[str, list[pb.Peg]] = {}
        self._of_demands: dict[str, list[pb.Peg]] = {}
        for peg in solution.pegs:
            takers = self._inputs if peg.to_order else self._of_demands
            takers.setdefault(taker_of(peg), []).append(peg)
            if peg.from_order:
                self._outputs.setdefault(peg.from_order, []).append(peg)

    def inputs(self, order: str) -> Sequence[pb.Peg]:
        return self._inputs.get(order, ())

    def outputs(self, order: str) -> Sequence[pb.Peg]:
        return self._outputs.get(order, ())

    def kind(self, plan: pb.OrderPlan) -> str:
        return "planned" if plan.planned else "for stock" if self.orders[plan.order].to_stock else ""

    @cached_property
    def demands(self) -> list[PeggedDemand]:
        """In the problem's order."""
        messages, unknown = {demand.id: demand for demand in self._problem.demands}, Demand()
        left_out = {plan.order for plan in self._solution.orders if not plan.batches}
        rows = []
        for plan in self._solution.demands:
            demand, pegs = messages.get(plan.demand, unknown), self._of_demands.get(plan.demand, ())
            is_met = not (left_out and any(peg.from_order in left_out for peg in pegs))
            used = self._figures.safety_used_by(demand, plan.ready) if is_met else 0
            rows.append(PeggedDemand(plan, self._figures.due_time(demand), pegs, is_met, used))
        return rows

    @cached_property
    def purchases(self) -> list[PeggedPurchase]:
        """By the date to order."""
        solution, figures = self._solution, self._figures
        bought = (peg for peg in solution.pegs if peg.source == pb.PEG_SOURCE_PURCHASE)
        pegs = {(peg.item, peg.to_order, peg.demand): peg for peg in bought}
        dates = {("", row.plan.demand): row.due for row in self.demands}
        for plan in solution.orders if pegs else ():
            own = plan.need_date if plan.HasField("need_date") else figures.due_time(self.orders[plan.order])
            dates[plan.order, ""] = own
        rows = []
        for each in solution.purchases:
            peg = pegs.get((each.material, each.order, each.demand)) or pb.Peg()
            # A lot's date is that of its first need, which its first batches may meet without the purchase.
            date = dates.get((each.order, each.demand)) if each.demand or each.order in self._behind else None
            overdue = figures.excess(peg.available, each.needed if date is None else min(date, each.needed))
            rows.append(PeggedPurchase(each, not figures.excess(each.order_by, solution.now), overdue, peg.holds_up))
        return rows

    @cached_property
    def _behind(self) -> set[str]:
        """The late orders, and all that go into them or into a late demand."""
        waiting = [plan.order for plan in self._solution.orders if plan.lateness]
        waiting += [peg.from_order for row in self.demands if row.plan.lateness for peg in row.pegs]
        found = set()
        while waiting:
            if (order := waiting.pop()) and order not in found:
                found.add(order)
                waiting += [peg.from_order for peg in self.inputs(order)]
        return found

    @cached_property
    def awaited_receipts(self) -> list[pb.Peg]:
        """The pegs of receipts that hold something up, the first to arrive first."""
        pegs = (peg for peg in self._solution.pegs if peg.holds_up and peg.source == pb.PEG_SOURCE_RECEIPT)
        return sorted(pegs, key=lambda peg: peg.available)

    @property
    def receipts_holding_up(self) -> int:
        return len({(peg.item, peg.receipt) for peg in self.awaited_receipts})

    def amount(self, quantity: float, item: str) -> str:
        return f"{number(quantity)} {self.units.get(item, '')}".rstrip()

    def urgency(self, row: PeggedPurchase) -> str:
        return f"overdue by {self._figures.duration(row.overdue)}" if row.overdue else "order now" * row.at_once

    def describe_purchases(self) -> str:
        """Such as "1 overdue, 3 to order now", or "" if all can wait."""
        overdue = sum(row.overdue > 0 for row in self.purchases)
        at_once = sum(row.at_once and not row.overdue for row in self.purchases)
        return ", ".join(f"{n:,} {what}" for n, what in ((overdue, "overdue"), (at_once, "to order now")) if n)

    def describe_receipts(self) -> str:
        """Such as "2 receipts hold something up", or "" if none does."""
        receipts = self.receipts_holding_up
        return f"{count(receipts, 'receipt')} {'holds' if receipts == 1 else 'hold'} something up" if receipts else ""

    def sources(self, pegs: Sequence[pb.Peg]) -> str:
        """Such as "4 from stock; 16 from PL-rotor-1"."""
        return some_of((f"{self.amount(peg.quantity, peg.item)} from {source_of(peg)}" for peg in pegs), len(pegs))

    def takes(self, order: str) -> str:
        """Such as "bar: 2 m from purchase; the rest from stock"."""
        pegs = [peg for peg in self.inputs(order) if peg.source != pb.PEG_SOURCE_STOCK]
        texts = (f"{peg.item}: {self.amount(peg.quantity, peg.item)} from {source_of(peg)}" for peg in pegs)
        stock = ("; the rest from stock" if pegs else "all from stock") if len(pegs) < len(self.inputs(order)) else ""
        return some_of(texts, len(pegs)) + stock

    def gives(self, order: str) -> str:
        """Such as "10 to SO-1; 5 to PL-pump-2"."""
        pegs = self.outputs(order)
        return some_of((f"{number(peg.quantity)} to {taker_of(peg)}" for peg in pegs), len(pegs))


def source_of(peg: pb.Peg) -> str:
    """Returns the id of the order or receipt, or else "stock" or "purchase"."""
    return peg.from_order or peg.receipt or words_for(pb.PegSource, peg.source)


def taker_of(peg: pb.Peg) -> str:
    return peg.to_order or peg.demand


def some_of(texts: Iterable[str], total: int) -> str:
    """Joins the first few of `total` texts, and counts the rest."""
    named = total if total <= MOST_NAMED + 1 else MOST_NAMED
    listed = "; ".join(text for _, text in zip(range(named), texts, strict=False))
    return f"{listed}; and {total - named:,} more" if total > named else listed
