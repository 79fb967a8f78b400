"""Balances a Solution's quantities against its Problem: no part is used twice, or before it is there.

The checker sees only the netted instance. This works from the two messages alone, and so would show a fault in netting.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import accumulate, pairwise

from lotwise.v1 import solution_pb2 as pb
from lotwise.v1.problem_pb2 import Problem, Product
from lotwise_models.compile.clock import UNITS, between, milliseconds
from lotwise_models.wording import quote, time_text

_TOLERANCE = 1e-9  # relative to all that passes through an item's account
_IN, _OUT = 0, 1  # at one moment, what arrives comes first


def shortages(problem: Problem, solution: pb.Solution) -> list[pb.Violation]:
    """Returns a violation for each item whose stock would fall below 0, and for each source that pegs overdraw."""
    ledger = _Ledger(problem, solution)
    return [pb.Violation(code="shortage", message=text) for text in (*ledger.overdrafts(), *ledger.overdrawn_pegs())]


class _Ledger:
    def __init__(self, problem: Problem, solution: pb.Solution) -> None:
        self._solution, self._unit = solution, UNITS[solution.time_unit]
        self._products = {product.id: product for product in problem.products}
        self._yield_after = cache(lambda product, operation: _yield_after(self._products[product], operation))
        self._entries: defaultdict[str, list[tuple[int, int, float]]] = defaultdict(list)
        self._sources: defaultdict[tuple[str, int, str], float] = defaultdict(float)  # as pegs name them
        self._withdrawn = {(each.item, each.receipt): each.quantity for each in solution.withdrawals}
        now = self._now = self._time(solution.now)
        for product in problem.products:
            self._receive(product.id, now, product.on_hand, pb.PEG_SOURCE_STOCK)
        for material in problem.materials:
            self._receive(material.id, now, material.on_hand, pb.PEG_SOURCE_STOCK)
            for each in material.receipts:
                time = between(problem.start, each.time_at) if each.HasField("time_at") else self._time(each.time)
                self._receive(material.id, time, each.quantity, pb.PEG_SOURCE_RECEIPT, each.id)
        lead_times = {material.id: self._time(material.lead_time) for material in problem.materials}
        for bought in solution.purchases:
            # A demand is ready as soon as its purchase can be there, though that need not be placed before `order_by`.
            time = (now if bought.demand else max(now, self._time(bought.order_by))) + lead_times[bought.material]
            self._receive(bought.material, time, bought.quantity, pb.PEG_SOURCE_PURCHASE)
        listed = {order.id: order for order in problem.orders}
        for plan in solution.orders:
            order = listed.get(plan.order)
            if order is None or order.to_stock:
                self._add_output(plan)
            if order is None or not order.issued:
                self._add_inputs(plan)
        for demand, plan_of_demand in zip(problem.demands, solution.demands, strict=True):
            self._entries[demand.item].append((max(now, self._time(plan_of_demand.ready)), _OUT, demand.quantity))

    def overdrafts(self) -> Iterator[str]:
        for item, entries in self._entries.items():
            held, allowance = 0.0, _TOLERANCE * sum(quantity for _, _, quantity in entries)
            for time, side, quantity in sorted(entries):
                held += quantity if side == _IN else -quantity
                if held < -allowance:
                    when = time_text(time, self._unit)
                    yield f"At {when}, {-held:.12g} more of {quote(item)} are used than there are."
                    break

    def overdrawn_pegs(self) -> Iterator[str]:
        drawn: defaultdict[tuple[str, int, str], float] = defaultdict(float)
        for peg in self._solution.pegs:
            drawn[peg.item, peg.source, peg.receipt or peg.from_order] += peg.quantity
        for (item, source, name), quantity in drawn.items():
            if quantity > (there := self._sources[item, source, name]) * (1 + _TOLERANCE):
                what = quote(name) if name else "the stock" if source == pb.PEG_SOURCE_STOCK else "purchases"
                yield f"The pegs take {quantity:.12g} of {quote(item)} from {what}, which gives {there:.12g}."

    def _time(self, value: float) -> int:
        return milliseconds(value, self._unit)

    def _receive(self, item: str, time: int, quantity: float, source: int, name: str = "") -> None:
        if source in (pb.PEG_SOURCE_STOCK, pb.PEG_SOURCE_RECEIPT):
            # A small rest of a large stock has the rounding error of the whole.
            quantity = max(0, quantity - self._withdrawn.get((item, name), 0) * (1 - _TOLERANCE))
        self._entries[item].append((time, _IN, quantity))
        self._sources[item, source, name] += quantity

    def _add_output(self, plan: pb.OrderPlan) -> None:
        batches = sorted(plan.batches, key=lambda batch: batch.end)
        expected = accumulate(batch.size * self._yield_after(plan.product, batch.counted_after) for batch in batches)
        made = [0, *(max(0, math.floor(parts) - plan.taken) for parts in expected)]
        for batch, (before, after) in zip(batches, pairwise(made), strict=True):
            self._receive(plan.product, self._time(batch.end), after - before, pb.PEG_SOURCE_ORDER, plan.order)

    def _add_inputs(self, plan: pb.OrderPlan) -> None:
        coming = [b for b in plan.batches if self._time(b.start) >= self._now and not any(s.begun for s in b.steps)]
        coming.sort(key=lambda batch: batch.start)
        for entry in self._products[plan.product].inputs:
            totals = [0, *(entry.quantity * parts for parts in accumulate(batch.size for batch in coming))]
            if entry.item in self._products:
                totals = [math.ceil(total * (1 - 1e-13)) for total in totals]
            for batch, (before, after) in zip(coming, pairwise(totals), strict=True):
                self._entries[entry.item].append((self._time(batch.start), _OUT, after - before))


def _yield_after(product: Product, operation: str) -> Fraction | int:
    names = [each.id for each in product.operations]
    remaining = product.operations[names.index(operation) + 1 if operation else 0 :]
    return math.prod(1 - Fraction(repr(each.scrap_rate)) for each in remaining if each.scrap_rate)
