"""Ranks machines, resources and skills by the lateness that they account for, and then by utilisation.

The lateness of each order or demand is split among the links of its chain, and of the chains of the orders that it
waits for. That is an attribution: it does not forecast what more capacity would save.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from lotwise.v1 import explanation_pb2 as pb
from lotwise.v1.solution_pb2 import Solution
from lotwise_models.analysis.explain.chain.finder import ChainFinder, awaited_order
from lotwise_models.analysis.explain.chain.links import ChainLink
from lotwise_models.analysis.explain.chain.messages import BEFORE_START, OWN_WORK
from lotwise_models.analysis.explain.chain.occupancy import Occupancy
from lotwise_models.analysis.explain.chain.slots import NONE
from lotwise_models.analysis.explain.formatting import PlanFormatter, capitalised
from lotwise_models.check import Verdict

_MOST_BOTTLENECKS = 5
_MOST_LEVELS = 20  # levels of components that one order's lateness is traced to
_CAPACITY_CAUSES = {
    pb.CAUSE_MACHINE_BUSY,
    pb.CAUSE_MACHINE_BLOCKED,
    pb.CAUSE_CLOSED_SHIFT,
    pb.CAUSE_DOWNTIME,
    pb.CAUSE_RESOURCE,
    pb.CAUSE_SHARED_LOAD,
    pb.CAUSE_SLOW_RUN,
    pb.CAUSE_STAFF_BUSY,
    pb.CAUSE_STAFF_OFF_DUTY,
}


class _Capacity(NamedTuple):
    """A machine, a resource or a skill. The other two fields are NONE."""

    machine: int = NONE
    resource: int = NONE
    skill: int = NONE


@dataclass(slots=True)
class _Attribution:
    """The time that one machine, resource or skill is waited for, and the lateness that is put down to it."""

    waiting: float = 0.0
    lateness: float = 0.0


class Delay(NamedTuple):
    """The lateness of an order or a demand, with all the links that lead to it. Work without a date has none."""

    lateness: float
    links: list[ChainLink]


def delay_of(verdict: Verdict, chains: ChainFinder, order: int, *, by_batch: bool) -> Delay:
    """Returns an order's delay. With `by_batch`, of the orders that it awaits only the batches that it needs count."""
    lateness, found = verdict.figures.lateness[order], chains.found
    if by_batch and lateness:
        return Delay(lateness, chains.followed(found[order]))
    orders = islice(_with_awaited(order, found), _MOST_LEVELS if lateness else 1)
    return Delay(lateness, [link for each in orders for link in found[each]])


def find_bottlenecks(
    fmt: PlanFormatter,
    solution: Solution,
    verdict: Verdict,
    occupancy: Occupancy,
    delays: Sequence[Delay],
) -> list[pb.Bottleneck]:
    """Returns the machines, resources and skills that account for the most lateness, each with a sentence."""
    instance, figures = fmt.instance, verdict.figures
    shares = _attribute(delays)
    used = {
        _Capacity(machine=number): load.utilisation
        for number, load in enumerate(solution.machines)
        if load.runs and (not instance.machines[number].unlimited or shares[_Capacity(machine=number)].waiting)
    }
    span = figures.makespan - instance.now if instance.present else figures.makespan - figures.first_start
    for number, (resource, usage) in enumerate(zip(instance.resources, occupancy.resources, strict=True)):
        if usage.total and span > 0:
            used[_Capacity(resource=number)] = usage.total / resource.capacity / span
    for number, (skill, able) in enumerate(zip(solution.skills, occupancy.agendas.able, strict=True)):
        people = [solution.people[person] for person in able]
        if skill.work_time and (duty_time := sum(person.duty_time for person in people)):
            used[_Capacity(skill=number)] = sum(person.work_time for person in people) / duty_time
    ranked = sorted(used, key=lambda key: (-shares[key].lateness, -used[key]))[:_MOST_BOTTLENECKS]
    of_demands = sum(each.lateness for each in solution.demands) * instance.time_unit
    lateness = sum(figures.lateness[: len(solution.orders)]) + of_demands
    return [_describe(fmt, key, used[key], shares[key], lateness) for key in ranked]


def _attribute(delays: Iterable[Delay]) -> dict[_Capacity, _Attribution]:
    """Sums the lateness and the waiting time that each machine, resource or skill causes.

    A wait that several chains share counts once.
    """
    shares: dict[_Capacity, _Attribution] = defaultdict(_Attribution)
    waits: dict[tuple[_Capacity, tuple[int, ...]], int] = {}
    for lateness, links in delays:
        if lateness:
            _apportion(links, lateness, shares)
        for link in (link for link in links if link.cause in _CAPACITY_CAUSES):
            key = _key_of(link), (link.order, link.cause, link.stage, link.machine, link.of_setup)
            waits[key] = max(waits.get(key, 0), link.duration)
    for (capacity, _), duration in waits.items():
        shares[capacity].waiting += duration
    return shares


def _with_awaited(order: int, chains: Mapping[int, list[ChainLink]]) -> Iterator[int]:
    """Yields the order, then the order that it waits for, and so on."""
    while order in chains:
        yield order
        order = awaited_order(chains[order])


def _apportion(links: list[ChainLink], lateness: float, shares: dict[_Capacity, _Attribution]) -> None:
    """Splits lateness among the waits in proportion to their length, and any excess among the order's own work.

    The share of a wait that none of them causes is put down to none.
    """
    waits = [link for link in links if link.cause not in OWN_WORK and link.cause not in BEFORE_START]
    for group in (waits, [link for link in links if link.cause in OWN_WORK]):
        whole = sum(link.duration for link in group)
        taken = min(lateness, whole)
        lateness -= taken
        for link in group:
            if link.cause in _CAPACITY_CAUSES or link.cause in OWN_WORK:
                shares[_key_of(link)].lateness += taken * link.duration / whole


def _key_of(link: ChainLink) -> _Capacity:
    if link.skill != NONE:
        return _Capacity(skill=link.skill)
    return _Capacity(machine=link.machine) if link.resource == NONE else _Capacity(resource=link.resource)


def _describe(
    fmt: PlanFormatter, key: _Capacity, utilisation: float, attributed: _Attribution, lateness: float
) -> pb.Bottleneck:
    (machine, resource, skill), instance = key, fmt.instance
    if skill != NONE:
        found = pb.Bottleneck(skill=instance.workforce.skills[skill])
        found.message = f"Those with {fmt.skill(skill)} are busy for {100 * utilisation:.0f} % of their time on duty."
    elif resource == NONE:
        found = pb.Bottleneck(machine=instance.machines[machine].id)
        found.message = f"{capitalised(fmt.machine(machine))} is busy for {100 * utilisation:.0f} % of its open time."
    else:
        found = pb.Bottleneck(resource=instance.resources[resource].id)
        found.message = f"{capitalised(fmt.resource(resource))} is used to {100 * utilisation:.0f} % of its capacity."
    it, accounts = ("it", "It accounts") if skill == NONE else ("them", "They account")
    if attributed.waiting:
        found.message += f" Late or undated work waits {fmt.duration(attributed.waiting)} for {it}."
    if attributed.lateness:
        share = f"{100 * attributed.lateness / lateness:.0f} %"
        found.message += f" {accounts} for {fmt.duration(attributed.lateness)} of lateness, which is {share} of all."
    found.utilisation = utilisation
    found.waiting_time = attributed.waiting / instance.time_unit
    found.lateness = attributed.lateness / instance.time_unit
    return found
