"""Bounds from below the work that orders bring to each group of machines. Facts are not counted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lotwise_models.instance import Instance, Operation, Order
from lotwise_models.presolve.past import in_store, open_part
from lotwise_models.presolve.splits import count_range


class SplitBounds(NamedTuple):
    """Lower bounds that hold for every split of an order's parts in the store.

    Both are 0 if there are no such parts.
    """

    batches: int  # at least this many
    size: int  # a batch at least this large


@dataclass(slots=True)
class MachineGroup:
    """The set of machines that some operations choose from, and the least work of those operations."""

    machines: tuple[int, ...]
    work: int = 0
    heaviest: tuple[int, int, int] = (0, 0, 0)  # the work, order and operation that contribute most


def split_bounds(order: Order) -> SplitBounds | None:
    """Returns the bounds on the order's splits, or None if it has no valid split."""
    order = open_part(order)
    if not order.quantity:
        return SplitBounds(0, 0)
    counts = count_range(order)
    if counts is None:
        return None
    return SplitBounds(counts[0], max(order.sizing.sizes, default=-(-order.quantity // counts[1])))


def least_times(instance: Instance, operation: Operation) -> tuple[int, int]:
    """Returns the least time that one part, and one batch, keep a machine from other work."""
    if any(instance.machines[mode.machine].unlimited for mode in operation.modes):
        return 0, 0
    shared = any(instance.machines[mode.machine].shared_loads for mode in operation.modes)
    unit_time = min(mode.unit_time for mode in operation.modes)
    return unit_time, 0 if shared else min(mode.batch_time for mode in operation.modes)


def overloaded_groups(instance: Instance, all_bounds: Sequence[SplitBounds | None]) -> list[MachineGroup]:
    """Returns the machine groups that are not open long enough for their work before the horizon."""
    groups: dict[tuple[int, ...], MachineGroup] = {}
    known: dict[Operation, tuple[MachineGroup, int, int]] = {}
    for position, (order, bounds) in enumerate(zip(instance.orders, all_bounds, strict=True)):
        if bounds is None:
            continue
        part, begun = in_store(order), [pin for pin in order.pins if pin.begun]
        for stage, operation in enumerate(part.product.operations):
            if operation not in known:
                machines = tuple(sorted([mode.machine for mode in operation.modes]))
                known[operation] = (
                    groups.setdefault(machines, MachineGroup(machines)),
                    *least_times(instance, operation),
                )
            group, unit_time, batch_time = known[operation]
            coming = [pin.size or 0 for pin in begun if len(pin.facts) <= stage]
            work = unit_time * (part.quantity + sum(coming)) + batch_time * (bounds.batches + len(coming))
            group.work += work
            if work > group.heaviest[0]:
                group.heaviest = work, position, stage
    return [group for group in groups.values() if group.work and not _has_time(instance, group)]


def _has_time(instance: Instance, group: MachineGroup) -> bool:
    open_times = [instance.machines[machine].open_time for machine in group.machines]
    share = -(-group.work // len(open_times))
    if all(open_time.finish(instance.now, share, instance.horizon) is not None for open_time in open_times):
        return True  # known without working out calendars all the way to the horizon
    return sum(open_time.worked(instance.now, instance.horizon) for open_time in open_times) >= group.work
