"""Nets a lowered problem, and keeps what `solution/` needs to write its demands, pegs and purchases."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import CycleError

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.faults import TOP, Faults
from lotwise_models.compile.materials.items import Items
from lotwise_models.compile.materials.lowering import with_materials
from lotwise_models.compile.materials.netting import Netting
from lotwise_models.compile.materials.records import Enquiry, Lot, Quantity, Requirement, SalesLine, SupplyKind
from lotwise_models.compile.orders import OrderBook
from lotwise_models.compile.products import Catalogue
from lotwise_models.compile.reader import Reader
from lotwise_models.compile.replan.consumption import Consumption
from lotwise_models.instance import OUTSIDE, Instance, Order
from lotwise_models.presolve.links import assemblies_first, components_first
from lotwise_models.wording import listing, quote


@dataclass(frozen=True, slots=True)
class MaterialPlan:
    """The outcome of netting. The instance's orders are the `lots`, and then the deliveries."""

    lots: list[Lot]
    requirements: list[Requirement]
    sales: list[Requirement]  # those of the demands, in the problem's order
    deliveries: dict[Requirement, int]  # the position of the order that stands for a demand
    settled: dict[Requirement, int]  # when each other demand is ready, whatever the schedule

    def ready(self, need: Requirement, orders_ready: Sequence[int | None]) -> int:
        """Returns when a demand is ready, if the instance's orders are ready at these times."""
        return self.settled[need] if need in self.settled else orders_ready[self.deliveries[need]] or 0


def uses_materials(problem: pb.Problem) -> bool:
    stocked = any(order.to_stock for order in problem.orders) or any(plan.planned for plan in problem.baseline.orders)
    return bool(problem.demands) or stocked or any(product.inputs for product in problem.products)


def net(
    problem: pb.Problem,
    instance: Instance,
    reader: Reader,
    catalogue: Catalogue,
    book: OrderBook,
    items: Items,
    sales: Sequence[SalesLine],
    past: Consumption | None,
    enquiry: Enquiry | None,
) -> tuple[Instance, MaterialPlan]:
    """Returns the netted instance. The orders of the given one are those of the book, with their pasts."""
    lots = _given_lots(instance, book, items, past)
    if enquiry:
        sales, lots = [*sales, enquiry.line], _with_planned(lots, enquiry.planned)
    earlier = (*problem.baseline.orders, *problem.baseline.abandoned)
    used_ids = {lot.order.id for lot in lots} | {plan.order for plan in earlier}
    netting = Netting(
        items.from_the_top,
        sales,
        lots,
        now=instance.now,
        used_ids=used_ids,
        reader=reader,
        catalogue=catalogue,
        urgent=enquiry.line if enquiry else None,
    )
    of_sales = {need.taker.place: need for need in netting.requirements if isinstance(need.taker, SalesLine)}
    sold = [of_sales[line.place] for line in sales]
    if past:
        for need in sold:
            _backdate_stock(need, past.there_since.get(need.taker.place.id, ()))
    settled = {need: ready for need in sold if (ready := _ready_by_now(instance, need)) is not None}
    waiting = [need for need in sold if need not in settled]
    instance = with_materials(instance, netting.lots, netting.requirements, waiting)
    _refuse_cycles(instance, netting.lots, reader.faults)
    deliveries = {need: len(netting.lots) + number for number, need in enumerate(waiting)}
    return instance, MaterialPlan(netting.lots, netting.requirements, sold, deliveries, settled)


def _given_lots(instance: Instance, book: OrderBook, items: Items, past: Consumption | None) -> list[Lot]:
    """Returns a lot for each order, dated by the earliest due date that is known for it before netting."""
    products, lots = {item.id: item for item in items.all if item.product}, []
    for order, message, place in zip(instance.orders, book.messages, book.places, strict=True):
        lot = Lot(order, place, products[order.product.id], message.to_stock, bool(order.origin), message.issued)
        lot.serve_by(order.demand.due)
        if past:
            lot.taken = past.taken.get(order.id, 0)
            lot.serve_by(past.need_dates.get(order.id))
        lots.append(lot)
    for position in assemblies_first(instance.orders):
        for assembly in instance.orders[position].assemblies:
            lots[position].serve_by(lots[assembly].date)
    return lots


def _with_planned(lots: list[Lot], planned: list[Lot]) -> list[Lot]:
    """Returns the lots with just these planned orders, so that an enquiry starts from the netting without it."""
    needed, known = {lot.order.id for lot in planned}, {lot.order.id for lot in lots}
    kept = [lot for lot in lots if not lot.planned or lot.order.id in needed]
    new = (lot for lot in planned if lot.order.id not in known)
    return kept + [Lot(lot.order, lot.place, lot.item, to_stock=True, planned=True) for lot in new]


def _backdate_stock(need: Requirement, there_since: Sequence[tuple[float, int]]) -> None:
    """Gives a demand's stock the time since which the baseline has had that much for it, in place of `now`."""
    if (first := need.supplies[0]).source is SupplyKind.STOCK:
        times = (time for quantity, time in there_since if quantity >= first.quantity * (1 - 1e-12))
        need.supplies[0] = first._replace(time=next(times, first.time))


def _ready_by_now(instance: Instance, need: Requirement) -> int | None:
    """Returns when a demand is ready, unless it waits for a batch that has not finished by `now`."""
    ready = 0
    for supply in need.supplies:
        time = _finished_by(instance, supply.lot.order, supply.skipped + supply.quantity) if supply.lot else supply.time
        if time is None:
            return None
        ready = max(ready, time)
    return ready


def _finished_by(instance: Instance, order: Order, parts: Quantity) -> int | None:
    """Returns when an order had finished so many good parts, if that was by `now`."""
    route = order.product.operations
    ends = sorted(
        (pin.departures[-1] + instance.move(route[-1].modes[pin.facts[-1].mode].machine, OUTSIDE).time, number)
        for number, pin in enumerate(order.pins)
        if pin.is_dispatched(route)
    )
    expected: Quantity = 0
    for end, number in ends:
        expected += order.product_of(number).yield_ * (order.pins[number].size or 0)
        if math.floor(expected) >= parts and end <= instance.now:
            return end
    return None


def _refuse_cycles(instance: Instance, lots: Sequence[Lot], faults: Faults) -> None:
    """The bills and the `after` lists have no cycle each, but together they may."""
    if not any(link.whole for order in instance.orders for link in order.inputs):
        return
    try:
        list(components_first(instance.orders))
    except CycleError as error:
        cycle = error.args[1]
        lot = next(
            lots[n] for n in cycle if any(link.whole and link.component in cycle for link in instance.orders[n].inputs)
        )
        names = listing([quote(instance.orders[position].id) for position in cycle[1:]])
        text = f"it waits for an order that takes its parts, in a cycle of {names}. Remove a link of its after."
        faults.error("cycle", lot.place, "after", text)


def warn_of_idle_fields(problem: pb.Problem, items: Items, faults: Faults) -> None:
    """Warns of stock, lot rules and materials in a problem in which nothing can need them."""
    if problem.demands or any(item.inputs for item in items.all):
        if problem.finished_in_stock and problem.stock_not_booked:
            faults.no_effect(TOP, "finished_in_stock", "with stock_not_booked, finished parts stay with their orders")
        return
    reason = "the problem has no demands and no bills of material"
    for item, message in zip(items.all, problem.products, strict=False):
        for field in ("on_hand", "min_lot", "lot_multiple", "lot_period"):
            if getattr(message, field):
                faults.no_effect(item.place, field, reason)
    for field in ("materials", "finished_in_stock", "stock_not_booked"):
        if getattr(problem, field):
            faults.no_effect(TOP, field, reason)
