"""Matches the lines that Promise has added to a plan with the problem, which may list them under other ids, or not."""

from collections.abc import Iterator

from lotwise.v1.problem_pb2 import Demand, Order, Problem
from lotwise.v1.solution_pb2 import DemandPlan, OrderPlan, Solution
from lotwise_models.compile.clock import UNITS
from lotwise_models.compile.faults import Faults, Place
from lotwise_models.compile.plans import start_shift
from lotwise_models.primitives.week import MINUTE
from lotwise_models.wording import quote


def has_promised_lines(plan: Solution) -> bool:
    return any(each.HasField("promised") for entries in (plan.orders, plan.demands) for each in entries)


def rename_promised(problem: Problem, plan: Solution) -> list[OrderPlan | DemandPlan]:
    """Gives each such line the id of a line of the problem that the plan lacks, with its item and quantity.

    Returns those that the problem does not list.
    """
    unlisted: list[OrderPlan | DemandPlan] = []
    for order in (each for each in plan.orders if each.HasField("promised")):
        if not any(each.id == order.order for each in problem.orders):
            if twin := next(_like_order(problem, plan, order), None):
                order.order = twin.id
            else:
                unlisted.append(order)
    for demand in (each for each in plan.demands if each.HasField("promised")):
        if any(each.id == demand.demand for each in problem.demands):
            continue
        if (line := next(_like_demand(problem, plan, demand), None)) is None:
            unlisted.append(demand)
            continue
        for peg in (peg for peg in plan.pegs if peg.demand == demand.demand):
            peg.demand = line.id
        demand.demand = line.id
    return unlisted


def _like_order(problem: Problem, plan: Solution, entry: OrderPlan) -> Iterator[Order]:
    known, wanted = {each.order for each in plan.orders}, (entry.product, _quantity(entry))
    return (each for each in problem.orders if each.id not in known and (each.product, each.quantity) == wanted)


def _like_demand(problem: Problem, plan: Solution, entry: DemandPlan) -> Iterator[Demand]:
    known, wanted = {each.demand for each in plan.demands}, (entry.item, entry.quantity)
    return (each for each in problem.demands if each.id not in known and (each.item, each.quantity) == wanted)


def _quantity(entry: OrderPlan) -> int:
    return entry.quantity or min(sum(batch.size for batch in entry.batches), 2**31 - 1)


def with_promised_matched(problem: Problem, faults: Faults) -> Problem:
    """Returns the problem for a replan, which drops a promised line that has not been entered."""
    if not has_promised_lines(problem.baseline):
        return problem
    matched = Problem()
    matched.CopyFrom(problem)
    for entry in rename_promised(matched, matched.baseline):
        text = f"The baseline keeps a promise that the problem does not list. To keep it, add {line_text(entry)}."
        faults.warn("promise_not_listed", Place(None, "baseline"), "", text)
        if isinstance(entry, DemandPlan):  # or its parts would count as shipped
            entry.quantity = 0
    return matched


def add_line(problem: Problem, plan: Solution, entry: OrderPlan | DemandPlan) -> None:
    """Lists a plan's promised line in the problem, with no effect on which objective is used."""
    unit = UNITS.get(problem.time_unit, MINUTE)
    due = (entry.promised * UNITS.get(plan.time_unit, unit) + start_shift(problem, plan)) / unit
    if isinstance(entry, OrderPlan):
        problem.orders.add(id=entry.order, product=entry.product, quantity=_quantity(entry), due=due)
    else:
        problem.demands.add(id=entry.demand, item=entry.item, quantity=entry.quantity, due=due)
    problem.objective = problem.objective or plan.objective


def line_text(entry: OrderPlan | DemandPlan) -> str:
    """Names a promised line for a message."""
    if isinstance(entry, OrderPlan):
        return f"the order {quote(entry.order)} for {_quantity(entry):,} of {quote(entry.product)}"
    return f"the demand {quote(entry.demand)} for {entry.quantity:,.12g} of {quote(entry.item)}"
