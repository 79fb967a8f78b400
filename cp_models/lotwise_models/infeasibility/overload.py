"""Proves that deadlines compete for more time than a group of machines is open: overload checking.

The machines are pooled into one preemptive machine, so the proof holds however the orders are split. On that machine,
earliest deadline first (Jackson's preemptive schedule) meets all the time windows of `windows.py` if any schedule does.
Finding no overload proves nothing.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from lotwise.v1.fault_pb2 import SEVERITY_WARNING, Fault
from lotwise_models.features import FORMAT_1, MATERIALS, PEOPLE_AND_CENTRES, features_of
from lotwise_models.infeasibility.windows import WindowedWork, windowed_work
from lotwise_models.instance import Instance
from lotwise_models.presolve.past import free_from
from lotwise_models.presolve.whole_links import with_whole_links
from lotwise_models.wording import instant_text, listing, quote, time_text

_SUPPORTED = FORMAT_1 | PEOPLE_AND_CENTRES | MATERIALS
_MARGIN = 1 - 1e-9  # floating-point error must not make a proof


class Overload(NamedTuple):
    """A proof of infeasibility: the orders and machines that it involves, and its text for the user."""

    orders: list[int]  # those whose work does not fit, and those whose deadlines bind it
    machines: list[int]
    warning: Fault


def find_overload(instance: Instance) -> Overload | None:
    if features_of(instance) not in _SUPPORTED:
        return None
    if all(order.demand.deadline is None for order in instance.orders):
        return None
    by_machines: dict[frozenset[int], list[WindowedWork]] = defaultdict(list)
    for task in windowed_work(with_whole_links(instance)):
        by_machines[frozenset(task.times)].append(task)
    for machines in sorted(by_machines, key=len):
        tasks = [task for others, group in by_machines.items() if others <= machines for task in group]
        for weights in _weightings(machines, by_machines[machines]):
            if excess := _excess(instance, tasks, weights):
                orders = {order for task in excess for order in (task.order, task.bound_by)}
                return Overload(sorted(orders), sorted(machines), _warning(instance, sorted(machines), excess))
    return None


def _weightings(machines: frozenset[int], tasks: Sequence[WindowedWork]) -> Iterator[dict[int, float]]:
    """Yields weights for the machines' time. Any weights give a valid proof; those by speed suit unlike machines."""
    yield dict.fromkeys(machines, 1.0)
    totals = {machine: math.fsum(task.times[machine] for task in tasks) for machine in machines}
    if len(set(totals.values())) > 1 and all(totals.values()):
        yield {machine: min(totals.values()) / total for machine, total in totals.items()}


def _excess(instance: Instance, tasks: Sequence[WindowedWork], weights: Mapping[int, float]) -> list[WindowedWork]:
    """Returns a few tasks that exceed the capacity between their first opening and their last close, if any do."""
    instants = {instant for task in tasks for instant in (task.opens, task.closes)}
    capacity = {instant: _capacity(instance, weights, instant) for instant in instants}
    works = [_MARGIN * min(weights[machine] * time for machine, time in task.times.items()) for task in tasks]
    missed = _first_missed([(capacity[task.opens], capacity[task.closes]) for task in tasks], works)
    if missed is None:
        return []
    closes = tasks[missed].closes
    within, work = [], 0.0
    for number in sorted(range(len(tasks)), key=lambda number: -tasks[number].opens):
        if capacity[tasks[number].closes] <= capacity[closes]:
            within.append(number)
            work += works[number]
            if work > (room := max(0.0, capacity[closes] - capacity[tasks[number].opens])):
                within.sort(key=lambda number: -works[number])
                while work - works[within[-1]] > room and len(within) > 1:
                    work -= works[within.pop()]
                return [tasks[number] for number in sorted(within)]
    return []


def _capacity(instance: Instance, weights: Mapping[int, float], until: int) -> float:
    """Returns the machines' weighted open time up to `until`, less what runs under way still take."""
    capacity = 0.0
    for number, weight in weights.items():
        free = free_from(instance, number)
        capacity += weight * instance.machines[number].open_time.worked(free, max(free, until))
    return capacity


def _first_missed(windows: Sequence[tuple[float, float]], works: Sequence[float]) -> int | None:
    """Simulates preemptive earliest deadline first. Returns the first task that misses its window, or None."""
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


def _warning(instance: Instance, machines: Sequence[int], tasks: Sequence[WindowedWork]) -> Fault:
    unit, opens, last = instance.time_unit, min(task.opens for task in tasks), max(tasks, key=lambda task: task.closes)
    orders = [quote(instance.orders[position].id) for position in dict.fromkeys(task.order for task in tasks)]
    who = f"orders {listing(orders)} need" if len(orders) > 1 else f"order {orders[0]} needs"
    where = listing([quote(instance.machines[machine].id) for machine in machines], separator=" or ")
    first, second = (instant_text(time, unit, instance.start) for time in (opens, max(opens, last.closes)))
    if len(machines) > 1:
        text = f"{who} more time on machine {where} between {first} and {second} than these have together"
    else:
        work = math.fsum(task.times[machines[0]] for task in tasks)
        room = max(
            0.0, _capacity(instance, {machines[0]: 1}, last.closes) - _capacity(instance, {machines[0]: 1}, opens)
        )
        text = f"{who} at least {time_text(work, unit)} on machine {where} between {first} and {second}"
        text = f"{text}, but it has only {time_text(room, unit)} then"
    field = f"orders[{last.bound_by}].deadline"
    return Fault(code="overloaded", severity=SEVERITY_WARNING, field=field, message=f"To be in time, {text}.")
