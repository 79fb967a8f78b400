"""Reads an enquiry, and compiles the problem with the new line at a given quantity and due date."""

from dataclasses import replace
from itertools import count

from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.scheduler_service_pb2 import PromiseRequest
from lotwise_models.analysis.promise.reference import Customer
from lotwise_models.compile import Compiled
from lotwise_models.compile.batching import sizing_of
from lotwise_models.compile.extent import check_extent
from lotwise_models.compile.faults import TOP, Faults, Place
from lotwise_models.compile.materials.plan import uses_materials, warn_of_idle_fields
from lotwise_models.compile.materials.records import Enquiry, Item, Quantity, SalesLine
from lotwise_models.compile.materials.sales import check_quantity
from lotwise_models.compile.plans import plans_now
from lotwise_models.compile.problem import lower
from lotwise_models.instance import Demand, Order
from lotwise_models.limits import Limits
from lotwise_models.sub_instance import with_orders
from lotwise_models.wording import instant_text, quote

_DEFAULT_ID = "enquiry"


class Question:
    """A question is a request that has been found valid. `without_line` is its problem as given.

    The line is a demand where netting has a part to play, and else an order. It does not change the objective.
    """

    def __init__(self, request: PromiseRequest, limits: Limits) -> None:
        problem, faults = _with_now(request.problem), Faults()
        if not problem.HasField("baseline"):
            text = "A promise needs the plan that the shop is following. Give it as the problem's baseline."
            faults.error("missing", TOP, "baseline", text)
            faults.raise_errors()
        self._lowered = lowered = lower(problem, limits, faults)
        self.without_line = lowered.compiled()
        self.item, self.quantity = self._read_item(request)
        self.is_demand = uses_materials(problem) or not self.item.product or self.item.on_hand > 0
        if self.is_demand:  # the line gives the stock and the materials an effect
            idle = Faults()
            warn_of_idle_fields(problem, lowered.items, idle)
            self.without_line.warnings[:] = [each for each in self.without_line.warnings if each not in idle.warnings()]
        self.id = self._read_id(request.line_id)
        self.by = lowered.reader.instant(request, TOP, "by")
        if self.by is not None and not faults.errors and self.by < (now := lowered.instance.now):
            by, then = (instant_text(each, lowered.reader.unit, lowered.instance.start) for each in (self.by, now))
            text = f"The time asked for, {by}, is before now, which is {then}. Give a later one."
            faults.error("out_of_range", TOP, request.WhichOneof("by_time") or "", text)
        faults.raise_errors()
        self.line = Customer(self.id, self.is_demand)
        self._place = Place(None, "", None, "demand" if self.is_demand else "order", self.id)

    def _read_item(self, request: PromiseRequest) -> tuple[Item, Quantity]:
        items, reader = self._lowered.items, self._lowered.reader
        item, quantity = items.find(request.item, TOP, "item"), items.read_quantity(request.quantity, TOP)
        if item:
            check_quantity(item, quantity, TOP, reader)
        reader.faults.raise_errors()
        assert item is not None
        return item, quantity

    def _read_id(self, name: str) -> str:
        """Returns the line's id. No order or demand of the problem or its baseline has it."""
        problem, reader = self._lowered.problem, self._lowered.reader
        taken = {each.id for lines in (problem.orders, problem.demands) for each in lines}
        taken |= {each.order for each in (*problem.baseline.orders, *problem.baseline.abandoned)}
        taken |= {each.demand for each in problem.baseline.demands}
        if name in taken or name == "*":
            text = f"The id {quote(name)} is in use. Choose another."
            reader.faults.error("repeated", TOP, "line_id", text)
        elif len(name) > reader.limits.id_length:
            text = f"The id has {len(name):,} characters, and the limit is {reader.limits.id_length:,}. Shorten it."
            reader.faults.error("limit_exceeded", TOP, "line_id", text)
        spare = (_DEFAULT_ID if number == 1 else f"{_DEFAULT_ID}-{number}" for number in count(1))
        return name or next(each for each in spare if each not in taken)

    def compiled(self, quantity: Quantity, due: int | None) -> Compiled:
        """Returns the problem with the line, which is the last of its demands or orders. Raises InvalidProblem."""
        problem = pb.Problem()
        problem.CopyFrom(self._lowered.problem)
        line: pb.Demand | pb.Order
        if self.is_demand:
            line = problem.demands.add(id=self.id, item=self.item.id, quantity=float(quantity))
        else:
            line = problem.orders.add(id=self.id, product=self.item.id, quantity=int(quantity))
        if due is not None:
            line.due = due / self.without_line.instance.time_unit
        with_line = self._with_demand if self.is_demand else self._with_order
        return replace(with_line(problem, quantity, Demand(due)), warnings=self.without_line.warnings)

    def _with_demand(self, problem: pb.Problem, quantity: Quantity, demand: Demand) -> Compiled:
        materials = self.without_line.materials
        planned = [lot for lot in materials.lots if lot.planned] if materials else []
        enquiry = Enquiry(SalesLine(self._place, self.item, quantity, demand), planned)
        return replace(self._lowered, problem=problem).compiled(enquiry)

    def _with_order(self, problem: pb.Problem, quantity: Quantity, demand: Demand) -> Compiled:
        before, reader, product = self.without_line.instance, self._lowered.reader, self.item.product
        assert product is not None
        started = product.started(int(quantity))
        sizing = sizing_of(self._lowered.catalogue.batchings[self.item.place.position or 0], started)
        orders = [*before.orders, Order(self.id, product, started, 0, demand, 0, sizing)]
        links = (link for order in before.orders for link in order.inputs)
        instance = with_orders(before, orders, links, [*before.shipments, [len(before.orders)]])
        check_extent(instance, [*self._lowered.book.places, self._place], reader)
        reader.faults.raise_errors()
        replan = self.without_line.replan
        replan = replan and replan.for_orders(before.orders, orders, problem, reader.faults)
        return Compiled(problem, instance, [], replan)


def _with_now(problem: pb.Problem) -> pb.Problem:
    """Returns the problem, with the `now` of its baseline if it has none and reports nothing."""
    reports = problem.progress or any(order.progress for order in problem.orders)
    if problem.HasField("now_time") or reports or not problem.baseline.now > 0:
        return problem
    dated = pb.Problem()
    dated.CopyFrom(problem)
    dated.now = plans_now(problem, problem.baseline)
    return dated
