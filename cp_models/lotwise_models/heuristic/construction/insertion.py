"""Builds schedules by greedy insertion of whole orders, backward from their due dates or else forward.

This file chooses the sequence of the orders. `kernel/construction/adding.py` places each one.
"""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from lotwise_models.budget import Stop
from lotwise_models.heuristic.compiler.kernel_cache import loaded_kernel
from lotwise_models.heuristic.construction.first_sizes import first_sizes
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.kernel.state import FAR
from lotwise_models.heuristic.passes import BOTH, EARLY, LATE, TimingPasses, all_have_dates, waiting_pays
from lotwise_models.heuristic.rates import work_of
from lotwise_models.heuristic.tables.build import build_tables
from lotwise_models.heuristic.tables.columns import Tables
from lotwise_models.heuristic.tables.extent import horizons
from lotwise_models.heuristic.worker import SearchWorker
from lotwise_models.instance import Instance, Order
from lotwise_models.presolve.links import assemblies_first
from lotwise_models.schedule import Schedule

Construction = Callable[[Instance, SearchWorker, Stop], bool]

INTERPRETED_STEPS = 1_500  # with more operations than this to place, the interpreted kernel splits no more than it must


def constructions(instance: Instance, stop: Stop, *, forward: bool = True) -> Iterator[Schedule]:
    """Yields valid schedules, built backward and then, if `forward`, forward. It ends after one with no late order."""
    backward = all_have_dates(instance) and waiting_pays(instance) and not any(order.pins for order in instance.orders)
    methods: list[Construction] = [*[build_backward] * backward, *[build_by_date] * forward]
    operations = sum(len(order.product.operations) for order in instance.orders)
    splittings = (1.0, 0.0) if loaded_kernel() or operations <= INTERPRETED_STEPS else (0.0,)
    tried, horizon = [], next(horizons(instance, near=not forward))
    for splitting in splittings if methods else ():
        sizes = first_sizes(instance, splitting)
        if sizes is None or sizes in tried:
            continue
        tried.append(sizes)
        worker = empty_worker(build_tables(instance, list(map(len, sizes)), sizes, horizon))
        for method in methods:
            worker.set_sizes(sizes)
            if method(instance, worker, stop) and worker.saved_rank():
                yield worker.schedule()
                if not worker.state.forward:
                    return
            if stop():
                return


def empty_worker(tables: Tables) -> SearchWorker:
    worker = SearchWorker(tables, loaded_kernel())
    worker.state.resource_retries += worker.state.step_slots  # a first schedule is worth any number of tries
    return worker


def build_backward(instance: Instance, worker: SearchWorker, stop: Stop) -> bool:
    """Inserts the latest due date first. If work falls before its release, the sequences are then timed forward."""
    dates = needed_by(instance)
    keys = [
        (-date, -order.demand.weight * order.quantity / max(1, work_of(order)))
        for date, order in zip(dates, instance.orders, strict=True)
    ]
    worker.state.ignores_releases = 1
    built = build(worker, topological_order(instance, keys, LATE), LATE, stop)
    worker.state.ignores_releases = 0
    if built and not starts_too_early(worker):
        return True
    return built and retime(instance, worker)


def starts_too_early(worker: SearchWorker) -> bool:
    """Returns whether the backward pass may have put work before its release, or before an arrival."""
    tables, steps = worker.tables, worker.state.step_slots
    releases = np.array(tables["release"])[tables["step_order"]]
    return bool(
        len(tables["arrival_time"])
        or (worker.read("late_depart")[:steps] < releases).any()
        or worker.read("late_setup")[:steps].min() < worker.state.now
    )


def build_by_date(instance: Instance, worker: SearchWorker, stop: Stop) -> bool:
    """Inserts orders by their placement class and then by date. Of undated orders, the longest go first."""
    dates = needed_by(instance)
    keys = [
        (placement_class(instance, order), date, order.release, -work_of(order))
        for date, order in zip(dates, instance.orders, strict=True)
    ]
    built = build(worker, topological_order(instance, keys, EARLY), EARLY, stop)
    worker.write("earliest_start", worker.tables["release"])
    if built:
        retime(instance, worker, save_if_better=True)
    return built


def placement_class(instance: Instance, order: Order) -> int:
    """Returns a number that is lower for orders that must be placed sooner.

    The classes are: blocking a machine now, pinned, with a deadline, firm or a component, and the rest.
    """
    if order.pins:
        route = order.product.operations
        unmoved = (pin.facts for pin in order.pins if pin.facts and len(pin.departures) == len(pin.facts))
        machines = (route[len(facts) - 1].modes[facts[-1].mode].machine for facts in unmoved)
        return -2 if any(instance.machines[machine].blocking for machine in machines) else -1
    return 0 if order.demand.deadline is not None else 1 if order.demand.firm or order.assemblies else 2


def retime(instance: Instance, worker: SearchWorker, save_if_better: bool = False) -> bool:
    """Gives the saved sequences their best times, and saves those. Returns whether it did."""
    restored = worker.restore(BOTH if waiting_pays(instance) else EARLY)
    return restored and worker.run(commands.SAVE_IF_BETTER if save_if_better else commands.SAVE)


def build(worker: SearchWorker, sequence: Iterable[int], passes: TimingPasses, stop: Stop) -> bool:
    """Saves a schedule of only these orders. Returns False if one finds no place, or time runs out."""
    worker.run(commands.CLEAR, *passes)
    return add_orders(worker, sequence, stop) and worker.run(commands.SAVE)


def add_orders(worker: SearchWorker, sequence: Iterable[int], stop: Stop) -> bool:
    return all(not stop() and worker.run(commands.ADD_ORDER, order) for order in sequence)


def by_urgency(instance: Instance) -> list[int]:
    """Sorts the orders for forward insertion, by their placement class and then by date."""
    dates = needed_by(instance)
    keys = [(placement_class(instance, order), date) for order, date in zip(instance.orders, dates, strict=True)]
    return topological_order(instance, keys, EARLY)


def needed_by(instance: Instance) -> list[int]:
    """Returns each order's due date or deadline or, if that is sooner, roughly when its assemblies must start."""
    dates = [
        min(date for date in (order.demand.due, order.demand.deadline, FAR) if date is not None)
        for order in instance.orders
    ]
    for index in assemblies_first(instance.orders):
        for component in instance.orders[index].components if dates[index] < FAR else ():
            dates[component] = min(dates[component], dates[index] - work_of(instance.orders[index]) // 2)
    return dates


def topological_order(instance: Instance, keys: Sequence[tuple[float, ...]], passes: TimingPasses) -> list[int]:
    """Sorts the orders by their keys. Components precede their assemblies going forward, and follow going back."""
    waits_for = [len(order.components if passes.forward else order.assemblies) for order in instance.orders]
    free = [(keys[index], index) for index, count in enumerate(waits_for) if not count]
    heapq.heapify(free)
    sequence = []
    while free:
        index = heapq.heappop(free)[1]
        sequence.append(index)
        for other in instance.orders[index].assemblies if passes.forward else instance.orders[index].components:
            waits_for[other] -= 1
            if not waits_for[other]:
                heapq.heappush(free, (keys[other], other))
    return sequence
