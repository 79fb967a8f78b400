"""Inserts the orders that a partial schedule lacks, and leaves out those that cannot be placed.

A partial schedule has no batches for some orders, and breaks no rule with the others.
"""

from collections.abc import Sequence
from itertools import chain

from lotwise_models.budget import Stop
from lotwise_models.heuristic.construction.first_sizes import first_sizes
from lotwise_models.heuristic.construction.insertion import (
    empty_worker,
    needed_by,
    placement_class,
    retime,
    topological_order,
)
from lotwise_models.heuristic.kernel import commands
from lotwise_models.heuristic.passes import AS_SAVED, EARLY
from lotwise_models.heuristic.tables.build import build_tables
from lotwise_models.heuristic.tables.extent import horizons
from lotwise_models.heuristic.worker import SearchWorker
from lotwise_models.instance import Instance, Order
from lotwise_models.presolve.links import assemblies_first
from lotwise_models.presolve.splits import split_around
from lotwise_models.schedule import Batch, Schedule

FEWEST_TRIES, MOST_TRIES = 3, 30
INSERTIONS = 600  # between those two numbers, the tries together insert this many orders
FINER = 3  # an order that keeps failing is also tried with this many times the batches


def insert_missing(instance: Instance, partial: Schedule, stop: Stop) -> Schedule:
    """Returns the fullest schedule of several tries. The more often an order has failed, the sooner it goes."""
    if all(partial) or stop() or (guesses := first_sizes(instance, 1.0)) is None:
        return partial
    splits = list(map(_splits, instance.orders, partial, guesses))
    slots, sizes = [max(map(len, own)) for own in splits], [set(chain(*own)) for own in splits]
    end = max((batch.end for batches in partial for batch in batches), default=0)
    horizon = end + next(horizons(instance, near=False))
    worker = empty_worker(build_tables(instance, slots, sizes, horizon, schedule=partial))
    best, failures = partial, [0] * len(partial)
    for _ in range(max(FEWEST_TRIES, min(MOST_TRIES, INSERTIONS // partial.count(())))):
        worker.set_schedule(partial)
        if stop() or not worker.restore(AS_SAVED):
            break
        worker.set_sizes([own[failed // 2 % len(own)] for own, failed in zip(splits, failures, strict=True)])
        _add_orders(instance, worker, list(map(bool, partial)), failures, stop)
        worker.write("earliest_start", worker.tables["release"])
        if worker.read("saved_count").all():
            retime(instance, worker, save_if_better=True)
            return worker.schedule()
        schedule = worker.schedule()
        best = min(best, schedule, key=lambda each: each.count(()))
        failures = [failed + (not batches) for failed, batches in zip(failures, schedule, strict=True)]
    return best


def _splits(order: Order, placed: Sequence[Batch], guess: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Returns the splits to try, each of which gets two tries."""
    if placed or order.pins:
        return [tuple(batch.size for batch in placed) or guess]
    others = (split_around(order, (), count) or guess for count in (FINER * len(guess), 1))
    return list(dict.fromkeys([guess, *others]))


def _add_orders(
    instance: Instance, worker: SearchWorker, placed: list[bool], failures: Sequence[int], stop: Stop
) -> None:
    keys = [
        (-failed, placement_class(instance, order), date)
        for order, failed, date in zip(instance.orders, failures, needed_by(instance), strict=True)
    ]
    for order in assemblies_first(instance.orders):  # a component is as urgent as what waits for it
        keys[order] = min([keys[order], *(keys[assembly] for assembly in instance.orders[order].assemblies)])
    for order in topological_order(instance, keys, EARLY):
        if not placed[order] and all(placed[each] for each in instance.orders[order].components) and not stop():
            placed[order] = worker.run(commands.ADD_ORDER, order, commands.STRICT)
    worker.run(commands.SAVE)
