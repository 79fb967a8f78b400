"""Validates and lowers a whole problem, part by part."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice

from lotwise.v1 import measures_pb2
from lotwise.v1 import problem_pb2 as pb
from lotwise.v1.fault_pb2 import Fault
from lotwise_models.check import BatchIds
from lotwise_models.collector import collector_paused
from lotwise_models.compile.calendars import Calendars
from lotwise_models.compile.due_dates import DueDates
from lotwise_models.compile.extent import check_counts, check_extent
from lotwise_models.compile.faults import TOP, Faults, InvalidProblem, Place
from lotwise_models.compile.materials.items import Items
from lotwise_models.compile.materials.plan import MaterialPlan, net, uses_materials, warn_of_idle_fields
from lotwise_models.compile.materials.records import Enquiry, SalesLine
from lotwise_models.compile.materials.sales import read_sales
from lotwise_models.compile.modes import Modes
from lotwise_models.compile.orders import OrderBook
from lotwise_models.compile.people import People
from lotwise_models.compile.plans import spare_batch_ids
from lotwise_models.compile.products import Catalogue
from lotwise_models.compile.promised import with_promised_matched
from lotwise_models.compile.reader import Reader
from lotwise_models.compile.replan import ReplanDetails, lower_replan
from lotwise_models.compile.replan.relaxation import relax_keep_together
from lotwise_models.compile.replan.stability import with_stability
from lotwise_models.compile.rounding import warn_of_drift
from lotwise_models.compile.shop import Shop
from lotwise_models.compile.unknown import unknown_fields
from lotwise_models.compile.unused import warn_of_unused
from lotwise_models.instance import Instance, Objective
from lotwise_models.limits import Limits
from lotwise_models.presolve.obstacles import find_obstacles
from lotwise_models.schedule import Rank, Schedule

OBJECTIVES: Mapping[measures_pb2.Objective.ValueType, Objective] = {
    measures_pb2.OBJECTIVE_TOTAL_COST: Objective.TOTAL_COST,
    measures_pb2.OBJECTIVE_ACTUAL_FLOW_TIME: Objective.ACTUAL_FLOW_TIME,
    measures_pb2.OBJECTIVE_MAKESPAN: Objective.MAKESPAN,
}
DEFAULT_LIMITS = Limits()


@dataclass(frozen=True)
class Compiled:
    """A problem with its instance, and what else is needed to write a solution in the user's terms."""

    problem: pb.Problem
    instance: Instance
    warnings: list[Fault]
    replan: ReplanDetails | None = None  # set exactly if the instance has a `present`
    materials: MaterialPlan | None = None  # if the problem has demands, bills of material or orders to stock

    @property
    def order_count(self) -> int:
        """Returns how many of the instance's orders a solution lists. The rest are deliveries."""
        return len(self.materials.lots if self.materials else self.instance.orders)

    def place(self, position: int) -> Place:
        """Returns where an order stands in the problem or its baseline, or else what it was planned for."""
        if self.materials:
            return self.materials.lots[position].place
        return Place(None, "orders", position, "order", self.instance.orders[position].id)

    @cached_property
    def settled(self) -> Rank:
        """Returns what the demands that no schedule bears on add to a solution's figures. The searches leave it out."""
        times = [(need.demand, ready) for need, ready in self.materials.settled.items()] if self.materials else []
        return Rank(
            firm_lateness=math.fsum(each.firm_weight * each.lateness(ready) for each, ready in times),
            objective=math.fsum(
                (each.late_cost_rate or 0) * (each.lateness(ready) + each.shortfall(ready)) for each, ready in times
            ),
            shortfall=math.fsum(each.firm_weight * each.shortfall(ready) for each, ready in times),
        )

    def batch_ids(self, schedule: Schedule) -> BatchIds:
        """Returns each batch's id: the one that its position has in the baseline, or a new one."""
        known = self.replan.batch_ids if self.replan else [[] for _ in schedule]
        given = {name for names in known for name in names}
        return [
            list(islice(chain(names, spare_batch_ids(order.id, given)), len(batches)))
            for order, names, batches in zip(self.instance.orders, known, schedule, strict=True)
        ]


@dataclass(frozen=True)
class Lowered:
    """A problem that is lowered but not yet netted. A promise nets it several times, with its line at several dates."""

    problem: pb.Problem
    instance: Instance
    replan: ReplanDetails | None
    reader: Reader
    catalogue: Catalogue
    book: OrderBook
    items: Items
    sales: Sequence[SalesLine]

    @collector_paused()
    def compiled(self, enquiry: Enquiry | None = None) -> Compiled:
        """Nets it, if it uses materials. Raises InvalidProblem."""
        problem, instance, replan, reader = self.problem, self.instance, self.replan, self.reader
        places, materials, faults = self.book.places, None, reader.faults
        if uses_materials(problem):
            past = replan.consumption if replan else None
            netted, materials = net(
                problem, instance, reader, self.catalogue, self.book, self.items, self.sales, past, enquiry
            )
            faults.raise_errors()
            places = [lot.place for lot in materials.lots] + [need.taker.place for need in materials.deliveries]
            instance, replan = netted, replan and replan.for_orders(instance.orders, netted.orders, problem, faults)
        orders = [lot.order for lot in materials.lots] if materials else self.book.orders
        warn_of_drift(problem, orders, self.catalogue, reader)
        if replan:
            instance = relax_keep_together(instance, replan.begun, places, faults)
        check_extent(instance, places, reader)
        faults.raise_errors()
        return Compiled(problem, with_stability(instance, problem.stability), faults.warnings(), replan, materials)


def compile_problem(problem: pb.Problem, limits: Limits = DEFAULT_LIMITS) -> Compiled:
    """Lowers a problem, or raises InvalidProblem with all its errors."""
    return lower(problem, limits, Faults()).compiled()


def validate(problem: pb.Problem, limits: Limits = DEFAULT_LIMITS) -> list[Fault]:
    """Returns all the errors, then the warnings. Those of a valid problem begin with any obstacles."""
    faults = Faults()
    try:
        instance = lower(problem, limits, faults).compiled().instance
    except InvalidProblem as refusal:
        return refusal.faults + faults.warnings()
    return find_obstacles(instance) + faults.warnings()


@collector_paused()
def lower(problem: pb.Problem, limits: Limits, faults: Faults) -> Lowered:
    """Does all that comes before netting. Raises InvalidProblem."""
    check_counts(problem, limits, faults)
    faults.raise_errors()
    faults.errors += unknown_fields(problem)
    problem = with_promised_matched(problem, faults)
    if not (problem.orders or problem.demands):
        faults.error("missing", TOP, "orders", "The problem has no orders. Give it at least one, or a demand.")
    reader = Reader(problem, limits, faults)
    shop_cost_rate = reader.rate(problem.shop_cost_rate, TOP, "shop_cost_rate")
    calendars = Calendars(problem, reader)
    shop = Shop(problem, reader, calendars)
    people = People(problem, reader, calendars)
    catalogue = Catalogue(problem, reader, shop, Modes(reader, shop, people))
    due_dates, items = DueDates(problem, reader), Items(problem, reader, catalogue)
    book = OrderBook(problem, reader, catalogue, due_dates)
    sales = read_sales(problem, reader, items, due_dates)
    objective = _choose_objective(problem, reader, due_dates)
    faults.raise_errors()

    warn_of_unused(problem, shop, catalogue, faults)
    people.warn_of_unused()
    due_dates.warn_of_unused()
    warn_of_idle_fields(problem, items, faults)
    instance = Instance(
        objective=objective,
        machines=shop.machines,
        orders=tuple(book.orders),
        resources=shop.resources,
        transports=shop.transports,
        shipments=tuple(map(tuple, book.shipments)),
        families=tuple(shop.families),
        shop_cost_rate=shop_cost_rate,
        grid=math.gcd(reader.grid, calendars.grid(), _inspection_grid(catalogue)),
        horizon=reader.horizon,
        time_unit=reader.unit,
        start=calendars.local_start(),
        workforce=people.workforce,
    )
    instance, replan = lower_replan(problem, instance, reader, catalogue, book)
    faults.raise_errors()
    if replan:
        items.deduct(replan.consumption.withdrawals)
    return Lowered(problem, instance, replan, reader, catalogue, book, items, sales)


def _choose_objective(problem: pb.Problem, reader: Reader, due_dates: DueDates) -> Objective:
    if problem.objective in OBJECTIVES:
        objective = OBJECTIVES[problem.objective]
    elif reader.has_money:
        objective = Objective.TOTAL_COST
    else:
        objective = Objective.ACTUAL_FLOW_TIME if due_dates.any_dated else Objective.MAKESPAN
    for place in () if objective is Objective.TOTAL_COST else due_dates.priced:
        text = f"late_cost_rate needs the total cost objective, not {objective.value}."
        advice = "Set OBJECTIVE_TOTAL_COST, or remove the rate."
        reader.faults.error("excluded_combination", place, "late_cost_rate", f"{text} {advice}")
    return objective


def _inspection_grid(catalogue: Catalogue) -> int:
    inspections = (operation.inspection for product in catalogue.products for operation in product.operations)
    return 1000 if any(inspection and inspection.takes_time for inspection in inspections) else 0
