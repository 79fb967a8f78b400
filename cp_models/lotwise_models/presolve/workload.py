"""Quick lower bounds on the work that orders bring. They hold for every valid schedule, and count no fact."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from typing import NamedTuple

from lotwise_models.instance import Instance, Operation, Order
from lotwise_models.presolve.past import open_part
from lotwise_models.presolve.splits import count_range


class Demand(NamedTuple):
    """What every split of an order's parts in the store has. Both are 0 if there are none."""

    batches: int  # at least this many
    size: int  # a batch at least this large


@dataclass(slots=True)
class Pool:
    """Machines that share some operations, and the work of those."""

    machines: tuple[int, ...]
    work: int = 0
    heaviest: tuple[int, int, int] = (0, 0, 0)  # the work, order and operation of the largest part of it


def in_store(order: Order) -> Order:
    """Its `open_part`, less the modes that stand only for facts. The others may then have other places."""
    part, operations = open_part(order), order.product.operations
    if not order.pins or all(mode.max_size != 0 for operation in operations for mode in operation.modes):
        return part
    usable = (tuple(mode for mode in operation.modes if mode.max_size != 0) for operation in operations)
    route = (replace(old, modes=modes or old.modes) for old, modes in zip(operations, usable, strict=True))
    return replace(part, product=replace(order.product, operations=tuple(route)))


def setups_from(instance: Instance, order: Order) -> int:
    """Before it, nothing of the order begins that is not a fact. Only a frozen run's setup may precede `now`."""
    return min([instance.now, *(step.frozen.setup_start for pin in order.pins for step in pin.steps if step.frozen)])


def family_now(instance: Instance, machine: int) -> int:
    """What a machine is set up for before its first run that is not a fact."""
    return instance.present.machines[machine].family if instance.present else instance.machines[machine].initial_family


def demand_of(order: Order) -> Demand | None:
    """None if the order cannot be split at all."""
    order = open_part(order)
    if not order.quantity:
        return Demand(0, 0)
    counts = count_range(order)
    if counts is None:
        return None
    return Demand(counts[0], max(order.sizing.sizes, default=-(-order.quantity // counts[1])))


def components_first(orders: Sequence[Order]) -> Iterable[int]:
    if not any(order.components for order in orders):
        return range(len(orders))
    return TopologicalSorter({position: order.components for position, order in enumerate(orders)}).static_order()


def assemblies_first(orders: Sequence[Order]) -> Iterable[int]:
    return reversed(list(components_first(orders)))


def least_times(instance: Instance, operation: Operation) -> tuple[int, int]:
    """The least time that one part, and one batch, keep a machine from other work."""
    if any(instance.machines[mode.machine].unlimited for mode in operation.modes):
        return 0, 0
    shared = any(instance.machines[mode.machine].shared_loads for mode in operation.modes)
    unit_time = min(mode.unit_time for mode in operation.modes)
    return unit_time, 0 if shared else min(mode.batch_time for mode in operation.modes)


def overloaded_pools(instance: Instance, demands: Sequence[Demand | None]) -> list[Pool]:
    """The pools that are not open long enough for their work before the horizon."""
    pools: dict[tuple[int, ...], Pool] = {}
    known: dict[Operation, tuple[Pool, int, int]] = {}
    for position, (order, demand) in enumerate(zip(instance.orders, demands, strict=True)):
        if demand is None:
            continue
        part, begun = in_store(order), [pin for pin in order.pins if pin.begun]
        for stage, operation in enumerate(part.product.operations):
            if operation not in known:
                machines = tuple(sorted([mode.machine for mode in operation.modes]))
                known[operation] = (pools.setdefault(machines, Pool(machines)), *least_times(instance, operation))
            pool, unit_time, batch_time = known[operation]
            coming = [pin.size or 0 for pin in begun if len(pin.facts) <= stage]
            work = unit_time * (part.quantity + sum(coming)) + batch_time * (demand.batches + len(coming))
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
