"""Ranks machines and resources by the lateness that they account for, and then by how busy they are."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias

from lotwise.v1 import explanation_pb2 as pb
from lotwise.v1.solution_pb2 import Solution
from lotwise_models.analysis.explain.chain.finder import awaited
from lotwise_models.analysis.explain.chain.messages import BEFORE_START, OWN_WORK
from lotwise_models.analysis.explain.chain.occupancy import Occupancy
from lotwise_models.analysis.explain.chain.paths import Link
from lotwise_models.analysis.explain.chain.slots import NONE
from lotwise_models.analysis.explain.formatting import Words, capitalised
from lotwise_models.check import Verdict

MOST = 5
_DEEPEST = 20  # levels of components that one order's lateness is traced to
_SHORT_OF_CAPACITY = {
    pb.CAUSE_MACHINE_BUSY,
    pb.CAUSE_MACHINE_BLOCKED,
    pb.CAUSE_CLOSED_SHIFT,
    pb.CAUSE_DOWNTIME,
    pb.CAUSE_RESOURCE,
    pb.CAUSE_SHARED_LOAD,
    pb.CAUSE_SLOW_RUN,
}

_Holder: TypeAlias = tuple[int, int]  # a machine and NONE, or NONE and a resource


@dataclass(slots=True)
class _Blame:
    waiting: float = 0.0
    lateness: float = 0.0


def find_bottlenecks(
    words: Words, solution: Solution, verdict: Verdict, occupancy: Occupancy, chains: Mapping[int, list[Link]]
) -> list[pb.Bottleneck]:
    instance, figures = words.instance, verdict.figures
    blames = _blames(verdict, chains)
    used = {
        (number, NONE): load.utilisation
        for number, load in enumerate(solution.machines)
        if load.runs and (not instance.machines[number].unlimited or blames[number, NONE].waiting)
    }
    span = figures.makespan - instance.now if instance.present else figures.makespan - figures.first_start
    for number, (resource, usage) in enumerate(zip(instance.resources, occupancy.resources, strict=True)):
        if usage.total and span > 0:
            used[NONE, number] = usage.total / resource.capacity / span
    ranked = sorted(used, key=lambda holder: (-blames[holder].lateness, -used[holder]))[:MOST]
    return [_describe(words, holder, used[holder], blames[holder], sum(figures.lateness)) for holder in ranked]


def _blames(verdict: Verdict, chains: Mapping[int, list[Link]]) -> dict[_Holder, _Blame]:
    blames: dict[_Holder, _Blame] = defaultdict(_Blame)
    waiting = {order for order in chains if verdict.layout.instance.orders[order].demand.due is None}
    for order in chains:
        if lateness := verdict.figures.lateness[order]:
            orders = list(islice(_with_awaited(order, chains), _DEEPEST))
            waiting.update(orders)
            _apportion([link for each in orders for link in chains[each]], lateness, blames)
    for link in (link for order in waiting for link in chains[order] if link.cause in _SHORT_OF_CAPACITY):
        blames[_holder_of(link)].waiting += link.duration
    return blames


def _with_awaited(order: int, chains: Mapping[int, list[Link]]) -> Iterator[int]:
    while order in chains:
        yield order
        order = awaited(chains[order])


def _apportion(links: list[Link], lateness: float, blames: dict[_Holder, _Blame]) -> None:
    """Lateness goes to the waits first, by their length, and what they leave to the orders' own work."""
    waits = [link for link in links if link.cause not in OWN_WORK and link.cause not in BEFORE_START]
    for group in (waits, [link for link in links if link.cause in OWN_WORK]):
        whole = sum(link.duration for link in group)
        taken = min(lateness, whole)
        lateness -= taken
        for link in group:
            if link.cause in _SHORT_OF_CAPACITY or link.cause in OWN_WORK:
                blames[_holder_of(link)].lateness += taken * link.duration / whole


def _holder_of(link: Link) -> _Holder:
    return (link.machine, NONE) if link.resource == NONE else (NONE, link.resource)


def _describe(words: Words, holder: _Holder, utilisation: float, blame: _Blame, lateness: int) -> pb.Bottleneck:
    (machine, resource), instance = holder, words.instance
    if resource == NONE:
        found = pb.Bottleneck(machine=instance.machines[machine].id)
        found.message = f"{capitalised(words.machine(machine))} is busy for {100 * utilisation:.0f} % of its open time."
    else:
        found = pb.Bottleneck(resource=instance.resources[resource].id)
        found.message = f"{capitalised(words.resource(resource))} is used to {100 * utilisation:.0f} % of its capacity."
    if blame.waiting:
        found.message += f" Late or undated work waits {words.duration(blame.waiting)} for it."
    if blame.lateness:
        share = f"{100 * blame.lateness / lateness:.0f} %"
        found.message += f" It accounts for {words.duration(blame.lateness)} of lateness, which is {share} of all."
    found.utilisation = utilisation
    found.waiting_time = blame.waiting / instance.time_unit
    found.lateness = blame.lateness / instance.time_unit
    return found
