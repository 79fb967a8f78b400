"""Reads the baseline's pegs, and holds them against what their orders have finished by `now`."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.solution_pb2 import PEG_SOURCE_RECEIPT, PEG_SOURCE_STOCK
from lotwise_models.compile.faults import Place
from lotwise_models.compile.replan.baseline import BASELINE, Baseline
from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.records import BatchRecord, OrderRecord
from lotwise_models.instance import OUTSIDE


class Peg(NamedTuple):
    """A peg of the baseline. It has a `source` only if it comes from an order that still supplies parts."""

    source: OrderRecord | None
    quantity: float
    skipped: int  # the source's good parts that come before these
    available: int
    receipt: str | None  # its id, or "" for the stock. None for an order or a purchase


class BaselinePegs:
    """The pegs of each order and demand, by its id and the item."""

    def __init__(
        self, problem: pb.Problem, context: ReplanContext, baseline: Baseline, records: Sequence[OrderRecord]
    ) -> None:
        self._context, self._baseline = context, baseline
        self._products = {product.id: product for product in problem.products}
        self._output: dict[OrderRecord, list[tuple[int, int]]] = {}
        self.of_orders: defaultdict[str, dict[str, list[Peg]]] = defaultdict(dict)
        self.of_demands: defaultdict[str, dict[str, list[Peg]]] = defaultdict(dict)
        sources = {record.order.id: record for record in records if record.in_baseline and record.message.to_stock}
        given = {record: record.baseline_taken for record in sources.values()}
        for number, peg in enumerate(problem.baseline.pegs):
            place, source = Place(BASELINE, "pegs", number), sources.get(peg.from_order)
            quantity = context.reader.number(peg.quantity, place, "quantity")
            available = max(0, baseline.clock.time(peg.available, place, "available"))
            needs = self.of_orders[peg.to_order] if peg.to_order else self.of_demands[peg.demand]
            receipt = peg.receipt if peg.source in (PEG_SOURCE_STOCK, PEG_SOURCE_RECEIPT) else None
            skipped = given[source] if source else 0
            needs.setdefault(peg.item, []).append(Peg(source, quantity, skipped, available, receipt))
            if source:
                given[source] += int(quantity)

    def sources(self, record: OrderRecord) -> list[OrderRecord]:
        return [peg.source for pegs in self.of_orders.get(record.order.id, {}).values() for peg in pegs if peg.source]

    def inputs(self, product: str, started: int) -> Iterator[tuple[str, Fraction | int]]:
        """Yields each item in a product's bill of material, with what so many parts take of it."""
        for entry in self._products[product].inputs if product in self._products and started else ():
            quantity = started * (self._context.reader.space(entry.quantity, BASELINE, "quantity") or 0)
            yield entry.item, math.ceil(quantity) if entry.item in self._products else quantity

    def has_inputs(self, record: OrderRecord, started: int) -> bool:
        """Says whether an order's pegs have given it enough by `now` to have started so many parts since."""
        needs = {} if record.message.issued else self.of_orders.get(record.order.id, {})
        return all(
            sum(map(self.there, pegs)) >= min(parts, sum(peg.quantity for peg in pegs))
            for item, parts in self.inputs(record.order.product.id, started)
            if (pegs := needs.get(item))
        )

    def there(self, peg: Peg) -> float:
        """Returns how much of a peg its source has given by `now`."""
        return max(0, min(peg.quantity, self.finished(peg.source) - peg.skipped)) if peg.source else peg.quantity

    def since(self, peg: Peg) -> int | None:
        """Returns since when all of a peg has been there, or None if it is not."""
        if peg.source is None:
            return peg.available if peg.available <= self._context.now else None
        return next((end for end, made in self._made(peg.source) if made >= peg.skipped + peg.quantity), None)

    def finished(self, record: OrderRecord) -> int:
        """Returns the good parts that an order has finished by `now`."""
        return made[-1][1] if (made := self._made(record)) else 0

    def forget_output(self) -> None:
        """Has the orders' finished parts counted anew, after their runs have changed."""
        self._output.clear()

    def _made(self, record: OrderRecord) -> list[tuple[int, int]]:
        """Returns the ends of an order's finished batches, each with the good parts made by then."""
        if record not in self._output:
            ends = [(end, batch) for batch in record.batches if (end := self._end(record, batch)) is not None]
            made, expected = [], Fraction(0)
            for end, batch in sorted(ends, key=lambda pair: pair[0]):
                expected += batch.size * record.product_of(batch).yield_
                made.append((end, math.floor(expected)))
            self._output[record] = made
        return self._output[record]

    def _end(self, record: OrderRecord, batch: BatchRecord) -> int | None:
        """Returns when a batch reached dispatch, if it has by `now`."""
        now, report = self._context.now, batch.reports.get(len(record.route) - 1)
        if not record.is_processed(batch, now) or (report and report.state != pb.PROGRESS_STATE_DONE):
            return None
        run = batch.runs[-1]
        move = self._context.instance.move(run.machine, OUTSIDE).time
        if run.leave is not None:
            end = run.leave + move
        elif report or not batch.planned:
            end = max(now + move, run.end + record.route[-1].min_wait)
        else:  # a plan that is read back must not find more finished than it counted
            end = max(batch.planned.end, now + (now == self._baseline.now))
        return min(end, now) if end <= now or (report and report.finishes) else None
