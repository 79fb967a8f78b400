"""Lowers the orders, with their demands, shipments and batching."""

from fractions import Fraction

from lotwise.v1 import problem_pb2 as pb
from lotwise_models.compile.batching import read_batching, sizing_of
from lotwise_models.compile.faults import TOP, Place
from lotwise_models.compile.ids import MISSING, Ids
from lotwise_models.compile.links import read_links
from lotwise_models.compile.products import Catalogue
from lotwise_models.compile.reader import Reader
from lotwise_models.instance import Demand, Holding, Order, Product
from lotwise_models.sub_instance import links_by_order
from lotwise_models.wording import quote

_UNKNOWN_PRODUCT = Product("", (), Holding(0, 0, 0, False), 0, Fraction(1))


class OrderBook:
    """The lowered orders and shipments of a problem, and the place of each order for later faults."""

    def __init__(self, problem: pb.Problem, reader: Reader, catalogue: Catalogue) -> None:
        self._reader, self._faults, self._catalogue = reader, reader.faults, catalogue
        self.shipments: list[list[int]] = []
        self.orders: list[Order] = []
        self._labels: dict[str, int] = {}
        self._misdated: set[int] = set()  # the orders whose due date is at fault
        self._safety_time = reader.duration(problem.safety_time, TOP, "safety_time")
        ids = Ids("order", (order.id for order in problem.orders), reader.faults)
        self.places = [Place(None, "orders", n, "order", order.id) for n, order in enumerate(problem.orders)]
        links = read_links(problem.orders, self.places, ids, reader.faults)
        self._inputs, self._outputs = links_by_order(links, len(problem.orders))
        for order, place in zip(problem.orders, self.places, strict=True):
            ids.declare(place, reader.limits.id_length)
            self.orders.append(self._read_order(order, place))
        if problem.safety_time and all(order.demand.due is None for order in self.orders):
            self._faults.no_effect(TOP, "safety_time", "no order has a due date")

    def _read_order(self, order: pb.Order, place: Place) -> Order:
        reader, catalogue, position = self._reader, self._catalogue, len(self.orders)
        product = catalogue.ids.find(order.product, place, "product")
        batching = {} if product == MISSING else catalogue.batchings[product]
        quantity = self._read_quantity(order.quantity, place)
        errors = len(self._faults.errors)
        due = reader.instant(order, place, "due")
        if len(self._faults.errors) > errors:
            self._misdated.add(position)
        late_cost_rate = self._read_late_cost_rate(order, place, due)
        if order.weight not in (0, 1) and (due is None or late_cost_rate is not None):
            self._faults.no_effect(place, "weight", "it counts only with a due date and no late_cost_rate")
        return Order(
            id=place.id,
            product=_UNKNOWN_PRODUCT if product == MISSING else catalogue.products[product],
            quantity=quantity,
            release=max(0, reader.instant(order, place, "release", any_past=True) or 0),
            demand=Demand(
                due=due,
                deadline=reader.instant(order, place, "deadline"),
                weight=reader.number(order.weight, place, "weight") or 1.0,
                late_cost_rate=late_cost_rate,
                ship_each_batch=order.ship_each_batch,
                safety_time=self._read_safety_time(order, place, due),
            ),
            shipment=self._join_shipment(order, place, due),
            sizing=sizing_of(batching | read_batching(order, place, reader), quantity),
            inputs=self._inputs[position],
            outputs=self._outputs[position],
        )

    def _read_quantity(self, quantity: int, place: Place) -> int:
        if quantity < 1:
            self._faults.error("out_of_range", place, "quantity", f"quantity is {quantity}. It must be at least 1.")
        elif quantity > (most := self._reader.limits.quantity):
            text = f"quantity is {quantity:,}, and the limit is {most:,}. Count parts in packs."
            self._faults.error("limit_exceeded", place, "quantity", text)
        return quantity

    def _read_late_cost_rate(self, order: pb.Order, place: Place, due: int | None) -> float | None:
        if not order.HasField("late_cost_rate"):
            return None
        if due is None:
            text = "it has a late_cost_rate but no due date. Give it one, or remove the rate."
            self._faults.error("excluded_combination", place, "late_cost_rate", text)
        return self._reader.rate(order.late_cost_rate, place, "late_cost_rate")

    def _read_safety_time(self, order: pb.Order, place: Place, due: int | None) -> int:
        time = self._safety_time
        if order.HasField("safety_time"):
            time = self._reader.duration(order.safety_time, place, "safety_time")
            if time and due is None:
                self._faults.no_effect(place, "safety_time", "the order has no due date")
        return 0 if due is None else time

    def _join_shipment(self, order: pb.Order, place: Place, due: int | None) -> int:
        position, label = len(self.orders), order.shipment
        if label and order.ship_each_batch:
            text = "an order in a shipment cannot have ship_each_batch. Remove one or the other."
            self._faults.error("excluded_combination", place, "shipment", text)
        shipment = self._labels.setdefault(label, len(self.shipments)) if label else len(self.shipments)
        if shipment == len(self.shipments):
            self.shipments.append([])
        elif (first := self.shipments[shipment][0]) not in self._misdated and position not in self._misdated:
            other = self.orders[first]
            if other.demand.due != due:
                text = f"its due date differs from that of order {quote(other.id)} in shipment {quote(label)}."
                self._faults.error("excluded_combination", place, "shipment", f"{text} Give them one due date.")
        self.shipments[shipment].append(position)
        return shipment
