"""Quick lower bounds on the work that orders bring. They hold for every valid schedule, and count no fact."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lotwise_models.instance import Instance, Operation, Order
from lotwise_models.presolve.past import in_store, open_part
from lotwise_models.presolve.splits import count_range


class SplitBounds(NamedTuple):
    """What every split of an order's parts in the store has. Both are 0 if there are none."""

    batches: int  # at least this many
    size: int  # a batch at least this large


@dataclass(slots=True)
class Pool:
    """Machines that share some operations, and the work of those."""

    machines: tuple[int, ...]
    work: int = 0
    heaviest: tuple[int, int, int] = (0, 0, 0)  # the work, order and operation of the largest part of it


def split_bounds(order: Order) -> SplitBounds | None:
    """None if the order cannot be split at all."""
    order = open_part(order)
    if not order.quantity:
        return SplitBounds(0, 0)
    counts = count_range(order)
    if counts is None:
        return None
    return SplitBounds(counts[0], max(order.sizing.sizes, default=-(-order.quantity // counts[1])))


def least_times(instance: Instance, operation: Operation) -> tuple[int, int]:
    """The least time that one part, and one batch, keep a machine from other work."""
    if any(instance.machines[mode.machine].unlimited for mode in operation.modes):
        return 0, 0
    shared = any(instance.machines[mode.machine].shared_loads for mode in operation.modes)
    unit_time = min(mode.unit_time for mode in operation.modes)
    return unit_time, 0 if shared else min(mode.batch_time for mode in operation.modes)


def overloaded_pools(instance: Instance, splits: Sequence[SplitBounds | None]) -> list[Pool]:
    """The pools that are not open long enough for their work before the horizon."""
    pools: dict[tuple[int, ...], Pool] = {}
    known: dict[Operation, tuple[Pool, int, int]] = {}
    for position, (order, split) in enumerate(zip(instance.orders, splits, strict=True)):
        if split is None:
            continue
        part, begun = in_store(order), [pin for pin in order.pins if pin.begun]
        for stage, operation in enumerate(part.product.operations):
            if operation not in known:
                machines = tuple(sorted([mode.machine for mode in operation.modes]))
                known[operation] = (pools.setdefault(machines, Pool(machines)), *least_times(instance, operation))
            pool, unit_time, batch_time = known[operation]
            coming = [pin.size or 0 for pin in begun if len(pin.facts) <= stage]
            work = unit_time * (part.quantity + sum(coming)) + batch_time * (split.batches + len(coming))
            pool.work += work
            if work > pool.heaviest[0]:
                pool.heaviest = work, position, stage
    return [pool for pool in pools.values() if pool.work and not _has_time(instance, pool)]


def _has_time(instance: Instance, pool: Pool) -> bool:
    open_times = [instance.machines[machine].open_time for machine in pool.machines]
    share = -(-pool.work // len(open_times))
    if all(open_time.finish(instance.now, share, instance.horizon) is not None for open_time in open_times):
        return True  # known without working out calendars all the way to the horizon
    return sum(open_time.worked(instance.now, instance.horizon) for open_time in open_times) >= pool.work
