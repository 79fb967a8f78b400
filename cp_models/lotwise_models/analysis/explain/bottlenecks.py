"""Ranks machines, resources and skills by the lateness that they account for, and then by utilisation.

It sums the shares of `chain/delay.py`. That is an attribution: it does not forecast what more capacity would save.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lotwise.v1 import explanation_pb2 as pb
from lotwise.v1.solution_pb2 import Solution
from lotwise_models.analysis.explain.chain.delay import Delay
from lotwise_models.analysis.explain.chain.links import OWN_WORK, ChainLink
from lotwise_models.analysis.explain.chain.occupancy import Occupancy
from lotwise_models.analysis.explain.chain.slots import NONE
from lotwise_models.analysis.explain.formatting import PlanFormatter, capitalised
from lotwise_models.check import Verdict

_MOST_BOTTLENECKS = 5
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
    pb.CAUSE_ABSENCE,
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
    while_away: float = 0.0  # the part of that which is put down to a downtime or an absence


def find_bottlenecks(
    fmt: PlanFormatter, solution: Solution, verdict: Verdict, occupancy: Occupancy, delays: Sequence[Delay]
) -> list[pb.Bottleneck]:
    """Returns the machines, resources and skills that account for the most lateness, each with a sentence."""
    instance, figures = fmt.instance, verdict.figures
    shares, used = _attribute(delays), _utilisations(solution, verdict, occupancy)
    ranked = sorted(used, key=lambda key: (-shares[key].lateness, -used[key]))[:_MOST_BOTTLENECKS]
    of_demands = sum(each.lateness for each in solution.demands) * instance.time_unit
    lateness = sum(figures.lateness[: len(solution.orders)]) + of_demands
    overdue = sum(delay.overdue for delay in delays)
    return [_describe(fmt, key, used[key], shares[key], lateness, overdue) for key in ranked]


def _utilisations(solution: Solution, verdict: Verdict, occupancy: Occupancy) -> dict[_Capacity, float]:
    """Returns the busy share of each machine, resource and skill that the plan uses. No unlimited machine is listed."""
    instance, figures = verdict.layout.instance, verdict.figures
    used = {
        _Capacity(machine=number): load.utilisation
        for number, load in enumerate(solution.machines)
        if load.runs and not instance.machines[number].unlimited
    }
    span = figures.makespan - instance.now if instance.present else figures.makespan - figures.first_start
    for number, (resource, usage) in enumerate(zip(instance.resources, occupancy.resources, strict=True)):
        if usage.total and span > 0:
            used[_Capacity(resource=number)] = usage.total / resource.capacity / span
    for number, (skill, able) in enumerate(zip(solution.skills, occupancy.agendas.able, strict=True)):
        people = [solution.people[person] for person in able]
        if skill.work_time and (duty_time := sum(person.duty_time for person in people)):
            used[_Capacity(skill=number)] = sum(person.work_time for person in people) / duty_time
    return used


def _attribute(delays: Iterable[Delay]) -> dict[_Capacity, _Attribution]:
    """Sums the lateness and the waiting time that each machine, resource or skill causes.

    A wait that several chains share counts once.
    """
    shares: dict[_Capacity, _Attribution] = defaultdict(_Attribution)
    waits: dict[tuple[_Capacity, tuple[int, ...]], int] = {}
    for links, _, parts in delays:
        for link, lateness in parts:
            if link.cause in _CAPACITY_CAUSES or link.cause in OWN_WORK:
                shares[_key_of(link)].lateness += lateness
            if link.cause in (pb.CAUSE_DOWNTIME, pb.CAUSE_ABSENCE):
                shares[_key_of(link)].while_away += lateness
        for link in (link for link in links if link.cause in _CAPACITY_CAUSES):
            key = _key_of(link), (link.order, link.cause, link.stage, link.machine, link.of_setup)
            waits[key] = max(waits.get(key, 0), link.duration)
    for (capacity, _), duration in waits.items():
        shares[capacity].waiting += duration
    return shares


def _key_of(link: ChainLink) -> _Capacity:
    if link.skill != NONE:
        return _Capacity(skill=link.skill)
    return _Capacity(machine=link.machine) if link.resource == NONE else _Capacity(resource=link.resource)


def _describe(
    fmt: PlanFormatter, key: _Capacity, utilisation: float, attributed: _Attribution, lateness: float, overdue: int
) -> pb.Bottleneck:
    """Words one bottleneck. `lateness` is that of the whole plan, of which `overdue` arose before `now`."""
    (machine, resource, skill), instance = key, fmt.instance
    load = f"{100 * utilisation:.0f} %"
    if skill != NONE:
        found = pb.Bottleneck(skill=instance.workforce.skills[skill])
        found.message = (
            f"Those with {fmt.skill(skill)} are busy for {load} of their time on duty, with work of any kind."
        )
    elif resource == NONE:
        found = pb.Bottleneck(machine=instance.machines[machine].id)
        found.message = f"{capitalised(fmt.machine(machine))} is busy for {load} of its open time."
    else:
        found = pb.Bottleneck(resource=instance.resources[resource].id)
        found.message = f"{capitalised(fmt.resource(resource))} is used to {load} of its capacity."
    it, accounts, away = ("it", "It accounts", "Downtime") if skill == NONE else ("them", "They account", "Absence")
    if attributed.lateness:
        percent = round(100 * attributed.lateness / (lateness - overdue)) or "under 1"
        whole = "all that arises from now on" if overdue else "all"
        time = fmt.duration(attributed.lateness)
        found.message += f" {accounts} for {time} of lateness, which is {percent} % of {whole}."
    elif attributed.waiting:
        found.message += f" Work waits {fmt.duration(attributed.waiting)} for {it}."
    if attributed.while_away:
        part = "all" if attributed.while_away == attributed.lateness else fmt.duration(attributed.while_away)
        found.message += f" {away} causes {part} of that."
    found.utilisation = utilisation
    found.waiting_time = attributed.waiting / instance.time_unit
    found.lateness = attributed.lateness / instance.time_unit
    return found
