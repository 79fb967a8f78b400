"""Writes an order's chain into its `OrderExplanation`, with a sentence for each link and a summary."""

from collections import Counter
from collections.abc import MutableSequence

from lotwise.v1 import explanation_pb2 as pb
from lotwise_models.analysis.explain.chain.links import ChainLink
from lotwise_models.analysis.explain.chain.slots import NONE
from lotwise_models.analysis.explain.formatting import PlanFormatter
from lotwise_models.check import Verdict
from lotwise_models.compile.materials.records import Requirement
from lotwise_models.instance import Demand
from lotwise_models.wording import quote

_MOST_ORDERS = 10  # named in one link
OWN_WORK = {pb.CAUSE_RUN, pb.CAUSE_SETUP, pb.CAUSE_MOVE, pb.CAUSE_MIN_WAIT}
BEFORE_START = {pb.CAUSE_MATERIAL, pb.CAUSE_COMPONENT, pb.CAUSE_SHIPMENT, pb.CAUSE_NOW}

_SENTENCES = {
    pb.CAUSE_RUN: "Operation {operation} runs for {time} on {machine}.",
    pb.CAUSE_SETUP: "Setting up {machine} for {operation} takes {time}.",
    pb.CAUSE_MOVE: "The move to {operation} takes {time}.",
    pb.CAUSE_MIN_WAIT: "After {operation}, its min_wait takes {time}.",
    pb.CAUSE_MATERIAL: "Its material is not there until {end}.",
    pb.CAUSE_RECEIPT: "It waits until {end} for receipt {receipt} of material {material}.",
    pb.CAUSE_PURCHASE: "Material {material} has to be bought, and cannot be there before {end}.",
    pb.CAUSE_COMPONENT: "It waits until {end} for its component, {orders}.",
    pb.CAUSE_SHIPMENT: "It ships with {orders}, which takes until {end}.",
    pb.CAUSE_MACHINE_BUSY: "For {operation}, it waits {time} while {machine} is busy with {orders}.",
    pb.CAUSE_MACHINE_BLOCKED: "For {operation}, it waits {time} while {machine} is blocked by {orders}.",
    pb.CAUSE_CLOSED_SHIFT: "At {operation}, it loses {time} because {machine} is closed between shifts.",
    pb.CAUSE_DOWNTIME: "At {operation}, it loses {time} because {machine} is down.",
    pb.CAUSE_RESOURCE: "For {operation}, it waits {time} while {resource} is taken by {orders}.",
    pb.CAUSE_STAFF_BUSY: "For {operation}, it waits {time} for {people}: those with {skill} are busy with {orders}.",
    pb.CAUSE_STAFF_OFF_DUTY: "At {operation}, it loses {time} without {people}: too few with {skill} are on duty.",
    pb.CAUSE_SHARED_LOAD: "For {operation}, it waits {time} to share a load on {machine}.",
    pb.CAUSE_NOW: "Nothing new can start before now, which is {end}.",
    pb.CAUSE_PIN: "Operation {operation} waits {time} for the start that it is pinned to.",
    pb.CAUSE_FROZEN: "Operation {operation} could start {time} earlier, but is frozen.",
    pb.CAUSE_SLOW_RUN: "Operation {operation} takes {time} longer than usual on {machine}.",
    pb.CAUSE_LATE_START: "It went on to {operation} {time} later than it could have.",
    pb.CAUSE_PLAN: "Nothing is in its way for {time}: that is the plan's own choice{ignored_rules}.",
}
_PAST = "What it waited for until {end} is past, and no longer known."
_PRICED = " Its lateness is priced, at {}, so a plan may accept it to save more elsewhere."
_NOUNS = {
    pb.CAUSE_RECEIPT: "receipt {receipt} of material {material}",
    pb.CAUSE_PURCHASE: "the purchase of material {material}",
    pb.CAUSE_MIN_WAIT: "a min_wait",
    pb.CAUSE_MATERIAL: "its material",
    pb.CAUSE_COMPONENT: "its component, {orders}",
    pb.CAUSE_SHIPMENT: "{orders} of the same shipment",
    pb.CAUSE_MACHINE_BUSY: "{machine}, which is busy",
    pb.CAUSE_MACHINE_BLOCKED: "{machine}, which is blocked",
    pb.CAUSE_CLOSED_SHIFT: "closed shifts",
    pb.CAUSE_DOWNTIME: "the downtime of {machine}",
    pb.CAUSE_RESOURCE: "{resource}",
    pb.CAUSE_STAFF_BUSY: "people with {skill}, who are busy",
    pb.CAUSE_STAFF_OFF_DUTY: "people with {skill}, who are off duty",
    pb.CAUSE_SHARED_LOAD: "a shared load on {machine}",
    pb.CAUSE_PIN: "a pin",
    pb.CAUSE_FROZEN: "frozen runs",
    pb.CAUSE_SLOW_RUN: "a slow run on {machine}",
    pb.CAUSE_LATE_START: "starts that were later than need be",
    pb.CAUSE_PLAN: "the plan's own choice{ignored_rules}",
}


def describe_demand(
    fmt: PlanFormatter, verdict: Verdict, need: Requirement, ready: int, links: list[ChainLink]
) -> pb.DemandExplanation:
    into = pb.DemandExplanation(demand=need.taker.place.id)
    summary = _add_links(fmt, verdict, links, into.chain, of_demand=True)
    into.message = _status_sentence(fmt, f"Demand {quote(into.demand)}", need.demand, ready)
    if summary:
        into.message += f" Its time goes mostly to: {summary}."
    if need.demand.late_cost_rate is not None and (lateness := need.demand.lateness(ready)):
        into.message += _PRICED.format(fmt.money(need.demand.late_cost_rate * lateness))
    return into


def describe_chain(
    fmt: PlanFormatter, verdict: Verdict, number: int, links: list[ChainLink], into: pb.OrderExplanation
) -> None:
    order, summary = fmt.instance.orders[number], _add_links(fmt, verdict, links, into.chain, of_demand=False)
    status = _status_sentence(fmt, f"Order {quote(order.id)}", order.demand, verdict.layout.ready[number] or 0)
    into.message = f"{status} Its time goes mostly to: {summary}."
    if order.demand.late_cost_rate is not None and verdict.figures.lateness[number]:
        into.message += _PRICED.format(fmt.money(verdict.figures.order_costs[number].lateness))
    has_choice = any(len(operation.modes) > 1 for operation in order.product.operations)
    if order.sizing.one_machine and has_choice and len(verdict.layout.trips[number]) > 1:
        into.message += " It has one_machine, so its batches cannot share an operation out among several machines."


def _add_links(
    fmt: PlanFormatter,
    verdict: Verdict,
    links: list[ChainLink],
    into: MutableSequence[pb.ChainLink],
    *,
    of_demand: bool,
) -> str:
    """Writes the links, and returns the three causes that take the most time."""
    instance, unit = fmt.instance, fmt.instance.time_unit
    own_work = "the runs, setups and moves of its orders" if of_demand else "its own runs, setups and moves"
    causes: Counter[str] = Counter()
    for link in links:
        holders = [other for other, _ in link.orders.most_common()]
        operations = () if link.order == NONE else instance.orders[link.order].product.operations
        operation = operations[link.stage].id if 0 <= link.stage < len(operations) else ""
        terms = {
            "operation": quote(operation) if operation else "dispatch",
            "machine": "" if link.machine == NONE else fmt.machine(link.machine),
            "resource": "" if link.resource == NONE else fmt.resource(link.resource),
            "skill": "" if link.skill == NONE else fmt.skill(link.skill),
            "people": _people(fmt, link),
            "orders": fmt.orders(holders),
            "material": quote(link.material),
            "receipt": quote(link.receipt),
            "time": fmt.duration(link.duration),
            "end": fmt.instant(link.end),
            "ignored_rules": _ignored_rules(fmt, verdict, link.order) if link.cause == pb.CAUSE_PLAN else "",
        }
        if link.cause != pb.CAUSE_NOW:  # time that has passed is nothing to act on
            causes[_NOUNS.get(link.cause, own_work).format_map(terms)] += link.duration
        sentence = _PAST if link.cause == pb.CAUSE_NOW and link.end < instance.now else _SENTENCES[link.cause]
        owner = instance.orders[link.order].id if of_demand and link.order != NONE else ""
        into.append(
            pb.ChainLink(
                cause=link.cause,
                duration=link.duration / unit,
                start=link.start / unit,
                end=link.end / unit,
                operation=operation,
                machine="" if link.machine == NONE else instance.machines[link.machine].id,
                resource="" if link.resource == NONE else instance.resources[link.resource].id,
                skill="" if link.skill == NONE else instance.workforce.skills[link.skill],
                orders=[instance.orders[other].id for other in holders[:_MOST_ORDERS]],
                order=owner,
                material=link.material,
                receipt=link.receipt,
                message=(owner and f"Order {quote(owner)}: ") + sentence.format_map(terms),
            )
        )
    return "; ".join(f"{noun} ({fmt.duration(time)})" for noun, time in causes.most_common(3))


def _people(fmt: PlanFormatter, link: ChainLink) -> str:
    if link.staff is None:
        return ""
    who = "someone" if link.staff.people == 1 else f"{link.staff.people} people"
    return f"{who} who can {'set up' if link.of_setup else 'tend'} {fmt.machine(link.machine)}"


def _status_sentence(fmt: PlanFormatter, subject: str, demand: Demand, ready: int) -> str:
    lateness = demand.lateness(ready)
    if demand.due is None:
        return f"{subject} is ready at {fmt.instant(ready)}."
    status = f"{fmt.duration(lateness)} late" if lateness else "on time"
    sentence = f"{subject} is {status}: due at {fmt.instant(demand.due)}, ready at {fmt.instant(ready)}."
    if lateness or not demand.safety_time:
        return sentence
    margin, used = fmt.duration(demand.safety_time), demand.shortfall(ready)
    if used:
        return f"{sentence} It uses {fmt.duration(used)} of its safety time of {margin}."
    return f"{sentence} It is meant to be at least {margin} early, which is its safety time."


def _ignored_rules(fmt: PlanFormatter, verdict: Verdict, number: int) -> str:
    """Returns a clause that names the order's rules which the forward pass ignores, or an empty string."""
    if number == NONE:
        return ""
    order, machines = fmt.instance.orders[number], fmt.instance.machines
    visits = [visit for trip in verdict.layout.trips[number] for visit in trip.visits]
    rules = {
        "a max_wait": any(operation.max_wait is not None for operation in order.product.operations),
        "a blocking machine": any(machines[visit.mode.machine].blocking for visit in visits),
        "keep_together": order.sizing.keep_together and len(verdict.layout.trips[number]) > 1,
    }
    names = " or ".join(name for name, applies in rules.items() if applies)
    return names and f", or follows from {names}"
