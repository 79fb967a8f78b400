"""Ranks machines and resources by the lateness that they account for, and then by how busy they are."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from lotwise.v1 import explanation_pb2 as pb
from lotwise.v1.solution_pb2 import Solution
from lotwise_models.analysis.explain.delays import BEFORE_START, OWN_WORK
from lotwise_models.analysis.explain.occupancy import Occupancy
from lotwise_models.analysis.explain.slots import NONE
from lotwise_models.analysis.explain.trail import Link
from lotwise_models.analysis.explain.words import Words, capitalised
from lotwise_models.check import Verdict

MOST = 5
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
    blames: dict[_Holder, _Blame] = defaultdict(_Blame)
    for order, links in chains.items():
        if figures.lateness[order] or instance.orders[order].due is None:
            _apportion(links, figures.lateness[order], blames)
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


def _apportion(links: list[Link], lateness: int, blames: dict[_Holder, _Blame]) -> None:
    """Lateness goes to the waits first, by their length, and what they leave to the order's own work."""
    waits = [link for link in links if link.cause not in OWN_WORK | BEFORE_START]
    left: float = lateness
    for group in (waits, [link for link in links if link.cause in OWN_WORK]):
        whole = sum(link.duration for link in group)
        share = min(1.0, left / whole) if whole else 0.0
        left -= share * whole
        for link in group:
            if link.cause in _SHORT_OF_CAPACITY | OWN_WORK:
                blame = blames[(link.machine, NONE) if link.resource == NONE else (NONE, link.resource)]
                blame.lateness += share * link.duration
                blame.waiting += link.duration if group is waits else 0


def _describe(words: Words, holder: _Holder, utilisation: float, blame: _Blame, lateness: int) -> pb.Bottleneck:
    (machine, resource), instance = holder, words.instance
    if resource == NONE:
        found = pb.Bottleneck(machine=instance.machines[machine].id)
        found.message = f"{capitalised(words.machine(machine))} is busy for {100 * utilisation:.0f} % of its open time."
    else:
        found = pb.Bottleneck(resource=instance.resources[resource].id)
        found.message = f"{capitalised(words.resource(resource))} is used to {100 * utilisation:.0f} % of its capacity."
    if blame.waiting:
        found.message += f" Orders that are late or have no due date wait {words.duration(blame.waiting)} for it."
    if blame.lateness:
        share = f"{100 * blame.lateness / lateness:.0f} %"
        found.message += f" It accounts for {words.duration(blame.lateness)} of lateness, which is {share} of all."
    found.utilisation = utilisation
    found.waiting, found.lateness = blame.waiting / instance.time_unit, blame.lateness / instance.time_unit
    return found
