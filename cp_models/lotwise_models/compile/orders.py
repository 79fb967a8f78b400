"""Lowers the orders, with their demands, shipments and batching."""

from dataclasses import replace

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.solution_pb2 import OrderPlan
from lotwise_models.compile.batching import read_batching, sizing_of
from lotwise_models.compile.due_dates import DueDates
from lotwise_models.compile.faults import Place
from lotwise_models.compile.ids import MISSING, Ids
from lotwise_models.compile.links import read_links
from lotwise_models.compile.plans import both_nows, is_later
from lotwise_models.compile.products import Catalogue
from lotwise_models.compile.reader import Reader
from lotwise_models.instance import Demand, Holding, Order, Product
from lotwise_models.sub_instance import links_by_order
from lotwise_models.wording import quote

_UNKNOWN_PRODUCT = Product("", (), Holding(0, 0, 0, False), 0)


class OrderBook:
    """The lowered orders of a problem and then its baseline's planned ones, each with its message and its place."""

    def __init__(self, problem: pb.Problem, reader: Reader, catalogue: Catalogue, due_dates: DueDates) -> None:
        self._reader, self._faults, self._catalogue, self._due_dates = reader, reader.faults, catalogue, due_dates
        self._products = problem.products
        self.shipments: list[list[int]] = []
        self.orders: list[Order] = []
        self._labels: dict[str, int] = {}
        ids = Ids("order", (order.id for order in problem.orders), reader.faults)
        self.messages = list(problem.orders)
        self.places = [Place(None, "orders", n, "order", order.id) for n, order in enumerate(problem.orders)]
        links = read_links(problem.orders, self.places, ids, reader.faults)
        self._inputs, self._outputs = links_by_order(links, len(problem.orders))
        for order, place in zip(problem.orders, self.places, strict=True):
            ids.declare(place, reader.limits.id_length)
            self.orders.append(self._read_order(order, place))
        self._add_planned(problem, set(ids.positions))

    def _add_planned(self, problem: pb.Problem, known: set[str]) -> None:
        """Adds the baseline's planned orders, but for those that the problem has taken over or has no product for.

        One that the baseline shows as used up is closed, once `now` has moved on.
        """
        now, then = both_nows(problem, problem.baseline)
        for number, plan in enumerate(problem.baseline.orders):
            product = self._catalogue.ids.positions.get(plan.product)
            if not (plan.planned and plan.batches) or plan.order in known or product is None:
                continue
            if is_later(now, then) and _is_used_up(plan, problem.baseline.now):
                continue
            known.add(plan.order)
            place = Place(Place(None, "baseline"), "orders", number, "order", plan.order)
            started = self._read_quantity(sum(max(1, batch.size) for batch in plan.batches), place)
            sizing, demand = sizing_of(self._catalogue.batchings[product], started), Demand(ship_each_batch=True)
            made, shipment = self._catalogue.products[product], len(self.shipments)
            self.shipments.append([len(self.orders)])
            self.orders.append(Order(plan.order, made, started, 0, demand, shipment, sizing, origin=place.path()))
            self.messages.append(pb.Order(id=plan.order, product=plan.product, quantity=plan.quantity, to_stock=True))
            self.places.append(place)

    def _read_order(self, order: pb.Order, place: Place) -> Order:
        reader, catalogue, position = self._reader, self._catalogue, len(self.orders)
        number = catalogue.ids.find(order.product, place, "product")
        product = _UNKNOWN_PRODUCT if number == MISSING else catalogue.products[number]
        batching = {} if number == MISSING else catalogue.batchings[number]
        quantity = self._read_quantity(order.quantity, place, product)
        demand = self._due_dates.read(order, place)
        release = max(0, reader.instant(order, place, "release", any_past=True) or 0)
        deadline = reader.instant(order, place, "deadline")
        if deadline is not None or order.ship_each_batch or order.to_stock:
            demand = replace(demand, deadline=deadline, ship_each_batch=order.ship_each_batch or order.to_stock)
        self._check_stock_fields(order, place, position, number)
        return Order(
            id=place.id,
            product=product,
            quantity=quantity,
            release=release,
            demand=demand,
            shipment=self._join_shipment(order, place, demand.due),
            sizing=sizing_of(batching | read_batching(order, place, reader), quantity),
            inputs=self._inputs[position],
            outputs=self._outputs[position],
        )

    def _read_quantity(self, quantity: int, place: Place, product: Product = _UNKNOWN_PRODUCT) -> int:
        """Returns the parts to start for so many good ones."""
        started = product.started(quantity)
        if quantity < 1:
            self._faults.error("out_of_range", place, "quantity", f"quantity is {quantity}. It must be at least 1.")
        elif started > (most := self._reader.limits.quantity):
            scrap = f", or {started:,} with the scrap" if started > quantity else ""
            text = f"quantity is {quantity:,}{scrap}, and the limit is {most:,}. Count parts in packs."
            self._faults.error("limit_exceeded", place, "quantity", text)
        return started

    def _check_stock_fields(self, order: pb.Order, place: Place, position: int, product: int) -> None:
        if order.to_stock:
            excluded = [field for field in ("shipment", "ship_each_batch") if getattr(order, field)]
            for field in excluded or ["to_stock"] * bool(self._outputs[position]):
                other = field if excluded else "a place in another order's after"
                text = f"its parts go to stock, so it cannot have {other}. Remove one or the other."
                self._faults.error("excluded_combination", place, field, text)
        if self._reader.count(order.min_quantity, place, "min_quantity") > max(order.quantity, 0):
            text = f"min_quantity is {order.min_quantity:,}, which is more than its quantity of {order.quantity:,}."
            self._faults.error("out_of_range", place, "min_quantity", text)
        if order.issued and product != MISSING and not self._products[product].inputs:
            self._faults.no_effect(place, "issued", "its product has no inputs")

    def _join_shipment(self, order: pb.Order, place: Place, due: int | None) -> int:
        position, label = len(self.orders), order.shipment
        if label and order.ship_each_batch:
            text = "an order in a shipment cannot have ship_each_batch. Remove one or the other."
            self._faults.error("excluded_combination", place, "shipment", text)
        shipment = self._labels.setdefault(label, len(self.shipments)) if label else len(self.shipments)
        if shipment == len(self.shipments):
            self.shipments.append([])
        elif self._due_dates.misdated.isdisjoint((place, self.places[first := self.shipments[shipment][0]])):
            other = self.orders[first]
            if other.demand.due != due:
                text = f"its due date differs from that of order {quote(other.id)} in shipment {quote(label)}."
                self._faults.error("excluded_combination", place, "shipment", f"{text} Give them one due date.")
        self.shipments[shipment].append(position)
        return shipment


def _is_used_up(plan: OrderPlan, now: float) -> bool:
    return plan.taken >= max(1, plan.quantity) and all(batch.end <= now for batch in plan.batches)
