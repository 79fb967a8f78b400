"""A quick proof that deadlines compete for more time than some machines are open. Finding none proves nothing.

The machines count as one that may be interrupted at will, so it holds however the orders are split.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from lotwise.v1.fault_pb2 import SEVERITY_WARNING, Fault
from lotwise_models.features import FORMAT_1, features_of
from lotwise_models.infeasibility.windows import Job, jobs_of
from lotwise_models.instance import Instance
from lotwise_models.presolve.past import free_from
from lotwise_models.wording import instant_text, listing, quote, time_text

_SUPPORTED = FORMAT_1
_MARGIN = 1 - 1e-9  # floating-point error must not make a proof


class Overload(NamedTuple):
    orders: list[int]  # those whose work does not fit, and those whose deadlines bind it
    machines: list[int]
    warning: Fault


def find_overload(instance: Instance) -> Overload | None:
    if features_of(instance) not in _SUPPORTED:
        return None
    if all(order.demand.deadline is None for order in instance.orders):
        return None
    by_machines: dict[frozenset[int], list[Job]] = defaultdict(list)
    for job in jobs_of(instance):
        by_machines[frozenset(job.times)].append(job)
    for machines in sorted(by_machines, key=len):
        jobs = [job for others, group in by_machines.items() if others <= machines for job in group]
        for weights in _weightings(machines, by_machines[machines]):
            if excess := _excess(instance, jobs, weights):
                orders = {order for job in excess for order in (job.order, job.bound_by)}
                return Overload(sorted(orders), sorted(machines), _warning(instance, sorted(machines), excess))
    return None


def _weightings(machines: frozenset[int], jobs: Sequence[Job]) -> Iterator[dict[int, float]]:
    """What an hour of each machine is worth. Any weights give a proof; those by speed suit unlike machines."""
    yield dict.fromkeys(machines, 1.0)
    totals = {machine: math.fsum(job.times[machine] for job in jobs) for machine in machines}
    if len(set(totals.values())) > 1 and all(totals.values()):
        yield {machine: min(totals.values()) / total for machine, total in totals.items()}


def _excess(instance: Instance, jobs: Sequence[Job], weights: Mapping[int, float]) -> list[Job]:
    """Few jobs that need more than there is between their first opening and their last close."""
    instants = {instant for job in jobs for instant in (job.opens, job.closes)}
    supply = {instant: _supply(instance, weights, instant) for instant in instants}
    works = [_MARGIN * min(weights[machine] * time for machine, time in job.times.items()) for job in jobs]
    missed = _first_missed([(supply[job.opens], supply[job.closes]) for job in jobs], works)
    if missed is None:
        return []
    closes = jobs[missed].closes
    within, work = [], 0.0
    for number in sorted(range(len(jobs)), key=lambda number: -jobs[number].opens):
        if supply[jobs[number].closes] <= supply[closes]:
            within.append(number)
            work += works[number]
            if work > (room := max(0.0, supply[closes] - supply[jobs[number].opens])):
                within.sort(key=lambda number: -works[number])
                while work - works[within[-1]] > room and len(within) > 1:
                    work -= works[within.pop()]
                return [jobs[number] for number in sorted(within)]
    return []


def _supply(instance: Instance, weights: Mapping[int, float], until: int) -> float:
    """The weighted open time until then, less what runs under way still take."""
    supply = 0.0
    for number, weight in weights.items():
        free = free_from(instance, number)
        supply += weight * instance.machines[number].open_time.worked(free, max(free, until))
    return supply


def _first_missed(windows: Sequence[tuple[float, float]], works: Sequence[float]) -> int | None:
    """Always working on what closes first misses a window only if every order of work does."""
    coming = sorted(range(len(windows)), key=windows.__getitem__, reverse=True)
    waiting: list[tuple[float, int, float]] = []
    time = 0.0
    while coming or waiting:
        if not waiting:
            time = max(time, windows[coming[-1]][0])
        while coming and windows[coming[-1]][0] <= time:
            number = coming.pop()
            heapq.heappush(waiting, (windows[number][1], number, works[number]))
        closes, number, work = heapq.heappop(waiting)
        if work and time + work > closes:
            return number
        if coming and (opens := windows[coming[-1]][0]) < time + work:
            heapq.heappush(waiting, (closes, number, time + work - opens))
            time = opens
        else:
            time += work
    return None


def _warning(instance: Instance, machines: Sequence[int], jobs: Sequence[Job]) -> Fault:
    unit, opens, last = instance.time_unit, min(job.opens for job in jobs), max(jobs, key=lambda job: job.closes)
    orders = [quote(instance.orders[position].id) for position in dict.fromkeys(job.order for job in jobs)]
    who = f"orders {listing(orders)} need" if len(orders) > 1 else f"order {orders[0]} needs"
    where = listing([quote(instance.machines[machine].id) for machine in machines], separator=" or ")
    first, second = (instant_text(time, unit, instance.start) for time in (opens, max(opens, last.closes)))
    if len(machines) > 1:
        text = f"{who} more time on machine {where} between {first} and {second} than these have together"
    else:
        work = math.fsum(job.times[machines[0]] for job in jobs)
        room = max(0.0, _supply(instance, {machines[0]: 1}, last.closes) - _supply(instance, {machines[0]: 1}, opens))
        text = f"{who} at least {time_text(work, unit)} on machine {where} between {first} and {second}"
        text = f"{text}, but it has only {time_text(room, unit)} then"
    field = f"orders[{last.bound_by}].deadline"
    return Fault(code="overloaded", severity=SEVERITY_WARNING, field=field, message=f"To be in time, {text}.")
