"""Applies the netting rule of material requirements planning, item by item from the top of the bills down.

An item's needs are served by date. Each takes from the stock, then from `to_stock` orders or receipts, then from what
planned orders have left over, and then from a new planned order or a purchase.
"""

import math
from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, count

from lotwise_models.compile.batching import sizing_of
from lotwise_models.compile.faults import Place
from lotwise_models.compile.materials.records import (
    Item,
    Lot,
    Quantity,
    Receipt,
    Requirement,
    SalesLine,
    Supply,
    SupplyKind,
)
from lotwise_models.compile.plans import PLANNED_PREFIX
from lotwise_models.compile.products import Catalogue
from lotwise_models.compile.reader import Reader
from lotwise_models.instance import Demand, Order, Product
from lotwise_models.wording import quote

_TO_STOCK = Demand(ship_each_batch=True)


class Netting:
    """Netting is done as this is created. `lots` are then the given ones that stay, and the new planned orders."""

    def __init__(
        self,
        items: Sequence[Item],
        sales: Sequence[SalesLine],
        lots: Sequence[Lot],
        *,
        now: int,
        used_ids: Collection[str],
        reader: Reader,
        catalogue: Catalogue,
        urgent: SalesLine | None = None,
    ) -> None:
        """The items come from the top of the bills down. No new planned order gets one of the `used_ids`.

        The new orders for an `urgent` line, down the bills, are listed where it needs them and not last, so that later
        needs keep their lots. Given these lots in this order, the plain rule gives the same pegs.
        """
        self._urgent, self._urgent_lots = urgent, set[Lot]()
        self._now, self._used_ids, self._reader, self._catalogue = now, set(used_ids), reader, catalogue
        self._positions = {lot: position for position, lot in enumerate(lot for lot in lots if not lot.planned)}
        self._order_count = len(lots)
        self._input_count = 0
        self.requirements: list[Requirement] = []
        self._needs: defaultdict[Item, list[Requirement]] = defaultdict(list)
        for line in sales:
            self._needs[line.item].append(Requirement(line.item, line.quantity, line.demand.due, line))
        by_item: defaultdict[Item, list[Lot]] = defaultdict(list)
        for lot in lots:
            by_item[lot.item].append(lot)
        for item in items:
            needs = sorted(self._needs.pop(item, ()), key=self._priority)
            self.requirements += needs
            if item.product:
                self._net_product(item, item.product, needs, by_item[item])
            else:
                self._net_material(item, needs)
        self.lots = list(self._positions)

    def _priority(self, need: Requirement) -> tuple[float, int]:
        """Returns the sort key of a need. Within a date, demands come as listed, and then the orders' inputs."""
        position = self._positions[need.taker] if isinstance(need.taker, Lot) else -1
        return math.inf if need.date is None else need.date, position

    def _net_product(self, item: Item, product: Product, needs: list[Requirement], lots: list[Lot]) -> None:
        stock, names = item.on_hand, self._names(item)
        sources = deque((lot, lot.order.good_parts - lot.taken) for lot in lots if lot.to_stock)
        for number, need in enumerate(needs):
            if need.taker is self._urgent or (isinstance(need.taker, Lot) and need.taker in self._urgent_lots):
                self._plan_urgent(item, product, needs[number:], stock, sources, lots, names)
            short = need.quantity - _take_stock(need, stock, self._now)
            stock -= need.quantity - short
            while short:
                if not sources:
                    wanted = short + _within_period(item.lot_period, needs, number)
                    lots.append(self._plan(item, product, int(wanted), next(names), need))
                    sources.append((lots[-1], lots[-1].order.good_parts))
                lot, good = sources[0]
                if (parts := min(int(short), good - lot.pegged)) <= 0:
                    sources.popleft()
                    continue
                need.supplies.append(Supply(SupplyKind.ORDER, parts, lot=lot, skipped=lot.taken + lot.pegged))
                lot.pegged, short = lot.pegged + parts, short - parts
                lot.serve_by(need.date)
        for lot in lots:
            if lot.planned and not (lot.pegged or lot.order.begun_batches):
                self._order_count -= 1
                continue
            self._positions.setdefault(lot, len(self._positions))  # planned orders go by item, whichever plan made them
            if item.inputs and not lot.issued and (parts := lot.order.open_quantity):
                self._explode(lot, parts)

    def _plan_urgent(
        self,
        item: Item,
        product: Product,
        needs: Sequence[Requirement],
        stock: Quantity,
        sources: deque[tuple[Lot, int]],
        lots: list[Lot],
        names: Iterator[str],
    ) -> None:
        """Plans a new order for the first of the needs, which is urgent, if the later needs cannot spare enough parts.

        They can spare those that make none of them wait for a later lot. The new order is listed before the planned
        ones that have neither begun nor given parts.
        """
        is_fixed = [not lot.planned or lot.pegged or lot.order.pins for lot, _ in sources]
        fixed_count = max((number for number, fixed in enumerate(is_fixed, start=1) if fixed), default=0)
        supplied = list(accumulate((max(0, good - lot.pegged) for lot, good in sources), initial=stock))[fixed_count:]
        free = supplied[0]
        for total in accumulate(need.quantity for need in needs[1:]):
            last = bisect_left(supplied, total)
            free = min(free, supplied[last] - total if last < len(supplied) else 0)
        if (short := needs[0].quantity - free) <= 0:
            return
        lot = self._plan(item, product, int(short), next(names), needs[0])
        lots.insert(lots.index(sources[fixed_count][0]) if fixed_count < len(sources) else len(lots), lot)
        sources.insert(fixed_count, (lot, lot.order.good_parts))
        self._urgent_lots.add(lot)

    def _explode(self, lot: Lot, parts: int) -> None:
        """Adds a need for each line of the lot's bill of material."""
        self._input_count += len(lot.item.inputs)
        if self._input_count > (most := self._reader.limits.schedule_steps):
            self._refuse(lot.place, f"the orders have more than {most:,} inputs together, which is the limit")
        for item, per_part in lot.item.inputs:
            quantity = math.ceil(parts * per_part) if item.product else parts * per_part
            self._needs[item].append(Requirement(item, quantity, lot.date, lot, per_part))

    def _plan(self, item: Item, product: Product, good: int, name: str, need: Requirement) -> Lot:
        """Returns a new planned order for at least so many good parts."""
        limits, place = self._reader.limits, need.taker.place
        started = -(-max(product.started(good), item.min_lot) // item.lot_multiple) * item.lot_multiple
        if started > limits.quantity:
            fact = f"it needs {started:,} parts of product {quote(item.id)} in one order"
            self._refuse(place, f"{fact}, and the limit is {limits.quantity:,}")
        if self._order_count >= limits.orders:
            fact = f"netting has made {limits.orders:,} orders by product {quote(item.id)}, which is the limit"
            self._refuse(place, fact, "Check the bills of material, or gather needs with a lot_period or min_lot.")
        sizing = sizing_of(self._catalogue.batchings[item.place.position or 0], started)
        order = Order(name, product, started, 0, _TO_STOCK, 0, sizing, origin=place.path())
        self._order_count += 1
        return Lot(order, place, item, to_stock=True, planned=True)

    def _names(self, item: Item) -> Iterator[str]:
        stem = (PLANNED_PREFIX + item.id)[: self._reader.limits.id_length - 8]
        for name in (f"{stem}-{number}" for number in count(1)):
            if name not in self._used_ids:
                self._used_ids.add(name)
                yield name

    def _refuse(self, place: Place, fact: str, advice: str = "Check the bills of material and the lot sizes.") -> None:
        self._reader.faults.error("limit_exceeded", place, "quantity", f"{fact}. {advice}")
        self._reader.faults.raise_errors()

    def _net_material(self, item: Item, needs: list[Requirement]) -> None:
        stock, receipts, bought = item.on_hand, deque(item.receipts), self._now + item.lead_time
        for need in needs:
            short = need.quantity - _take_stock(need, stock, self._now)
            stock -= need.quantity - short
            while short and receipts and (need.date is None or receipts[0].time <= max(need.date, bought)):
                time, name, quantity = receipts.popleft()
                if quantity > short:
                    receipts.appendleft(Receipt(time, name, quantity - short))
                need.supplies.append(Supply(SupplyKind.RECEIPT, min(quantity, short), max(time, self._now), name))
                short -= min(quantity, short)
            if short:
                need.supplies.append(Supply(SupplyKind.PURCHASE, short, bought))
                need.supplies.sort(key=lambda supply: supply.time)


def _take_stock(need: Requirement, stock: Quantity, now: int) -> Quantity:
    if quantity := min(stock, need.quantity):
        need.supplies.append(Supply(SupplyKind.STOCK, quantity, now))
    return quantity


def _within_period(period: int, needs: Sequence[Requirement], number: int) -> Quantity:
    """Returns what the needs after this one take within a period of it. Needs without a date count as simultaneous."""
    first, later = needs[number], map(needs.__getitem__, range(number + 1, len(needs)))
    total: Quantity = 0
    for need in later if period else ():
        if first.date is not None and (need.date is None or need.date > first.date + period):
            break
        total += need.quantity
    return total
