"""Works out which finished parts have left their orders by `now`, so that netting does not count them twice.

With `finished_in_stock` they all have. Otherwise the baseline's pegs tell: parts have gone with the batches that have
begun since, and with the demands that have shrunk. With `stock_not_booked`, the pegs also tell what has left the stock.
An order that is newly `issued` has taken its inputs too. Parts that have left an order pay no more for holding.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.solution_pb2 import PEG_SOURCE_STOCK
from lotwise_models.compile.faults import Place
from lotwise_models.compile.replan.baseline import BASELINE, Baseline
from lotwise_models.compile.replan.context import ReplanContext
from lotwise_models.compile.replan.pegs import BaselinePegs, Peg
from lotwise_models.compile.replan.records import OrderRecord
from lotwise_models.wording import listing, quote


@dataclass(frozen=True, slots=True)
class Consumption:
    """What netting needs to know of the past."""

    taken: dict[str, int]  # by order: its first good parts, which it no longer supplies
    need_dates: dict[str, int]  # of those orders, in the baseline. They still count for what they have served
    there_since: dict[str, list[tuple[float, int]]]  # by demand: rising quantities, and since when it has had each
    withdrawals: dict[tuple[str, str], Fraction]  # by item and receipt, or "" for the stock: what is not booked


class _Usage(NamedTuple):
    """So much of an item has been used since the baseline by an order, or else by a demand."""

    pegs: Sequence[Peg]
    item: str
    quantity: float | Fraction
    order: OrderRecord | None = None


def find_consumption(
    problem: pb.Problem, context: ReplanContext, baseline: Baseline, pegs: BaselinePegs, records: list[OrderRecord]
) -> Consumption:
    pegs.forget_output()
    suppliers = [record for record in records if record.message.to_stock]
    shipped = list(_shipped(problem, context, pegs))
    uses = [*_used_by_orders(problem, baseline, pegs, records), *(use for _, use in shipped)]
    if problem.finished_in_stock and not problem.stock_not_booked:
        gone = {record: max(record.baseline_taken, pegs.finished(record)) for record in suppliers}
    else:
        gone = _share_out(context, pegs, suppliers, uses)
    withdrawals = _withdrawals(problem, context, uses)
    if not problem.stock_not_booked:
        _warn_of_old_stock(problem, context, withdrawals)
        withdrawals = {}
    taken = {record: parts for record in suppliers if (parts := min(gone[record], _processed(context, record)))}
    return Consumption(
        taken={record.order.id: parts for record, parts in taken.items()},
        need_dates={record.order.id: record.need_date for record in taken if record.need_date is not None},
        there_since={demand: list(_there_since(pegs, use)) for demand, use in shipped},
        withdrawals=withdrawals,
    )


def _withdrawals(problem: pb.Problem, context: ReplanContext, uses: list[_Usage]) -> dict[tuple[str, str], Fraction]:
    """Adds what the uses have taken from the stock and the receipts to what the baseline had deducted."""

    def exact(quantity: float | Fraction, place: Place = BASELINE) -> Fraction:
        return context.reader.space(float(quantity), place, "quantity") or Fraction(0)

    total: defaultdict[tuple[str, str], Fraction] = defaultdict(Fraction)
    for number, earlier in enumerate(problem.baseline.withdrawals):
        total[earlier.item, earlier.receipt] += exact(earlier.quantity, Place(BASELINE, "withdrawals", number))
    for use in uses:
        left = exact(use.quantity)
        for peg in use.pegs:
            if not peg.source and (quantity := min(left, exact(peg.quantity))):
                left -= quantity
                if peg.receipt is not None:
                    total[use.item, peg.receipt] += quantity
    return dict(total)


def _warn_of_old_stock(
    problem: pb.Problem, context: ReplanContext, withdrawals: dict[tuple[str, str], Fraction]
) -> None:
    """Warns if materials have been used, and their stock is still the baseline's.

    The baseline shows a material's whole stock only if that fell short. One that has changed shows that someone books.
    """
    earlier: defaultdict[str, float] = defaultdict(float)
    for each in problem.baseline.withdrawals:
        earlier[each.item] += 0 if each.receipt else each.quantity
    short = set()
    for peg in problem.baseline.pegs:
        if peg.source == PEG_SOURCE_STOCK:
            earlier[peg.item] += peg.quantity
        else:
            short.add(peg.item)
    known = {item for (item, receipt), quantity in withdrawals.items() if quantity and not receipt and item in short}
    used = [(number, each) for number, each in enumerate(problem.materials) if each.id in known]
    if used and all(math.isclose(each.on_hand, earlier[each.id]) for _, each in used):
        text = (
            f"The stock of {listing([quote(each.id) for _, each in used])} is as it was for the baseline, but some has "
            "been used since, and so counts twice. Bring on_hand and receipts up to date, or set stock_not_booked."
        )
        context.faults.warn("old_stock", Place(None, "materials", used[0][0]), "on_hand", text)


def _processed(context: ReplanContext, record: OrderRecord) -> int:
    done = (batch for batch in record.batches if record.is_processed(batch, context.now))
    return math.floor(sum(batch.size * record.product_of(batch).yield_ for batch in done))


def _shipped(problem: pb.Problem, context: ReplanContext, pegs: BaselinePegs) -> Iterator[tuple[str, _Usage]]:
    """Yields each demand of the baseline, with how much it has shrunk."""
    left = {(demand.id, demand.item): demand.quantity for demand in problem.demands}
    for number, plan in enumerate(problem.baseline.demands):
        was = context.reader.number(plan.quantity, Place(BASELINE, "demands", number), "quantity")
        own = pegs.of_demands.get(plan.demand, {}).get(plan.item, ())
        yield plan.demand, _Usage(own, plan.item, max(0, was - left.get((plan.demand, plan.item), 0)))


def _there_since(pegs: BaselinePegs, shipped: _Usage) -> Iterator[tuple[float, int]]:
    quantity, latest = -float(shipped.quantity), 0
    for peg in shipped.pegs:
        if (since := pegs.since(peg)) is None:
            return
        quantity, latest = quantity + peg.quantity, max(latest, since)
        yield quantity, latest


def _used_by_orders(
    problem: pb.Problem, baseline: Baseline, pegs: BaselinePegs, records: list[OrderRecord]
) -> Iterator[_Usage]:
    for record in records:
        own = pegs.of_orders.get(record.order.id, {})
        if record.message.issued and record.in_baseline:
            yield from (_Usage(each, item, sum(peg.quantity for peg in each), record) for item, each in own.items())
            continue
        begun = (batch for batch in record.batches if batch.begun and not baseline.had_begun(batch))
        started = record.order.quantity if record.message.issued else sum(batch.parts_started for batch in begun)
        for item, parts in pegs.inputs(record.order.product.id, started):
            yield _Usage(own.get(item, ()), item, parts, record)
    for entry in problem.baseline.orders:
        for item, parts in pegs.inputs(entry.product, baseline.started_by_removed.get(entry.order, 0)):
            yield _Usage(pegs.of_orders.get(entry.order, {}).get(item, ()), item, parts)


def _share_out(
    context: ReplanContext, pegs: BaselinePegs, suppliers: list[OrderRecord], uses: list[_Usage]
) -> dict[OrderRecord, int]:
    """Returns the parts that have left each order. A use takes from the stock, and then its own pegs' finished parts.

    A batch that has begun without those has taken others that the same orders had finished, if there were any.
    """
    gone, unmet = {record: record.baseline_taken for record in suppliers}, []
    for use in uses:
        short = int(use.quantity - sum(peg.quantity for peg in use.pegs if not peg.source))
        for peg in use.pegs:
            if peg.source and (parts := min(short, int(pegs.there(peg)))) > 0:
                gone[peg.source], short = gone[peg.source] + parts, short - parts
        if short > 0 and use.order:
            unmet.append((use, use.order, short))
    spare: Counter[str] = Counter()
    for record in suppliers:
        spare[record.order.product.id] += max(0, pegs.finished(record) - gone[record])
    for use, order, short in unmet:
        sources = [peg.source for peg in use.pegs if peg.source]
        for source in sources:
            parts = max(0, min(short, pegs.finished(source) - gone[source]))
            gone[source], short = gone[source] + parts, short - parts
        if short and (sources or spare[use.item]):
            text = (
                f"it has taken {short:,} of {quote(use.item)} that no finished batch was pegged to give it. They are "
                "taken to have left on_hand. If they came from an order, report its progress or set finished_in_stock."
            )
            context.faults.warn("parts_unaccounted", order.place, "", text)
    return gone
